"""The sequential primal-dual algorithm (Bar-Noy and others; Panconesi and Sozio, section 4).

A placement is *covered* once the dual of its request and the duals of the times in it add up to 1 -
`SLACK` of its value. The uncovered placement that ends first goes on a stack. The value that it
lacks, its *gain*, is added both to the dual of its request and to that of its end. Popping the
stack yields a solution worth at least the sum of the gains. Twice that sum, divided by 1 - `SLACK`,
is the value of a feasible dual, which gives `RATIO`.

The slack means that a window is stacked at most 1 / `SLACK` times, however long it is. A tree over
the open windows, sorted by work, finds the next placement. A subtree is skipped for as long as its
least work with its greatest need would be covered. That has no good worst case, so the number of
steps is limited.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.interval_selection.windows import (
    NEVER,
    NONE,
    Choice,
    Floats,
    Windows,
    count_up_to,
    empty_choice,
    rounded_up,
)
from stream.storage.table import Indices

SLACK = 1 / 21
RATIO = 2.1
_STEPS_A_WINDOW, _SPARE_STEPS = 400, 5_000_000


class _Tree(NamedTuple):
    """A tree over the open windows. Node 1 is the root, and the leaves are the second half."""

    wake: Indices  # no uncovered placement below ends before this
    work: Indices  # the least work of a window below
    need: Floats  # the most that a window below may need from the duals of its times


class _Stack(NamedTuple):
    """The stacked placements, in the order of their ends. Entry 0 is a sentinel before all time."""

    window: Indices
    end: Indices
    total: Floats  # the sum of the gains up to this entry
    paid: Floats  # for each request, its dual


def primal_dual(windows: Windows, steps: int | None = None) -> tuple[Choice, float]:
    """Return a solution and a bound within `RATIO` of it, or an infinite one if steps run out."""
    count, choice = len(windows.work), empty_choice(windows)
    leaves, room = 1 << count.bit_length(), count * (round(1 / SLACK) + 1) + 1
    tree = _Tree(np.full(2 * leaves, NEVER), np.full(2 * leaves, NEVER), np.zeros(2 * leaves))
    stack = _Stack(
        np.zeros(room, np.int64),
        np.zeros(room, np.int64),
        np.zeros(room),
        np.zeros(windows.requests),
    )
    by_work = np.lexsort((-windows.value, windows.work))
    arrivals = (windows.earliest + windows.work)[by_work].argsort(kind="stable")
    steps = _STEPS_A_WINDOW * count + _SPARE_STEPS if steps is None else steps
    height, finished = _push(windows, tree, stack, by_work, arrivals, steps)
    _pop(windows, stack, height, choice)
    bound = rounded_up(RATIO * float(stack.total[height - 1]), 2 * (height + count))
    return choice, bound if finished else np.inf


@jit_entry
def _push(
    windows: Windows, tree: _Tree, stack: _Stack, by_work: Indices, arrivals: Indices, steps: int
) -> tuple[int, bool]:
    """Fill the stack. Return its height, and whether every placement is covered."""
    leaves, arrived, node, now = len(tree.wake) >> 1, 0, 0, 0
    height = arrived + 1  # with a literal 1, Numba would compile the callees twice
    for _ in range(steps):
        if node == 0:  # nothing is awake: open a window, or else move on in time
            node, now = 1, tree.wake[1]
            if arrived < len(arrivals):
                leaf = arrivals[arrived]
                window = by_work[leaf]
                end = windows.earliest[window] + windows.work[window]
                if end <= now:
                    need = (1 - SLACK) * windows.value[window]
                    _open(tree, leaves + leaf, end, windows.work[window], need)
                    arrived, node = arrived + 1, 0
            elif now == NEVER:
                return height, True
        elif tree.wake[node] > now:
            node >>= 1
            if node:
                _update_from_children(tree, node)
        elif node < leaves:
            wake = _first_end(stack, height, tree.work[node], tree.need[node])
            if wake > now:
                tree.wake[node] = wake
            else:
                node = 2 * node + (tree.wake[2 * node] > now)
        else:
            window = by_work[node - leaves]
            request, value = windows.request[window], windows.value[window]
            tree.need[node] = (1 - SLACK) * value - stack.paid[request]
            tree.wake[node] = max(now, _first_end(stack, height, tree.work[node], tree.need[node]))
            if tree.wake[node] > windows.latest[window]:
                tree.wake[node], tree.work[node], tree.need[node] = NEVER, NEVER, 0.0
            elif tree.wake[node] == now:
                before = count_up_to(stack.end, height, now - tree.work[node]) - 1
                charged = stack.paid[request] + (stack.total[height - 1] - stack.total[before])
                gain = max(value - charged, SLACK * value)
                stack.window[height], stack.end[height] = window, now
                stack.total[height] = stack.total[height - 1] + gain
                stack.paid[request] += gain
                height += 1
    return height, False


@jit_inline
def _first_end(stack: _Stack, height: int, work: int, need: float) -> int:
    """Return the first end at which a placement of this work has less than `need` in time duals."""
    if need <= 0:
        return NEVER
    passed = count_up_to(stack.total, height - 1, stack.total[height - 1] - need)
    return int(stack.end[passed] + work)


@jit_inline
def _open(tree: _Tree, node: int, end: int, work: int, need: float) -> None:
    while node:
        tree.wake[node], tree.work[node] = min(tree.wake[node], end), min(tree.work[node], work)
        tree.need[node] = max(tree.need[node], need)
        node >>= 1


@jit_inline
def _update_from_children(tree: _Tree, node: int) -> None:
    left, right = 2 * node, 2 * node + 1
    tree.wake[node] = max(tree.wake[node], min(tree.wake[left], tree.wake[right]))
    tree.work[node] = min(tree.work[left], tree.work[right])
    tree.need[node] = max(tree.need[left], tree.need[right])


@jit_entry
def _pop(windows: Windows, stack: _Stack, height: int, choice: Choice) -> None:
    """Go through the stack from the top, and take each placement that still fits."""
    free_until = NEVER
    for entry in range(height - 1, 0, -1):
        window = stack.window[entry]
        request = windows.request[window]
        if stack.end[entry] <= free_until and choice.window[request] == NONE:
            free_until = stack.end[entry] - windows.work[window]
            choice.window[request], choice.start[request] = window, free_until
