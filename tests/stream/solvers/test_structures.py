"""Page's methods for special structures, against trying every choice."""

import math
import os
import random
from functools import partial

import pytest

from benchmarks.structured import FAMILIES, as_rows, few_tasks, two_options
from stream import DriftlineError, Workspace, assign
from stream.solvers.load_balancing.instance import instance_of
from stream.solvers.load_balancing.special import balancing, capacities, kinds, pairs
from stream.solvers.load_balancing.special.orienting import Split, orient
from stream.solvers.load_balancing.special.problem import Problem
from stream.solvers.load_balancing.structures import structures
from tests.events import CLOCK, role, task
from tests.oracles.every_choice import largest_load, least_load
from tests.servers.processes import ROOT

ROUNDS = int(os.environ.get("DRIFTLINE_SEEDS", 25))
EPSILON = 0.25
DECIDE = {
    "few_tasks": capacities.few_tasks,
    "two_sizes": capacities.two_sizes,
    "balancing_two_sizes": balancing.two_sizes,
    "balancing": balancing.any_sizes,
    "balancing_two_speeds": balancing.two_speeds,
    "two_bags": pairs.two_bags,
    "two_options": pairs.two_options,
    "few_kinds": partial(kinds.few_kinds, epsilon=EPSILON),
}


def draw(method, seed):
    """Draw tasks, bags and loads for a method. The loads leave its structure intact."""
    rng = random.Random(seed)
    family = {
        "few_tasks": partial(few_tasks, most=2 + seed % 3),
        "two_options": partial(two_options, bags=2 + seed % 3),
    }.get(method, FAMILIES[method])
    dense = method in ("two_sizes", "two_bags", "few_kinds")
    roles = rng.randint(3, 4 if dense else 7)
    tasks, bags = family(rng, rng.randint(2, 5 if dense else 9), roles)
    loads = [rng.choice([0, 0, rng.randint(1, 60)]) for _ in range(roles)]
    period = {"two_bags": 1, "few_kinds": 2}.get(method, roles)
    return tasks, bags, [loads[n % period] * (seed % 2) for n in range(roles)]


def proven(method, problem):
    ratios = (each.ratio(problem) for each in structures(EPSILON) if each.method == method)
    return min(filter(None, ratios), default=None)


@pytest.mark.parametrize("method", DECIDE)
def test_no_limit_that_can_be_met_is_refused_or_passed_by_more_than_the_ratio(method):
    checked = 0
    for seed in range(ROUNDS):
        tasks, bags, loads = draw(method, seed)
        rows = as_rows(tasks)
        instance, _ = instance_of(*rows, None, bags, loads)
        if not (ratio := proven(method, problem := Problem(instance, bags))):
            continue
        optimum, checked = least_load(tasks, bags, loads), checked + 1
        for limit in (optimum, optimum + 1, optimum * 5 // 4):
            chosen = problem.chosen(DECIDE[method](problem, limit))
            assert (chosen >= 0).all(), seed
            assert largest_load(tasks, bags, loads, instance.role[chosen]) <= ratio * limit, seed
        for asked in (method, "auto"):
            found = assign(*rows, bags=bags, loads=loads, method=asked, epsilon=EPSILON)
            load = largest_load(tasks, bags, loads, [rows[1][n] for n in found.rows])
            assert found.lower_bound <= optimum <= found.max_load == load, seed
            assert load <= found.guarantee * optimum <= ratio * optimum, seed
    assert checked > ROUNDS // 2


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_orienting_adds_three_quarters_at_most_to_any_split_that_the_program_allows(seed):
    """A solver returns vertices of the polytope, which have few cycles. These splits have many."""
    rng, ends, load, star = random.Random(seed), [], [0] * 8, [0] * 8
    for _ in range(300):
        size, fraction = rng.choice([1, rng.random()]), rng.choice([0.05, 0.2, rng.random()])
        pair = list(zip(rng.sample(range(8), 2), (fraction, 1 - fraction), strict=True))
        if all(load[r] + size * x <= 1 and star[r] + x * (size > 0.5) <= 1 for r, x in pair):
            for each, part in pair:
                load[each] += size * part
                star[each] += part * (size > 0.5)
                ends.append((each, part, size, size > 0.5, 0.75))
    chosen = orient(Split(*map(list, zip(*ends, strict=True)))).tolist()
    assert [end // 2 for end in chosen] == list(range(len(ends) // 2))
    for each in range(8):
        assert sum(ends[end][2] for end in chosen if ends[end][0] == each) <= load[each] + 0.75


@pytest.mark.parametrize("method", DECIDE)
def test_a_workspace_reaches_each_from_events(method):
    count, roles = {"two_bags": (8, 4), "few_kinds": (9, 4), "few_tasks": (8, 4)}.get(
        method, (24, 8)
    )
    for seed in range(60):
        tasks, bags = FAMILIES[method](random.Random(seed), count, roles)
        events = [
            task(
                n,
                bag=bag + 1 or None,
                options=[{"role": f"r{r}", "work": w} for r, w in ws.items()],
            )
            for n, (ws, bag) in enumerate(zip(tasks, bags, strict=True))
        ]
        workspace = Workspace()
        workspace.apply([CLOCK, *(role(f"r{n}") for n in range(roles)), *events])
        workspace.apply(
            {"type": "reschedule", "epsilon": EPSILON if method == "few_kinds" else None}
        )
        shown, instance = (
            workspace.snapshot()["assignment"],
            instance_of(*as_rows(tasks), None, bags, None)[0],
        )
        assert shown["guarantee"] <= (proven(method, Problem(instance, bags)) or 2)
        if shown["method"] == method:
            return
    pytest.fail("it was never the method")


def test_past_its_size_no_ratio_is_claimed():
    tasks, _ = FAMILIES["balancing"](random.Random(0), 5001, 1500)
    found = assign(*as_rows(tasks))
    assert (found.method, found.guarantee) in {("vector", None), ("expected_vector", None)}


def test_bags_that_leave_a_task_out_prove_nothing():
    for method in ("two_options", "two_bags", "few_kinds", "auto"):
        found = assign(
            [0, 0, 1, 1, 2, 2], [0, 1] * 3, [1, 1, 2, 2, 3, 3], bags=0, method=method, epsilon=1
        )
        assert (len(found.unplaced), found.guarantee) == (1, None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "balancing"}, "two options of equal work"),
        ({"method": "few_kinds", "bags": 0}, "`epsilon` is given"),
        ({"epsilon": 0.01}, "from 0.1 to 1"),
        ({"epsilon": math.nan}, "from 0.1 to 1"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(DriftlineError, match=words):
        assign([0, 0], [0, 1], [1, 2], **arguments)


def test_the_manuals_table_is_this_one():
    """If the tables differ, the failure shows what to put in the manual."""
    table = "".join(
        f"| {each.needs} | `{each.method}` | {each.proves} | {each.section} | "
        f"{f'{each.max_rows:,}' if each.max_rows else 'any'} |\n"
        for each in structures()
    )
    assert f"--- |\n{table}\n" in (ROOT / "docs/reference/arrays.md").read_text(), table
