"""Routes in a workspace, case by case."""

import random
from datetime import datetime

import pytest

from stream import Workspace, order_routes
from tests.edits import SEEDS, START
from tests.events import CLOCK, OFFICE, clock, link, of_type, progress, role, route, settings, task
from tests.trial import NEVER_IN_FULL


def planned(*events, objective="total_completion"):
    workspace = Workspace()
    opening = [CLOCK, settings(objective=objective), *map(role, "abcde")]
    assert not of_type("event.rejected", workspace.apply([*opening, *events]))
    return workspace


def steps(workspace):
    return {slot["task"]: slot["role"] for slot in workspace.snapshot()["schedule"]["slots"]}


def figures(workspace):
    return list(workspace.snapshot()["routes"].values())


def test_a_route_is_a_chain_of_tasks_that_follows_its_changes():
    workspace = planned(route("R", "abc"), objective="makespan")
    assert figures(workspace) == [1, None, 1, 3, 3]
    workspace.apply([progress("R/1", done=True), route("R", "ad", work="1m")])
    assert (steps(workspace), workspace.task("R/2")["after"]) == ({"R/2": "d"}, ["R/1"])
    workspace.apply(route("R", "ade"))
    assert figures(workspace)[3] == 120
    answer = workspace.explain("R")
    assert (answer["item"], answer["route"], answer["critical_chain"]) == (
        "R/3",
        "R",
        ["R/2", "R/3"],
    )
    workspace.apply({"type": "route.remove", "route": "R"})
    assert (steps(workspace), workspace.task("R/1"), figures(workspace)[0]) == ({}, None, 0)


def test_a_route_that_is_refused_changes_nothing():
    workspace = planned(
        route("R", "abc"), {"type": "task.remove", "task": "R/2"}, link("R/3", "R/1"), task("S/2")
    )
    before = workspace.snapshot()["schedule"]
    refused = [route("R", "cbad"), route("S", "ab"), route("T", "az"), route("x" * 255, "a")]
    codes = [each["code"] for each in of_type("event.rejected", workspace.apply(refused))]
    assert codes == ["cycle", "conflict", "unknown_role", "invalid"]
    assert workspace.snapshot()["schedule"] == before


@pytest.mark.parametrize("shape", ["path", "star"])
@pytest.mark.parametrize("seed", range(10))
def test_a_workspace_does_as_well_as_the_library(seed, shape):
    """Which `test_routes_library` holds against brute force."""
    rng = random.Random(seed)
    if shape == "path":
        vias = ["abcde"[slice(*sorted(rng.sample(range(6), 2)))] for _ in range(12)]
    else:
        vias = ["ab", "bc", "cd", "de", *("".join(rng.sample("abcde", 2)) for _ in range(9))]
    workspace = planned(*(route(name, via, work="1m") for name, via in enumerate(vias)))
    numbers = [(name, ord(each)) for name, via in enumerate(vias) for each in via]
    expected = order_routes(*zip(*numbers, strict=True), 60)
    count, _, guarantee, total, bound = figures(workspace)
    assert (count, guarantee <= (1 if shape == "path" else 1.796)) == (len(vias), True)
    assert expected.lower_bound <= bound <= total <= expected.total


def test_nothing_is_claimed_where_the_proof_does_not_hold():
    crowd = [route(name, "ab"[: 1 + name % 2], work="3h") for name in range(4)]
    assert figures(planned(*crowd))[1:3] == ["shortest_length", 1]
    assert figures(planned(*crowd, settings(calendar=OFFICE)))[2] is None
    assert figures(planned(*crowd, task("other", "a", "1h")))[1:3] == ["shortest_work", None]
    urgent = planned(*crowd, task("1/2", priority=1))
    assert (figures(urgent)[2], next(iter(steps(urgent)))) == (None, "1/1")


def implied_by_slots(workspace):
    """Return the routes' count, total and plain bound, worked out from the schedule alone."""
    snapshot = workspace.snapshot()
    now, schedule = datetime.fromisoformat(snapshot["now"]), snapshot["schedule"]
    blocked = {workspace.task(each["task"])["route"] for each in schedule["unscheduled"]}
    spans, work = {}, {}
    for slot in schedule["slots"]:
        step = workspace.task(slot["task"])
        if (name := step["route"]) and name not in blocked:
            span = (datetime.fromisoformat(slot["end"]) - now).total_seconds()
            spans[name] = max(spans.get(name, 0), span)
            work[name] = work.get(name, 0) + step["remaining_seconds"]
    return len(spans), sum(spans.values()), sum(min(work[name], spans[name]) for name in spans)


def random_edit(rng, roles, routes):
    name, work = rng.choice(routes), 60 * rng.randint(1, 9)
    step = f"{name}/{rng.randint(1, 3)}"
    return rng.choice(
        [
            route(name, rng.choices(roles, k=rng.randint(1, 3))),
            route(name, rng.choices(roles, k=rng.randint(1, 3)), work=work),
            {"type": "route.remove", "route": name},
            {"type": "task.remove", "task": step},
            task(step, rng.choice(roles), work),
            progress(step, remaining=work),
            progress(step, done=True),
            task(f"other{rng.randrange(4)}", rng.choice(roles), work, priority=1),
            role(rng.choice(roles), end=rng.choice([START, None, None])),
        ]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_summary_that_is_kept_edit_by_edit_is_what_the_slots_imply(seed):
    """One edit reaches a few of the routes. A large batch reaches so many that all are measured."""
    rng, now = random.Random(seed), START
    roles, routes = [f"r{n}" for n in range(20)], [f"R{n}" for n in range(30)]
    objective = "total_completion" if seed % 3 == 2 else "makespan"
    workspace = planned(
        settings(**NEVER_IN_FULL) if seed % 2 else settings(),
        *map(role, roles),
        *(route(name, rng.sample(roles, 3), work="5m") for name in routes),
        objective=objective,
    )
    for _ in range(80):
        batch = [random_edit(rng, roles, routes) for _ in range(rng.choice([0, 1, 1, 1, 2, 20]))]
        if not batch or rng.random() < 0.2:
            now += rng.randint(1, 200)
            batch.append(clock(now))
        workspace.apply(batch)
        count, _, _, total, bound = figures(workspace)
        expected_count, expected_total, plain_bound = implied_by_slots(workspace)
        assert (count, total) == (expected_count, expected_total)
        # Only a full reschedule for total completion proves more than the plain bound.
        assert plain_bound <= bound <= (plain_bound if objective == "makespan" else total)
