"""Unit routes on a star (Golestanian, chapter 2): each is an edge from one role to another.

The method of b-matchings works in blocks of slots, and a slot takes two units of time. A block of d
slots takes as many of the remaining routes as it can without giving any role more than 2d steps. So
by its end, as many routes are done as any schedule has done at time 2d. If the block begins at t,
its routes end at t + d + 1.5 on average.

Block i has round(GROWTH ** (i + offset)) slots. Averaged over the offsets, a route that the optimum
ends at time T then ends by 1.796 T, so the best offset is within that ratio. The thesis has other
sizes, for which that average is too high at small T, and it lets 2d steps stand for time 2d + 1.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from stream.solvers.total_completion.b_matching import b_matching
from stream.solvers.total_completion.covers import covers
from stream.solvers.total_completion.dispatch import dispatch
from stream.solvers.total_completion.steps import Steps
from stream.solvers.total_completion.trails import trails
from stream.storage.table import Indices

RATIO, GROWTH, OFFSETS = 1.796, 3.59, 4096
ROUTES_FOR_PROOF = 500  # past that, one offset is tried, and a b-matching may be a little short


def first_steps(steps: Steps) -> Indices:
    """Have every role do first steps before second ones: at most twice the optimum (2.1)."""
    return dispatch(steps, steps.work_before)


def regular(steps: Steps) -> Indices:
    """Run one cycle cover after another, which keeps every role busy and is optimal (2.3)."""
    tail, head = steps.role[steps.first], steps.role[steps.last]
    return _in_turns(steps, covers(tail, head, int(np.count_nonzero(tail == 0))))


def b_matchings(steps: Steps, bound: int) -> tuple[Indices, float | None]:
    """Return the starts, and `RATIO` if it is proven (section 2.2).

    Offsets are tried until the bound proves the ratio, or all have been tried.
    """
    exact, tried = len(steps.first) <= ROUTES_FOR_PROOF, []
    for sizes in _distinct_sizes(int(np.bincount(steps.role).max())):
        starts = in_blocks(steps, sizes, exact=exact)
        total = int((starts[steps.last] + 1).sum())
        if total <= RATIO * bound:
            return starts, RATIO
        if not exact:
            return starts, None
        tried.append((total, starts))
    return min(tried, key=lambda each: each[0])[1], RATIO


def block_sizes(offset: int, load: int) -> tuple[int, ...]:
    """Return the slots of each block. The last has just enough for a role with `load` steps."""
    sizes, most = [], (load + 1) // 2
    for block in count():
        sizes.append(min(round(GROWTH ** (block + offset / OFFSETS)), most))
        if sizes[-1] == most:
            break
    return tuple(sizes)


def in_blocks(steps: Steps, sizes: tuple[int, ...], *, exact: bool) -> Indices:
    """Return the starts that blocks of these sizes give."""
    tail, head = steps.role[steps.first], steps.role[steps.last]
    turn, left, used = np.empty_like(tail), np.arange(len(tail)), 0
    for slots in sizes:
        needed = (int(np.bincount(np.append(tail[left], head[left])).max()) + 1) // 2
        if needed <= slots:
            turn[left] = used + _turns(tail[left], head[left], needed)
            break
        chosen = b_matching(tail[left], head[left], 2 * slots, exact=exact)
        block, left = left[chosen], np.delete(left, chosen)
        turn[block] = used + _turns(tail[block], head[block], slots)
        used += 2 * slots
    return _in_turns(steps, turn)


def _distinct_sizes(load: int) -> Iterator[tuple[int, ...]]:
    previous = None
    for offset in range(OFFSETS):
        if (sizes := block_sizes(offset, load)) != previous:
            yield sizes
        previous = sizes


def _turns(tail: Indices, head: Indices, slots: int) -> Indices:
    """Return each route's turn within a block (Lemmas 2.4 and 2.5).

    A slot has two turns, and a route of turn n ends by time n + 2. A slot is a cover of the edges,
    as the trails direct them. The routes that run in the direction of their trail have one turn,
    and the others have the other. Fuller slots go first, and so does a slot's fuller turn.
    """
    forward = trails(tail, head)[0]
    slot = covers(np.where(forward, tail, head), np.where(forward, head, tail), slots)
    sizes = np.bincount(slot)
    place = np.argsort(np.argsort(-sizes, kind="stable"))
    mostly_forward = 2 * np.bincount(slot, forward) >= sizes
    turns: Indices = 2 * place[slot] + (forward != mostly_forward[slot])
    return turns


def _in_turns(steps: Steps, turn: Indices) -> Indices:
    return dispatch(steps, 2 * np.repeat(turn, 2) + steps.work_before)
