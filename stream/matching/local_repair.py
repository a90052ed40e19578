"""Incremental LocalMax (van den Eelaart, Algorithm 3.8), mended so that it keeps half the optimum.

Let y(v) be the weight that v holds. Invariant: w(u, v) <= y(u) + y(v) on every edge. Then y is a
feasible dual, so no matching weighs more than the sum of y, which is twice ours. The thesis lets a
vertex whose y falls look only at free neighbours, and can end at any small share of the optimum.

Looking at all neighbours would cost a hub its degree. So each edge's weight is split into two
shares, and no vertex holds less than any of its shares. A vertex whose y falls takes from its heap
just the edges whose share is now too large. Each is split anew, or if that cannot be, swapped in.
Every swap adds weight, so this ends; it has a budget all the same.

In `localmax` mode an edge is swapped in when it is heavier than the matched edge at each end, and
otherwise all its weight is the share of an end where it is not. Only one matching allows that: the
static LocalMax matching (Algorithm 3.6).
"""

from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.augment import WIDEST, Scratch, try_edge, try_vertex
from stream.matching.edge_index import edge_in, locate, occupy, vacate
from stream.matching.heaps import attach, detach, lift
from stream.matching.model import (
    Graph,
    Weights,
    at,
    heavier,
    later,
    match,
    note_fall,
    share_of,
    take_fallen,
    unmatch,
)
from stream.matching.prefetch import look_ahead, look_around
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
    """Set the weight of each pair. Weight 0 removes; a second vertex of 0 means "all".

    False if the budget ran out. The graph is then right, but the matching must be made anew.
    """
    vertices = graph.vertices
    for position in range(len(weights)):
        first, second, weight = pairs[position, 0], pairs[position, 1], weights[position]
        look_ahead(graph, slots, pairs, weights, position)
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
                _weigh(graph, scratch, index, weight, localmax, budget >= 0)
            elif slots[slot]:
                _remove(graph, slots, slot)
        if vertices[0].next_fallen:
            budget = _settle(graph, scratch, localmax, budget)
    return budget >= 0


@jit_entry
def improve(graph: Graph, scratch: Scratch, among: Indices, budget: int) -> bool:
    """Search from each of these vertices, as after a change. False as for `edit`."""
    for index in among:
        if budget >= 0 and graph.vertices[index].partner < index:
            try_vertex(graph, scratch, index)
            budget = _settle(graph, scratch, False, budget)
    return budget >= 0


@jit_entry
def build_heaps(graph: Graph, vertices: Indices, edges: Indices, localmax: bool) -> None:
    """From nothing, for a matching that has the invariant."""
    graph.vertices[0].degree = len(edges)
    for index in vertices:
        vertex = graph.vertices[index]
        vertex.top = vertex.degree = 0
        vertex.partner = (
            vertex.mate
            and graph.edges[vertex.mate].source + graph.edges[vertex.mate].target - index
        )
        touch(graph.vertices, index)
    for index in edges:
        for end in (2 * index, 2 * index + 1):
            at(graph, end).child = at(graph, end).sibling = at(graph, end).before = 0
            graph.vertices[at(graph, end).vertex].degree += 1
    for index in edges:
        _enter(graph, index, localmax)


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
    _loosen(graph, index)
    for end in (2 * index, 2 * index + 1):
        detach(graph, end)
        graph.vertices[at(graph, end).vertex].degree -= 1
        touch(graph.vertices, at(graph, end).vertex)
    graph.vertices[0].degree -= 1
    vacate(slots, slot)
    release(graph.edges, index)


@jit_inline
def _weigh(
    graph: Graph, scratch: Scratch, index: int, weight: float, localmax: bool, searching: bool
) -> None:
    edge = graph.edges[index]
    old, matched = edge.weight, graph.vertices[edge.source].mate == index
    if old == weight:
        return
    if old:
        detach(graph, 2 * index)
        detach(graph, 2 * index + 1)
    edge.weight = weight
    if matched:
        if weight < old:
            _loosen(graph, index)
        match(graph, index)
    elif _improves(graph, index, localmax):
        _swap_in(graph, index)
        matched = True
    _enter(graph, index, localmax)
    if searching and not localmax:
        if matched and weight < old:
            try_vertex(graph, scratch, edge.source)
        elif not matched and weight > old:
            try_edge(graph, scratch, index)


@jit_inline
def _settle(graph: Graph, scratch: Scratch, localmax: bool, budget: int) -> int:
    while graph.vertices[0].next_fallen:
        index = take_fallen(graph)
        vertex = graph.vertices[index]
        if budget >= 0 and not (localmax or vertex.mate):
            try_vertex(graph, scratch, index)
            budget -= 1
        while budget >= 0 and _overdrawn(graph, index, localmax):
            edge, budget = vertex.top >> 1, budget - 1
            look_around(graph, edge)
            if _improves(graph, edge, localmax):
                _swap_in(graph, edge)
            else:
                _split_anew(graph, vertex.top, localmax)
    return budget


@jit_inline
def _overdrawn(graph: Graph, index: int, localmax: bool) -> bool:
    vertex = graph.vertices[index]
    share = share_of(graph, vertex.top)
    if localmax and share == vertex.held > 0:
        return heavier(graph, vertex.top >> 1, vertex.mate)
    return share > vertex.held


@jit_inline
def _improves(graph: Graph, index: int, localmax: bool) -> bool:
    edge = graph.edges[index]
    if localmax:
        return _beats(graph, index, edge.source) and _beats(graph, index, edge.target)
    one, other = graph.vertices[edge.source].held, graph.vertices[edge.target].held
    return edge.weight - max(one, other) > min(one, other)  # exact, unlike a sum


@jit_inline
def _beats(graph: Graph, edge: int, index: int) -> bool:
    weight, vertex = graph.edges[edge].weight, graph.vertices[index]
    return heavier(graph, edge, vertex.mate) if weight == vertex.held else weight > vertex.held


@jit_inline
def _enter(graph: Graph, index: int, localmax: bool) -> None:
    graph.edges[index].share = _split(graph, index, localmax)
    touch(graph.edges, index)
    attach(graph, 2 * index)
    attach(graph, 2 * index + 1)


@jit_inline
def _split_anew(graph: Graph, shrinking: int, localmax: bool) -> None:
    detach(graph, shrinking)
    graph.edges[shrinking >> 1].share = _split(graph, shrinking >> 1, localmax)
    attach(graph, shrinking)
    lift(graph, shrinking ^ 1)


@jit_inline
def _split(graph: Graph, index: int, localmax: bool) -> float:
    """Evenly, by what each can bear. But a hub gets the least, so that its best are on top."""
    edge = graph.edges[index]
    source, target, weight = graph.vertices[edge.source], graph.vertices[edge.target], edge.weight
    if localmax:
        at_target = target.held > source.held or _beats(graph, index, edge.source)
        return -weight if at_target else weight
    if max(source.degree, target.degree) > WIDEST:
        at_target = source.degree > target.degree
        small = min(target.held if at_target else source.held, weight)
        if 2 * small >= weight:
            return -small if at_target else small
        large = min(source.held if at_target else target.held, (weight - small) * (1 + 1e-15))
        return min(large, weight) if at_target else -min(large, weight)
    most, least = max(source.held, target.held), min(source.held, target.held)
    large = min(max(weight * (most / (most + least)), weight / 2), most)
    if weight - large > least or 2 * large < weight:  # by rounding
        large = min(most, weight)
    return -large if target.held > source.held else large


@jit_inline
def _swap_in(graph: Graph, edge: int) -> None:
    for index in (graph.edges[edge].source, graph.edges[edge].target):
        note_fall(graph, unmatch(graph, index))
    match(graph, edge)


@jit_inline
def _loosen(graph: Graph, edge: int) -> None:
    """Free the vertices of an edge, if it is matched."""
    index = graph.edges[edge].source
    if graph.vertices[index].mate == edge:
        note_fall(graph, unmatch(graph, index))
        note_fall(graph, index)
