"""Files to events. A reader gives each event with the place that it came from."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, Any

from stream.readers.detection import at_a_glance, by_content
from stream.readers.documents import read_documents
from stream.readers.edges import read_edges
from stream.readers.fjsp import read_fjsp
from stream.readers.gml import read_gml
from stream.readers.graphml import read_graphml
from stream.readers.graphs import GraphFile
from stream.readers.jobshop import read_jobshop
from stream.readers.metis import read_metis
from stream.readers.mspdi import read_mspdi
from stream.readers.mtx import read_mtx
from stream.readers.plans import PlanFile
from stream.readers.reading import Reading
from stream.readers.repeats import Sums, summing
from stream.readers.tables.tasks import read_csv, read_xlsx
from stream.readers.text import Line, read_lines, unpack
from stream.readers.wfformat import read_wfformat
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError, quoted

log = logging.getLogger(__name__)

File = str | PathLike[str] | IO[bytes]
Content = Iterator[RawEvent] | GraphFile | PlanFile

_READERS: dict[str, Callable[[Iterable[Line], str], Iterator[RawEvent] | GraphFile]] = {
    "events": read_documents,
    "jobshop": read_jobshop,
    "fjsp": read_fjsp,
    "edges": read_edges,
    "metis": read_metis,
    "mtx": read_mtx,
    "gml": read_gml,
    "graphml": read_graphml,
}
_PLAN_READERS: dict[str, Callable[[Iterable[Line], str, Reading], PlanFile]] = {
    "csv": read_csv,
    "mspdi": read_mspdi,
    "wfformat": read_wfformat,
}
FORMATS = [*_READERS, *_PLAN_READERS, "xlsx"]


def read_events(file: File, format: str | None = None, **how: Any) -> Iterator[RawEvent]:
    """Read a path or a binary file, for `Workspace.apply` or `Client.publish`.

    The format is told from name and content unless given; the manual lists the other arguments. A
    line that cannot be read is passed on, to be rejected with its number. A file that cannot be
    read at all raises `DriftlineError`.
    """
    yield from events_of(read_content(file, Reading(format, **how)), name_of(file))


def events_of(content: Content, name: str) -> Iterator[RawEvent]:
    events = content if isinstance(content, Iterator) else content.events()
    if first := next(events, None):
        yield from chain([first], events)
    else:
        log.warning("%s holds no events", name)


def read_content(file: File, reading: Reading) -> Content:
    """Events lazily, but a format that holds a whole graph or a whole plan gives that."""
    name, format, known = name_of(file), reading.format, ", ".join(FORMATS)
    if format is not None and format not in FORMATS:
        raise DriftlineError(f"there is no reader for {quoted(format)}: the formats are {known}")
    with ExitStack() as stack:
        stack.enter_context(_explained(name))
        data = (
            stack.enter_context(Path(file).open("rb")) if isinstance(file, str | PathLike) else file
        )
        content, suffix = unpack(data, name)
        start = content.peek(1)
        if (format := format or at_a_glance(suffix, start)) == "xlsx":
            return read_xlsx(content.read(), name, reading)
        live = not data.seekable() and start.lstrip().startswith(b"{")
        lines = read_lines(content, name, reading.encoding, live=live)
        if format is None:
            format, lines = by_content(lines, name, known, reading.map)
        if format in _PLAN_READERS:
            return _PLAN_READERS[format](lines, name, reading)
        read = (
            read_edges(lines, name, reading.decimal)
            if format == "edges"
            else _READERS[format](lines, name)
        )
        if isinstance(read, GraphFile):
            if reading.sum_repeats:
                sums = Sums()
                read.edges = [(n, u, v, sums.add(u, v, weight)) for n, u, v, weight in read.edges]
            return read
        return _closing(stack.pop_all(), summing(read) if reading.sum_repeats else read)


def _closing(stack: ExitStack, events: Iterator[RawEvent]) -> Iterator[RawEvent]:
    with stack:
        yield from events


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DriftlineError(f"cannot read {name}: {error.strerror or error}") from None


def name_of(file: File) -> str:
    return str(file if isinstance(file, str | PathLike) else getattr(file, "name", "input"))
