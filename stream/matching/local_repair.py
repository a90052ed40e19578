"""Incremental LocalMax (van den Eelaart, Algorithm 3.8), corrected to keep half the optimum.

Let y(v) be the weight of the matched edge at v, or 0. Invariant: w(u, v) <= y(u) + y(v) on every
edge. Then y is a feasible dual, so no matching weighs more than the sum of y, which is twice the
weight of ours. The thesis lets a vertex whose y falls look only at free neighbours, and can end at
an arbitrarily small fraction of the optimum.

Looking at all neighbours would cost a hub its degree. So each edge's weight is split into two *dual
parts*, one for each end, and y(v) is at least as large as every dual part at v. A vertex whose y
falls goes on a worklist, and takes from its heap just the edges whose part is now too large. Each
of those is split anew or, if no split fits, swapped into the matching. Every swap adds weight, so
the repair ends. It has a budget all the same.

In `localmax` mode an edge is swapped in when it is heavier than the matched edge at each end.
Otherwise its whole weight is the dual part of an end at which it is not heavier. Only one matching
allows that: the static LocalMax matching (Algorithm 3.6).
"""

from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.augment import MAX_EDGES_SCANNED, Scratch, try_edge, try_vertex
from stream.matching.edge_index import edge_in, locate, occupy, vacate
from stream.matching.heaps import attach, detach, lift
from stream.matching.model import (
    Graph,
    Weights,
    add_to_worklist,
    at,
    dual_part,
    heavier,
    later,
    match,
    pop_worklist,
    unmatch,
)
from stream.matching.prefetch import prefetch_edits, prefetch_neighbours
from stream.storage.table import Indices, allocate, release, touch


@jit_entry
def edit(
    graph: Graph,
    slots: Indices,
    scratch: Scratch,
    pairs: Indices,
    weights: Weights,
    localmax: bool,
    budget: int,
) -> bool:
    """Set the weight of each pair, and repair the matching after each.

    A weight of 0 removes the edge. A second vertex of 0 removes all edges of the first.

    Return False if the budget ran out. The graph is then right, but the matching must be made anew.
    """
    vertices = graph.vertices
    for position in range(len(weights)):
        first, second, weight = pairs[position, 0], pairs[position, 1], weights[position]
        prefetch_edits(graph, slots, pairs, weights, position)
        touch(vertices, first)
        while not second and vertices[first].top:
            edge = graph.edges[vertices[first].top >> 1]
            _remove(graph, slots, locate(slots, graph.edges, edge.source, edge.target))
        if second:
            if later(vertices[first], vertices[second]):
                first, second = second, first
            slot = locate(slots, graph.edges, first, second)
            if weight > 0:
                index = edge_in(slots, slot) or _add(graph, slots, slot, first, second)
                _set_weight(graph, scratch, index, weight, localmax, budget >= 0)
            elif slots[slot]:
                _remove(graph, slots, slot)
        if vertices[0].next_in_worklist:
            budget = _drain_worklist(graph, scratch, localmax, budget)
    return budget >= 0


@jit_entry
def improve(graph: Graph, scratch: Scratch, among: Indices, budget: int) -> bool:
    """Search from each of these vertices, as after a change. Return False if the budget ran out."""
    for index in among:
        if budget >= 0 and graph.vertices[index].partner < index:
            try_vertex(graph, scratch, index)
            budget = _drain_worklist(graph, scratch, False, budget)
    return budget >= 0


@jit_entry
def build_heaps(graph: Graph, vertices: Indices, edges: Indices, localmax: bool) -> None:
    """Rebuild all heaps, degrees and partners, for a matching that satisfies the invariant."""
    graph.vertices[0].degree = len(edges)
    for index in vertices:
        vertex = graph.vertices[index]
        vertex.top = vertex.degree = 0
        edge = graph.edges[vertex.matched_edge]
        vertex.partner = vertex.matched_edge and edge.source + edge.target - index
        touch(graph.vertices, index)
    for index in edges:
        for end in (2 * index, 2 * index + 1):
            at(graph, end).child = at(graph, end).sibling = at(graph, end).before = 0
            graph.vertices[at(graph, end).vertex].degree += 1
    for index in edges:
        _split_and_attach(graph, index, localmax)


@jit_inline
def _add(graph: Graph, slots: Indices, slot: int, source: int, target: int) -> int:
    index = allocate(graph.edges)
    graph.edges[index].source, graph.edges[index].target = source, target
    occupy(slots, graph.edges, slot, index)
    graph.vertices[0].degree += 1
    for each in (source, target):
        graph.vertices[each].degree += 1
        touch(graph.vertices, each)
    return index


@jit_inline
def _remove(graph: Graph, slots: Indices, slot: int) -> None:
    index = edge_in(slots, slot)
    _unmatch_edge(graph, index)
    for end in (2 * index, 2 * index + 1):
        detach(graph, end)
        graph.vertices[at(graph, end).vertex].degree -= 1
        touch(graph.vertices, at(graph, end).vertex)
    graph.vertices[0].degree -= 1
    vacate(slots, slot)
    release(graph.edges, index)


@jit_inline
def _set_weight(
    graph: Graph, scratch: Scratch, index: int, weight: float, localmax: bool, searching: bool
) -> None:
    """Give an edge a new weight, and swap it in if that improves the matching.

    With `searching`, also look for a heavier alternating path through the edge.
    """
    edge = graph.edges[index]
    old, matched = edge.weight, graph.vertices[edge.source].matched_edge == index
    if old == weight:
        return
    if old:
        detach(graph, 2 * index)
        detach(graph, 2 * index + 1)
    edge.weight = weight
    if matched:
        if weight < old:
            _unmatch_edge(graph, index)
        match(graph, index)
    elif _improves(graph, index, localmax):
        _swap_in(graph, index)
        matched = True
    _split_and_attach(graph, index, localmax)
    if searching and not localmax:
        if matched and weight < old:
            try_vertex(graph, scratch, edge.source)
        elif not matched and weight > old:
            try_edge(graph, scratch, index)


@jit_inline
def _drain_worklist(graph: Graph, scratch: Scratch, localmax: bool, budget: int) -> int:
    """Restore the invariant at every vertex on the worklist. Return the budget that is left."""
    while graph.vertices[0].next_in_worklist:
        index = pop_worklist(graph)
        vertex = graph.vertices[index]
        if budget >= 0 and not (localmax or vertex.matched_edge):
            try_vertex(graph, scratch, index)
            budget -= 1
        while budget >= 0 and _violates_invariant(graph, index, localmax):
            edge, budget = vertex.top >> 1, budget - 1
            prefetch_neighbours(graph, edge)
            if _improves(graph, edge, localmax):
                _swap_in(graph, edge)
            else:
                _split_anew(graph, vertex.top, localmax)
    return budget


@jit_inline
def _violates_invariant(graph: Graph, index: int, localmax: bool) -> bool:
    """Tell whether the largest dual part at a vertex is more than its matched edge can bear."""
    vertex = graph.vertices[index]
    largest = dual_part(graph, vertex.top)
    if localmax and largest == vertex.matched_weight > 0:
        return heavier(graph, vertex.top >> 1, vertex.matched_edge)
    return largest > vertex.matched_weight


@jit_inline
def _improves(graph: Graph, index: int, localmax: bool) -> bool:
    """Tell whether an edge should replace the matched edges at its two ends."""
    edge = graph.edges[index]
    if localmax:
        return _beats(graph, index, edge.source) and _beats(graph, index, edge.target)
    one = graph.vertices[edge.source].matched_weight
    other = graph.vertices[edge.target].matched_weight
    return edge.weight - max(one, other) > min(one, other)  # exact, unlike a sum


@jit_inline
def _beats(graph: Graph, edge: int, index: int) -> bool:
    """Tell whether an edge is heavier than the matched edge of a vertex."""
    weight, vertex = graph.edges[edge].weight, graph.vertices[index]
    if weight == vertex.matched_weight:
        return heavier(graph, edge, vertex.matched_edge)
    return weight > vertex.matched_weight


@jit_inline
def _split_and_attach(graph: Graph, index: int, localmax: bool) -> None:
    graph.edges[index].dual_split = _split(graph, index, localmax)
    touch(graph.edges, index)
    attach(graph, 2 * index)
    attach(graph, 2 * index + 1)


@jit_inline
def _split_anew(graph: Graph, shrinking: int, localmax: bool) -> None:
    """Split an edge's weight again, because the dual part at the end `shrinking` is too large."""
    detach(graph, shrinking)
    graph.edges[shrinking >> 1].dual_split = _split(graph, shrinking >> 1, localmax)
    attach(graph, shrinking)
    lift(graph, shrinking ^ 1)


@jit_inline
def _split(graph: Graph, index: int, localmax: bool) -> float:
    """Return a `dual_split` for an edge, such that both its vertices can bear their parts.

    The weight is split in proportion to the vertices' matched weights. But a hub gets the least
    part possible, so that its most promising edges are at the top of its heap.
    """
    edge = graph.edges[index]
    source, target, weight = graph.vertices[edge.source], graph.vertices[edge.target], edge.weight
    source_dual, target_dual = source.matched_weight, target.matched_weight
    if localmax:
        at_target = target_dual > source_dual or _beats(graph, index, edge.source)
        return -weight if at_target else weight
    if max(source.degree, target.degree) > MAX_EDGES_SCANNED:
        at_target = source.degree > target.degree
        small = min(target_dual if at_target else source_dual, weight)
        if 2 * small >= weight:
            return -small if at_target else small
        large = min(source_dual if at_target else target_dual, (weight - small) * (1 + 1e-15))
        return min(large, weight) if at_target else -min(large, weight)
    most, least = max(source_dual, target_dual), min(source_dual, target_dual)
    large = min(max(weight * (most / (most + least)), weight / 2), most)
    if weight - large > least or 2 * large < weight:  # rounding has spoilt the split
        large = min(most, weight)
    return -large if target_dual > source_dual else large


@jit_inline
def _swap_in(graph: Graph, edge: int) -> None:
    """Match an edge, and put the displaced partners of its vertices on the worklist."""
    for index in (graph.edges[edge].source, graph.edges[edge].target):
        add_to_worklist(graph, unmatch(graph, index))
    match(graph, edge)


@jit_inline
def _unmatch_edge(graph: Graph, edge: int) -> None:
    """Free the vertices of an edge, if it is matched."""
    index = graph.edges[edge].source
    if graph.vertices[index].matched_edge == edge:
        add_to_worklist(graph, unmatch(graph, index))
        add_to_worklist(graph, index)
