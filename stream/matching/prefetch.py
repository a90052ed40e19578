"""Fetches from memory what the next few edits will read. It changes nothing.

In a large graph an edit spends most of its time waiting for rows, each of which names the next. So
each link of that chain is fetched some edits ahead of the one that follows it.
"""

from stream.jit.decorators import jit_inline, prefetch
from stream.matching.edge_index import hashed, home, likely_edge
from stream.matching.model import Graph, Weights, at
from stream.storage.table import Indices

_STRIDE = 3


@jit_inline
def look_ahead(
    graph: Graph, slots: Indices, pairs: Indices, weights: Weights, position: int
) -> None:
    """What is not wanted is multiplied into row 0, since a branch would be guessed wrong."""
    far, middle, near = position + 3 * _STRIDE, position + 2 * _STRIDE, position + _STRIDE
    if far >= len(pairs):
        return
    prefetch(slots, home(slots, hashed(pairs[far, 0], pairs[far, 1])), 0)
    _edge(graph, likely_edge(slots, pairs[middle, 0], pairs[middle, 1]))
    edge = likely_edge(slots, pairs[near, 0], pairs[near, 1])
    for side in range(2):
        _vertex(graph, pairs[far, side])

        vertex, weight = graph.vertices[pairs[middle, side]], weights[middle]
        _edge(
            graph, (vertex.top >> 1) * ((weight > 0) | (vertex.partner == pairs[middle, 1 - side]))
        )
        _vertex(graph, vertex.partner * (weight > vertex.held))

        vertex, weight = graph.vertices[pairs[near, side]], weights[near]
        top = vertex.top * ((weight > 0) | (vertex.mate == edge))
        _edge(graph, at(graph, top).child >> 1)
        _edge(graph, graph.vertices[vertex.partner * (weight > vertex.held)].top >> 1)
    look_around(graph, edge)


@jit_inline
def look_around(graph: Graph, edge: int) -> None:
    """All that moving an edge in its heaps begins with, at once rather than one after another."""
    for side in range(2):
        end = at(graph, 2 * edge + side)
        _vertex(graph, end.vertex)
        _edge(graph, end.before >> 1)
        _edge(graph, end.sibling >> 1)
        _edge(graph, end.child >> 1)


@jit_inline
def _vertex(graph: Graph, index: int) -> None:
    prefetch(graph.vertices, index, 0)
    prefetch(graph.vertices, index, 63)


@jit_inline
def _edge(graph: Graph, index: int) -> None:
    prefetch(graph.edges, index, 0)
