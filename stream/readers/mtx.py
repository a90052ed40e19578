"""The `mtx` format: a Matrix Market matrix, whose entries off the diagonal are the edges."""

import logging
from collections.abc import Iterable, Iterator

from stream.readers.graphs import GraphFile
from stream.readers.text import Line
from stream.wire.errors import quoted

log = logging.getLogger(__name__)

_BANNER = "%%MatrixMarket matrix coordinate real symmetric"
_CHOICES = [
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "pattern"),
    ("general", "symmetric", "skew-symmetric"),
]
_MAX_ISOLATED = 10_000_000


def read_mtx(lines: Iterable[Line], name: str) -> GraphFile:
    graph, lines = GraphFile(name), iter(lines)
    line, text = next(lines, (1, ""))
    mark, *words = text.lower().split() or [""]
    if mark.lstrip("%") != "matrixmarket" or len(words) != len(_CHOICES):
        raise graph.error_at(line, f"it begins with a line like {quoted(_BANNER)}")
    for word, choices in zip(words, _CHOICES, strict=True):
        if word not in choices:
            raise graph.error_at(line, f"{quoted(word)} is not one of {', '.join(choices)}")
    rows: Iterator[tuple[int, list[str]]]
    rows = ((line, text.split()) for line, text in lines if not text.lstrip().startswith("%"))
    first, counts = next(rows, (line, []))
    if len(counts) != 2 + (words[1] == "coordinate"):
        raise graph.error_at(first, "the numbers of rows, columns and entries come next")
    height, width, *entries = (graph.integer(first, each, "a count", 0) for each in counts)
    if words[1] == "array":
        skipped = {"general": -1, "symmetric": 0, "skew-symmetric": 1}[words[3]]
        rows = _with_coordinates(rows, height, skipped)
        entries = [
            height * width if skipped < 0 else (height - skipped) * (height - skipped + 1) // 2
        ]

    row_mark, column_mark = ("", "") if height == width else "rc"
    values: dict[tuple[str, str], tuple[int, float]] = {}
    found = 0
    for line, cells in rows:
        if len(cells) != 2 + (words[2] != "pattern"):
            raise graph.error_at(line, f"this is not an entry of a {words[2]} matrix")
        u = f"{row_mark}{graph.integer(line, cells[0], 'a row', 1, height)}"
        v = f"{column_mark}{graph.integer(line, cells[1], 'a column', 1, width)}"
        value = graph.weight(line, cells[2]) if cells[2:] else 1.0
        values[u, v], found = (line, values.get((u, v), (0, 0))[1] + value), found + 1
    if found != entries[0]:
        raise graph.error_at(first, f"it says {entries[0]} entries, and there are {found}")
    if max(height, width) > 2 * found + _MAX_ISOLATED:
        raise graph.error_at(first, "nearly all of so many rows and columns would be empty")
    if negative := sum(value < 0 for (u, v), (_, value) in values.items() if u != v):
        log.warning("%s: entries below 0 count by their absolute value: %d", name, negative)
    sides = {row_mark: height, column_mark: width}
    graph.sizes = {f"{mark}{n + 1}": 1 for mark, count in sides.items() for n in range(count)}
    for (u, v), (line, value) in values.items():
        mirror_line, mirror = values.get((v, u), (0, 0))
        if value and (abs(value), line) > (abs(mirror), mirror_line):
            graph.edges.append((line, u, v, abs(value)))
    return graph


def _with_coordinates(
    rows: Iterator[tuple[int, list[str]]], height: int, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    """Put the row and column in front of each value of a matrix in the array layout.

    An array goes column by column. A symmetric one holds only the lower triangle.
    """
    row, column = max(skipped, 0), 0
    for line, cells in rows:
        yield line, [str(row + 1), str(column + 1), *cells]
        row += 1
        if row >= height:
            column += 1
            row = column + skipped if skipped >= 0 else 0
