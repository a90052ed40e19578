"""Reads files as events. Each event comes with the place in the file that it came from.

A reader returns a stream of events, a `GraphFile` or a `PlanFile`. To add a format, write its
module, list it in `_READERS` or `_PLAN_READERS`, and teach `detection` to recognise it.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, Any

from stream.readers.detection import format_by_content, format_by_suffix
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
from stream.readers.patterson import read_patterson
from stream.readers.plans import PlanFile
from stream.readers.psplib import read_psplib
from stream.readers.reading import ReadOptions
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
    "psplib": read_psplib,
    "patterson": read_patterson,
    "edges": read_edges,
    "metis": read_metis,
    "mtx": read_mtx,
    "gml": read_gml,
    "graphml": read_graphml,
}
_PLAN_READERS: dict[str, Callable[[Iterable[Line], str, ReadOptions], PlanFile]] = {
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
    yield from events_of(read_content(file, ReadOptions(format, **how)), name_of(file))


def events_of(content: Content, name: str) -> Iterator[RawEvent]:
    """Yield the events of a file's content, and warn if there are none."""
    events = content if isinstance(content, Iterator) else content.events()
    if first := next(events, None):
        yield from chain([first], events)
    else:
        log.warning("%s holds no events", name)


def read_content(file: File, reading: ReadOptions) -> Content:
    """Open a file and hand it to the reader of its format.

    A format that holds a whole graph or plan is read at once. Any other gives a lazy iterator of
    events, which keeps the file open until it is exhausted.
    """
    name, format, known = name_of(file), reading.format, ", ".join(FORMATS)
    if format is not None and format not in FORMATS:
        raise DriftlineError(f"there is no reader for {quoted(format)}: the formats are {known}")
    with ExitStack() as stack:
        stack.enter_context(_reporting_os_errors(name))
        data = (
            stack.enter_context(Path(file).open("rb")) if isinstance(file, str | PathLike) else file
        )
        content, suffix = unpack(data, name)
        start = content.peek(1)
        if (format := format or format_by_suffix(suffix, start)) == "xlsx":
            return read_xlsx(content.read(), name, reading)
        # Events from a pipe are passed on as they come, without reading ahead.
        live = not data.seekable() and start.lstrip().startswith(b"{")
        lines = read_lines(content, name, reading.encoding, live=live)
        if format is None:
            format, lines = format_by_content(lines, name, known, reading.map)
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
def _reporting_os_errors(name: str) -> Iterator[None]:
    """Turn an `OSError` into a `DriftlineError` that names the file."""
    try:
        yield
    except OSError as error:
        raise DriftlineError(f"cannot read {name}: {error.strerror or error}") from None


def name_of(file: File) -> str:
    return str(file if isinstance(file, str | PathLike) else getattr(file, "name", "input"))
