"""What goes into the log: events, and the deletion of a workspace."""

import secrets
import time
from collections import Counter
from contextlib import suppress
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json
from redis import RedisError

from consumers.common.limits import LARGEST_BODY, too_many_workspaces
from consumers.common.receipts import Receipt
from consumers.eventlog import COMMAND, DELETE, RECEIPT, Message
from consumers.eventlog.packing import PackedRecord, pack
from consumers.http import bodies
from consumers.http.access import TheRights, require
from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.http.tokens import Rights

LONGEST_WAIT = 300  # seconds

router = APIRouter()


@router.post(
    "/v1/workspaces/{workspace}/events",
    status_code=202,
    response_description="The events are durably in the log",
    responses={200: {"model": Receipt, "description": "With `wait`: they have been applied"}},
    openapi_extra={"requestBody": bodies.DOCUMENTED},
)
async def publish(
    workspace: WorkspaceName,
    request: Request,
    response: Response,
    backend: TheBackend,
    rights: TheRights,
    wait: Annotated[bool, Query(description="Answer once the events are applied")] = False,
) -> Receipt:
    """Publish one event, an array of events, or NDJSON."""
    require(rights, workspace, write=True)
    token = secrets.token_hex(16) if wait else None
    async with bodies.read(request, backend, LARGEST_BODY, "send it in parts") as body:
        records = await to_thread.run_sync(
            append, backend, rights, workspace, body, token, limiter=backend.appending
        )
    if token is None:
        return Receipt(accepted=sum(len(record.positions) for record in records))
    response.status_code = 200
    return await applied(backend, workspace, records, token)


async def applied(
    backend: Backend, workspace: str, records: list[PackedRecord], token: str
) -> Receipt:
    """Wait until the records appended with `token` are applied, and sum their receipts."""
    accepted = sum(len(record.positions) for record in records)
    total = Receipt(accepted=accepted, seq=0, applied=0, skipped=0, rejected=[])
    deadline = time.monotonic() + LONGEST_WAIT
    for number, record in enumerate(records):
        part = await _receipt(backend, record.workspace, f"{token}-{number}", deadline)
        total["applied"] += part["applied"]
        total["skipped"] += part["skipped"]
        for rejected in part["rejected"]:
            total["rejected"].append({**rejected, "index": record.positions[rejected["index"]]})
        if record.workspace == workspace:
            total["seq"] = part["seq"]
    if not total["seq"] and (head := await run_in_threadpool(backend.store.head, workspace)):
        total["seq"] = head.seq
    total["rejected"].sort(key=lambda rejected: rejected["index"])
    return total


@router.delete("/v1/workspaces/{workspace}", status_code=204, response_class=Response)
async def delete(workspace: WorkspaceName, backend: TheBackend, rights: TheRights) -> None:
    """Delete a workspace, after the events that were published to it before."""
    require(rights, workspace, write=True)
    if await run_in_threadpool(backend.store.head, workspace) is None:
        raise HTTPException(404, f'there is no workspace "{workspace}"')
    receipt, home = f"{secrets.token_hex(16)}-0", backend.store.home_of(workspace)
    command = Message("events", home, workspace.encode(), b"", {COMMAND: DELETE, RECEIPT: receipt})
    await to_thread.run_sync(backend.log.append, [command], limiter=backend.appending)
    await _receipt(backend, workspace, receipt, time.monotonic() + LONGEST_WAIT)


def append(
    backend: Backend, rights: Rights, workspace: str, body: bytes, token: str | None
) -> list[PackedRecord]:
    """Check a body's events, append them to the log, and return the records that hold them.

    With a `token`, the worker leaves a receipt for each record.
    """
    lines = ((raw.event, line) for raw, line in bodies.events_in(body))
    records = list(pack(lines, workspace))
    for record in records:
        require(rights, record.workspace, write=True)
    with suppress(RedisError):  # Kafka takes events without it, and the worker checks this too
        _require_room(backend, {record.workspace for record in records})
    backend.log.append(
        record.message(backend.store.partitions, {RECEIPT: f"{token}-{number}"} if token else {})
        for number, record in enumerate(records)
    )
    return records


def _require_room(backend: Backend, workspaces: set[str]) -> None:
    store, limit = backend.store, backend.config.max_workspaces
    added = Counter[int]()
    for name in sorted(name for name in workspaces if store.head(name) is None):
        added[home := store.home_of(name)] += 1
        if store.workspace_count(home) + added[home] > limit:
            raise HTTPException(409, f"{too_many_workspaces(name, limit)}. No event was taken.")


async def _receipt(backend: Backend, workspace: str, name: str, deadline: float) -> Receipt:
    while time.monotonic() < deadline and not backend.stopping.is_set():
        change = backend.changes.next(workspace)
        with suppress(RedisError):  # the log has the record, so it is applied once Redis is back
            if stored := await run_in_threadpool(backend.store.receipt, workspace, name):
                receipt: Receipt = from_json(stored)
                return receipt
        await backend.changes.wait(change)
    raise HTTPException(
        504, "this is in the log, but not applied yet. It will be: do not send it again"
    )
