"""An upper bound from prices on time, which is usually tighter than the sweep's.

A request's *surplus* is the most by which the value of one of its placements exceeds the price of
that placement's time. Whatever the prices, no solution is worth more than the price of all time
plus the sum of the surpluses. Good prices come from bidding: in each round all prices fall, and
then each request in turn takes its best placement and raises the price of that time.

A price is constant on a cell of time. The cells limit only how tight the bound is, since every
start is still considered. On average a window spans at most about `_CELLS_A_WINDOW` cells, so a
round costs O(n).
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.interval_selection.windows import NONE, Floats, Windows, rounded_up
from stream.storage.table import Indices

_CELLS_A_WINDOW = 12
_ROUNDS, _FIRST_STEP, _DECAY = 30, 0.6, 0.88


class _Market(NamedTuple):
    edges: Indices  # the boundaries of the cells
    rate: Floats  # for each cell, the price of a unit of time
    first: Indices  # for each window, the cell that it begins in
    demand: Floats  # for each window, how often it was taken; late rounds count more


def price_bound(windows: Windows, densest: Indices) -> tuple[float, Floats]:
    """Return the bound, and the demand for each window. `densest` comes from `densest_first`."""
    edges = _edges(windows)
    first = edges.searchsorted(windows.earliest, "right") - 1
    market = _Market(edges, np.zeros(len(edges) - 1), first, np.zeros(len(first)))
    _set_first_prices(windows, market, densest, np.zeros(len(edges)))
    bound = _bid(windows, market)
    return rounded_up(bound, 16 * _CELLS_A_WINDOW * len(first)), market.demand


def _edges(windows: Windows) -> Indices:
    """Return the boundaries of the cells.

    They are the starts and ends of each window's first and last placement, thinned out within each
    run of overlapping windows.
    """
    _, earliest, latest, work, _ = windows
    opens, closes = np.sort(earliest), np.sort(latest)
    apart = opens[1:] >= closes[:-1]
    runs = np.concatenate([opens[:1], opens[1:][apart]])
    points = np.unique(np.concatenate([earliest, latest, earliest + work, latest - work]))
    run = runs.searchsorted(earliest, "right") - 1
    spanned = np.bincount(run, points.searchsorted(latest) - points.searchsorted(earliest))
    stride = (spanned // (_CELLS_A_WINDOW * np.bincount(run))).astype(np.int64) + 1
    kept = np.arange(len(points)) % stride[runs.searchsorted(points, "right") - 1] == 0
    kept[points.searchsorted(np.concatenate([runs, closes[:-1][apart], closes[-1:]]))] = True
    return np.compress(kept, points)


@jit_entry
def _set_first_prices(windows: Windows, market: _Market, densest: Indices, load: Floats) -> None:
    """Price each cell at the density at which it fills, if windows spread their work evenly."""
    for window in densest:
        work, cell = windows.work[window], market.first[window]
        while market.edges[cell] < windows.latest[window] and windows.value[window] > 0:
            if load[cell] < 1:
                load[cell] += work / (windows.latest[window] - windows.earliest[window])
                market.rate[cell] = windows.value[window] / work * min(load[cell], 1.0)
            cell += 1


@jit_entry
def _bid(windows: Windows, market: _Market) -> float:
    """Run the rounds of bidding, and return the bound.

    The last round changes no price, so its sum is a valid bound.
    """
    edges, rate, count = market.edges, market.rate, len(windows.work)
    step, bound = _FIRST_STEP, 0.0
    for number in range(_ROUNDS + 1):
        step, bound = step * _DECAY if number < _ROUNDS else 0.0, 0.0
        for cell in range(len(rate)):
            rate[cell] /= 1 + step
            bound += rate[cell] * (edges[cell + 1] - edges[cell])
        best, surplus, start, cell = NONE, 0.0, 0, 0
        for window in range(count):
            cost, its_start, its_cell = _cheapest(windows, market, window)
            if windows.value[window] - cost > surplus:
                best, surplus = window, windows.value[window] - cost
                start, cell = its_start, its_cell
            last = window + 1 == count or windows.request[window + 1] != windows.request[window]
            if last and best != NONE:
                end = start + windows.work[best]
                while edges[cell] < end:
                    used = min(end, edges[cell + 1]) - max(start, edges[cell])
                    rate[cell] *= 1 + step * used / (edges[cell + 1] - edges[cell])
                    cell += 1
                market.demand[best] += number
                best, surplus, bound = NONE, 0.0, bound + surplus
    return bound


@jit_inline
def _cheapest(windows: Windows, market: _Market, window: int) -> tuple[float, int, int]:
    """Return the least cost of a placement in a window, with its start and that start's cell.

    The cost is linear in the start until either end of the placement meets a cell's boundary.
    """
    edges, rate, latest = market.edges, market.rate, windows.latest[window]
    start, tail = windows.earliest[window], market.first[window]
    end, head, cost, reached = start + windows.work[window], tail, 0.0, start
    while edges[head + 1] < end:
        cost += rate[head] * (edges[head + 1] - reached)
        head, reached = head + 1, edges[head + 1]
    cost += rate[head] * (end - reached)
    least = cost, start, tail
    while end < latest:
        head += edges[head + 1] == end
        move = min(min(edges[tail + 1] - start, edges[head + 1] - end), latest - end)
        cost += (rate[head] - rate[tail]) * move
        start, end = start + move, end + move
        tail += edges[tail + 1] == start
        if cost < least[0]:
            least = cost, start, tail
    return least
