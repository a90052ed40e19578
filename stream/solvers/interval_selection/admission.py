"""The sequential method of admitting requests.

It builds two solutions, and improves the better one. The first comes from `sweep`, and has a proven
ratio. The second takes the windows that are most in demand at the prices of `prices`. The upper
bound is the least of three: the sweep's, the prices', and the sum of each request's best value. The
guarantee is derived from that bound, so it is never claimed without its proof.
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from stream.solvers.interval_selection.arguments import checked, checked_solution
from stream.solvers.interval_selection.exchange import improve_by_exchange
from stream.solvers.interval_selection.filling import densest_first, fill_gaps
from stream.solvers.interval_selection.minimal_perturbation import least_perturbed
from stream.solvers.interval_selection.prices import price_bound
from stream.solvers.interval_selection.sweep import RATIO, primal_dual
from stream.solvers.interval_selection.windows import (
    Choice,
    Floats,
    Windows,
    best_values,
    empty_choice,
    lay_out,
    value_of,
)
from stream.storage.table import Indices

_TRIAL_PASSES, _LEAST_PASSES, _MAX_PASSES = 2, 6, 40


class Admission(NamedTuple):
    rows: Indices  # the positions in the arguments of the windows that were taken, sorted
    starts: Indices
    value: float
    upper_bound: float  # no solution is worth more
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
    """Choose which requests to admit, and when each starts, so that their total value is high.

    Each position of the arguments is a window in which a request may run. `keep` is an earlier
    solution, as rows and starts, which is changed only for a gain. The manual has the details.
    """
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
    """Do as `admit` does, for int64 and float64 arrays that would pass its checks.

    The arrays are not changed.
    """
    layout = lay_out(request, role, earliest, latest, work, value)
    windows = layout.windows
    densest, bound = densest_first(windows), best_values(windows)
    earlier = empty_choice(windows) if keep is None else layout.choice(*keep)
    best = fill_gaps(windows, earlier, densest)
    if value_of(windows, best) < bound:
        fresh, bound = _solve_afresh(windows, densest, bound)
        if value_of(windows, fresh) > value_of(windows, best):
            has_earlier = keep is not None and len(keep[0]) > 0
            best = least_perturbed(windows, best, fresh, densest) if has_earlier else fresh
    total = value_of(windows, best)
    proven = (ratio for ratio in (1.0, 2.0, RATIO) if bound <= ratio * total)
    return Admission(*layout.rows_and_starts(best), total, max(bound, total), next(proven, None))


def _solve_afresh(windows: Windows, densest: Indices, bound: float) -> tuple[Choice, float]:
    """Return a solution that ignores any earlier one, and a bound that is at most `bound`."""
    stacked, by_sweep = primal_dual(windows)
    by_prices, demand = price_bound(windows, densest)
    bound = min(bound, by_sweep, by_prices)
    if (windows.value % 1 == 0).all():
        bound = float(math.floor(bound))
    by_demand = densest[(-demand[densest]).argsort(kind="stable")]
    wanted = fill_gaps(windows, empty_choice(windows), by_demand)
    tried = (improve_by_exchange(windows, each, range(_TRIAL_PASSES)) for each in (stacked, wanted))
    better = max(tried, key=lambda each: value_of(windows, each))
    passes = range(_TRIAL_PASSES, _TRIAL_PASSES + _passes(len(densest)))
    return fill_gaps(windows, improve_by_exchange(windows, better, passes), densest), bound


def _passes(windows: int) -> int:
    """Return the number of exchange passes. Small instances need few, and large ones afford few."""
    return max(_LEAST_PASSES, 2 * min(windows // 2, _MAX_PASSES // 2, 400_000 // windows))
