"""Files to events. A reader gives each event with the line that it came from."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import IO

from stream.decode import Sourced
from stream.errors import DriftlineError, quoted
from stream.formats.documents import read_documents
from stream.formats.edges import SAMPLE, looks_like_edges, read_edges
from stream.formats.fjsp import looks_like_fjsp, read_fjsp
from stream.formats.gml import looks_like_gml, read_gml
from stream.formats.graphml import read_graphml
from stream.formats.graphs import GraphFile
from stream.formats.jobshop import looks_like_jobshop, read_jobshop
from stream.formats.metis import looks_like_metis, read_metis
from stream.formats.mtx import read_mtx
from stream.formats.repeats import Sums, summing
from stream.formats.text import Line, read_lines, unpack

log = logging.getLogger(__name__)

File = str | PathLike[str] | IO[bytes]

READERS: dict[str, Callable[[Iterable[Line], str], Iterator[Sourced] | GraphFile]] = {
    "events": read_documents,
    "jobshop": read_jobshop,
    "fjsp": read_fjsp,
    "edges": read_edges,
    "metis": read_metis,
    "mtx": read_mtx,
    "gml": read_gml,
    "graphml": read_graphml,
}
_BY_SUFFIX = {
    ".ndjson": "events",
    ".jsonl": "events",
    ".json": "events",
    ".jss": "jobshop",
    ".fjs": "fjsp",
    ".fjsp": "fjsp",
    ".edges": "edges",
    ".edgelist": "edges",
    ".graph": "metis",
    ".metis": "metis",
    ".mtx": "mtx",
    ".gml": "gml",
    ".graphml": "graphml",
    # This has no reader yet, and must not be mistaken for one that exists.
    ".xlsx": "xlsx",
}
_KNOWN = ", ".join(READERS)


def read_events(
    file: File, format: str | None = None, *, encoding: str | None = None, sum_repeats: bool = False
) -> Iterator[Sourced]:
    """Read a path or a binary file, lazily, for `Workspace.apply` or `Client.publish`.

    The format is told from name and content unless given. A line that cannot be read is passed on,
    to be rejected with its number. A file that cannot be read at all raises `DriftlineError`. With
    `sum_repeats`, a pair's edge weighs the sum of all that the file has for it so far.
    """
    content = read_graph(file, format, encoding=encoding, sum_repeats=sum_repeats)
    events = content.events() if isinstance(content, GraphFile) else content
    if first := next(events, None):
        yield from chain([first], events)
    else:
        log.warning("%s holds no events", _name_of(file))


def read_graph(
    file: File, format: str | None, *, encoding: str | None, sum_repeats: bool
) -> Iterator[Sourced] | GraphFile:
    """Likewise, but a format that holds a whole graph gives that, lone vertices and sizes too."""
    if format is not None and format not in READERS:
        raise DriftlineError(f"there is no reader for {quoted(format)}: the formats are {_KNOWN}")
    name = _name_of(file)
    with ExitStack() as stack:
        stack.enter_context(_explained(name))
        data = (
            stack.enter_context(Path(file).open("rb")) if isinstance(file, str | PathLike) else file
        )
        content, suffix = unpack(data, name)
        format, lines = format or _BY_SUFFIX.get(suffix), read_lines(content, name, encoding)
        if format is None:
            format, lines = _detect(lines, name)
        if format not in READERS:
            raise DriftlineError(
                f"{name} looks like {format}, which is not supported yet: the formats are {_KNOWN}"
            )
        read = READERS[format](lines, name)
        if isinstance(read, GraphFile):
            if sum_repeats:
                sums = Sums()
                read.edges = [(n, u, v, sums.add(u, v, weight)) for n, u, v, weight in read.edges]
            return read
        return _closing(stack.pop_all(), summing(read) if sum_repeats else read)


def _closing(stack: ExitStack, events: Iterator[Sourced]) -> Iterator[Sourced]:
    with stack:
        yield from events


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DriftlineError(f"cannot read {name}: {error.strerror or error}") from None


def _name_of(file: File) -> str:
    return str(file if isinstance(file, str | PathLike) else getattr(file, "name", "input"))


def _detect(lines: Iterator[Line], name: str) -> tuple[str, Iterator[Line]]:
    sample = list(islice(lines, 1))
    # Events may come live from a pipe, so one line must do for them.
    if not sample or sample[0][1].lstrip().startswith(("{", "[")):
        return "events", chain(sample, lines)
    sample += islice(lines, SAMPLE)
    if sample[0][1].lstrip("% ").lower().startswith("matrixmarket"):
        format = "mtx"
    elif sample[0][1].lstrip().startswith(("<?xml", "<graphml", "<!--", "<Project")):
        format = "graphml" if any("<graphml" in line for _, line in sample) else "mspdi"
    elif looks_like_gml(sample):
        format = "gml"
    elif any(line.startswith('{"') for _, line in sample):
        format = "events"
    elif binary := [number for number, line in sample if "\0" in line]:
        raise DriftlineError(f"{name} is not text: line {binary[0]} holds a zero byte")
    elif looks_like_metis(sample):
        format = "metis"
    elif looks_like_fjsp(sample):
        format = "fjsp"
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
