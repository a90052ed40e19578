"""Events in. A body goes into the log only if all of it can be parsed."""

import secrets
import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json

from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.log import RECEIPT
from consumers.log.packing import Parcel, encode, pack
from consumers.receipts import Receipt
from stream.errors import RejectedError
from stream.formats.documents import read_value

LARGEST_BODY = 64 << 20
LONGEST_WAIT = 300  # seconds

router = APIRouter()

_EVENT = {"$ref": "#/components/schemas/Event"}
_BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]}},
        "application/x-ndjson": {"schema": {"type": "string"}},
    },
}


@router.post(
    "/v1/workspaces/{workspace}/events",
    status_code=202,
    response_description="The events are durably in the log",
    responses={200: {"model": Receipt, "description": "With `wait`: they have been applied"}},
    openapi_extra={"requestBody": _BODY},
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
    parcels = await run_in_threadpool(_append, backend, workspace, await _body(request), token)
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


async def _body(request: Request) -> bytes:
    if request.headers.get("content-encoding", "identity") != "identity":
        raise HTTPException(415, "send the body without a content encoding")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise HTTPException(413, f"a body may take {LARGEST_BODY >> 20} MiB: send it in parts")
    return bytes(body)


def _append(backend: Backend, workspace: str, body: bytes, token: str | None) -> list[Parcel]:
    lines = []
    for given in read_value(body, "body"):
        try:
            lines.append((given.event, encode(given)))
        except RejectedError as error:
            status = 413 if error.code == "too_large" else 400
            raise HTTPException(status, f"{given.source}: {error}. No event was taken.") from None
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
