"""Files to events. A reader gives each event with the line that it came from."""

import logging
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import IO

from stream.decode import Sourced
from stream.errors import DriftlineError, quoted
from stream.formats.documents import read_documents
from stream.formats.edges import SAMPLE, looks_like_edges, read_edges
from stream.formats.jobshop import looks_like_jobshop, read_jobshop
from stream.formats.text import Line, read_lines, unpack

log = logging.getLogger(__name__)

READERS: dict[str, Callable[[Iterable[Line], str], Iterator[Sourced]]] = {
    "events": read_documents,
    "jobshop": read_jobshop,
    "edges": read_edges,
}
_BY_SUFFIX = {
    ".ndjson": "events",
    ".jsonl": "events",
    ".json": "events",
    ".jss": "jobshop",
    ".edges": "edges",
    ".edgelist": "edges",
    # These have no reader yet, and must not be mistaken for one that exists.
    ".xlsx": "xlsx",
    ".xml": "mspdi",
    ".fjs": "fjsp",
    ".graph": "metis",
    ".metis": "metis",
    ".mtx": "mtx",
    ".gml": "gml",
    ".graphml": "graphml",
}
_KNOWN = ", ".join(READERS)


def read_events(
    file: str | PathLike[str] | IO[bytes], format: str | None = None, *, encoding: str | None = None
) -> Iterator[Sourced]:
    """Read a path or a binary file, lazily, for `Workspace.apply` or `Client.publish`.

    The format is `events`, `jobshop` or `edges`, told from name and content unless given. A line
    that cannot be read is passed on, to be rejected with its number. A file that cannot be read at
    all raises `DriftlineError`.
    """
    if format is not None and format not in READERS:
        raise DriftlineError(f"there is no reader for {quoted(format)}: the formats are {_KNOWN}")
    name = str(file if isinstance(file, str | PathLike) else getattr(file, "name", "input"))
    try:
        if isinstance(file, str | PathLike):
            with Path(file).open("rb") as opened:
                yield from _read(opened, name, format, encoding)
        else:
            yield from _read(file, name, format, encoding)
    except OSError as error:
        raise DriftlineError(f"cannot read {name}: {error.strerror or error}") from None


def _read(
    file: IO[bytes], name: str, format: str | None, encoding: str | None
) -> Iterator[Sourced]:
    content, suffix = unpack(file, name)
    format = format or _BY_SUFFIX.get(suffix)
    lines = read_lines(content, name, encoding)
    if format is None:
        format, lines = _detect(lines, name)
    if format not in READERS:
        raise DriftlineError(
            f"{name} looks like {format}, which is not supported yet: the formats are {_KNOWN}"
        )
    events = READERS[format](lines, name)
    if first := next(events, None):
        yield from chain([first], events)
    else:
        log.warning("%s holds no events", name)


def _detect(lines: Iterator[Line], name: str) -> tuple[str, Iterator[Line]]:
    sample = list(islice(lines, 1))
    # Events may come live from a pipe, so one line must do for them.
    if not sample or sample[0][1].lstrip().startswith(("{", "[")):
        return "events", chain(sample, lines)
    sample += islice(lines, SAMPLE)
    if sample[0][1].startswith("%%MatrixMarket"):
        format = "mtx"
    elif any(line.startswith('{"') for _, line in sample):
        format = "events"
    elif binary := [number for number, line in sample if "\0" in line]:
        raise DriftlineError(f"{name} is not text: line {binary[0]} holds a zero byte")
    elif looks_like_jobshop(sample):
        format = "jobshop"
    elif looks_like_edges(sample):
        format = "edges"
    else:
        raise DriftlineError(
            f"cannot tell the format of {name}, which begins {quoted(sample[0][1][:60])}: "
            f"name it with --format, as one of {_KNOWN}"
        )
    return format, chain(sample, lines)
