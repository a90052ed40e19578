"""A plan as a disjunctive graph: operations, the links between them, and a sequence on each role.

Time is seen from two sides. From `HEAD`, an operation lies behind its release, its predecessors and
the one before it on its role. `TAIL` is the mirror image, so each rule is written once.

Invariant: `order` is topological for links and sequences together, and every `View` is current. A
move restores both in at most one pass over the operations.
"""

from typing import NamedTuple

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.random_numbers import Generator
from stream.storage.table import Flag, Index, Indices, Int32, Int64, Row, Rows

HEAD, TAIL = 0, 1
ENDLESS = 2**60


class Operation(Row):
    """An operation. The first rows stand for the roles: each heads its role's circular sequence."""

    duration: Int64
    role: Index  # 0 for none
    position: Index  # its index in `order`
    claim: Int32  # it may go ahead of an operation whose `hold` is no less
    hold: Int32
    carried_in: Int64  # the last iteration in which a move carried it along in `order`
    tabu_until: Int64  # the iteration until which it may not be moved
    first: Index  # its options are `first` up to `last`
    last: Index


class View(Row):
    """An operation as seen from one side, HEAD or TAIL."""

    through: Int64  # the longest path from this side, its own duration included
    linked: Int64  # the longest path up to it that arrives by a link, or its margin
    margin: Int64  # its release; or from TAIL, the time that has to follow it
    neighbour: Index  # the next operation on its role, towards this side
    first: Index  # its links from this side are the arcs `first` up to `last`
    last: Index


class Arc(Row):
    lag: Int64
    other: Index


class Option(Row):
    duration: Int64
    role: Index


class Part(Generator):
    """A component, which is searched by itself."""

    first: Int64  # its operations, and also their positions, are `first` up to `last`
    last: Int64
    first_sink: Int64
    last_sink: Int64
    initial_makespan: Int64  # the makespan before the search
    best: Int64  # the least makespan so far
    iteration: Int64
    improved_at: Int64  # the last iteration that found a new best
    restarted_at: Int64
    finished: Flag


class Shop(NamedTuple):
    operations: Rows[Operation]
    views: tuple[Rows[View], Rows[View]]
    arcs: tuple[Rows[Arc], Rows[Arc]]
    options: Rows[Option]
    order: Indices
    sinks: Indices  # the operations at which a longest path can end
    limits: Indices  # by sink: when it must have ended, or ENDLESS
    scratch: Indices
    roles: int


@jit_inline
def sweep(shop: Shop, part: Part, side: int, position: int) -> None:
    """Bring one side's views up to date, from a position on."""
    views, arcs = shop.views[side], shop.arcs[side]
    stop, step = (part.last, 1) if side == HEAD else (part.first - 1, -1)
    while position != stop:
        index = shop.order[position]
        view = views[index]
        linked, arc = view.margin, view.first
        while arc < view.last:
            linked, arc = max(linked, views[arcs[arc].other].through + arcs[arc].lag), arc + 1
        view.linked = linked
        view.through = max(linked, views[view.neighbour].through) + shop.operations[index].duration
        position += step


@jit_inline
def link_sequences(shop: Shop, part: Part) -> None:
    """Make each role's sequence follow `order`. The rings must be empty."""
    for position in range(part.first, part.last):
        index = shop.order[position]
        operation = shop.operations[index]
        operation.position = position
        if operation.role:
            _link(shop, index, widen(shop.views[HEAD][operation.role].neighbour))


@jit_inline
def clear_sequences(shop: Shop, part: Part) -> None:
    for index in range(part.first, part.last):
        role = shop.operations[index].role
        shop.views[HEAD][role].neighbour = shop.views[TAIL][role].neighbour = role


@jit_inline
def move(shop: Shop, part: Part, index: int, before: int, duration: int) -> bool:
    """Put an operation right behind `before`, on the role of `before`.

    Return False, and leave the operation where it was, if that would make a cycle.
    """
    heads, tails, operations = shop.views[HEAD], shop.views[TAIL], shop.operations
    operation = operations[index]
    left = widen(heads[index].neighbour), widen(tails[index].neighbour)  # its old neighbours
    tails[left[HEAD]].neighbour, heads[left[TAIL]].neighbour = left[TAIL], left[HEAD]
    heads[index].neighbour = tails[index].neighbour = 0
    anchors = before, widen(tails[before].neighbour)
    for side in range(2):
        distance = widen(operations[anchors[side]].position) - operation.position
        in_the_way = anchors[side] >= shop.roles and (distance > 0) == (side == HEAD)
        if in_the_way and not _carry_past(shop, part, side, index, anchors[side]):
            _link(shop, index, left[HEAD])
            return False
    _link(shop, index, before)
    operation.role, operation.duration = operations[before].role, duration
    for side in range(2):
        other = left[1 - side] if left[1 - side] >= shop.roles else index
        positions = widen(operation.position), widen(operations[other].position)
        sweep(shop, part, side, min(positions) if side == HEAD else max(positions))
    return True


@jit_inline
def _link(shop: Shop, index: int, before: int) -> None:
    heads, tails = shop.views[HEAD], shop.views[TAIL]
    after = tails[before].neighbour
    heads[index].neighbour, tails[index].neighbour = before, after
    tails[before].neighbour = heads[after].neighbour = index


@jit_inline
def _carry_past(shop: Shop, part: Part, side: int, index: int, anchor: int) -> bool:
    """Move an operation past `anchor` in `order`, with all that follows it from this side.

    Return False if `anchor` itself follows it, which means a cycle.
    """
    views, arcs, operations = shop.views[side], shop.arcs[side], shop.operations
    step = 1 if side == HEAD else -1
    start, stop = widen(operations[index].position), operations[anchor].position + step
    for position in range(start, stop, step):
        other = shop.order[position]
        behind = other == index or operations[views[other].neighbour].carried_in == part.iteration
        for arc in range(views[other].first, views[other].last):
            behind |= operations[arcs[arc].other].carried_in == part.iteration
        if behind:
            operations[other].carried_in = part.iteration
    if operations[anchor].carried_in == part.iteration:
        return False
    free, count = start, 0
    for position in range(start, stop, step):
        other = shop.order[position]
        if operations[other].carried_in == part.iteration:
            shop.scratch[count], count = other, count + 1
        else:
            shop.order[free], operations[other].position, free = other, free, free + step
    for number in range(count):
        other = shop.scratch[number]
        shop.order[free], operations[other].position, free = other, free, free + step
    return True
