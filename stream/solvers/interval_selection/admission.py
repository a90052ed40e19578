"""The sequential method: the better of two solutions, improved, and the least of three bounds.

One solution is the sweep's, which has the ratio. The other takes the windows most in demand at the
prices. The guarantee is read off the bound, so it is never claimed without its proof.
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from stream.solvers.interval_selection.arguments import checked, checked_solution
from stream.solvers.interval_selection.exchange import exchanged
from stream.solvers.interval_selection.filling import densest_first, filled
from stream.solvers.interval_selection.minimal_perturbation import sparing
from stream.solvers.interval_selection.prices import priced
from stream.solvers.interval_selection.sweep import RATIO, swept
from stream.solvers.interval_selection.windows import (
    Choice,
    Floats,
    Windows,
    best_values,
    laid_out,
    nothing,
    value_of,
)
from stream.storage.table import Indices

_TRIAL_PASSES, _LEAST_PASSES, _MAX_PASSES = 2, 6, 40


class Admission(NamedTuple):
    rows: Indices  # that were taken, by their position in the arguments; sorted
    starts: Indices
    value: float
    upper_bound: float  # on the optimum
    guarantee: float | None  # the most that the optimum can be, over `value`


def admit(
    request: ArrayLike,
    role: ArrayLike,
    earliest: ArrayLike,
    latest: ArrayLike,
    work: ArrayLike,
    value: ArrayLike = 1.0,
    *,
    keep: tuple[ArrayLike, ArrayLike] | None = None,
) -> Admission:
    """Each position of the arguments is a window in which a request may run; see the manual."""
    given = checked(request, role, earliest, latest, work, value)
    return admit_unchecked(*given, keep=None if keep is None else checked_solution(given, keep))


def admit_unchecked(
    request: Indices,
    role: Indices,
    earliest: Indices,
    latest: Indices,
    work: Indices,
    value: Floats,
    *,
    keep: tuple[Indices, Indices] | None = None,
) -> Admission:
    """`admit`, for int64 and float64 arrays that would pass its checks. It changes none of them."""
    layout = laid_out(request, role, earliest, latest, work, value)
    windows = layout.windows
    densest, bound = densest_first(windows), best_values(windows)
    best = filled(windows, nothing(windows) if keep is None else layout.choice(*keep), densest)
    if value_of(windows, best) < bound:
        fresh, bound = _fresh(windows, densest, bound)
        if value_of(windows, fresh) > value_of(windows, best):
            best = sparing(windows, best, fresh, densest) if keep and len(keep[0]) else fresh
    total = value_of(windows, best)
    proven = (ratio for ratio in (1.0, 2.0, RATIO) if bound <= ratio * total)
    return Admission(*layout.rows_and_starts(best), total, max(bound, total), next(proven, None))


def _fresh(windows: Windows, densest: Indices, bound: float) -> tuple[Choice, float]:
    stacked, by_sweep = swept(windows)
    by_prices, demand = priced(windows, densest)
    bound = min(bound, by_sweep, by_prices)
    if (windows.value % 1 == 0).all():
        bound = float(math.floor(bound))
    wanted = filled(windows, nothing(windows), densest[(-demand[densest]).argsort(kind="stable")])
    tried = (exchanged(windows, each, range(_TRIAL_PASSES)) for each in (stacked, wanted))
    better = max(tried, key=lambda each: value_of(windows, each))
    passes = range(_TRIAL_PASSES, _TRIAL_PASSES + _passes(len(densest)))
    return filled(windows, exchanged(windows, better, passes), densest), bound


def _passes(windows: int) -> int:
    """Few windows need few, and many can afford few."""
    return max(_LEAST_PASSES, 2 * min(windows // 2, _MAX_PASSES // 2, 400_000 // windows))
