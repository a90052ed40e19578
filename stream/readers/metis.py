"""The `metis` format: counts, and then for each vertex a line with its neighbours, from 1."""

import re
from collections.abc import Iterable, Iterator

from stream.readers.graphs import GraphFile
from stream.readers.text import Line

_MAX_ISOLATED = (
    10_000_000  # isolated vertices at the end, whose blank lines an editor may have dropped
)
_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+([1-9]\d?))?)?", re.ASCII)


def looks_like_metis(sample: list[Line]) -> bool:
    """Tell whether the lines list each other as neighbours, as no other table of numbers does."""
    (_, first, _), *rest = list(_numbered(sample)) or [(0, "", 0)]
    if not (header := _HEADER.fullmatch(first)):
        return False
    sized, loads, weighted = _columns(header)
    rows = {str(vertex): text.split()[sized + loads :: 1 + weighted] for _, text, vertex in rest}
    back = [u in rows[v] and u != v for u, row in rows.items() for v in row if v in rows]
    return len(back) > 2 and all(back)


def read_metis(lines: Iterable[Line], name: str) -> GraphFile:
    graph, rows = GraphFile(name), _numbered(lines)
    first, text, _ = next(rows, (1, "", 0))
    if not (header := _HEADER.fullmatch(text)):
        raise graph.error_at(first, 'it begins with the numbers of vertices and edges, like "7 11"')
    count, (sized, loads, weighted) = int(header[1]), _columns(header)
    awaiting_reverse: dict[tuple[int, int], tuple[int, float]] = {}
    last = 0
    for line, text, vertex in rows:
        if vertex > count:
            raise graph.error_at(
                line, f"the first line says {count} vertices, and this is one more"
            )
        graph.sizes.update((str(isolated), 1) for isolated in range(last + 1, vertex))
        cells, last = text.split()[sized:], vertex
        if len(cells) < loads or (weighted and (len(cells) - loads) % 2):
            raise graph.error_at(
                line, f"a weight is missing, by the code {header[3]} in the first line"
            )
        graph.sizes[str(vertex)] = graph.weight(line, cells[0]) if loads else 1
        for position in range(loads, len(cells), 1 + weighted):
            other = graph.integer(line, cells[position], "a neighbour", 1, count)
            weight = graph.weight(line, cells[position + 1]) if weighted else 1.0
            if other >= vertex:
                graph.edges.append((line, str(vertex), str(other), weight))
                awaiting_reverse[vertex, other] = line, weight
            if other <= vertex and awaiting_reverse.pop((other, vertex), (0, None))[1] != weight:
                raise graph.error_at(line, f"vertex {other} does not list {vertex} back alike")
    for (vertex, other), (line, _) in awaiting_reverse.items():
        raise graph.error_at(
            line, f"vertex {other} does not list {vertex} back: is the file whole?"
        )
    if len(graph.edges) != int(header[2]):
        raise graph.error_at(first, f"it says {header[2]} edges, and there are {len(graph.edges)}")
    if count - last > _MAX_ISOLATED:
        raise graph.error_at(first, f"it says {count} vertices, and there are lines for {last}")
    graph.sizes.update((str(isolated), 1) for isolated in range(last + 1, count + 1))
    return graph.without_loops()


def _columns(header: re.Match[str]) -> tuple[int, int, int]:
    """Return how many numbers give a vertex's size, a vertex's weights and an edge's weight."""
    code = (header[3] or "").zfill(3)
    return int(code[0]), int(code[1]) * int(header[4] or 1), int(code[2])


def _numbered(lines: Iterable[Line]) -> Iterator[tuple[int, str, int]]:
    """Yield each line's number, its text and its vertex, which is 0 for the header.

    Blank lines are not among `lines` but count, since each is a vertex without neighbours.
    """
    before = None
    for line, text in lines:
        if not text.lstrip().startswith("%"):
            before = line if before is None else before
            yield line, text, line - before
        elif before is not None:
            before += 1
