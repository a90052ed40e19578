"""Deals the roles out to shares, and makes one answer of their outcomes.

A stacked placement that is not taken conflicts with one above it that is. That one is over half as
long, so it holds one of the four duals that the first raised, and its value counts that gain. The
value is therefore the sum of the gains at least, and the duals times `COVER` are a bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream.solvers.interval_selection.arguments import Columns
from stream.solvers.interval_selection.filling import densest_first, filled
from stream.solvers.interval_selection.proposals import COVER, RAISED
from stream.solvers.interval_selection.shard import Outcome, Portion
from stream.solvers.interval_selection.windows import (
    best_values,
    choice_of,
    laid_out,
    rounded_up,
    value_of,
)
from stream.storage.table import Indices

RATIO = COVER * RAISED


class DistributedAdmission(NamedTuple):
    """The fields of an `Admission`, and what it took."""

    rows: Indices
    starts: Indices
    value: float
    upper_bound: float
    guarantee: float
    rounds: int  # supersteps
    layers: int
    bytes: int  # of messages between workers


class Deal:
    """The roles go to the workers in turn."""

    def __init__(self, given: Columns, workers: int) -> None:
        self._layout = laid_out(*given)
        windows = self._layout.windows
        role = np.unique(given.role[self._layout.rows], return_inverse=True)[1]
        copied, holder = np.divmod(np.unique(windows.request * workers + role % workers), workers)
        self.portions = []
        for worker in range(workers):
            numbers = np.flatnonzero(role % workers == worker)
            requests, request = np.unique(windows.request[numbers], return_inverse=True)
            known = np.isin(copied, requests)
            copies = np.stack([requests.searchsorted(copied[known]), holder[known]])
            own = windows.take(numbers)._replace(request=request)
            self.portions.append(Portion(own, role[numbers], numbers, requests, copies))

    def answer(
        self, outcomes: Sequence[Outcome], rounds: int, sent: int, *, fill: bool
    ) -> DistributedAdmission:
        windows = self._layout.windows
        taken, starts, gains = (np.concatenate([each[n] for each in outcomes]) for n in range(3))
        choice = choice_of(windows, taken, starts)
        if fill:
            choice = filled(windows, choice, densest_first(windows))
        by_duals = rounded_up(RATIO * math.fsum(gains.tolist()), len(gains))
        return DistributedAdmission(
            *self._layout.rows_and_starts(choice),
            value_of(windows, choice),
            min(by_duals, best_values(windows)),
            RATIO,
            rounds,
            outcomes[0].layers,
            sent,
        )
