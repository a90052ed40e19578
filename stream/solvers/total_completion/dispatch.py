"""List scheduling: a free role starts the ready step that has the lowest rank.

No role idles while a step waits for it, and a step without work does not wait for its role. It
takes O(n log n) for n steps. A step is in at most one heap, either its role's queue or the heap of
running steps, so all heaps are skew heaps on the same rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.total_completion.steps import NONE, Steps, has_next_step
from stream.storage.table import Indices

_KEY, _LEFT, _RIGHT = range(3)


class _Scratch(NamedTuple):
    nodes: Indices  # a row for each step; its key is its rank while it waits, and then its end
    queue: Indices  # the top of each role's heap
    free: Indices  # the time from which each role is free
    ready: Indices  # a stack of steps that are yet to join their queue
    to_wake: Indices  # a stack of roles that may have something to start


def dispatch(steps: Steps, rank: Indices) -> Indices:
    """Return each step's start. Among steps of equal rank, the earlier in the arrays goes first."""
    count, routes, roles = len(rank), len(steps.first), steps.role.max() + 1
    nodes, starts = np.full((count, 3), NONE), np.empty(count, np.int64)
    nodes[:, _KEY] = rank
    to_wake = np.empty(2 * routes, np.int64)
    scratch = _Scratch(
        nodes, np.full(roles, NONE), np.zeros(roles, np.int64), steps.first.copy(), to_wake
    )
    _dispatch(steps.role, steps.work, has_next_step(steps), scratch, starts)
    return starts


@jit_entry
def _dispatch(
    role: Indices, work: Indices, followed: NDArray[np.bool_], scratch: _Scratch, starts: Indices
) -> None:
    nodes, queue, free, ready, to_wake = scratch
    now, running, ready_count, wake_count = 0, NONE, len(ready), 0
    while True:
        while ready_count:
            ready_count -= 1
            step = ready[ready_count]
            starts[step] = now
            if work[step]:
                queue[role[step]] = _merge(nodes, queue[role[step]], step)
                to_wake[wake_count], wake_count = role[step], wake_count + 1
            elif followed[step]:
                ready[ready_count], ready_count = step + 1, ready_count + 1
        while wake_count:
            wake_count -= 1
            each = to_wake[wake_count]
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
            to_wake[wake_count], wake_count = role[step], wake_count + 1
            if followed[step]:
                ready[ready_count], ready_count = step + 1, ready_count + 1


@jit_inline
def _merge(nodes: Indices, one: int, other: int) -> int:
    """Merge two skew heaps, and return the top of the result."""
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
