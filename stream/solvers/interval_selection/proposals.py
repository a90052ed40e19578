"""The placements that one shard's roles propose for a layer of the distributed algorithm.

A placement is *covered* once its duals add up to its value divided by `COVER`. The search for an
uncovered placement jumps from dual to dual and from span to span. So a window costs one step for
each dual and span in it, however long it is. Time `t` stands for the unit from `t` to `t + 1`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.interval_selection.windows import NEVER, NONE, Floats, Windows, count_up_to
from stream.storage.table import Indices

COVER = 5.25  # the paper's 5 + 4ε
RAISED = 4  # the number of duals that a stacked placement adds its gain to


class Duals(NamedTuple):
    time: Indices  # ascending, with repeats
    gain: Floats
    paid: Floats  # for each request, its dual
    uncovered: Indices  # for each window, a start before which all placements are covered


class Spans(NamedTuple):
    """Intervals of time in ascending order, none of which overlaps another."""

    start: Indices
    end: Indices


class _Proposals(NamedTuple):
    start: Indices  # for each window in the order, or NONE
    gain: Floats
    spans: Spans
    by: Indices  # for each request, the last role that proposed it


def propose_placements(
    windows: Windows,
    role: Indices,
    duals: Duals,
    layer: Spans,
    taken: NDArray[np.bool_],
    order: Indices,
) -> tuple[Indices, Indices, Floats]:
    """Return the windows, starts and gains of the proposed placements.

    `order` must be sorted by role. No two proposals overlap, and a role proposes each request at
    most once. `duals.uncovered` is brought up to date.
    """
    spans = Spans(np.empty_like(order), np.empty_like(order))
    made = _Proposals(
        np.full(len(order), NONE), np.empty(len(order)), spans, np.full(len(taken), NONE)
    )
    _propose(windows, role, duals, layer, taken, order, made)
    found = made.start != NONE
    return order[found], made.start[found], made.gain[found]


@jit_entry
def _propose(
    windows: Windows,
    role: Indices,
    duals: Duals,
    layer: Spans,
    taken: NDArray[np.bool_],
    order: Indices,
    made: _Proposals,
) -> None:
    spans, count = made.spans, 0
    for place in range(len(order)):
        window = order[place]
        request, work = windows.request[window], windows.work[window]
        start, lacking = duals.uncovered[window], 0.0
        while start + work <= windows.latest[window]:
            later, lacking = _past_duals(windows, duals, window, start)
            if duals.uncovered[window] == start:
                duals.uncovered[window] = later
            if later == start:
                if taken[request] or made.by[request] == role[window]:
                    later = NEVER
                else:
                    later = max(
                        _past_spans(layer, len(layer.start), start, work),
                        _past_spans(spans, count, start, work),
                    )
            if later == start:
                made.start[place], made.gain[place] = start, lacking / RAISED
                made.by[request], slot = role[window], count
                while slot and spans.start[slot - 1] > start:
                    spans.start[slot], spans.end[slot] = spans.start[slot - 1], spans.end[slot - 1]
                    slot -= 1
                spans.start[slot], spans.end[slot], count = start, start + work, count + 1
                break
            start = later


@jit_inline
def _past_duals(windows: Windows, duals: Duals, window: int, start: int) -> tuple[int, float]:
    """Return `start` and the value that its duals lack, if that placement is uncovered.

    Otherwise return the next start that might be uncovered, and 0.
    """
    value, covering = windows.value[window], duals.paid[windows.request[window]]
    if covering * COVER >= value:
        return NEVER, 0.0
    dual = count_up_to(duals.time, len(duals.time), start + windows.work[window] - 1) - 1
    while dual >= 0 and duals.time[dual] >= start:
        covering += duals.gain[dual]
        if covering * COVER >= value:
            return duals.time[dual] + 1, 0.0
        dual -= 1
    return start, value - covering


@jit_inline
def _past_spans(spans: Spans, count: int, start: int, work: int) -> int:
    """Return `start` if it avoids the first `count` spans, or else the next start that might."""
    before = count_up_to(spans.start, count, start + work - 1)
    return max(start, spans.end[before - 1]) if before else start
