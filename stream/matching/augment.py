"""Looks for an alternating path near a change that makes the matching heavier.

A search starts at a free vertex, which may take a neighbour from that neighbour's partner. The
displaced partner may do the same, and so on. The search is best-first: it continues from the
displaced vertex with the highest estimated gain. It looks at `MAX_EDGES_SCANNED` edges of each
vertex, and stops after `SEARCH_BUDGET` vertices, or far fewer on paths that are losing weight. So
it costs O(1), whatever the degrees.

An edge that is lighter than the matched edges at its ends may still pay off once the displaced
partners are matched again. So the edge is swapped in on trial, both partners search, and everything
is undone unless the total is a gain.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_inline, prefetch
from stream.matching.heaps import list_top_ends
from stream.matching.model import Graph, add_to_worklist, at
from stream.storage.table import Float, Index, Indices, Row, Rows, dtype_of, touch

SEARCH_BUDGET = 25
MAX_EDGES_SCANNED = 32
OPTIMISM = 0.52  # the fraction of its matched weight that a displaced vertex is expected to regain
_LOSING_STEP_COST = 12  # the cost of extending a path that has lost weight; other steps cost 1
_ROUNDING = 1e-12  # a gain must exceed this fraction of the weights that it was computed from


class Step(Row):
    """A vertex that is left free at the end of a path."""

    vertex: Index
    edge: Index  # the edge by which its partner is taken
    parent: Index  # the previous step of the path
    gain: Float  # the weight that the path adds if it ends here
    estimate: Float  # the gain expected from extending the path; 0 once that has been tried


class JournalEntry(Row):
    """The state of a vertex before a trial changed it, so that the trial can be undone."""

    vertex: Index
    matched_edge: Index
    partner: Index
    matched_weight: Float


class Scratch(NamedTuple):
    steps: Rows[Step]
    journal: Rows[JournalEntry]  # the `vertex` of row 0 is the number of entries
    ends: Indices


def new_scratch() -> Scratch:
    steps = np.zeros(SEARCH_BUDGET * MAX_EDGES_SCANNED + 2, dtype_of(Step))
    journal = np.zeros(16 * (SEARCH_BUDGET + 1), dtype_of(JournalEntry))
    return Scratch(steps, journal, np.zeros(MAX_EDGES_SCANNED, np.int64))


@jit_inline
def try_vertex(graph: Graph, scratch: Scratch, index: int) -> None:
    """Free a vertex on trial, and search from it and from its partner, if it has one."""
    partner, weight = graph.vertices[index].partner, graph.vertices[index].matched_weight
    _set_free(graph, scratch, index)
    _finish_trial(graph, scratch, -weight, index, partner, OPTIMISM * weight)


@jit_inline
def try_edge(graph: Graph, scratch: Scratch, index: int) -> None:
    """Swap an edge in on trial, if that looks promising, and search from the displaced partners."""
    edge = graph.edges[index]
    one, other = graph.vertices[edge.source], graph.vertices[edge.target]
    gain = edge.weight - one.matched_weight - other.matched_weight
    if gain + OPTIMISM * (one.matched_weight + other.matched_weight) > 0:
        first, second, expected = one.partner, other.partner, OPTIMISM * other.matched_weight
        _take(graph, scratch, index)
        _finish_trial(graph, scratch, gain, first, second, expected)


@jit_inline
def _finish_trial(
    graph: Graph, scratch: Scratch, gain: float, first: int, second: int, expected: float
) -> None:
    """Search from two free vertices. Then keep the trial if it gains weight, or else undo it.

    `gain` is what the trial has gained so far, and `expected` is what the search from the second
    vertex is expected to add.
    """
    vertices, journal = graph.vertices, scratch.journal
    if first:
        gain += _search(graph, scratch, first, -gain - expected)
    if second and not vertices[second].matched_edge and gain + expected > 0:
        gain += _search(graph, scratch, second, -gain)
    count, journal[0].vertex, at_stake = journal[0].vertex, 0, 0.0
    for position in range(1, count + 1):
        at_stake += journal[position].matched_weight
    for position in range(count, 0, -1):
        former = journal[position]
        vertex = vertices[former.vertex]
        if gain <= _ROUNDING * at_stake:
            vertex.matched_edge, vertex.partner = former.matched_edge, former.partner
            vertex.matched_weight = former.matched_weight
        else:
            touch(vertices, former.vertex)
            if vertex.matched_weight < former.matched_weight:
                add_to_worklist(graph, former.vertex)


@jit_inline
def _search(graph: Graph, scratch: Scratch, root: int, needed: float) -> float:
    """Apply the best path from `root`. Return its gain, or 0 if none gains more than `needed`."""
    steps, vertices = scratch.steps, graph.vertices
    steps[1].vertex, steps[1].parent, steps[1].gain = root, 0, 0.0
    count, current, effort = 1, 1, 0
    best, best_step, best_edge = max(needed, 0.0), 0, 0
    while current and effort < SEARCH_BUDGET:
        step = steps[current]
        step.estimate, found = 0.0, list_top_ends(graph, step.vertex, scratch.ends)
        effort += 1 if step.gain >= best or current == 1 else _LOSING_STEP_COST
        for position in range(found):
            end = scratch.ends[position]
            index = at(graph, end ^ 1).vertex
            neighbour = vertices[index]
            gain = step.gain + graph.edges[end >> 1].weight - neighbour.matched_weight
            estimate = gain + OPTIMISM * neighbour.matched_weight
            if estimate <= best or _on_path(graph, steps, current, index):
                continue
            if gain > best:
                best, best_step, best_edge = gain, current, end >> 1
            if neighbour.partner:
                count += 1
                new = steps[count]
                new.vertex, new.edge, new.parent = neighbour.partner, end >> 1, current
                new.gain, new.estimate = gain, estimate
                prefetch(vertices, neighbour.partner, 0)
        current = _most_promising(steps, count, best)
    gain = best if best_step else 0.0
    while best_step:
        _take(graph, scratch, best_edge)
        best_step, best_edge = steps[best_step].parent, steps[best_step].edge
    return gain


@jit_inline
def _on_path(graph: Graph, steps: Rows[Step], current: int, index: int) -> bool:
    """Tell whether a vertex or its partner is already on the path that ends at a step."""
    partner = graph.vertices[index].partner
    while current and steps[current].vertex != index and steps[current].vertex != partner:
        current = steps[current].parent
    return current != 0


@jit_inline
def _most_promising(steps: Rows[Step], count: int, least: float) -> int:
    """Return the step with the highest estimate above `least`, or 0 if there is none.

    A tie goes to the first step, which is the nearest to the root. The other steps at the chosen
    vertex are dropped, so that no vertex is followed twice.
    """
    chosen = 0
    for position in range(2, count + 1):
        if steps[position].estimate > least:
            chosen, least = position, steps[position].estimate
    for position in range(2, count + 1 if chosen else 0):
        if steps[position].vertex == steps[chosen].vertex:
            steps[position].estimate = 0.0
    return chosen


@jit_inline
def _take(graph: Graph, scratch: Scratch, index: int) -> None:
    """Match an edge on trial, and free the former partners of its vertices."""
    edge = graph.edges[index]
    for one, other in ((edge.source, edge.target), (edge.target, edge.source)):
        _set_free(graph, scratch, one)
        _assign(graph, scratch, one, index, other)


@jit_inline
def _set_free(graph: Graph, scratch: Scratch, index: int) -> None:
    partner = graph.vertices[index].partner
    if partner:
        _assign(graph, scratch, index, 0, 0)
        _assign(graph, scratch, partner, 0, 0)


@jit_inline
def _assign(graph: Graph, scratch: Scratch, index: int, matched_edge: int, partner: int) -> None:
    """Set a vertex's matched edge and partner, and record the old ones in the journal."""
    scratch.journal[0].vertex += 1
    vertex, former = graph.vertices[index], scratch.journal[scratch.journal[0].vertex]
    former.vertex, former.matched_edge = index, vertex.matched_edge
    former.partner, former.matched_weight = vertex.partner, vertex.matched_weight
    vertex.matched_edge, vertex.partner = matched_edge, partner
    vertex.matched_weight = graph.edges[matched_edge].weight
