"""The process that reads one uploaded file, so that no file can stall or exhaust the service.

It takes an `Upload` on standard input and gives a `Converted` on standard output, as pickles.
"""

import gzip
import io
import logging
import os
import pickle
import sys
import zipfile
import zlib
from contextlib import suppress
from logging.handlers import BufferingHandler
from typing import IO, NamedTuple

from consumers.common.limits import (
    LARGEST_BODY,
    LARGEST_UNPACKED_FILE,
    MAX_EVENTS,
    UPLOAD_PROCESS_MEMORY,
)
from consumers.eventlog.packing import encode
from stream.readers import events_of, read_content
from stream.readers.reading import ReadOptions
from stream.wire.decode import workspace_of
from stream.wire.errors import DriftlineError, RejectedError, quoted

_MAX_NESTING = 4  # archives within archives, a workbook included


class Upload(NamedTuple):
    workspace: str
    name: str
    content: bytes
    reading: ReadOptions


class Converted(NamedTuple):
    body: bytes  # NDJSON
    sources: list[str]  # where in the file each line comes from
    problems: list[tuple[str, str]]  # where something could not be read, and why
    notes: list[str]  # what the reader assumed


class Refusal(NamedTuple):
    status: int
    detail: str


class TooLargeError(DriftlineError):
    pass


def main() -> None:
    if sys.platform == "linux":
        import resource

        os.nice(10)
        with suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (UPLOAD_PROCESS_MEMORY, UPLOAD_PROCESS_MEMORY))
    answer: Converted | Refusal
    try:
        answer = convert(pickle.load(sys.stdin.buffer))
    except DriftlineError as error:
        answer = Refusal(413 if isinstance(error, TooLargeError) else 400, str(error))
    pickle.dump(answer, sys.stdout.buffer)


def convert(upload: Upload) -> Converted:
    with suppress(EOFError, OSError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile):
        _room_after(
            upload.content, LARGEST_UNPACKED_FILE, _MAX_NESTING
        )  # the reader reports damage
    logging.getLogger("stream").addHandler(notes := BufferingHandler(sys.maxsize))
    file = io.BytesIO(upload.content)
    file.name = upload.name
    lines, sources, problems, size = list[bytes](), [], [], 0
    for raw in events_of(read_content(file, upload.reading), upload.name):
        try:
            if (named := workspace_of(raw.event, upload.workspace)) != upload.workspace:
                raise RejectedError("conflict", f"this event is for workspace {quoted(named)}")
            lines.append(encode(raw))
            sources.append(raw.source)
            size += len(lines[-1])
        except RejectedError as error:
            problems.append((raw.source, str(error)))
        if size > LARGEST_BODY or len(lines) + len(problems) > MAX_EVENTS:
            raise TooLargeError(
                f"a file may come to {MAX_EVENTS:,} events and {LARGEST_BODY >> 20} MiB of them: "
                "use driftline publish"
            )
    messages = [record.getMessage() for record in notes.buffer]
    return Converted(b"\n".join(lines), sources, problems, messages)


def _room_after(content: bytes, room: int, depth: int) -> int:
    """Unpack all that a reader might, and return how many bytes of `room` are left.

    Raise `TooLargeError` as soon as none are.
    """

    def unpack(file: IO[bytes] | gzip.GzipFile, room: int) -> int:
        if len(inner := file.read(room + 1)) > room:
            raise TooLargeError(
                f"a file may unpack to {LARGEST_UNPACKED_FILE >> 20} MiB: use driftline publish"
            )
        return _room_after(inner, room - len(inner), depth - 1)

    if depth and content.startswith(b"\x1f\x8b"):
        return unpack(gzip.GzipFile(fileobj=io.BytesIO(content)), room)
    if depth and content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        for member in archive.infolist():
            room = unpack(archive.open(member), room)
    return room
