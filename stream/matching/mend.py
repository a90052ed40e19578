"""Incremental LocalMax (van den Eelaart, Algorithm 3.8), mended so that it keeps half the optimum.

Let y(v) be the weight that v holds. Invariant: w(u, v) <= y(u) + y(v) on every edge. Then y is a
feasible dual, so no matching weighs more than the sum of y, which is twice ours.

An edge can break the invariant only when it grows, or when the y of one of its ends falls. Such a
vertex looks at *all* its edges, and swaps in the best strict gain. The thesis looks only at edges
to free vertices, and can end at any small share of the optimum. Each swap adds weight, so this
ends; it has a budget all the same.

In `localmax` mode an edge is swapped in when it is heavier than the matched edge at each end. Only
one matching has no such edge: the static LocalMax matching (Algorithm 3.6).
"""

import numpy as np
from numpy.typing import NDArray

from stream.graph.adjacency import add_arc, find_arc, first_arc, next_arc, remove_arc
from stream.graph.compiled import inner, kernel
from stream.graph.table import Indices, touch
from stream.matching.model import Graph, heavier, later, match, unmatch


@kernel
def edit(
    graph: Graph, ends: Indices, weights: NDArray[np.float64], localmax: bool, budget: int
) -> bool:
    """Set the weight of each pair in `ends`. Weight 0 removes; a second end of 0 means "all".

    False if the budget ran out. The graph is then right, but the matching must be made anew.
    """
    vertices, edges, fallen = graph.vertices, graph.edges, [0]
    for position in range(len(weights)):
        first, second, weight = ends[2 * position], ends[2 * position + 1], weights[position]
        touch(vertices, first)
        if not second:
            while first_arc(vertices[first]):
                _loosen(graph, first_arc(vertices[first]), fallen)
                remove_arc(vertices, edges, first_arc(vertices[first]))
            continue
        if later(vertices[first], vertices[second]):
            first, second = second, first
        edge = find_arc(vertices, edges, first, second, 0)
        if weight <= 0:
            if edge:
                _loosen(graph, edge, fallen)
                remove_arc(vertices, edges, edge)
            continue
        if not edge:
            edge = add_arc(vertices, edges, first, second, 0)
        if weight < edges[edge].weight:
            _loosen(graph, edge, fallen)
        edges[edge].weight = weight
        touch(edges, edge)
        if vertices[first].mate == edge:
            match(graph, edge)
        elif budget >= 0 and _improves(graph, edge, localmax):
            _swap_in(graph, edge, fallen)
    return _settle(graph, fallen, localmax, budget) >= 0


@inner
def _settle(graph: Graph, fallen: list[int], localmax: bool, budget: int) -> int:
    while len(fallen):
        index = fallen.pop()
        vertex, best = graph.vertices[index], 0
        vertex.queued = False
        edge = first_arc(vertex) if budget >= 0 else 0
        while edge:
            if _improves(graph, edge, localmax) and (
                not best or _better(graph, edge, best, localmax)
            ):
                best = edge
            edge, budget = next_arc(vertex, index, graph.edges[edge]), budget - 1
        if best:
            _swap_in(graph, best, fallen)
    return budget


@inner
def _improves(graph: Graph, edge: int, localmax: bool) -> bool:
    one, other = graph.vertices[graph.edges[edge].source], graph.vertices[graph.edges[edge].target]
    if localmax:
        return heavier(graph, edge, one.mate) and heavier(graph, edge, other.mate)
    return graph.edges[edge].weight > one.held + other.held


@inner
def _better(graph: Graph, edge: int, best: int, localmax: bool) -> bool:
    if localmax:
        return heavier(graph, edge, best)
    return _gain(graph, edge) > _gain(graph, best)


@inner
def _gain(graph: Graph, index: int) -> float:
    edge = graph.edges[index]
    return edge.weight - (graph.vertices[edge.source].held + graph.vertices[edge.target].held)


@inner
def _swap_in(graph: Graph, edge: int, fallen: list[int]) -> None:
    for index in (graph.edges[edge].source, graph.edges[edge].target):
        _note(graph, unmatch(graph, index), fallen)
    match(graph, edge)


@inner
def _loosen(graph: Graph, edge: int, fallen: list[int]) -> None:
    """Free the ends of an edge, if it is matched."""
    index = graph.edges[edge].source
    if graph.vertices[index].mate == edge:
        _note(graph, unmatch(graph, index), fallen)
        _note(graph, index, fallen)


@inner
def _note(graph: Graph, index: int, fallen: list[int]) -> None:
    if index and not graph.vertices[index].queued:
        graph.vertices[index].queued = True
        fallen.append(index)
