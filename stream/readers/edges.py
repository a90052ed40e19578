"""The `edges` format: a line for each edge, with its two vertices and perhaps a weight.

The separator, a header and titles above it are recognised from the first lines. Each line becomes
an `edge.set`, so a later line for a pair replaces its weight, and 0 or less removes the edge.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from stream.readers.cells import column, find_separator, is_ambiguous, number, plain, split
from stream.readers.reading import Decimal
from stream.readers.text import Line, undecodable
from stream.wire.decode import RawEvent
from stream.wire.errors import RejectedError, quoted

log = logging.getLogger(__name__)

SAMPLE = 100
_FIRST_END = {"u", "source", "src", "from", "node1", "vertex1", "fromnodeid", "sourceid"}
_SECOND_END = {"v", "target", "dst", "dest", "to", "node2", "vertex2", "tonodeid", "targetid"}
_WEIGHT = {"weight", "w", "value", "score", "rating"}
_NOT_WEIGHT = re.compile(r"(time|date).*|.*(time|date|stamp)s?|ts?|id|type|label|year|")
_TASK_TITLES = {
    "id",
    "task",
    "taskid",
    "name",
    "taskname",
    "summary",
    "work",
    "duration",
    "issuekey",
}
_KONECT_BIPARTITE = re.compile(r"% *bip\b")
_TIME = re.compile(r"([3-9]\d{8}|[12]\d{9})(\d{3}){0,3}|\d{4}-\d\d-\d\d([T ].*)?")
_DATA = re.compile(r"(?<=[\s,;])\{('.*)?\}$")
_DATA_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)}]*)")


class _Layout(NamedTuple):
    separator: str | None
    skip: int  # lines before the first edge
    header: list[str]
    u: int
    v: int
    weight: int | None


def looks_like_edges(sample: list[Line]) -> bool:
    lines = [line for _, line in _tidied(sample)]
    if not lines:
        return False
    layout = _recognise(lines)
    if _named_ends(layout.header):
        return True
    rows = [split(line, layout.separator) for line in lines[layout.skip :]]
    fitting = sum(_event(row, layout)[1] is None for row in rows)
    return column(layout.header, _TASK_TITLES) is None and 2 * fitting > len(rows)


def has_edge_header(sample: list[Line]) -> bool:
    """Tell whether the header names an edge's two vertices, and has no column of a task table."""
    lines = [line for _, line in _tidied(sample)]
    header = _recognise(lines).header if lines else []
    return bool(_named_ends(header)) and column(header, _TASK_TITLES - {"id", "name"}) is None


def read_edges(
    lines: Iterable[Line], name: str, decimal: Decimal | None = None
) -> Iterator[RawEvent]:
    lines = iter(lines)
    first = list(islice(lines, 1))
    two_sided = any(_KONECT_BIPARTITE.match(line) for _, line in first)
    lines = _tidied(chain(first, lines))
    sample = list(islice(lines, SAMPLE))
    if not sample:
        return
    layout = _recognise([line for _, line in sample])
    for assumption in _assumptions(layout, sample):
        log.warning("%s: %s", name, assumption)
    for position, line in chain(sample[layout.skip :], lines):
        row = split(line, layout.separator)
        repeats_header = len(row) > 2 and row == layout.header  # in files that were joined
        if any(row) and not repeats_header:
            event, why = _event(row, layout, decimal)
            if two_sided and event:  # each side counts from 1
                event |= {"u": f"r{event['u']}", "v": f"c{event['v']}"}
            problem = undecodable(line) or (RejectedError("invalid", why) if why else None)
            yield RawEvent(f"{name} line {position}", line if problem else event, problem)


def _event(
    row: list[str], layout: _Layout, decimal: Decimal | None = None
) -> tuple[dict[str, object], str | None]:
    """Return the event for a row and None, or an empty event and the reason for rejecting it."""
    if len(row) <= max(layout.u, layout.v) or not (row[layout.u] and row[layout.v]):
        return {}, "an edge needs two vertices"
    event: dict[str, object] = {"type": "edge.set", "u": row[layout.u], "v": row[layout.v]}
    if layout.header and any(row[len(layout.header) :]):
        return {}, f"this has {len(row)} fields, and the header {len(layout.header)}"
    if layout.weight is not None and len(row) > layout.weight and (cell := row[layout.weight]):
        if decimal:
            cell = cell.replace("," if decimal == "point" else ".", "")
        elif is_ambiguous(cell):
            return (
                {},
                f"weight {quoted(cell)} can be read in two ways: give --decimal point or comma",
            )
        if (weight := number(cell)) is None:
            return {}, f"weight {quoted(cell)} is not a number like 1200.5"
        event["weight"] = weight
    return event, None


def _recognise(lines: list[str]) -> _Layout:
    """Work out the separator, the header and the columns from the first lines."""
    separator = find_separator(lines)
    rows = [split(line, separator) for line in lines]
    for position, row in enumerate(rows[:10]):
        if position and len(row) == 2 == sum(map(bool, rows[position - 1])):
            break  # below a line that is an edge, "u v" is an edge too
        if (ends := _named_ends(row)) and not _has_weight(row):
            return _Layout(
                separator, position + 1, row, *ends, _weight_column(row, ends, rows[position + 1 :])
            )
    skip = next((position for position, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    first, rest = rows[skip], rows[skip + 1 :]
    if _is_header(first, rest):
        indexed = len(first) > 2 and not first[0]  # by row numbers, as pandas writes them
        u, v, *_ = (n for n in range(indexed, indexed + 3) if n != column(first, _WEIGHT))
        return _Layout(separator, skip + 1, first, u, v, _weight_column(first, (u, v), rest))
    counts = len(first) == 2 and all(map(str.isdecimal, first))  # of vertices and edges
    if counts and len(rest) >= 10 and all(map(_has_weight, rest)):
        skip += 1
    return _Layout(separator, skip, [], 0, 1, None if _has_times(rows[skip:], 2) else 2)


def _has_times(rows: list[list[str]], position: int) -> bool:
    """Tell whether two thirds of a column are dates, or Unix times from 1979 on."""
    cells = [row[position] for row in rows if len(row) > position and row[position]]
    plainly = (f"{value:.0f}" if (value := number(cell)) else cell for cell in cells)
    return 3 * sum(bool(_TIME.fullmatch(cell)) for cell in plainly) >= 2 * len(cells) > 0


def _named_ends(row: list[str]) -> tuple[int, int] | None:
    """Return the columns of an edge's two vertices, if the row has a known title for both."""
    u, v = column(row, _FIRST_END), column(row, _SECOND_END)
    return None if u is None or v is None else (u, v)


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    """Tell whether the first row has only words, and stands above a column of numbers."""
    if any(number(cell) is not None for cell in first):
        return False
    columns = zip(*(row[: min(len(first), 3)] for row in rest if len(row) > 1), strict=False)
    return any(
        2 * sum(number(cell) is not None for cell in cells) > len(cells) for cells in columns
    )


def _has_weight(row: list[str]) -> bool:
    return len(row) > 2 and number(row[2]) is not None


def _weight_column(header: list[str], ends: tuple[int, int], rows: list[list[str]]) -> int | None:
    if (named := column(header, _WEIGHT)) is not None:
        return named
    others = (
        position
        for position in range(len(header))
        if position not in ends and not _has_times(rows, position)
    )
    return next((n for n in others if not _NOT_WEIGHT.fullmatch(plain(header[n]))), None)


def _assumptions(layout: _Layout, sample: list[Line]) -> Iterator[str]:
    """Yield a sentence for each assumption that is not plain from the file."""
    for position, line in sample[: layout.skip - bool(layout.header)]:
        if any(split(line, layout.separator)):
            yield f"line {position}, {quoted(line)}, is taken as a title"
    events = [_event(split(line, layout.separator), layout)[0] for _, line in sample[layout.skip :]]
    vertices = {each.get(end) for each in events for end in "uv"}
    if layout.header and (not _named_ends(layout.header) or vertices & set(layout.header)):
        advice = '. If these are tasks, name a column, like --map "name=Job"' * (
            not _named_ends(layout.header)
        )
        yield f"line {sample[layout.skip - 1][0]} is taken as a header{advice}"
    if layout.weight is None:
        if not layout.header:
            yield 'the third column is taken as times; for weights, add the header "u v weight"'
        elif len(layout.header) > 2:
            yield "no column is a weight, so every edge weighs 1"
    elif layout.header and plain(title := layout.header[layout.weight]) not in _WEIGHT:
        yield f"column {quoted(title)} is taken as the weight"
    if any(re.fullmatch(r"\d+\.0+", str(vertex)) for vertex in vertices):
        yield 'ids are kept as written, so "6.0" is not the same vertex as "6"'


def _tidied(lines: Iterable[Line]) -> Iterator[Line]:
    """Drop comments, and reduce a networkx dictionary of edge data to its weight."""
    for position, line in lines:
        if line.endswith("}") and (data := _DATA.search(line)):
            weight = _DATA_WEIGHT.search(data[0])
            line = line[: data.start()] + (weight[1] if weight else "")
        if not line.lstrip().startswith(("#", "%", "sep=")):
            yield position, line
