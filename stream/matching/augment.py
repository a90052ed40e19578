"""Looks for an alternating path near a change that makes the matching heavier.

A search starts at a free vertex, which may take a neighbour from its partner, who may do the same,
and so on. It goes on from whichever jilted vertex promises most, looks at `WIDEST` edges of each,
and stops after `EFFORT` vertices, or far fewer at a loss. So it costs O(1), whatever the degrees.

An edge that loses to the pairs at its ends may still win once those partners have moved on. So it
is swapped in on trial, both partners search, and all is undone unless the sum is a gain.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_inline, prefetch
from stream.matching.heaps import gather
from stream.matching.model import Graph, at, note_fall
from stream.storage.table import Float, Index, Indices, Row, Rows, dtype_of, touch

EFFORT = 25
WIDEST = 32
HOPE = 0.52  # the share of its weight that a jilted vertex is expected to find again
_AT_A_LOSS = 12  # the effort of going on along a path that has lost weight; otherwise it is 1
_ROUNDING = 1e-12  # a gain must exceed this share of the weights that it was worked out from


class Step(Row):
    """A vertex that is left free at the end of a path."""

    vertex: Index
    edge: Index  # by which its partner is taken
    parent: Index
    gain: Float
    promise: Float  # 0 once it has been followed


class Former(Row):
    """What a vertex had before a trial."""

    vertex: Index
    mate: Index
    partner: Index
    held: Float


class Scratch(NamedTuple):
    steps: Rows[Step]
    journal: Rows[Former]  # row 0 counts them, in `vertex`
    ends: Indices


def new_scratch() -> Scratch:
    most = EFFORT * WIDEST + 2
    steps, journal = np.zeros(most, dtype_of(Step)), np.zeros(16 * (EFFORT + 1), dtype_of(Former))
    return Scratch(steps, journal, np.zeros(WIDEST, np.int64))


@jit_inline
def try_vertex(graph: Graph, scratch: Scratch, index: int) -> None:
    """Have a vertex look for better, and its partner too, if it has one."""
    partner, held = graph.vertices[index].partner, graph.vertices[index].held
    _set_free(graph, scratch, index)
    _conclude(graph, scratch, -held, index, partner, HOPE * held)


@jit_inline
def try_edge(graph: Graph, scratch: Scratch, index: int) -> None:
    edge = graph.edges[index]
    one, other = graph.vertices[edge.source], graph.vertices[edge.target]
    gain = edge.weight - one.held - other.held
    if gain + HOPE * (one.held + other.held) > 0:
        first, second, hope = one.partner, other.partner, HOPE * other.held
        _take(graph, scratch, index)
        _conclude(graph, scratch, gain, first, second, hope)


@jit_inline
def _conclude(
    graph: Graph, scratch: Scratch, gain: float, first: int, second: int, hope: float
) -> None:
    """Let two free vertices search, the second with this hope. Then keep the trial, or undo it."""
    vertices, journal = graph.vertices, scratch.journal
    if first:
        gain += _search(graph, scratch, first, -gain - hope)
    if second and not vertices[second].mate and gain + hope > 0:
        gain += _search(graph, scratch, second, -gain)
    count, journal[0].vertex, stake = journal[0].vertex, 0, 0.0
    for position in range(1, count + 1):
        stake += journal[position].held
    for position in range(count, 0, -1):
        former = journal[position]
        vertex = vertices[former.vertex]
        if gain <= _ROUNDING * stake:
            vertex.mate, vertex.partner, vertex.held = former.mate, former.partner, former.held
        else:
            touch(vertices, former.vertex)
            if vertex.held < former.held:
                note_fall(graph, former.vertex)


@jit_inline
def _search(graph: Graph, scratch: Scratch, root: int, needed: float) -> float:
    """Apply the best path found, and return its gain; 0 if none gains more than is needed."""
    steps, vertices = scratch.steps, graph.vertices
    steps[1].vertex, steps[1].parent, steps[1].gain = root, 0, 0.0
    count, current, effort = 1, 1, 0
    best, best_step, best_edge = max(needed, 0.0), 0, 0
    while current and effort < EFFORT:
        step = steps[current]
        step.promise, found = 0.0, gather(graph, step.vertex, scratch.ends)
        effort += 1 if step.gain >= best or current == 1 else _AT_A_LOSS
        for position in range(found):
            end = scratch.ends[position]
            index = at(graph, end ^ 1).vertex
            neighbour = vertices[index]
            gain = step.gain + graph.edges[end >> 1].weight - neighbour.held
            promise = gain + HOPE * neighbour.held
            if promise <= best or _on_path(graph, steps, current, index):
                continue
            if gain > best:
                best, best_step, best_edge = gain, current, end >> 1
            if neighbour.partner:
                count += 1
                new = steps[count]
                new.vertex, new.edge, new.parent = neighbour.partner, end >> 1, current
                new.gain, new.promise = gain, promise
                prefetch(vertices, neighbour.partner, 0)
        current = _most_promising(steps, count, best)
    gain = best if best_step else 0.0
    while best_step:
        _take(graph, scratch, best_edge)
        best_step, best_edge = steps[best_step].parent, steps[best_step].edge
    return gain


@jit_inline
def _on_path(graph: Graph, steps: Rows[Step], current: int, index: int) -> bool:
    partner = graph.vertices[index].partner
    while current and steps[current].vertex != index and steps[current].vertex != partner:
        current = steps[current].parent
    return current != 0


@jit_inline
def _most_promising(steps: Rows[Step], count: int, least: float) -> int:
    """Of equals the first, which is the nearest. No vertex is followed twice."""
    chosen = 0
    for position in range(2, count + 1):
        if steps[position].promise > least:
            chosen, least = position, steps[position].promise
    for position in range(2, count + 1 if chosen else 0):
        if steps[position].vertex == steps[chosen].vertex:
            steps[position].promise = 0.0
    return chosen


@jit_inline
def _take(graph: Graph, scratch: Scratch, index: int) -> None:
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
def _assign(graph: Graph, scratch: Scratch, index: int, mate: int, partner: int) -> None:
    scratch.journal[0].vertex += 1
    vertex, former = graph.vertices[index], scratch.journal[scratch.journal[0].vertex]
    former.vertex, former.mate, former.partner, former.held = (
        index,
        vertex.mate,
        vertex.partner,
        vertex.held,
    )
    vertex.mate, vertex.partner, vertex.held = mate, partner, graph.edges[mate].weight
