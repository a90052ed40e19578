"""The moves around one critical chain, and the best of them that is not forbidden.

A *block* is a stretch of the chain on one role. Only a move that changes a block's first or last
operation can shorten the chain: an inner one goes to either end, or an end goes inside, which is
known as N7. An operation may also go to its best place on another role. A move is rated, without
being made, by the longest path through what it shifts (Balas and Vazacopoulos).
"""

from typing import NamedTuple

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.job_shop.shop import ENDLESS, HEAD, TAIL, Part, Shop, roll
from stream.storage.table import Indices

FURTHEST = 100  # operations that one move may pass
MAX_REASSIGNED = 128  # of a longer chain, a sample is tried on other roles


class Move(NamedTuple):
    rating: int
    equals: int  # how many were rated the same; this is a fair draw among them
    operation: int  # 0 if there is no move
    before: int
    duration: int
    side: int  # HEAD if it goes later on its role


@jit_inline
def trace_chain(shop: Shop, part: Part) -> tuple[int, int]:
    """List a longest path in `scratch`, from its end. Returns its length, and its operations."""
    heads, arcs = shop.views[HEAD], shop.arcs[HEAD]
    length, index, ties, count = -1, 0, 0, 0
    for sink in shop.sinks[part.first_sink : part.last_sink]:
        reached = heads[sink].through + shop.views[TAIL][sink].margin
        if reached >= length:
            length, ties = reached, ties + 1 if reached == length else 1
            index = sink if not roll(part, ties) else index
    while index >= shop.roles:
        shop.scratch[count], count, view = index, count + 1, heads[index]
        start = view.through - shop.operations[index].duration
        ties = 1 if heads[view.neighbour].through == start else 0
        index = widen(view.neighbour) if ties else 0
        for arc in range(view.first, view.last if view.linked == start else view.first):
            if heads[arcs[arc].other].through + arcs[arc].lag == start:
                ties += 1
                index = widen(arcs[arc].other) if ties == 1 or not roll(part, ties) else index
    return length, count


@jit_inline
def best_move(shop: Shop, part: Part, tabu: Indices, count: int) -> Move:
    """Around the chain in `scratch`."""
    chain, best, last = shop.scratch, Move(2 * ENDLESS, 0, 0, 0, 0, 0), 0
    for first in range(count):
        if first + 1 == count or shop.views[HEAD][chain[first]].neighbour != chain[first + 1]:
            ends = chain[first], chain[last]
            for side in range(2 if first > last else 0):
                for place in range(last, first + 1):
                    distance = place - last if side == HEAD else first - place
                    if distance and (distance <= FURTHEST or chain[place] == ends[side]):
                        best = _along(shop, part, tabu, best, side, chain[place], ends)
            last = first + 1
    stride = count // MAX_REASSIGNED + 1
    for place in range(roll(part, stride), count, stride):
        operation = shop.operations[chain[place]]
        for option in range(operation.first, operation.last):
            if shop.options[option].role != operation.role and operation.resting < part.turn:
                best = _across(shop, part, tabu, best, chain[place], widen(option))
    return best


@jit_inline
def pair(tabu: Indices, side: int, first: int, second: int) -> int:
    """Where it is noted that, seen from a side, one operation or role may not precede another."""
    ahead, behind = (first, second) if side == HEAD else (second, first)
    return (ahead * 0x9E3779B1 + behind * 0x85EBCA6B >> 12) & len(tabu) - 1


@jit_inline
def _along(
    shop: Shop, part: Part, tabu: Indices, best: Move, side: int, index: int, ends: tuple[int, int]
) -> Move:
    """Take an operation ever further from this side, as far as the other end of its block."""
    near, far, operations = shop.views[side], shop.views[1 - side], shop.operations
    moved, goal = operations[index], ends[1 - side]
    frees_near = index == ends[side] and near[index].through > moved.duration
    frees_far = far[goal].through > operations[goal].duration
    other, reach, longest, forbidden = index, near[near[index].neighbour].through, 0, False
    for _ in range(FURTHEST if (frees_near or frees_far) and moved.resting < part.turn else 0):
        other = widen(far[other].neighbour)
        ahead, behind = (operations[other], moved) if side == HEAD else (moved, operations[other])
        if ahead.claim > behind.hold or _may_follow(shop, side, other, index):
            break
        reach = max(reach, near[other].linked) + operations[other].duration
        longest = max(longest, reach + far[other].linked)
        forbidden |= tabu[pair(tabu, side, other, index)] > part.turn
        if frees_near or other == goal:
            rest = max(far[index].linked, far[far[other].neighbour].through)
            length = max(longest, max(reach, near[index].linked) + moved.duration + rest)
            before = other if side == HEAD else widen(far[other].neighbour)
            best = _better(
                part, best, Move(length, 1, index, before, moved.duration, side), forbidden
            )
        if other == goal:
            break
    return best


@jit_inline
def _may_follow(shop: Shop, side: int, other: int, index: int) -> bool:
    """Whether a path of links may lead from `index` to `other`, going away from this side."""
    far, arcs = shop.views[1 - side], shop.arcs[1 - side]
    found = far[other].through < far[index].linked
    for arc in range(far[index].first, far[index].last):
        found |= arcs[arc].other == other
    return found


@jit_inline
def _across(shop: Shop, part: Part, tabu: Indices, best: Move, index: int, option: int) -> Move:
    heads, tails, operations = shop.views[HEAD], shop.views[TAIL], shop.operations
    role, duration = widen(shop.options[option].role), shop.options[option].duration
    ready, rest = heads[index].linked, tails[index].linked
    before, place, shortest = role, role, ENDLESS
    while True:
        after = widen(tails[before].neighbour)
        may_precede = (
            heads[after].through > ready and operations[index].claim <= operations[after].hold
        )
        if after == role or may_precede:
            length = max(ready, heads[before].through) + duration + max(rest, tails[after].through)
            if length < shortest:
                place, shortest = before, length
            if after == role or tails[after].through <= rest:
                break
        before = after
    forbidden = tabu[pair(tabu, HEAD, role, index)] > part.turn
    return _better(part, best, Move(shortest, 1, index, place, duration, HEAD), forbidden)


@jit_inline
def _better(part: Part, best: Move, move: Move, forbidden: bool) -> Move:
    """A forbidden move counts if it promises a new best. Otherwise it is a last resort."""
    rating = ENDLESS if forbidden and move.rating >= part.best else move.rating
    if rating > best.rating:
        return best
    equals = best.equals + 1 if rating == best.rating else 1
    drawn = best if equals > 1 and roll(part, equals) else move
    return Move(rating, equals, drawn.operation, drawn.before, drawn.duration, drawn.side)
