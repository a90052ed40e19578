"""Improves a solution by exchanging, moving and shifting many placements at once. It has no ratio.

In a pass each request *offers* one placement, picked by a hash. The offers and the admitted
placements are sorted by their midpoints, and dynamic programming takes the most valuable subset
that can run in that order. It keeps about `_WIDTH` partial solutions, one of which is always as
good as the present solution, so it costs O(n) besides the sorting. Every other pass runs backward
in time, to shift work the other way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.interval_selection.windows import (
    NEVER,
    NONE,
    Choice,
    Floats,
    Windows,
    hashed,
    value_of,
)
from stream.storage.table import Indices

_WIDTH = 16
_ROOM = 2 * _WIDTH + 8
_MOVE_BONUS = 1e-6  # this fraction of its value makes an admitted request move where there is room


class _Lineup(NamedTuple):
    """Request `r` has its present placement at `2r` and its offer at `2r + 1`."""

    window: Indices
    middle: Indices
    worth: Floats
    opens: Indices  # for each place in the order, the least `earliest` from there on


class _Partials(NamedTuple):
    """The partial solutions, in two halves: the present ones and the next ones.

    Each half ascends in both `end` and `worth`.
    """

    end: Indices
    worth: Floats
    last: Indices  # each solution's last row in the trail
    trail: NDArray[np.int32]  # each row has an entry of the lineup, and the row before it


def improve_by_exchange(windows: Windows, choice: Choice, passes: range) -> Choice:
    """Return a solution that is worth no less. `passes` must start and stop at even numbers."""
    size, result = 2 * windows.requests, Choice(choice.window.copy(), choice.start.copy())
    firsts = windows.request.searchsorted(np.arange(windows.requests + 1))
    mirrored = windows._replace(earliest=-windows.latest, latest=-windows.earliest)
    lineup = _Lineup(
        np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64)
    )
    partials = _Partials(
        np.empty(2 * _ROOM, np.int64),
        np.empty(2 * _ROOM),
        np.empty(2 * _ROOM, np.int64),
        np.empty((size * (_WIDTH + 4), 2), np.int32),
    )
    hashes = hashed(np.arange(windows.requests + passes.stop), 0)
    for number in passes:
        seen = mirrored if number % 2 else windows
        _offer(seen, firsts, result, hashes[number:], lineup)
        order = lineup.middle.argsort(kind="stable")
        _backtrack(seen, lineup, partials, _select(seen, lineup, order, partials), result)
    return result if value_of(windows, result) >= value_of(windows, choice) else choice


@jit_entry
def _offer(
    windows: Windows, firsts: Indices, choice: Choice, hashes: Indices, lineup: _Lineup
) -> None:
    """Fill the lineup with each request's present placement and its offer.

    An admitted request offers no window of less value, and its offer is worth only the gain.
    """
    for request in range(len(choice.window)):
        current, own, offer = choice.window[request], 2 * request, 2 * request + 1
        window = firsts[request] + (hashes[request] >> 42) % (firsts[request + 1] - firsts[request])
        lineup.window[own], lineup.middle[own], worth = current, NEVER, windows.value[window]
        if current != NONE:
            lineup.middle[own] = choice.start[request] + (windows.work[current] >> 1)
            lineup.worth[own] = windows.value[current]
            if worth < windows.value[current]:
                window, worth = current, windows.value[current]
            worth += _MOVE_BONUS * worth - windows.value[current]
        earliest, work = windows.earliest[window], windows.work[window]
        start = earliest + hashes[request] % (windows.latest[window] - work - earliest + 1)
        lineup.window[offer], lineup.middle[offer] = window, start + (work >> 1)
        lineup.worth[offer] = worth


@jit_entry
def _select(windows: Windows, lineup: _Lineup, order: Indices, partials: _Partials) -> int:
    """Run the dynamic program, and return the best solution's last row in the trail."""
    end, worth, last, trail = partials
    opens = NEVER
    for place in range(len(order) - 1, -1, -1):
        if lineup.window[order[place]] != NONE:
            opens = min(opens, windows.earliest[lineup.window[order[place]]])
        lineup.opens[place] = opens
    low, high, rows, present_end = 0, 1, 0, -NEVER
    end[0], worth[0], last[0] = -NEVER, 0.0, NONE
    for place in range(len(order)):
        entry = order[place]
        window = lineup.window[entry]
        if window == NONE:
            break
        earliest, work = windows.earliest[window], windows.work[window]
        if entry % 2 == 0:
            present_end = max(present_end, earliest) + work
        skipping = _last_by(end, widen(low), widen(high), lineup.opens[place])
        taking = _last_by(end, skipping, widen(high), earliest)
        apart = (worth[high - 1] + lineup.worth[entry] - worth[skipping]) / _WIDTH
        low = top = _ROOM if low == 0 else 0
        while True:  # merge those that skip this entry with those that take it
            finish = max(end[taking], earliest) + work if taking < high else NEVER
            takes = finish <= windows.latest[window] and (
                skipping == high or finish < end[skipping]
            )
            if takes:
                source, gain, taking = taking, lineup.worth[entry], taking + 1
            elif skipping < high:
                source, gain, finish, skipping = skipping, 0.0, end[skipping], skipping + 1
            else:
                break
            if top > low and worth[source] + gain <= worth[top - 1]:
                continue
            if top > low and finish == end[top - 1]:
                top -= 1
            elif top - low > 1 and worth[top - 1] - worth[top - 2] <= apart:
                top -= not end[top - 1] <= present_end < finish
            end[top], worth[top] = finish, worth[source] + gain
            last[top] = -3 - last[source] if takes else last[source]  # below NONE: needs a row
            top += 1
        high = top
        for partial in range(low, high):
            if last[partial] < NONE:
                trail[rows, 0], trail[rows, 1] = entry, -3 - last[partial]
                last[partial], rows = rows, rows + 1
    return int(last[high - 1])


@jit_inline
def _last_by(end: Indices, partial: int, high: int, time: int) -> int:
    """Return the last partial solution, from `partial` on, that has ended by this time.

    It is the most valuable of those, so the earlier ones are of no use.
    """
    while partial + 1 < high and end[partial + 1] <= time:
        partial += 1
    return partial


@jit_entry
def _backtrack(
    windows: Windows, lineup: _Lineup, partials: _Partials, row: int, choice: Choice
) -> None:
    """Write the solution that ends at a row of the trail into `choice`.

    Each placement goes as late as it can, and its start is given in the next pass's mirrored time.
    """
    for request in range(len(choice.window)):
        choice.window[request] = NONE
    free_until = NEVER
    while row != NONE:
        entry, row = partials.trail[row, 0], partials.trail[row, 1]
        window, request = lineup.window[entry], entry >> 1
        if entry % 2 or choice.window[request] == NONE:  # an offer replaces the present placement
            end = min(free_until, windows.latest[window])
            choice.window[request], choice.start[request] = window, -end
            free_until = end - windows.work[window]
