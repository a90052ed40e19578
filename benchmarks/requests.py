"""How much of the optimum the two ways of admitting requests reach, and how fast, beside HiGHS."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array


def drawn(dice, requests, roles, horizon, *, windows=1, longest=10, slack=10, worth="any"):
    """The arguments of `admit`. A window is up to `slack` longer than its work."""
    request = np.repeat(np.arange(requests), windows)
    work = dice.integers(1, longest + 1, requests)[request]
    length = np.minimum(work + dice.integers(0, slack + 1, len(work)), horizon)
    earliest = dice.integers(0, horizon - length + 1)
    value = {
        "any": dice.uniform(1, 100, requests)[request],
        "equal": np.ones(len(work)),
        "by work": work * dice.uniform(0.9, 1.1, requests)[request],
        "by window": dice.uniform(1, 100, len(work)),
        "far apart": 10 ** dice.uniform(0, 6, requests)[request],
    }[worth]
    return request, dice.integers(0, roles, len(work)), earliest, earliest + length, work, value


FAMILIES = {
    "No slack, three windows": lambda dice: drawn(dice, 80, 3, 60, windows=3, slack=0),
    "One role, narrow windows": lambda dice: drawn(dice, 60, 1, 150, slack=6),
    "One role, wide windows": lambda dice: drawn(dice, 30, 1, 80, slack=50),
    "Four roles, two windows": lambda dice: drawn(dice, 60, 4, 50, windows=2),
    "Equal values": lambda dice: drawn(dice, 60, 3, 60, windows=2, worth="equal"),
    "Value follows work": lambda dice: drawn(dice, 40, 2, 70, windows=2, worth="by work"),
    "Value differs by window": lambda dice: drawn(dice, 50, 3, 60, windows=3, worth="by window"),
    "Values from 1 to a million": lambda dice: drawn(dice, 60, 2, 70, worth="far apart"),
}
HOUR = 3600


def crowded(dice, count, worth):
    """All have the same window, which has room for about half of them."""
    request, _, _, _, work, value = drawn(dice, count, 1, 10**7, longest=10**7, worth=worth)
    return request, 0, 0, int(work.sum()) // 2, work, value


def spread(dice, requests, roles):
    horizon = requests * 2 * HOUR // roles
    return drawn(dice, requests, roles, horizon, windows=2, longest=8 * HOUR, slack=24 * HOUR)


LARGE = {
    "10 windows": lambda dice: drawn(dice, 10, 1, 25),
    "1,000 windows, 10 roles": lambda dice: spread(dice, 500, 10),
    "100,000 windows, 1,000 roles": lambda dice: spread(dice, 50_000, 1000),
    "100,000 windows, one role": lambda dice: spread(dice, 50_000, 1),
    "5,000 times the same window": lambda dice: crowded(dice, 5000, "any"),
    "100,000 times, value follows work": lambda dice: crowded(dice, 100_000, "by work"),
    "100,000 times, values from 1 to a million": lambda dice: crowded(dice, 100_000, "far apart"),
}


def optimum(request, role, earliest, latest, work, value):
    """One variable for each start; one constraint for each request, and each time of a role."""
    starts = [(w, s) for w in range(len(work)) for s in range(earliest[w], latest[w] - work[w] + 1)]
    first = request.max() + 1 + role * latest.max()
    entries = [
        (constraint, variable)
        for variable, (w, start) in enumerate(starts)
        for constraint in (request[w], *range(first[w] + start, first[w] + start + work[w]))
    ]
    result = milp(
        -value[[w for w, _ in starts]],
        constraints=LinearConstraint(csr_array((np.ones(len(entries)), np.array(entries).T)), ub=1),
        integrality=1,
        options={"mip_rel_gap": 0},
    )
    assert result.success, result.message
    return -result.fun
