"""Turns a rank of the steps into times: a free role starts the lowest in rank that is ready.

No role idles while a step waits for it, and a step without work does not wait for its role. It
takes O(n log n) for n steps. A step is in one heap at most, its role's queue or the heap of those
that run, so all heaps are skew heaps on the same rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.total_completion.steps import NONE, Steps, goes_on
from stream.storage.table import Indices

_KEY, _LEFT, _RIGHT = range(3)


class _Room(NamedTuple):
    nodes: Indices  # a row for each step; its key is its rank while it waits, and then its end
    queue: Indices  # the top of each role's heap
    free: Indices  # from when each role is
    ready: Indices  # a stack of steps that are yet to join their queue
    stirred: Indices  # a stack of roles that may have something to start


def dispatch(steps: Steps, rank: Indices) -> Indices:
    """Each step's start. Of equal ranks, the earlier step goes first."""
    count, routes, roles = len(rank), len(steps.first), steps.role.max() + 1
    nodes, starts = np.full((count, 3), NONE), np.empty(count, np.int64)
    nodes[:, _KEY] = rank
    stirred = np.empty(2 * routes, np.int64)
    room = _Room(
        nodes, np.full(roles, NONE), np.zeros(roles, np.int64), steps.first.copy(), stirred
    )
    _dispatch(steps.role, steps.work, goes_on(steps), room, starts)
    return starts


@jit_entry
def _dispatch(
    role: Indices, work: Indices, followed: NDArray[np.bool_], room: _Room, starts: Indices
) -> None:
    nodes, queue, free, ready, stirred = room
    now, running, ready_count, stirred_count = 0, NONE, len(ready), 0
    while True:
        while ready_count:
            ready_count -= 1
            step = ready[ready_count]
            starts[step] = now
            if work[step]:
                queue[role[step]] = _merge(nodes, queue[role[step]], step)
                stirred[stirred_count], stirred_count = role[step], stirred_count + 1
            elif followed[step]:
                ready[ready_count], ready_count = step + 1, ready_count + 1
        while stirred_count:
            stirred_count -= 1
            each = stirred[stirred_count]
            step = queue[each]
            if step != NONE and free[each] <= now:
                queue[each] = _merge(nodes, nodes[step, _LEFT], nodes[step, _RIGHT])
                starts[step] = now
                free[each] = nodes[step, _KEY] = now + work[step]
                nodes[step, _LEFT] = nodes[step, _RIGHT] = NONE
                running = _merge(nodes, running, step)
        if running == NONE:
            return
        now = nodes[running, _KEY]
        while running != NONE and nodes[running, _KEY] == now:
            step, running = running, _merge(nodes, nodes[running, _LEFT], nodes[running, _RIGHT])
            stirred[stirred_count], stirred_count = role[step], stirred_count + 1
            if followed[step]:
                ready[ready_count], ready_count = step + 1, ready_count + 1


@jit_inline
def _merge(nodes: Indices, one: int, other: int) -> int:
    """The top of one heap made of these two."""
    top = parent = NONE
    while one != NONE or other != NONE:
        if one == NONE or (
            other != NONE
            and nodes[other, _KEY] < nodes[one, _KEY] + (other < one)  # a tie goes to the earlier
        ):
            one, other = other, one
        if parent == NONE:
            top = one
        else:
            nodes[parent, _LEFT] = one
        if other == NONE:
            break
        parent, one = one, nodes[one, _RIGHT]
        nodes[parent, _RIGHT] = nodes[parent, _LEFT]
    return top
