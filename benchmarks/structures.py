"""The methods for special structures beside HiGHS: `python -m benchmarks.structures`."""

import random
import statistics
from contextlib import suppress

import numpy as np
from scipy import optimize, sparse

from benchmarks.measuring import heading, row, timed
from benchmarks.structured import FAMILIES, as_rows
from stream import DriftlineError, assign

DRAWS, TASKS, ROLES, SECONDS = 5, 60, 24, 5


def highs(task, role, work, bags):
    """The least load that it found, and whether that is proven."""
    count, bag = len(task), np.array(bags)[list(task)]

    def sums(groups, weights, last):
        groups = np.unique(groups, return_inverse=True)[1]
        matrix = sparse.csr_array((weights, (groups, np.arange(count))), dtype=float)
        return sparse.hstack([matrix, np.full((matrix.shape[0], 1), last)])

    rules = [(sums(task, np.ones(count), 0), 1, 1), (sums(role, work, -1), -np.inf, 0)]
    rules.append((sums(bag * ROLES + role, bag >= 0, 0), 0, 1))
    result = optimize.milp(
        np.append(np.zeros(count), 1),
        constraints=rules,
        integrality=1,
        options={"time_limit": SECONDS, "mip_rel_gap": 0},
    )
    return round(result.fun), result.status == 0


def draws(method):
    """Those that turn out to have the structure."""
    for seed in range(10 * DRAWS):
        tasks, bags = FAMILIES[method](random.Random(seed), TASKS, ROLES)
        rows, how = as_rows(tasks), {"bags": bags, "epsilon": 0.2}
        with suppress(DriftlineError):
            seconds, alone = timed(lambda: assign(*rows, **how, method=method))  # noqa: B023
            theirs, (best, proven) = timed(highs, *rows, bags)
            auto = assign(*rows, **how).max_load
            yield (
                alone.max_load / best,
                auto / best,
                alone.lower_bound / best,
                seconds,
                theirs,
                proven,
            )


if __name__ == "__main__":
    assign([0, 0, 1], [0, 1, 1], [1, 2, 3])
    heading("Method", "Mean", "Worst", "`auto`", "Its bound", "Time", "HiGHS", "Solved")
    for name in FAMILIES:
        drawn = (each for _, each in zip(range(DRAWS), draws(name), strict=False))
        alone, auto, bound, ours, theirs, proven = zip(*drawn, strict=True)
        means = [f"{x:.3f}" for x in (np.mean(alone), max(alone), np.mean(auto), np.mean(bound))]
        times = (f"{1000 * statistics.median(each):,.0f} ms" for each in (ours, theirs))
        row(f"`{name}`", *means, *times, f"{sum(proven)} of {len(proven)}")
