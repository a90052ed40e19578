"""The neighbourhood of one critical chain, and the choice of the best move that is not tabu.

A *block* is a stretch of the chain on one role. Only a move that changes a block's first or last
operation can shorten the chain. So an inner operation goes to either end of its block, or an end
goes inside: the neighbourhood known as N7. An operation may also go to its best place on another
role. A move's makespan is estimated, without making it, by the longest path through the operations
that it shifts (Balas and Vazacopoulos).
"""

from typing import NamedTuple

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.job_shop.shop import ENDLESS, HEAD, TAIL, Part, Shop
from stream.solvers.random_numbers import random_below
from stream.storage.table import Indices

MAX_DISTANCE = 100  # the most operations that one move may pass
MAX_REASSIGNED = 128  # in a longer chain, only a sample of the operations is tried on other roles


class Move(NamedTuple):
    estimate: int  # the makespan that it is expected to give
    ties: int  # how many moves had this estimate; this one is a uniform draw among them
    operation: int  # 0 if there is no move
    before: int  # the operation that it is put behind
    duration: int
    side: int  # HEAD if it goes later on its role


@jit_inline
def trace_chain(shop: Shop, part: Part) -> tuple[int, int]:
    """List a longest path in `scratch`, from its end, breaking ties at random.

    Return its length in time and its number of operations.
    """
    heads, arcs = shop.views[HEAD], shop.arcs[HEAD]
    length, index, ties, count = -1, 0, 0, 0
    for sink in shop.sinks[part.first_sink : part.last_sink]:
        reached = heads[sink].through + shop.views[TAIL][sink].margin
        if reached >= length:
            length, ties = reached, ties + 1 if reached == length else 1
            index = sink if not random_below(part, ties) else index
    while index >= shop.roles:
        shop.scratch[count], count, view = index, count + 1, heads[index]
        start = view.through - shop.operations[index].duration
        ties = 1 if heads[view.neighbour].through == start else 0
        index = widen(view.neighbour) if ties else 0
        for arc in range(view.first, view.last if view.linked == start else view.first):
            if heads[arcs[arc].other].through + arcs[arc].lag == start:
                ties += 1
                if ties == 1 or not random_below(part, ties):
                    index = widen(arcs[arc].other)
    return length, count


@jit_inline
def best_move(shop: Shop, part: Part, tabu: Indices, count: int) -> Move:
    """Return the best move for the chain of `count` operations in `scratch`."""
    chain, best, last = shop.scratch, Move(2 * ENDLESS, 0, 0, 0, 0, 0), 0
    for first in range(count):
        if first + 1 == count or shop.views[HEAD][chain[first]].neighbour != chain[first + 1]:
            ends = chain[first], chain[last]
            for side in range(2 if first > last else 0):
                for place in range(last, first + 1):
                    distance = place - last if side == HEAD else first - place
                    if distance and (distance <= MAX_DISTANCE or chain[place] == ends[side]):
                        best = _try_within_block(shop, part, tabu, best, side, chain[place], ends)
            last = first + 1
    stride = count // MAX_REASSIGNED + 1
    for place in range(random_below(part, stride), count, stride):
        operation = shop.operations[chain[place]]
        for option in range(operation.first, operation.last):
            is_other_role = shop.options[option].role != operation.role
            if is_other_role and operation.tabu_until < part.iteration:
                best = _try_other_role(shop, part, tabu, best, chain[place], widen(option))
    return best


@jit_inline
def tabu_slot(tabu: Indices, side: int, first: int, second: int) -> int:
    """Return the entry of `tabu` that forbids `first` to precede `second`, as seen from a side.

    Each of the two is an operation or a role.
    """
    ahead, behind = (first, second) if side == HEAD else (second, first)
    return (ahead * 0x9E3779B1 + behind * 0x85EBCA6B >> 12) & len(tabu) - 1


@jit_inline
def _try_within_block(
    shop: Shop, part: Part, tabu: Indices, best: Move, side: int, index: int, ends: tuple[int, int]
) -> Move:
    """Try an operation at each place further from this side, up to the other end of its block.

    Return the best of those moves and `best`.
    """
    near, far, operations = shop.views[side], shop.views[1 - side], shop.operations
    moved, goal = operations[index], ends[1 - side]
    frees_near = index == ends[side] and near[index].through > moved.duration
    frees_far = far[goal].through > operations[goal].duration
    other, reach, longest, forbidden = index, near[near[index].neighbour].through, 0, False
    may_move = (frees_near or frees_far) and moved.tabu_until < part.iteration
    for _ in range(MAX_DISTANCE if may_move else 0):
        other = widen(far[other].neighbour)
        ahead, behind = (operations[other], moved) if side == HEAD else (moved, operations[other])
        if ahead.claim > behind.hold or _may_follow(shop, side, other, index):
            break
        reach = max(reach, near[other].linked) + operations[other].duration
        longest = max(longest, reach + far[other].linked)
        forbidden |= tabu[tabu_slot(tabu, side, other, index)] > part.iteration
        if frees_near or other == goal:
            remaining = max(far[index].linked, far[far[other].neighbour].through)
            length = max(longest, max(reach, near[index].linked) + moved.duration + remaining)
            before = other if side == HEAD else widen(far[other].neighbour)
            move = Move(length, 1, index, before, moved.duration, side)
            best = _better(part, best, move, forbidden)
        if other == goal:
            break
    return best


@jit_inline
def _may_follow(shop: Shop, side: int, other: int, index: int) -> bool:
    """Tell whether a path of links may lead from `index` to `other`, going away from this side."""
    far, arcs = shop.views[1 - side], shop.arcs[1 - side]
    found = far[other].through < far[index].linked
    for arc in range(far[index].first, far[index].last):
        found |= arcs[arc].other == other
    return found


@jit_inline
def _try_other_role(
    shop: Shop, part: Part, tabu: Indices, best: Move, index: int, option: int
) -> Move:
    """Try an operation at its best place on an option's role. Return that move or `best`."""
    heads, tails, operations = shop.views[HEAD], shop.views[TAIL], shop.operations
    role, duration = widen(shop.options[option].role), shop.options[option].duration
    ready, remaining = heads[index].linked, tails[index].linked
    before, place, shortest = role, role, ENDLESS
    while True:
        after = widen(tails[before].neighbour)
        may_precede = (
            heads[after].through > ready and operations[index].claim <= operations[after].hold
        )
        if after == role or may_precede:
            start = max(ready, heads[before].through)
            length = start + duration + max(remaining, tails[after].through)
            if length < shortest:
                place, shortest = before, length
            if after == role or tails[after].through <= remaining:
                break
        before = after
    forbidden = tabu[tabu_slot(tabu, HEAD, role, index)] > part.iteration
    return _better(part, best, Move(shortest, 1, index, place, duration, HEAD), forbidden)


@jit_inline
def _better(part: Part, best: Move, move: Move, forbidden: bool) -> Move:
    """Return the better of two moves, breaking ties at random.

    A tabu move counts as usual if it promises a new best makespan (the aspiration criterion).
    Otherwise it is a last resort.
    """
    estimate = ENDLESS if forbidden and move.estimate >= part.best else move.estimate
    if estimate > best.estimate:
        return best
    ties = best.ties + 1 if estimate == best.estimate else 1
    drawn = best if ties > 1 and random_below(part, ties) else move
    return Move(estimate, ties, drawn.operation, drawn.before, drawn.duration, drawn.side)
