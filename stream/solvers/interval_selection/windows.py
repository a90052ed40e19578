"""Windows as arrays. The roles lie one after another on a single axis, so no kernel knows of them.

A *placement* is a window with a start. Starts are integers. That loses nothing, because moving
every placement of a solution as early as it can go makes its start an integer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_inline
from stream.storage.table import Indices

NONE = -1
NEVER = 2**62  # the axis ends before this
Floats = NDArray[np.float64]


class Windows(NamedTuple):
    """Windows that fit their work, sorted by request. Requests are numbered without gaps."""

    request: Indices
    earliest: Indices
    latest: Indices
    work: Indices
    value: Floats

    @property
    def requests(self) -> int:
        return int(self.request[-1]) + 1 if len(self.request) else 0

    def take(self, numbers: Indices) -> "Windows":
        """Return a copy of some windows. Their requests are not renumbered."""
        request, earliest, latest, work = (each[numbers] for each in self[:4])
        return Windows(request, earliest, latest, work, self.value[numbers])


class Choice(NamedTuple):
    """A solution: for each request its window or NONE, and its start."""

    window: Indices
    start: Indices

    def placements(self) -> tuple[Indices, Indices]:
        taken = self.window != NONE
        return self.window[taken], self.start[taken]


class Layout(NamedTuple):
    windows: Windows
    rows: Indices  # each window's position in the arguments
    shift: Indices  # what to add to its role's time to get the time on the axis

    def choice(self, rows: Indices, starts: Indices) -> Choice:
        """Build a solution from positions in the arguments, and starts in the roles' own time."""
        order = self.rows.argsort()
        taken = order[self.rows[order].searchsorted(rows)]
        return choice_of(self.windows, taken, starts + self.shift[taken])

    def rows_and_starts(self, choice: Choice) -> tuple[Indices, Indices]:
        taken, starts = choice.placements()
        order = self.rows[taken].argsort()
        return self.rows[taken][order], (starts - self.shift[taken])[order]


def lay_out(
    request: Indices,
    role: Indices,
    earliest: Indices,
    latest: Indices,
    work: Indices,
    value: Floats,
) -> Layout:
    """Put all roles' windows on one axis, leaving out those that are too short for their work."""
    rows = np.flatnonzero(latest - earliest >= work)
    rows = rows[request[rows].argsort(kind="stable")]
    request, earliest, latest = request[rows], earliest[rows], latest[rows]
    numbers = np.zeros(len(rows), np.int64)
    numbers[1:] = (request[1:] != request[:-1]).cumsum()

    roles, role = np.unique(role[rows], return_inverse=True)
    first, last = np.full(len(roles), NEVER), np.full(len(roles), -NEVER)
    np.minimum.at(first, role, earliest)
    np.maximum.at(last, role, latest)
    shift = ((last - first).cumsum() - last)[role]
    windows = Windows(numbers, earliest + shift, latest + shift, work[rows], value[rows])
    return Layout(windows, rows, shift)


def empty_choice(windows: Windows) -> Choice:
    return Choice(np.full(windows.requests, NONE), np.zeros(windows.requests, np.int64))


def choice_of(windows: Windows, taken: Indices, starts: Indices) -> Choice:
    choice, requests = empty_choice(windows), windows.request[taken]
    choice.window[requests], choice.start[requests] = taken, starts
    return choice


def value_of(windows: Windows, choice: Choice) -> float:
    """Return a solution's value. It is rounded once, so the order of the terms does not matter."""
    return math.fsum(windows.value[choice.window[choice.window != NONE]].tolist())


def best_values(windows: Windows) -> float:
    """Return what the requests would be worth if each could have its most valuable window."""
    best = np.zeros(windows.requests)
    np.maximum.at(best, windows.request, windows.value)
    return math.fsum(best.tolist())


def rounded_up(bound: float, operations: int) -> float:
    """Raise a bound enough to stay valid after this many roundings of numbers up to its size."""
    return bound * (1 + operations * 2.0**-50)


@jit_inline
def count_up_to(ascending: Indices | Floats, count: int, limit: float) -> int:
    """Return how many of the first `count` entries are at most `limit`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


def hashed(numbers: Indices, seed: int) -> Indices:
    """Return 62 pseudo-random bits for each number."""
    mixed = numbers.astype(np.uint64) + np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for _ in range(2):
        mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return np.asarray((mixed ^ mixed >> np.uint64(32)) >> np.uint64(2), np.int64)
