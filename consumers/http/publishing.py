"""Events in."""

import secrets
import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json

from consumers.http import bodies
from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.log import RECEIPT
from consumers.log.packing import Parcel, pack
from consumers.receipts import Receipt

LARGEST_BODY = 64 << 20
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
    wait: Annotated[bool, Query(description="Answer once the events are applied")] = False,
) -> Receipt:
    """Publish one event, an array of events, or NDJSON."""
    token = secrets.token_hex(16) if wait else None
    body = await bodies.read(request, LARGEST_BODY, "send it in parts")
    parcels = await run_in_threadpool(_append, backend, workspace, body, token)
    accepted = sum(len(parcel.positions) for parcel in parcels)
    if token is None:
        return Receipt(accepted=accepted)

    total = Receipt(accepted=accepted, seq=0, applied=0, skipped=0, rejected=[])
    deadline = time.monotonic() + LONGEST_WAIT
    for number, parcel in enumerate(parcels):
        part = await _receipt(backend, parcel.workspace, f"{token}-{number}", deadline)
        total["applied"] += part["applied"]
        total["skipped"] += part["skipped"]
        for rejected in part["rejected"]:
            total["rejected"].append({**rejected, "index": parcel.positions[rejected["index"]]})
        if parcel.workspace == workspace:
            total["seq"] = part["seq"]
    if not total["seq"] and (head := await run_in_threadpool(backend.store.head, workspace)):
        total["seq"] = head.seq
    total["rejected"].sort(key=lambda rejected: rejected["index"])
    response.status_code = 200
    return total


def _append(backend: Backend, workspace: str, body: bytes, token: str | None) -> list[Parcel]:
    lines = ((given.event, line) for given, line in bodies.events_in(body))
    parcels = list(pack(lines, workspace))
    backend.log.append(
        parcel.message(backend.store.partitions, {RECEIPT: f"{token}-{number}"} if token else {})
        for number, parcel in enumerate(parcels)
    )
    return parcels


async def _receipt(backend: Backend, workspace: str, name: str, deadline: float) -> Receipt:
    while time.monotonic() < deadline and not backend.stopping.is_set():
        change = backend.changes.next(workspace)
        if stored := await run_in_threadpool(backend.store.receipt, workspace, name):
            receipt: Receipt = from_json(stored)
            return receipt
        await backend.changes.wait(change)
    raise HTTPException(
        504, "the events are in the log, but not applied yet. They will be: do not send them again"
    )
