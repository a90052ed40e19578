"""Reaches the value of a better solution, while changing an earlier one as little as it can."""

from typing import Any

import numpy as np
import scipy

from stream.solvers.interval_selection.filling import fill_gaps
from stream.solvers.interval_selection.windows import NONE, Choice, Floats, Windows, value_of
from stream.storage.table import Indices


def least_perturbed(windows: Windows, old: Choice, new: Choice, order: Indices) -> Choice:
    """Return a solution that is worth at least as much as `new`, and keeps much of `old`.

    Its gaps are filled with windows in the given order.
    """
    better = _where_it_gains(windows, old, new)
    stays = (old.window != NONE) & (_values(windows, old) == _values(windows, better))
    comes = (better.window != NONE) & ~stays
    wanted_first = order[np.argsort(better.window[windows.request[order]] == NONE, kind="stable")]
    arrivals = Choice(np.where(comes, better.window, NONE), better.start)
    clear = stays & ~_overlapping(windows, old, arrivals)
    for kept, added in ((stays, np.zeros_like(comes)), (clear, comes)):
        window = np.where(kept, old.window, np.where(added, better.window, NONE))
        start = np.where(kept, old.start, better.start)
        tried = fill_gaps(windows, Choice(window, start), wanted_first)
        if value_of(windows, tried) >= value_of(windows, better):
            return tried
    return fill_gaps(windows, better, order)


def _where_it_gains(windows: Windows, old: Choice, new: Choice) -> Choice:
    """Return a mix of two solutions that takes `new` only where it is worth more.

    Requests are connected if their old or new placements overlap. Each connected set takes its old
    placements or its new ones, independently of the other sets.
    """
    taken, starts = (
        np.concatenate(each) for each in zip(old.placements(), new.placements(), strict=True)
    )
    by_start = np.argsort(starts)
    requests, starts = windows.request[taken[by_start]], starts[by_start]
    touches = starts[1:] < np.maximum.accumulate(starts + windows.work[taken[by_start]])[:-1]
    pairs = requests[:-1][touches], requests[1:][touches]
    links = scipy.sparse.csr_array((np.ones(len(pairs[0])), pairs), [windows.requests] * 2)
    sets = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    old_values = np.bincount(sets, _values(windows, old))
    new_values = np.bincount(sets, _values(windows, new))
    gains = (new_values > old_values)[sets]
    mixed = Choice(np.where(gains, new.window, old.window), np.where(gains, new.start, old.start))
    return mixed if value_of(windows, mixed) >= value_of(windows, new) else new  # sums are rounded


def _overlapping(windows: Windows, choice: Choice, others: Choice) -> Any:
    """Tell for each request whether its placement in `choice` overlaps any in `others`."""
    taken, starts = others.placements()
    begun = np.searchsorted(np.sort(starts), choice.start + windows.work[choice.window])
    return begun > np.searchsorted(np.sort(starts + windows.work[taken]), choice.start, "right")


def _values(windows: Windows, choice: Choice) -> Floats:
    return np.where(choice.window == NONE, 0.0, windows.value[choice.window])
