"""The `edges` format: a line for each edge, with its two vertices and perhaps a weight.

The separator, a header and titles above it are recognised from the first lines. Each line becomes
an `edge.set`, so a later line for a pair replaces its weight, and 0 or less removes the edge.
"""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from stream.decode import Sourced
from stream.errors import RejectedError, quoted
from stream.formats.text import Line, undecodable

log = logging.getLogger(__name__)

SAMPLE = 100
_FIRST_END = {"u", "source", "src", "from", "node1", "vertex1", "fromnodeid", "sourceid"}
_SECOND_END = {"v", "target", "dst", "dest", "to", "node2", "vertex2", "tonodeid", "targetid"}
_WEIGHT = {"weight", "w", "value", "score", "rating"}
_NOT_WEIGHT = re.compile(r".*(time|date).*|ts?|id|type|label|year")
_OF_TASKS = {"id", "task", "taskid", "name", "taskname", "summary", "work", "duration", "issuekey"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class _Layout(NamedTuple):
    separator: str | None  # None: any white space
    skip: int  # lines before the first edge
    header: list[str]
    u: int
    v: int
    weight: int | None


def looks_like_edges(sample: list[Line]) -> bool:
    lines = [line for _, line in _without_comments(sample)]
    if not lines:
        return False
    layout = _recognise(lines)
    names = {_plain(cell) for cell in layout.header}
    if names & _FIRST_END and names & _SECOND_END:
        return True
    rows = [_split(line, layout.separator) for line in lines[layout.skip :]]
    fitting = sum(_event(row, layout)[1] is None for row in rows)
    return not names & _OF_TASKS and 2 * fitting > len(rows)


def read_edges(lines: Iterable[Line], name: str) -> Iterator[Sourced]:
    lines = _without_comments(lines)
    sample = list(islice(lines, SAMPLE))
    if not sample:
        return
    layout = _recognise([line for _, line in sample])
    _explain(layout, sample, name)
    for number, line in chain(sample[layout.skip :], lines):
        row = _split(line, layout.separator)
        if not any(row) or row == layout.header:
            continue
        event, why = _event(row, layout)
        problem = undecodable(line) or (RejectedError("invalid", why) if why else None)
        yield Sourced(f"{name} line {number}", line if problem else event, problem)


def _event(row: list[str], layout: _Layout) -> tuple[dict[str, object], str | None]:
    """The event for a row, or why there is none."""
    if len(row) <= max(layout.u, layout.v) or not (row[layout.u] and row[layout.v]):
        return {}, "an edge needs two vertices"
    event: dict[str, object] = {"type": "edge.set", "u": row[layout.u], "v": row[layout.v]}
    if layout.header and any(row[len(layout.header) :]):
        return {}, f"this has {len(row)} fields, and the header {len(layout.header)}"
    if layout.weight is not None and len(row) > layout.weight and (cell := row[layout.weight]):
        if _GROUPED.fullmatch(cell):
            return {}, f"weight {quoted(cell)} can be read in two ways: use a point, or no comma"
        if (weight := _number(cell)) is None:
            return {}, f"weight {quoted(cell)} is not a number"
        event["weight"] = weight
    return event, None


def _recognise(lines: list[str]) -> _Layout:
    separator = next(
        (mark for mark in "\t;,|" if _separates(mark, lines)),
        None,
    )
    rows = [_split(line, separator) for line in lines]
    for position, row in enumerate(rows[:10]):
        names = [_plain(cell) for cell in row]
        u, v = _column(names, _FIRST_END), _column(names, _SECOND_END)
        if u is not None and v is not None and not _has_weight(row):
            return _Layout(separator, position + 1, row, u, v, _weight_column(names, {u, v}))
    skip = next((position for position, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    first, rest = rows[skip], rows[skip + 1 :]
    if _is_header(first, rest):
        names = [_plain(cell) for cell in first]
        return _Layout(separator, skip + 1, first, 0, 1, _weight_column(names, {0, 1}))
    counts = len(first) == 2 and all(map(str.isdecimal, first))  # of vertices and edges
    if counts and len(rest) >= 10 and all(map(_has_weight, rest)):
        skip += 1
    return _Layout(separator, skip, [], 0, 1, 2)


def _separates(mark: str, lines: list[str]) -> bool:
    widths = Counter(len(_split(line, mark)) for line in lines)
    if mark == "," and all(
        re.fullmatch(r"[^\s,]+ +[^\s,]+ +-?\d+(,\d+)?", x) for x in lines[1:] or lines
    ):
        return False  # decimal commas
    return 2 * widths[1] < len(lines) or (2 * widths[1] == len(lines) and mark in lines[-1])


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    """Whether the first row has words, and only words, above a column of numbers."""
    if not rest or any(_number(cell) is not None for cell in first):
        return False
    columns = zip(*(row[: min(len(first), 3)] for row in rest if len(row) > 1), strict=False)
    return any(
        2 * sum(_number(cell) is not None for cell in cells) > len(cells) for cells in columns
    )


def _weight_column(names: list[str], ends: set[int]) -> int | None:
    if (named := _column(names, _WEIGHT)) is not None:
        return named
    others = (n for n, name in enumerate(names) if name and n not in ends)
    return next((n for n in others if not _NOT_WEIGHT.fullmatch(names[n])), None)


def _explain(layout: _Layout, sample: list[Line], name: str) -> None:
    """Say what was assumed, where that is not plain from the file."""
    for number, line in sample[: layout.skip - bool(layout.header)]:
        if any(_split(line, layout.separator)):
            log.info("%s line %d: skipped %s, which is no edge", name, number, quoted(line))
    if layout.header and layout.weight is None and len(layout.header) > 2:
        log.info("%s: no column is a weight, so every edge weighs 1", name)
    elif layout.header and layout.weight is not None:
        if _plain(title := layout.header[layout.weight]) not in _WEIGHT:
            log.info("%s: column %s is taken as the weight", name, quoted(title))
    elif all(
        re.search(r"\W1\d{9}$", line) and len(_split(line, layout.separator)) == 3
        for _, line in sample
    ):
        log.warning(
            '%s: the weights look like Unix times; if they are, add the header "u v time"', name
        )


def _without_comments(lines: Iterable[Line]) -> Iterator[Line]:
    return ((n, line) for n, line in lines if not line.lstrip().startswith(("#", "%", "sep=")))


def _split(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _column(names: list[str], known: set[str]) -> int | None:
    return next((position for position, name in enumerate(names) if name in known), None)


def _has_weight(row: list[str]) -> bool:
    return len(row) > 2 and _number(row[2]) is not None


def _number(cell: str) -> float | None:
    cell = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def _plain(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())
