"""Requests in a workspace, case by case."""

import random
from itertools import product

import pytest

from stream import Workspace
from stream.planning.requests import free_time
from tests.edits import START
from tests.events import CLOCK, HOUR, OFFICE, clock, of_type, request, role, task


def window(role, earliest, latest, **fields):
    return {
        "role": role,
        "earliest": START + earliest * HOUR,
        "latest": START + latest * HOUR,
    } | fields


def planned(*events):
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply([CLOCK, role("a"), role("b"), *events]))
    return workspace


def admitted(workspace):
    return {
        each["request"]: f"{each['role']} {each['start'][8:13]}-{each['end'][8:13]}"
        for each in workspace.snapshot()["requests"]["admitted"]
    }


def test_a_request_takes_free_working_time_and_moves_no_task():
    workspace = planned(role("a", calendar=OFFICE, speed=0.5), task("t", "a", "3h"))
    [update] = workspace.apply(request("q", 5, "2h", window("a", 0, 48)))
    assert (update["type"], update["value"], update["upper_bound"]) == ("requests.updated", 5, 5)
    assert admitted(workspace) == {"q": "a 04T15-05T11"}


def test_it_yields_only_to_a_task_or_a_strict_gain():
    workspace = planned(request("first", 4, "2h", window("a", 1, 3)))
    assert workspace.apply(request("equal", 4, "2h", window("a", 1, 3)))[0]["declined"] == ["equal"]
    [update] = workspace.apply(request("better", 5, "2h", window("a", 1, 3), window("b", 9, 10)))
    assert ([each["request"] for each in update["admitted"]], update["declined"]) == (
        ["better"],
        ["first"],
    )
    assert (
        workspace.explain("first")["text"]
        == "first is declined because its time on a goes to better."
    )

    assert workspace.what_if(task("t", "a", "2h"))["declined"] == ["better"]
    workspace.apply(task("t", "a", "2h"))
    verdicts = [each["verdict"] for each in workspace.explain("better")["windows"]]
    assert (admitted(workspace), verdicts) == ({}, ["no_free_time", "too_short"])
    workspace.apply(task("t", work="1h"))
    assert admitted(workspace) == {"better": "a 04T01-04T03"}


def test_one_that_has_begun_yields_only_to_a_task_and_one_that_is_over_stays():
    workspace = planned(
        request("q", 1, "2h", window("a", 0, 2)), request("p", 1, "1h", window("b", 0, 1))
    )
    workspace.apply([clock(START + HOUR), request("rich", 99, "1h", window("a", 0, 2))])
    assert admitted(workspace).keys() == {"p", "q"}
    workspace.apply([task("t", "a", "1h"), task("u", "b", "1h")])
    assert admitted(workspace).keys() == {"p"}
    assert workspace.explain("q")["windows"][0]["verdict"] == "passed"


def test_only_tasks_undo_what_has_begun_and_nothing_what_is_over():
    workspace = planned(
        request("q", 1, "4h", window("a", 0, 9)),
        request("p", 2, "1h", window("b", 0, 1), window("a", 9, 20, value=1)),
    )
    before = workspace.snapshot()["requests"]
    workspace.apply([clock(START + 3 * HOUR), role("a", speed=2)])
    workspace.apply([{"type": "role.remove", "role": "b"}, role("c")])
    assert Workspace.restore(workspace.save().pieces).snapshot()["requests"] == before
    assert workspace.explain("p")["text"].startswith("p is admitted on b")
    workspace.apply(request("p", 2, "1h", window("c", 12, 13)))
    assert admitted(workspace)["p"] == "c 04T12-04T13"


def test_a_clock_that_is_set_for_the_first_time_takes_requests_along():
    workspace = Workspace()
    workspace.apply([role("a"), request("q", 1, "1h", {"role": "a"})])
    workspace.apply(CLOCK)
    assert admitted(workspace) == {"q": "a 04T00-04T01"}


def test_a_gain_moves_only_what_it_needs():
    rng = random.Random(1)
    workspace = planned(request("far", 1, "1h", window("a", 900, 901)))
    for name in range(30):
        workspace.apply(
            request(name, rng.randint(1, 9), rng.randint(1, 3) * HOUR, window("a", 0, 99))
        )
    [update] = workspace.apply(request("rich", 9, "1h", window("a", 900, 901)))
    assert [each["request"] for each in update["admitted"]] == ["rich"]
    [update] = workspace.apply(request("early", 9, "1h", window("a", 0, 1)))
    assert len(update["admitted"]) == 2


def test_only_the_roles_concerned_are_decided_again(monkeypatch):
    workspace = planned(
        request("q", 1, "1h", window("a", 0, 9)), request("p", 1, "1h", window("b", 0, 9))
    )
    asked, openings_in = [], free_time._openings
    monkeypatch.setattr(
        free_time, "_openings", lambda *all: asked.append(len(all[2])) or openings_in(*all)
    )
    workspace.apply(task("t", "b", "1h"))
    assert (asked, admitted(workspace)) == ([1], {"q": "a 04T00-04T01", "p": "b 04T01-04T02"})


def test_the_bound_holds_where_a_window_has_too_many_gaps(monkeypatch):
    monkeypatch.setattr(free_time, "MAX_OPENINGS", 0)
    workspace = planned(
        *(task(n, "a", "1h", fixed_start=START + (2 * n + 1) * HOUR) for n in range(6)),
        *(request(n, 1, "1h", window("a", 0, 12)) for n in range(6)),
    )
    found = workspace.snapshot()["requests"]
    assert (found["value"], found["upper_bound"]) == (free_time.LEAST_PER_WINDOW, 6)


@pytest.mark.parametrize("seed", range(25))
def test_half_the_optimum_at_least_and_a_true_bound(seed):
    rng = random.Random(seed)
    busy = {(rng.choice("ab"), rng.randrange(8)) for _ in range(3)}
    workspace = planned(
        *(task(f"{r}{t}", r, "1h", fixed_start=START + t * HOUR) for r, t in sorted(busy))
    )
    ways = []
    for name in range(5):
        value, hours = rng.randint(1, 9), rng.randint(1, 3)
        spans = [(rng.choice("ab"), t := rng.randrange(5), t + rng.randint(2, 4)) for _ in range(2)]
        workspace.apply(request(name, value, hours * HOUR, *(window(*each) for each in spans)))
        cells = [
            [(r, t + n) for n in range(hours)] for r, a, b in spans for t in range(a, b - hours + 1)
        ]
        ways.append([(0, []), *((value, each) for each in cells if busy.isdisjoint(each))])
    optimum = max(
        sum(value for value, _ in chosen)
        for chosen in product(*ways)
        if len(used := [cell for _, each in chosen for cell in each]) == len(set(used))
    )
    found = workspace.snapshot()["requests"]
    assert optimum / 2 <= found["value"] <= optimum <= found["upper_bound"]
