"""The rows of the matching graph. These fields are the stored format: add, but change none."""

from typing import NamedTuple

from stream.graph.adjacency import Arc, Vertex, other_end
from stream.graph.compiled import inner
from stream.graph.table import Flag, Float, Int32, Int64, Rows, touch


class Endpoint(Vertex):
    mate: Int32  # the matched edge, or 0
    shown_partner: Int32  # what subscribers last heard
    shown_weight: Float
    held: Float  # the weight of the matched edge, or 0
    prefix: Int64  # these two order vertices by their id alone, to break ties
    digest: Int64
    queued: Flag


class Edge(Arc):
    weight: Float


class Graph(NamedTuple):
    vertices: Rows[Endpoint]
    edges: Rows[Edge]


@inner
def match(graph: Graph, edge: int) -> None:
    """Match an edge whose ends are free."""
    for index in (graph.edges[edge].source, graph.edges[edge].target):
        graph.vertices[index].mate = edge
        graph.vertices[index].held = graph.edges[edge].weight
        touch(graph.vertices, index)


@inner
def unmatch(graph: Graph, index: int) -> int:
    """Free a vertex and its partner. Returns the partner, or 0 if it had none."""
    edge = graph.vertices[index].mate
    if not edge:
        return 0
    for end in (graph.edges[edge].source, graph.edges[edge].target):
        graph.vertices[end].mate, graph.vertices[end].held = 0, 0.0
        touch(graph.vertices, end)
    return other_end(graph.edges[edge], index)


@inner
def heavier(graph: Graph, first: int, second: int) -> bool:
    """Compare edges by weight, then by their later end. Edge 0 is lighter than any.

    This is the effective weight triplet: it suffices to order edges that share a vertex.
    """
    one, other = graph.edges[first], graph.edges[second]
    if one.weight != other.weight:
        return one.weight > other.weight
    if one.target != other.target:
        return later(graph.vertices[one.target], graph.vertices[other.target])
    return later(graph.vertices[one.source], graph.vertices[other.source])


@inner
def later(first: Endpoint, second: Endpoint) -> bool:
    """An edge is stored with its later end as the target."""
    if first.prefix != second.prefix:
        return first.prefix > second.prefix
    return first.digest > second.digest
