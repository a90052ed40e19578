"""Prefetches the rows that the next few edits will read. It changes nothing.

In a large graph an edit spends most of its time waiting for memory, because each row that it reads
names the next. So each row of that chain is fetched a few edits before the row that it names.
"""

from stream.jit.decorators import jit_inline, prefetch
from stream.matching.edge_index import home, likely_edge, pair_hash
from stream.matching.model import Graph, Weights, at
from stream.storage.table import Indices

_STRIDE = 3


@jit_inline
def prefetch_edits(
    graph: Graph, slots: Indices, pairs: Indices, weights: Weights, position: int
) -> None:
    """Prefetch for the edits after `position`, one stage of the chain for each of three edits.

    An index that is not needed is multiplied by 0, since a branch would often be mispredicted.
    """
    far, middle, near = position + 3 * _STRIDE, position + 2 * _STRIDE, position + _STRIDE
    if far >= len(pairs):
        return
    prefetch(slots, home(slots, pair_hash(pairs[far, 0], pairs[far, 1])), 0)
    _edge(graph, likely_edge(slots, pairs[middle, 0], pairs[middle, 1]))
    edge = likely_edge(slots, pairs[near, 0], pairs[near, 1])
    for side in range(2):
        _vertex(graph, pairs[far, side])

        vertex, weight = graph.vertices[pairs[middle, side]], weights[middle]
        needs_heap = (weight > 0) | (vertex.partner == pairs[middle, 1 - side])
        _edge(graph, (vertex.top >> 1) * needs_heap)
        _vertex(graph, vertex.partner * (weight > vertex.matched_weight))

        vertex, weight = graph.vertices[pairs[near, side]], weights[near]
        top = vertex.top * ((weight > 0) | (vertex.matched_edge == edge))
        _edge(graph, at(graph, top).child >> 1)
        _edge(graph, graph.vertices[vertex.partner * (weight > vertex.matched_weight)].top >> 1)
    prefetch_neighbours(graph, edge)


@jit_inline
def prefetch_neighbours(graph: Graph, edge: int) -> None:
    """Prefetch, all at once, the rows that moving an edge in its two heaps reads first."""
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
