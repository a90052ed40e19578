"""Adds to a solution, without moving anything, until no window of a declined request has room.

Each request goes at its first free start. Time is cut into cells at every `earliest` and at the end
of every placement, so at most one gap begins in a cell. A segment tree over the cells holds the
longest gap, so each window costs O(log n).
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.interval_selection.windows import NEVER, NONE, Choice, Windows, count_up_to
from stream.storage.table import Indices


class _Gaps(NamedTuple):
    cells: Indices  # the time at which each cell begins
    until: Indices  # the end of the gap that begins in a cell
    longest: Indices  # the tree: node 1 is the root, and the cells are its second half


def densest_first(windows: Windows) -> Indices:
    """Return the windows in descending order of value per unit of work."""
    return (-windows.value / windows.work).argsort(kind="stable")


def fill_gaps(windows: Windows, choice: Choice, order: Indices) -> Choice:
    """Return the solution with every window added that still fits, tried in this order."""
    taken, starts = choice.placements()
    begins = np.sort(np.concatenate([[0], starts + windows.work[taken]]))
    ends = np.sort(np.concatenate([starts, [NEVER]]))
    cells = np.sort(np.concatenate([begins, windows.earliest]))
    leaves = 1 << len(cells).bit_length()
    gaps = _Gaps(cells, np.zeros(leaves, np.int64), np.zeros(2 * leaves, np.int64))
    places = cells.searchsorted(begins, "right") - 1
    gaps.until[places], gaps.longest[leaves + places] = ends, ends - begins
    result = Choice(choice.window.copy(), choice.start.copy())
    _fill(windows, gaps, order, result)
    return result


@jit_entry
def _fill(windows: Windows, gaps: _Gaps, order: Indices, choice: Choice) -> None:
    leaves = len(gaps.until)
    for node in range(leaves - 1, 0, -1):
        gaps.longest[node] = max(gaps.longest[2 * node], gaps.longest[2 * node + 1])
    for window in order:
        request, work = windows.request[window], windows.work[window]
        if choice.window[request] != NONE:
            continue
        earliest = windows.earliest[window]
        home = count_up_to(gaps.cells, len(gaps.cells), earliest) - 1
        for rightward in range(2):  # the gap that holds `earliest`, or else a later one
            cell = _nearest(gaps, home + rightward, work, rightward)
            if cell != NONE and gaps.until[cell] >= earliest + work:
                break
        if cell == NONE:
            continue
        until = gaps.until[cell]
        begin = until - gaps.longest[leaves + cell]
        start = max(begin, earliest)
        if start + work <= windows.latest[window]:
            choice.window[request], choice.start[request] = window, start
            _set(gaps, cell, begin, start)
            if start + work < until:
                after = count_up_to(gaps.cells, len(gaps.cells), start + work) - 1
                _set(gaps, after, start + work, until)


@jit_inline
def _nearest(gaps: _Gaps, cell: int, work: int, rightward: int) -> int:
    """Return the nearest cell with a gap that is long enough, or NONE.

    The search begins at `cell`, and goes left if `rightward` is 0, or right if it is 1.
    """
    leaves = len(gaps.until)
    node = leaves + cell
    while gaps.longest[node] < work:
        while node > 1 and node & 1 == rightward:
            node >>= 1
        if node == 1:
            return NONE
        node ^= 1
    while node < leaves:
        node = 2 * node + 1 - rightward
        if gaps.longest[node] < work:
            node ^= 1
    return node - leaves


@jit_inline
def _set(gaps: _Gaps, cell: int, begin: int, until: int) -> None:
    node = len(gaps.until) + cell
    gaps.until[cell], gaps.longest[node] = until, until - begin
    while node > 1:
        gaps.longest[node >> 1] = max(gaps.longest[node], gaps.longest[node ^ 1])
        node >>= 1
