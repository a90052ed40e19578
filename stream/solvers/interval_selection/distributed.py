"""Divides the roles among shards, and combines the shards' outcomes into one answer.

The ratio is proven as follows. A stacked placement that is not taken conflicts with one higher on
the stack that is. The higher one is more than half as long, so it contains one of the four duals
that the lower one raised, and its value counts that gain. The solution's value is therefore at
least the sum of the gains, and the duals times `COVER` are an upper bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream.solvers.interval_selection.arguments import Columns
from stream.solvers.interval_selection.filling import densest_first, fill_gaps
from stream.solvers.interval_selection.proposals import COVER, RAISED
from stream.solvers.interval_selection.shard import Outcome, ShardInput
from stream.solvers.interval_selection.windows import (
    best_values,
    choice_of,
    lay_out,
    rounded_up,
    value_of,
)
from stream.storage.table import Indices

RATIO = COVER * RAISED


class DistributedAdmission(NamedTuple):
    """The fields of an `Admission`, and the cost of computing it."""

    rows: Indices
    starts: Indices
    value: float
    upper_bound: float
    guarantee: float
    rounds: int  # supersteps
    layers: int
    bytes: int  # the total size of the messages between workers


class Sharding:
    """An instance divided into a `ShardInput` for each worker. Roles are dealt out round-robin."""

    def __init__(self, given: Columns, workers: int) -> None:
        self._layout = lay_out(*given)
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
            self.portions.append(ShardInput(own, role[numbers], numbers, requests, copies))

    def answer(
        self, outcomes: Sequence[Outcome], rounds: int, sent: int, *, fill: bool
    ) -> DistributedAdmission:
        """Combine the shards' outcomes. With `fill`, also admit the declined requests that fit."""
        windows = self._layout.windows
        taken, starts, gains = (np.concatenate([each[n] for each in outcomes]) for n in range(3))
        choice = choice_of(windows, taken, starts)
        if fill:
            choice = fill_gaps(windows, choice, densest_first(windows))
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
