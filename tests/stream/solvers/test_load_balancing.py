"""Choosing among options, against trying every choice."""

import os
import random
from collections import Counter
from itertools import product

import pytest

from benchmarks.generators import hilo
from stream import DriftlineError, assign
from stream.solvers.load_balancing.greedy import RULES

SEEDS = range(5 * int(os.environ.get("DRIFTLINE_SEEDS", 12)))
ROLES = 4


class Case:
    """A random instance. Each task is a list of options, and each option a list of (role, work)."""

    def __init__(self, seed, *, uniform=False, teams=False, bags=0):
        rng = random.Random(seed)
        paces = [rng.choice([1, 1, 2, 3]) for _ in range(ROLES)]
        self.loads = [rng.choice([0, 0, 0, 2, 30]) * (seed % 2) for _ in range(ROLES)]

        def option():
            roles = rng.sample(range(ROLES), rng.randint(1, 3) if teams else 1)
            return [
                (r, paces[r] if uniform else rng.choice([0, 1, 2, 5, 9, 20, 21])) for r in roles
            ]

        self.tasks = [
            [option() for _ in range(rng.randint(1, 3))] for _ in range(rng.randint(1, 7))
        ]
        self.bags = [rng.randrange(-(seed % 3 == 0), bags) if bags else -1 for _ in self.tasks]
        self.rows = [
            (t, o, *part)
            for t, each in enumerate(self.tasks)
            for o, parts in enumerate(each)
            for part in parts
        ]
        rng.shuffle(self.rows)

    def cost(self, picks):
        """Return how many tasks are left out and the largest load; None if a bag is violated."""
        parts = [
            (t, *part)
            for t, pick in enumerate(picks)
            if pick is not None
            for part in self.tasks[t][pick]
        ]
        if (
            max(
                Counter((self.bags[t], r) for t, r, _ in parts if self.bags[t] >= 0).values(),
                default=0,
            )
            > 1
        ):
            return None
        return picks.count(None), max(
            load + sum(w for _, r, w in parts if r == role) for role, load in enumerate(self.loads)
        )

    def check(self, method):
        task, option, role, work = zip(*self.rows, strict=True)
        found = assign(
            task, role, work, option=option, bags=self.bags, loads=self.loads, method=method
        )
        picked = {self.rows[n][0]: self.rows[n][1] for n in found.rows}
        assert list(found.rows) == [
            n for n, row in enumerate(self.rows) if picked.get(row[0]) == row[1]
        ]
        assert list(found.unplaced) == [t for t in range(len(self.tasks)) if t not in picked]
        picks = [picked.get(t) for t in range(len(self.tasks))]
        assert self.cost(picks) == (len(found.unplaced), found.max_load)

        choices = (
            [*range(len(each)), *[None] * (bag >= 0)]
            for each, bag in zip(self.tasks, self.bags, strict=True)
        )
        missing, optimum = min(filter(None, map(self.cost, product(*choices))))
        assert (found.lower_bound is None) == bool(len(found.unplaced))
        if found.lower_bound is not None:
            assert found.lower_bound <= optimum <= found.max_load
            assert found.guarantee is None or found.max_load <= found.guarantee * optimum
        return found, missing, optimum


@pytest.mark.parametrize("seed", SEEDS)
def test_uniform_tasks_are_placed_optimally_with_bags_or_without(seed):
    for method in ("exact", "auto"):
        found, missing, optimum = Case(seed, uniform=True, bags=seed % 4).check(method)
        assert (len(found.unplaced), found.max_load) == (missing, optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_is_within_twice_the_optimum(seed):
    for method in ("rounding", "auto"):
        found, *_ = Case(seed).check(method)
        assert found.guarantee <= 2
        assert found.max_load <= 2 * found.lower_bound


@pytest.mark.parametrize("seed", SEEDS)
def test_with_bags_as_many_are_placed_as_can_be_and_within_their_number(seed):
    case = Case(seed, bags=1 + seed % 3)
    for method in ("bags", "auto"):
        found, missing, _ = case.check(method)
        assert len(found.unplaced) == missing
        assert missing or found.guarantee <= max(len({*case.bags} - {-1}) + case.bags.count(-1), 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_heuristics_give_a_valid_choice_and_the_automatic_one_is_no_worse(seed):
    case = Case(seed, teams=True, bags=seed % 3)
    found = {method: case.check(method)[0] for method in (*RULES, "auto")}
    if not len(found["expected_vector"].unplaced):
        assert found["auto"].max_load <= found["expected_vector"].max_load


@pytest.mark.parametrize(
    ("tasks", "roles", "groups", "edges", "optimum"),
    [
        (1280, 256, 32, 18_396, 5),
        (5120, 256, 128, 20_145, 20),
        (5120, 1024, 32, 107_415, 12),
        (20_480, 4096, 32, 440_055, 47),
    ],
)
def test_the_hilo_instances_of_the_paper(tasks, roles, groups, edges, optimum):
    task, role = hilo(tasks, roles, groups)
    found = assign(task, role)
    assert (len(task), found.max_load, found.guarantee) == (edges, optimum, 1)


def test_a_task_without_options_and_no_tasks_at_all():
    assert list(assign([0, 2], [0, 0], [3, 4]).unplaced) == [1]
    assert assign([], [], loads=[7])[2:] == ("expected_vector", 1, 7, 7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"work": [1.5, 2]}, "work takes whole numbers"),
        ({"work": [1, 2, 3]}, "one number, or 2"),
        ({"option": [0, 0], "role": [1, 1]}, "names role 1 twice"),
        ({"option": [0, 0], "method": "exact"}, "one role each"),
        ({"role": [0, 0], "work": [1, 2], "method": "exact"}, "the same work"),
        ({"bags": [0], "method": "rounding"}, "cannot respect bags"),
        ({"method": "best"}, "one of auto"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(DriftlineError, match=words):
        assign(**{"task": [0, 0], "role": [0, 1], **arguments})
