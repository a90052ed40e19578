"""Admitting requests, against trying every solution."""

import math
import os
import random
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.requests import FAMILIES, crowded, in_supersteps, spread
from stream import DriftlineError, admit
from stream.solvers.interval_selection import admission, sweep
from stream.solvers.interval_selection.arguments import checked
from stream.solvers.interval_selection.distributed import Sharding
from stream.solvers.interval_selection.filling import densest_first
from stream.solvers.interval_selection.prices import price_bound
from stream.solvers.interval_selection.shard import Shard
from stream.solvers.interval_selection.windows import lay_out

SEEDS = range(25 * int(os.environ.get("DRIFTLINE_SEEDS", 12)))


class Window(NamedTuple):
    request: int
    role: int
    earliest: int
    latest: int
    work: int
    value: float


@cache
def case(seed):
    """Draw some windows, a few of them too short. Every third case is stretched and far from 0."""
    rng = random.Random(seed)
    scale, origin = (10**10 + 7, -(10**12)) if seed % 3 == 0 else (1, 0)
    worth = rng.choice(
        [
            lambda: rng.randint(0, 3),
            lambda: rng.uniform(1, 2),
            lambda: 10 ** rng.uniform(-2, 2),
            lambda: 10 ** rng.uniform(-30, 30),
        ]
    )
    roles, slack, windows = rng.randint(1, 3), rng.choice([0, 3, 20]), []
    for _ in range(rng.randint(1, 12)):
        work = rng.randint(1, 9) * scale + rng.randrange(scale)
        earliest = origin + rng.randint(0, 10) * scale
        latest = earliest + work + rng.randint(-(rng.random() < 0.2), slack) * scale
        request, role = 7 * rng.randrange(8), 5 * rng.randrange(roles)
        windows.append(Window(request, role, earliest, latest, work, worth()))
    return windows


def columns(windows):
    return [np.array(each) for each in zip(*windows, strict=True)]


@cache
def optimum(seed):
    """Try every order of every set of windows, role by role, each as early as it can go."""
    windows = case(seed)

    @cache
    def best(taken, role, free):
        options = [()]
        for each in windows:
            start = max(free, each.earliest) if each.role == role else each.earliest
            if each.role >= role and each.request not in taken and start + each.work <= each.latest:
                rest = best(taken | {each.request}, each.role, start + each.work)
                options.append((each.value, *rest))
        return max(options, key=math.fsum)

    return math.fsum(best(frozenset(), -1, 0))


def valid_value(windows, rows, starts):
    assert list(rows) == sorted(set(rows))
    placed = [(windows[row], start) for row, start in zip(rows, starts, strict=True)]
    assert all(each.earliest <= start <= each.latest - each.work for each, start in placed)
    for (one, start), (other, its_start) in combinations(placed, 2):
        apart = start + one.work <= its_start or its_start + other.work <= start
        assert one.request != other.request
        assert one.role != other.role or apart
    return math.fsum(each.value for each, _ in placed)


def has_room(windows, rows, starts):
    """Tell whether a declined request fits around these placements."""
    placed = [(windows[row], start) for row, start in zip(rows, starts, strict=True)]
    for each in windows:
        busy = [(start, start + other.work) for other, start in placed if other.role == each.role]
        if all(other.request != each.request for other, _ in placed):
            for start in [each.earliest, *(end for _, end in busy)]:
                free = all(end <= start or start + each.work <= begin for begin, end in busy)
                if free and each.earliest <= start <= each.latest - each.work:
                    return True
    return False


def test_admit_is_valid_full_and_within_its_bound_and_ratio():
    for seed in SEEDS:
        windows = case(seed)
        found = admit(*columns(windows))
        assert found.value == valid_value(windows, found.rows, found.starts), seed
        assert not has_room(windows, found.rows, found.starts), seed
        assert found.value <= optimum(seed) <= found.upper_bound, seed
        assert found.upper_bound <= found.guarantee * found.value, seed
        best = {each.request: each.value for each in sorted(windows, key=lambda each: each.value)}
        assert found.upper_bound <= math.fsum(best.values()), seed


def test_the_sweep_alone_has_its_ratio_and_each_bound_is_one():
    for seed in SEEDS:
        layout = lay_out(*checked(*columns(case(seed))))
        if len(layout.rows):
            choice, bound = sweep.primal_dual(layout.windows)
            value = valid_value(case(seed), *layout.rows_and_starts(choice))
            assert optimum(seed) <= bound <= sweep.RATIO * value * (1 + 1e-12), seed
            assert optimum(seed) <= price_bound(layout.windows, densest_first(layout.windows))[0], (
                seed
            )


def test_a_sweep_that_is_cut_short_is_valid_and_proves_nothing():
    windows = [Window(n, 0, 0, 100, 1 + n % 7, 1.0 + n) for n in range(60)]
    layout = lay_out(*checked(*columns(windows)))
    choice, bound = sweep.primal_dual(layout.windows, 600)
    assert valid_value(windows, *layout.rows_and_starts(choice)) > 0
    assert bound == math.inf


def test_no_ratio_is_claimed_without_a_bound(monkeypatch):
    monkeypatch.setattr(admission, "primal_dual", lambda windows: sweep.primal_dual(windows, 0))
    monkeypatch.setattr(admission, "price_bound", lambda windows, order: (math.inf, order))
    assert admit([0, 1, 2], 0, 0, 1, 1)[2:] == (1, 3, None)


def test_what_is_kept_yields_only_to_a_strict_gain():
    for seed in SEEDS:
        windows, rng, kept = case(seed), random.Random(seed), {}
        for row, each in enumerate(windows):
            start = rng.randint(each.earliest, max(each.earliest, each.latest - each.work))
            if start + each.work <= each.latest and all(
                other.request != each.request
                and (other.role != each.role or not -each.work < start - its_start < other.work)
                for other, its_start in ((windows[n], time) for n, time in kept.items())
            ):
                kept[row] = start
        found = admit(*columns(windows), keep=(list(kept), list(kept.values())))
        assert found.value == valid_value(windows, found.rows, found.starts), seed
        assert not has_room(windows, found.rows, found.starts), seed
        assert found.value >= admit(*columns(windows)).value, seed
        stayed = kept.items() <= set(zip(found.rows, found.starts, strict=True))
        assert stayed or found.value > valid_value(windows, list(kept), kept.values()), seed
        again = admit(*columns(windows), keep=found[:2])
        assert np.array_equal(again[:2], found[:2]), seed


def test_a_tie_goes_to_what_is_kept_once_it_is_filled():
    found = admit([0, 1, 2], 0, 0, 10, [4, 4, 5], keep=([2], [5]))
    assert np.array_equal(found[:2], [[0, 2], [0, 5]])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bound_shows_nine_tenths_of_the_optimum(family):
    rng = np.random.default_rng(1)
    found = [admit(*FAMILIES[family](rng)) for _ in range(5)]
    assert np.mean([each.value / each.upper_bound for each in found]) > 0.9


@pytest.mark.parametrize("worth", ["any", "by work", "far apart", None])
def test_thousands_of_windows(worth):
    rng = np.random.default_rng(2)
    given = checked(*(crowded(rng, 3000, worth) if worth else spread(rng, 1500, 3)))
    found = admit(*given)
    assert found.value > 0.9 * found.upper_bound
    again = admit(*given, keep=found[:2])  # which checks it
    assert np.array_equal(again[:2], found[:2])


def test_nothing_to_admit():
    for found in (admit([], [], [], [], [], []), admit([0], 0, 5, 5, 1, keep=([], []))):
        assert (len(found.rows), len(found.starts), *found[2:]) == (0, 0, 0, 0, 1)
    assert in_supersteps([[]] * 6, 2, fill=True)[2:4] == (0, 0)


def test_the_distributed_algorithm_has_its_ratio_before_filling():
    for seed in SEEDS[::2]:
        windows = case(seed)
        found = in_supersteps(columns(windows), 1 + seed % 3, seed=seed, fill=seed % 8 == 0)
        assert found.value == valid_value(windows, found.rows, found.starts), seed
        assert seed % 8 or not has_room(windows, found.rows, found.starts), seed
        assert optimum(seed) <= found.upper_bound <= 21 * found.value * (1 + 1e-12), seed


def test_the_distributed_duals_cover_every_placement_and_the_value_covers_the_gains():
    """Small cases cannot show this: their bound is mostly that of the best values."""
    for seed, family in enumerate(FAMILIES.values()):
        (portion,) = Sharding(checked(*family(np.random.default_rng(seed))), 1).portions
        shard, inbox = Shard(1, portion, seed), []
        while len((inbox := shard.step(*inbox))[0]):
            pass
        (time, gain, paid, _), outcome = shard._duals, shard.outcome()
        for request, earliest, latest, work, value in zip(*portion.windows, strict=True):
            for start in range(earliest, latest - work + 1):
                covering = paid[request] + gain[(start <= time) & (time < start + work)].sum()
                assert 5.25 * covering >= value * (1 - 1e-12)
        assert paid.sum() + gain.sum() == pytest.approx(4 * outcome.gains.sum())
        assert portion.windows.value[outcome.numbers].sum() >= outcome.gains.sum()


def test_the_distributed_result_depends_on_the_seed_and_not_on_the_workers():
    given = spread(np.random.default_rng(3), 1000, 7)
    one, five, other = (in_supersteps(given, n, seed=seed) for n, seed in [(1, 0), (5, 0), (1, 1)])
    assert np.array_equal(one[:2], five[:2])
    assert one[2:-1] == five[2:-1]
    assert (one.bytes, five.bytes > 0, other.value != one.value) == (0, True, True)
    assert one.layers < one.rounds < 200
    assert admit(*given, keep=one[:2]).value <= one.upper_bound


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"request": 0}, "request is one array"),
        ({"request": [[0], [1, 2]]}, "request is one array"),
        ({"role": [0, -1, 0]}, "role takes whole numbers from 0"),
        ({"role": [0, 1]}, "role is one number, or 3 of them"),
        ({"earliest": 0.5}, "earliest takes whole numbers"),
        ({"latest": 10**30}, "latest takes whole numbers"),
        ({"latest": [9, -1, 9]}, "window 1 has its latest before"),
        ({"work": 0}, "work takes whole numbers from 1"),
        *(({"value": bad}, "value takes 0, or") for bad in (-1, math.nan, math.inf, "1", None)),
        ({"request": range(3000), "role": range(3000), "latest": 10**15}, "roles times the span"),
        ({"keep": [0]}, "keep is a pair"),
        ({"keep": ([3], [0])}, "keep's rows takes whole numbers from 0 to 2"),
        ({"keep": ([0], [0, 4])}, "keep's starts is one number, or 1 of them"),
        ({"keep": ([0], [6])}, "outside window 0"),
        ({"keep": ([1, 2], [0, 4])}, "request 1 twice"),
        ({"keep": ([0, 2], [3, 0])}, "windows 2 and 0 overlap"),
    ],
)
def test_bad_input(change, message):
    good = {"request": [0, 1, 1], "role": 0, "earliest": 0, "latest": 9, "work": 4}
    with pytest.raises(DriftlineError, match=message):
        admit(**good | change)
