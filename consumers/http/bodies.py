"""A request's body of events. It is taken only if all of it can be parsed."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from consumers.common.limits import ALL_BODIES, LONGEST_PAUSE, MAX_EVENTS
from consumers.eventlog.packing import encode
from consumers.http.backend import Backend
from stream.readers.documents import read_value
from stream.wire.decode import RawEvent
from stream.wire.errors import RejectedError

_EVENT = {"$ref": "#/components/schemas/Event"}
DOCUMENTED = {
    "required": True,
    "content": {
        "application/json": {"schema": {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]}},
        "application/x-ndjson": {"schema": {"type": "string"}},
    },
}


@asynccontextmanager
async def read(
    request: Request, backend: Backend, largest: int, advice: str
) -> AsyncIterator[bytes]:
    """Yield the body, which counts against the process's limit until the block ends."""
    if request.headers.get("content-encoding", "identity") != "identity":
        raise HTTPException(415, "send the body without a content encoding")
    too_large = HTTPException(413, f"a body may take {largest >> 20} MiB: {advice}")
    if int(request.headers.get("content-length", 0)) > largest:
        raise too_large
    chunks, size, stream = [], 0, request.stream()
    try:
        while chunk := await _next_chunk(stream):
            chunks.append(chunk)
            size, backend.body_bytes = size + len(chunk), backend.body_bytes + len(chunk)
            if size > largest:
                raise too_large
            if backend.body_bytes > ALL_BODIES:
                raise HTTPException(
                    429, "too many large bodies at once. No event was taken.", {"Retry-After": "2"}
                )
        body, chunks = b"".join(chunks), []
        yield body
    finally:
        backend.body_bytes -= size


async def _next_chunk(stream: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(LONGEST_PAUSE):
            return await anext(stream, b"")
    except TimeoutError:
        raise HTTPException(408, "the rest of the body did not come. No event was taken.") from None


def events_in(body: bytes) -> list[tuple[RawEvent, bytes]]:
    """Return each event of a body, with its line of NDJSON."""
    found, events = [], read_value(body, "body", MAX_EVENTS + 1)
    if len(events) > MAX_EVENTS:
        raise HTTPException(413, f"a body may hold {MAX_EVENTS:,} events: send it in parts")
    for raw in events:
        try:
            found.append((raw, encode(raw)))
        except RejectedError as error:
            status = 413 if error.code == "too_large" else 400
            raise HTTPException(status, f"{raw.source}: {error}. No event was taken.") from None
    return found
