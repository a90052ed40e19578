"""Routes in a workspace, case by case."""

import random

import pytest

from stream import Workspace, order_routes
from tests.events import CLOCK, OFFICE, link, of_type, progress, role, route, settings, task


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
