"""The rows of the matching graph.

An edge has two *ends*, numbered `2 * edge` at its source and `2 * edge + 1` at its target. So the
edge of an end is `end >> 1`, and the opposite end is `end ^ 1`. The edge's weight is split into a
*dual part* for each end, and each end is in a heap at its vertex, ordered by that part.
`local_repair` explains why.

The fields of `Endpoint` and `Edge` are the stored format. To rename one, add its old name to
`FORMER_ENDPOINT_NAMES` or `FORMER_EDGE_NAMES`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.storage.table import Float, Index, Int32, Int64, Row, Rows, touch

Weights = NDArray[np.float64]


class Endpoint(Row):
    """A vertex of the matching graph."""

    matched_weight: Float  # the weight of its matched edge, or 0; this is also its dual value
    matched_edge: Index  # 0 if the vertex is free
    partner: Index  # the other vertex of that edge
    top: Index  # the end at the top of its heap
    degree: Int32  # in row 0, the number of edges
    next_in_worklist: Int32  # 0 if it is not in the worklist, -1 if it is last; row 0 has the head
    shown_partner: Index  # what subscribers last heard
    shown_weight: Float
    prefix: Int64  # these two order vertices by their id alone, to break ties
    digest: Int64
    price: Float  # its term in the upper bound: see `dual`


class End:
    """One end of an edge, as a node of its vertex's heap. It is a view of four fields of `Edge`."""

    vertex: int
    child: int
    sibling: int
    before: int  # its parent if it is a first child, and else the sibling before it


class Edge(Row):
    """An edge. `graph_of` views `source` to `target_before` as two `End`s: keep their offsets."""

    source: Index
    source_child: Index
    source_sibling: Index
    source_before: Index
    target: Index  # the vertex that is later in the order of ids
    target_child: Index
    target_sibling: Index
    target_before: Index
    weight: Float
    dual_split: Float  # the larger dual part: the source's, or if it is negative the target's
    padding: Int64  # makes a row fill one cache line


FORMER_ENDPOINT_NAMES = {
    "held": "matched_weight",
    "mate": "matched_edge",
    "next_fallen": "next_in_worklist",
    **dict.fromkeys(["first_out", "first_in", "queued"]),  # of the lists in formats 1 and 2
}
FORMER_EDGE_NAMES = {
    "share": "dual_split",
    "spare": "padding",
    **dict.fromkeys(["next_out", "next_in", "previous_out", "previous_in", "kind"]),  # likewise
}


class Graph(NamedTuple):
    vertices: Rows[Endpoint]
    edges: Rows[Edge]
    ends: Any  # an array of `End`, indexed by edge and side


_END = np.dtype((np.record, [(name, np.uint32) for name in End.__annotations__]))


def graph_of(vertices: Rows[Endpoint], edges: Any) -> Graph:
    first, strides = edges.dtype.fields["source"][1], (edges.itemsize, _END.itemsize)
    return Graph(vertices, edges, np.ndarray((len(edges), 2), _END, edges, first, strides))


@jit_inline
def at(graph: Graph, end: int) -> End:
    found: End = graph.ends[np.uint32(end >> 1), np.uint32(end & 1)]
    return found


@jit_inline
def dual_part(graph: Graph, end: int) -> float:
    """Return the part of its edge's weight that an end bears.

    Only the larger part is stored. Subtracting a float from one that is at most twice as large is
    exact, so the two parts add up to the weight exactly.
    """
    edge = graph.edges[end >> 1]
    larger = abs(edge.dual_split)
    return larger if (edge.dual_split < 0) == end & 1 else edge.weight - larger


@jit_inline
def match(graph: Graph, index: int) -> None:
    """Match an edge whose vertices are free."""
    edge = graph.edges[index]
    for one, other in ((edge.source, edge.target), (edge.target, edge.source)):
        vertex = graph.vertices[one]
        vertex.matched_edge, vertex.partner, vertex.matched_weight = index, other, edge.weight
        touch(graph.vertices, one)


@jit_inline
def unmatch(graph: Graph, index: int) -> int:
    """Free a vertex and its partner. Returns the partner, or 0 if it had none."""
    partner = graph.vertices[index].partner
    if partner:
        for one in (widen(index), widen(partner)):
            vertex = graph.vertices[one]
            vertex.matched_edge, vertex.partner, vertex.matched_weight = 0, 0, 0.0
            touch(graph.vertices, one)
    return partner


@jit_inline
def add_to_worklist(graph: Graph, index: int) -> None:
    """List a vertex whose matched weight has fallen, so that its edges are checked again."""
    head, vertex = graph.vertices[0], graph.vertices[index]
    if index and not vertex.next_in_worklist:
        vertex.next_in_worklist = head.next_in_worklist or -1
        head.next_in_worklist = index


@jit_inline
def pop_worklist(graph: Graph) -> int:
    head = graph.vertices[0]
    index = head.next_in_worklist
    head.next_in_worklist = max(graph.vertices[index].next_in_worklist, 0)
    graph.vertices[index].next_in_worklist = 0
    return index


@jit_inline
def heavier(graph: Graph, first: int, second: int) -> bool:
    """Tell whether the first edge is the heavier, with ties broken by the vertices' ids.

    Edges compare by their effective weight triplet: weight, later vertex, earlier vertex.
    """
    one, other = graph.edges[first], graph.edges[second]
    if one.weight != other.weight:
        return one.weight > other.weight
    if one.target != other.target:
        return later(graph.vertices[one.target], graph.vertices[other.target])
    return later(graph.vertices[one.source], graph.vertices[other.source])


@jit_inline
def later(first: Endpoint, second: Endpoint) -> bool:
    """Tell whether the first vertex comes after the second in the order of ids."""
    if first.prefix != second.prefix:
        return first.prefix > second.prefix
    return first.digest > second.digest
