"""How much of the optimum the two ways of admitting requests reach, and how fast, beside HiGHS."""

import sys

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

from benchmarks.measuring import heading, row, timed
from stream import admit
from stream.solvers.interval_selection.arguments import checked
from stream.solvers.interval_selection.distributed import Sharding
from stream.solvers.interval_selection.shard import Shard
from stream.solvers.interval_selection.sweep import primal_dual
from stream.solvers.interval_selection.windows import lay_out, value_of


def drawn(rng, requests, roles, horizon, *, windows=1, longest=10, slack=10, worth="any"):
    """The arguments of `admit`. A window is up to `slack` longer than its work."""
    request = np.repeat(np.arange(requests), windows)
    work = rng.integers(1, longest + 1, requests)[request]
    length = np.minimum(work + rng.integers(0, slack + 1, len(work)), horizon)
    earliest = rng.integers(0, horizon - length + 1)
    value = {
        "any": rng.uniform(1, 100, requests)[request],
        "equal": np.ones(len(work)),
        "by work": work * rng.uniform(0.9, 1.1, requests)[request],
        "by window": rng.uniform(1, 100, len(work)),
        "far apart": 10 ** rng.uniform(0, 6, requests)[request],
    }[worth]
    return request, rng.integers(0, roles, len(work)), earliest, earliest + length, work, value


FAMILIES = {
    "No slack, three windows": lambda rng: drawn(rng, 80, 3, 60, windows=3, slack=0),
    "One role, narrow windows": lambda rng: drawn(rng, 60, 1, 150, slack=6),
    "One role, wide windows": lambda rng: drawn(rng, 24, 1, 60, slack=30),
    "Four roles, two windows": lambda rng: drawn(rng, 50, 4, 40, windows=2),
    "Equal values": lambda rng: drawn(rng, 60, 3, 60, windows=2, worth="equal"),
    "Value follows work": lambda rng: drawn(rng, 40, 2, 70, windows=2, worth="by work"),
    "Value differs by window": lambda rng: drawn(rng, 50, 3, 60, windows=3, worth="by window"),
    "Values from 1 to a million": lambda rng: drawn(rng, 60, 2, 70, worth="far apart"),
}
HOUR = 3600


def crowded(rng, count, worth):
    """All have the same window, which has room for about half of them."""
    request, _, _, _, work, value = drawn(rng, count, 1, 10**7, longest=10**7, worth=worth)
    return request, 0, 0, int(work.sum()) // 2, work, value


def spread(rng, requests, roles):
    horizon = requests * 2 * HOUR // roles
    return drawn(rng, requests, roles, horizon, windows=2, longest=8 * HOUR, slack=24 * HOUR)


LARGE = {
    "10 windows": lambda rng: drawn(rng, 10, 1, 25),
    "1,000 windows, 10 roles": lambda rng: spread(rng, 500, 10),
    "100,000 windows, 1,000 roles": lambda rng: spread(rng, 50_000, 1000),
    "100,000 windows, one role": lambda rng: spread(rng, 50_000, 1),
    "5,000 times the same window": lambda rng: crowded(rng, 5000, "any"),
    "100,000 times, value follows work": lambda rng: crowded(rng, 100_000, "by work"),
    "100,000 times, values from 1 to a million": lambda rng: crowded(rng, 100_000, "far apart"),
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


def in_supersteps(given, workers, *, seed=0, fill=False):
    """What `admit_on_cluster` returns, with all shards in this process."""
    deal = Sharding(checked(*given), workers)
    shards = [Shard(workers, portion, seed) for portion in deal.portions]
    inboxes, rounds, sent = [()] * workers, 0, 0
    while not rounds or any(len(messages) for inbox in inboxes for messages in inbox):
        told = [shard.step(*inbox) for shard, inbox in zip(shards, inboxes, strict=True)]
        sent += sum(box[to].nbytes for n, box in enumerate(told) for to in {*range(workers)} - {n})
        inboxes, rounds = list(zip(*told, strict=True)), rounds + 1
    return deal.answer([shard.outcome() for shard in shards], rounds, sent, fill=fill)


def quality(draws):
    columns = "`admit`", "Worst", "Its bound", "Time", "Sweep alone", "Distributed", "Filled"
    heading("Family", *columns, "Rounds")
    for name, family in FAMILIES.items():
        rng, shares, seconds, rounds = np.random.default_rng(1), [], [], []
        for _ in range(draws):
            given = family(rng)
            (theirs, best), (ours, found) = timed(optimum, *given), timed(admit, *given)
            windows = lay_out(*checked(*given)).windows
            bare, full = (in_supersteps(given, 2, fill=fill) for fill in (False, True))
            alone = value_of(windows, primal_dual(windows)[0])
            values = found.value, found.upper_bound, alone, bare.value, full.value
            shares.append(np.array(values) / best)
            seconds.append(ours / theirs)
            rounds.append(bare.rounds)
        value, bound, *others = (f"{each:.1%}" for each in np.mean(shares, axis=0))
        worst, time = f"{np.min(shares, axis=0)[0]:.1%}", f"{np.median(seconds):.2g}"
        row(name, value, worst, bound, time, *others, f"{np.mean(rounds):.0f}")


def speed():
    heading("Instance", "`admit`", "Of its bound", "Distributed and filled, of that", "Rounds")
    for name, instance in LARGE.items():
        given = checked(*instance(np.random.default_rng(1)))
        runs = [timed(admit, *given) for _ in range(21 if len(given.work) <= 5000 else 1)]
        seconds, found, cells = np.median([each for each, _ in runs]), runs[0][1], ["", ""]
        if len(given.work) <= 5000 or given.earliest.any():  # a crowd takes quadratic time
            other = in_supersteps(given, 2, fill=True)
            cells = [f"{other.value / found.upper_bound:.1%}", str(other.rounds)]
        took = f"{seconds:.2g} s" if seconds >= 0.1 else f"{1000 * seconds:.2g} ms"
        row(name, took, f"{found.value / found.upper_bound:.1%}", *cells)


if __name__ == "__main__":
    admit([0, 1], 0, 0, 1, 1)  # compiles
    quality(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    speed()
