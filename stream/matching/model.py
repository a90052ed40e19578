"""The rows of the matching graph. Those of `Endpoint` and `Edge` are the stored format.

An edge has two *ends*, numbered `2 * edge` at its source and `2 * edge + 1` at its target. Its
weight is split between them, and each is in a heap at its vertex, by that share: see `mend`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.storage.table import Float, Index, Int32, Int64, Row, Rows, touch

Weights = NDArray[np.float64]


class Endpoint(Row):
    held: Float  # the weight of the matched edge, or 0
    mate: Index  # the matched edge, or 0
    partner: Index
    top: Index  # of its heap of ends
    degree: Int32  # in row 0, the number of edges
    next_fallen: Int32  # in the list that row 0 begins; 0 if it is not in it
    shown_partner: Index  # what subscribers last heard
    shown_weight: Float
    prefix: Int64  # these two order vertices by their id alone, to break ties
    digest: Int64
    price: Float  # its part of the certificate


class End:
    """A view of four fields of an `Edge`."""

    vertex: int
    child: int
    sibling: int
    before: int  # its parent if it is a first child, and else the sibling before it


class Edge(Row):
    source: Index
    source_child: Index
    source_sibling: Index
    source_before: Index
    target: Index  # the later of the two
    target_child: Index
    target_sibling: Index
    target_before: Index
    weight: Float
    share: Float  # the larger of the two: the source's, or if it is negative the target's
    spare: Int64  # so that a row is one cache line


class Graph(NamedTuple):
    vertices: Rows[Endpoint]
    edges: Rows[Edge]
    ends: Any  # of `End`, by edge and side


_END = np.dtype((np.record, [(name, np.uint32) for name in End.__annotations__]))


def graph_of(vertices: Rows[Endpoint], edges: Any) -> Graph:
    first, strides = edges.dtype.fields["source"][1], (edges.itemsize, _END.itemsize)
    return Graph(vertices, edges, np.ndarray((len(edges), 2), _END, edges, first, strides))


@jit_inline
def at(graph: Graph, end: int) -> End:
    found: End = graph.ends[np.uint32(end >> 1), np.uint32(end & 1)]
    return found


@jit_inline
def share_of(graph: Graph, end: int) -> float:
    """Taking a number from one that is at most twice as large is exact, so the two add up."""
    edge = graph.edges[end >> 1]
    return abs(edge.share) if (edge.share < 0) == end & 1 else edge.weight - abs(edge.share)


@jit_inline
def match(graph: Graph, index: int) -> None:
    """Match an edge whose vertices are free."""
    edge = graph.edges[index]
    for one, other in ((edge.source, edge.target), (edge.target, edge.source)):
        vertex = graph.vertices[one]
        vertex.mate, vertex.partner, vertex.held = index, other, edge.weight
        touch(graph.vertices, one)


@jit_inline
def unmatch(graph: Graph, index: int) -> int:
    """Free a vertex and its partner. Returns the partner, or 0 if it had none."""
    partner = graph.vertices[index].partner
    if partner:
        for one in (widen(index), widen(partner)):
            vertex = graph.vertices[one]
            vertex.mate, vertex.partner, vertex.held = 0, 0, 0.0
            touch(graph.vertices, one)
    return partner


@jit_inline
def note_fall(graph: Graph, index: int) -> None:
    """List a vertex that holds less than it did."""
    head, vertex = graph.vertices[0], graph.vertices[index]
    if index and not vertex.next_fallen:
        vertex.next_fallen, head.next_fallen = head.next_fallen or -1, index


@jit_inline
def take_fallen(graph: Graph) -> int:
    head = graph.vertices[0]
    index = head.next_fallen
    head.next_fallen = max(graph.vertices[index].next_fallen, 0)
    graph.vertices[index].next_fallen = 0
    return index


@jit_inline
def heavier(graph: Graph, first: int, second: int) -> bool:
    """Compare edges by their effective weight triplet: weight, later vertex, earlier vertex."""
    one, other = graph.edges[first], graph.edges[second]
    if one.weight != other.weight:
        return one.weight > other.weight
    if one.target != other.target:
        return later(graph.vertices[one.target], graph.vertices[other.target])
    return later(graph.vertices[one.source], graph.vertices[other.source])


@jit_inline
def later(first: Endpoint, second: Endpoint) -> bool:
    if first.prefix != second.prefix:
        return first.prefix > second.prefix
    return first.digest > second.digest
