"""Ordering routes, against trying every schedule."""

import os
import random
from collections import Counter
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from stream import DriftlineError, order_routes
from stream.solvers.total_completion import choice, stars
from stream.solvers.total_completion.b_matching import b_matching
from stream.solvers.total_completion.covers import covers
from stream.solvers.total_completion.steps import steps_of

SEEDS = range(5 * int(os.environ.get("DRIFTLINE_SEEDS", 12)))


def unit_optimum(routes):
    """Try every schedule in which each role serves one of its waiting routes per unit of time."""

    @cache
    def least(left):
        waiting = {}
        for number, route in enumerate(left):
            waiting.setdefault(route[0], {})[route] = number
        served = product(*(each.values() for each in waiting.values()))
        rests = ([route[n in chosen :] for n, route in enumerate(left)] for chosen in served)
        return left and len(left) + min(least(tuple(sorted(filter(None, r)))) or 0 for r in rests)

    return least(tuple(sorted(map(tuple, routes))))


def optimum(routes, works):
    """Try every order in which the steps can be appended to their roles."""

    def least(done, ends, free):
        totals = []
        for n, step in enumerate(done):
            if step < len(routes[n]):
                role, work = routes[n][step], works[n][step]
                end = max(ends[n], free.get(role, 0)) + work if work else ends[n]
                totals.append(
                    least(
                        [*done[:n], step + 1, *done[n + 1 :]],
                        [*ends[:n], end, *ends[n + 1 :]],
                        {**free, role: end} if work else free,
                    )
                )
        return min(totals, default=sum(ends))

    return least([0] * len(routes), [0] * len(routes), {})


def ordered(routes, method="auto", works=1, seed=0):
    """Order the routes, interleaved and with their roles renumbered, and check the result."""
    rng = random.Random(seed)
    numbers = rng.sample(range(rng.choice([50, 10**15])), 50)
    owners = [n for n, route in enumerate(routes) for _ in route]
    rng.shuffle(owners)
    if isinstance(works, int):
        works = [[works] * len(route) for route in routes]
    steps = [zip(*each, strict=True) for each in zip(routes, works, strict=True)]
    role, work = zip(*(next(steps[n]) for n in owners), strict=True)
    found = order_routes(owners, [numbers[each] for each in role], work, method=method)
    starts, ends = found.starts.tolist(), Counter()
    for owner, start, length in zip(owners, starts, work, strict=True):
        assert start >= ends[owner]
        ends[owner] = start + length
    slots = sorted(each for each in zip(role, starts, work, strict=True) if each[2])
    assert all(a[0] != b[0] or a[1] + a[2] <= b[1] for a, b in pairwise(slots))
    assert found.lower_bound <= found.total == ends.total()
    assert (found.guarantee == 1) == (found.total == found.lower_bound)
    return found


def check_bounds(found, best, ratio=None):
    assert found.lower_bound <= best <= found.total
    assert found.guarantee is None or found.total <= found.guarantee * best
    assert ratio is None or found.guarantee <= ratio


def star(rng, most_routes, most_roles):
    roles = range(rng.randint(2, most_roles))
    return [rng.sample(roles, 2) for _ in range(rng.randint(1, most_routes))]


def regular_star(rng, roles, degree):
    rings = [rng.sample(range(roles), roles) for _ in range(degree)]
    return [(ring[n - 1], ring[n]) for ring in rings for n in range(roles)]


@pytest.mark.parametrize("seed", SEEDS)
def test_unit_routes_along_a_path_are_ordered_optimally(seed):
    rng, unit = random.Random(seed), 1 + seed % 3
    routes = [range(*sorted(rng.sample(range(7), 2))) for _ in range(rng.randint(1, 7))]
    for method in ("shortest_length", "auto"):
        found = ordered(routes, method, unit, seed)
        assert found[1:] == (*[unit * unit_optimum(routes)] * 2, "shortest_length", 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_keeps_its_ratio_on_a_star(seed):
    routes, unit = star(random.Random(seed), 8, 5), 1 + seed % 3
    ratios = {"first_steps": 2, "b_matchings": 1.796, "shortest_work": None, "auto": 1.796}
    found = {method: ordered(routes, method, unit, seed) for method in ratios}
    best = unit * unit_optimum(routes)
    for method, ratio in ratios.items():
        check_bounds(found[method], best, ratio)
        assert found["auto"].total <= found[method].total


@pytest.mark.parametrize("seed", SEEDS)
def test_a_regular_star_keeps_every_role_busy(seed):
    rng = random.Random(seed)
    roles, degree = (rng.randint(2, most) for most in ((4, 2) if seed % 2 else (20, 15)))
    routes = regular_star(rng, roles, degree)
    best = unit_optimum(routes) if seed % 2 else roles * degree * (degree + 1)
    for method in ("regular", "auto"):
        assert ordered(routes, method, seed=seed)[1:] == (best, best, "regular", 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_routes_get_a_valid_schedule_and_a_true_bound(seed):
    rng = random.Random(seed)
    lengths = rng.choice([[2, 2, 2], [1, 2, 4], [3, 3], [1, 1, 2, 2], [1] * 5])
    routes = [rng.choices(range(3), k=length) for length in lengths]
    works = [rng.choices([0, 1, 2, 5, 9], k=length) for length in lengths]
    check_bounds(ordered(routes, works=works, seed=seed), optimum(routes, works))
    routes = [rng.choices(range(4), k=rng.randint(1, 4)) for _ in range(5)]
    check_bounds(ordered(routes, seed=seed), unit_optimum(routes))


def test_the_least_remaining_work_goes_first_and_is_not_interrupted():
    found = order_routes([0, 0, 1, 2, 2], [0, 1, 0, 2, 0], [1, 9, 5, 1, 2])
    assert (list(found.starts), found.method) == ([7, 8, 0, 0, 5], "shortest_work")


@pytest.mark.parametrize(
    "routes",
    [
        [(0, 1, 2), (1, 0), (2, 1)],  # both ways
        [(0, 1, 2), (2, 0)],  # a ring
        [(0, 1, 2), (0, 2)],  # a skip
        [(0, 1, 2), (3, 1)],  # a merge
        [(0, 0), (0, 1)],
    ],
)
def test_what_is_almost_a_path_or_a_star_is_neither(routes):
    assert ordered(routes).method == "shortest_work"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_b_matching_has_the_most_edges(seed):
    rng, limit = random.Random(seed), 1 + seed % 3
    triangles = [(3 * t + n, 3 * t + (n + 1) % 3) for t in range(2) for n in range(3)]
    edges = np.array(triangles + star(rng, 1 + seed % 5, 7))
    meets = (edges[:, :, None] == np.arange(7)).sum(axis=1)
    subsets = np.array(list(product((0, 1), repeat=len(edges))))
    most = subsets[(subsets @ meets <= limit).all(axis=1)].sum(axis=1).max()
    for exact in (True, False):
        chosen = b_matching(*edges.T, limit, exact=exact)
        assert meets[chosen].sum(axis=0).max() <= limit
        assert most - (not exact) <= len(set(chosen)) == len(chosen) <= most


@pytest.mark.parametrize("seed", SEEDS)
def test_covers_and_a_block_keep_to_their_time(seed):
    edges = np.array(star(random.Random(seed), 80, 12))
    degree = max(np.bincount(ends).max() for ends in edges.T) + seed % 3
    cover = covers(*edges.T, degree)
    assert cover.max() < degree
    assert all(len(set(zip(cover, ends, strict=True))) == len(edges) for ends in edges.T)

    role = edges.ravel()
    steps = steps_of(np.arange(len(role)) // 2, role, np.ones_like(role))
    slots = (np.bincount(role).max() + 1) // 2
    ends = stars.in_blocks(steps, (slots,), exact=True)[1::2] + 1
    assert ends.max() <= 2 * slots + 1
    assert ends.mean() <= slots + 1.5


def test_the_sizes_of_blocks_prove_the_ratio_for_every_end():
    """No role has more steps than there are routes, so later ends need no later block."""
    ends, sums = np.arange(2, stars.ROUTES_FOR_PROOF + 1), 0
    for offset in range(stars.OFFSETS):
        slots = np.array(stars.block_sizes(offset, stars.ROUTES_FOR_PROOF))
        sums += (2 * np.cumsum(slots) - slots + 1.5)[np.searchsorted(2 * slots, ends)]
    assert (sums / stars.OFFSETS <= 1.796 * ends).all()


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_without_a_bound_to_prove_it_the_ratio_needs_every_offset(seed, monkeypatch):
    routes = star(random.Random(seed), 8, 4)
    monkeypatch.setattr(choice, "lower_bound", lambda steps: 0)
    check_bounds(ordered(routes, "b_matchings"), unit_optimum(routes), 1.796)
    monkeypatch.setattr(stars, "ROUTES_FOR_PROOF", 0)
    assert ordered(routes, "b_matchings").guarantee is None


def test_b_matchings_avoid_the_worst_case_of_first_steps(monkeypatch):
    """Every sender serves the receivers in one order, so all but a few of those stand idle."""
    role = [each for to in range(30) for source in range(30) for each in (source, 30 + to)]
    route, best = np.arange(len(role)) // 2, 30 * sum(range(2, 32))
    assert 1.85 * best < order_routes(route, role, method="first_steps").total <= 2 * best
    check_bounds(order_routes(route, role), best, 1.796)
    monkeypatch.setattr(choice, "ROUTES_FOR_MATCHINGS", 100)
    assert order_routes(route, role).guarantee == 2


def test_no_steps_no_work_and_a_total_past_64_bits():
    assert order_routes([], [])[1:] == (0, 0, "shortest_work", 1)
    assert order_routes([0, 0, 1], [0, 1, 0], 0)[1:] == (0, 0, "shortest_work", 1)
    works = [2**40 + n for n in range(5000)]
    total = sum(work * (5000 - n) for n, work in enumerate(works))
    assert order_routes(range(5000), 0, works)[1:3] == (total, total)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"work": 1.5}, "work takes whole numbers"),
        ({"work": 2**53}, "all work together"),
        ({"role": [0, -1]}, "role takes whole numbers"),
        ({"role": [0, 1, 2]}, "one number, or 2"),
        ({"route": 0}, "route is one array"),
        ({"route": [[0], [0, 1]]}, "lists of different lengths"),
        ({"work": [1, 2], "method": "b_matchings"}, "the same work"),
        ({"role": [0, 0], "method": "shortest_length"}, "one way along a line"),
        ({"route": [0, 1], "method": "first_steps"}, "two steps, on two roles"),
        ({"method": "regular"}, "to begin and to end at every role"),
        ({"method": "best"}, "one of auto"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(DriftlineError, match=words):
        order_routes(**{"route": [0, 0], "role": [0, 1], **arguments})
