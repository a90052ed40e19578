"""A request's body of events. It is taken only if all of it can be parsed."""

from fastapi import HTTPException, Request

from consumers.log.packing import encode
from stream.decode import Sourced
from stream.errors import RejectedError
from stream.formats.documents import read_value

_EVENT = {"$ref": "#/components/schemas/Event"}
DOCUMENTED = {
    "required": True,
    "content": {
        "application/json": {"schema": {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]}},
        "application/x-ndjson": {"schema": {"type": "string"}},
    },
}


async def read(request: Request, largest: int, advice: str) -> bytes:
    if request.headers.get("content-encoding", "identity") != "identity":
        raise HTTPException(415, "send the body without a content encoding")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > largest:
            raise HTTPException(413, f"a body may take {largest >> 20} MiB: {advice}")
    return bytes(body)


def events_in(body: bytes) -> list[tuple[Sourced, bytes]]:
    """Each event, and the line of NDJSON that it comes to."""
    found = []
    for given in read_value(body, "body"):
        try:
            found.append((given, encode(given)))
        except RejectedError as error:
            status = 413 if error.code == "too_large" else 400
            raise HTTPException(status, f"{given.source}: {error}. No event was taken.") from None
    return found
