"""Which step of the drift ladder runs, and what the update says of it."""

import pytest

from stream import Workspace
from tests.edits import START
from tests.events import CLOCK, HOUR, of_type, role, settings, task

PLAN = [
    *map(role, ["r1", "r2", "apart"]),
    task("a", "r1", "2h"),
    task("b", "r2", "1h", after=["a"]),
    task("long", "r2", "1000h", after=["b"]),
    task("other", "apart", "1h"),
]


def planned(**changes):
    workspace = Workspace()
    workspace.apply([CLOCK, settings(**changes), *PLAN])
    return workspace


def steps(updates):
    return [
        (update["scope"], update["reason"], sorted(slot["task"] for slot in update["slots"]))
        for update in of_type("schedule.updated", updates)
    ]


ALL = ["a", "b", "long"]


@pytest.mark.parametrize(
    ("changes", "event", "step"),
    [
        ({"role_threshold": "1h"}, task("a", work="3h"), ("none", "within_threshold", [])),
        ({"cascade": False}, task("a", work="3h"), ("role", "role_threshold", ["a"])),
        ({}, task("long", work="1001h"), ("role", "role_threshold", ["long"])),
        ({}, task("a", work="3h"), ("role", "cascade", ALL)),
        ({}, task("a", work="20h"), ("component", "full_threshold", ALL)),
        ({"full_threshold": "30m"}, task("a", work="3h"), ("component", "full_threshold", ALL)),
        ({}, task("new", work="1h"), ("component", "first_plan", ["new"])),
        ({}, {"type": "reschedule"}, ("workspace", "requested", [])),
        ({}, {"type": "reschedule", "role": "r1"}, ("role", "requested", [])),
        (
            {},
            {"type": "reschedule", "role": "r1", "scope": "component"},
            ("component", "requested", []),
        ),
        ({}, settings(objective="total_completion"), ("workspace", "settings", [])),
    ],
)
def test_step(changes, event, step):
    assert steps(planned(**changes).apply([event])) == [step]


def test_rescheduling_the_workspace_covers_its_new_components():
    assert steps(Workspace().apply([CLOCK, *PLAN])) == [("workspace", "clock", [*ALL, "other"])]


def test_an_edit_that_moves_nothing_says_nothing():
    assert planned().apply([task("a", name="Alpha")]) == []


def test_drift_accrues_until_a_full_reschedule_forgives_it():
    workspace, accrued = planned(full_threshold="150m"), []
    for hours in (1001, 1002, 1003):
        [update] = workspace.apply([task("long", work=f"{hours}h")])
        accrued.append((update["scope"], update["drift"]["accrued_seconds"]))
    assert accrued == [("role", HOUR), ("role", 2 * HOUR), ("component", 0)]


@pytest.mark.parametrize("own_clock", [True, False])
def test_time_passing_is_drift(own_clock):
    workspace = Workspace()
    workspace.apply([CLOCK] * own_clock + [settings(full_threshold="1w"), *PLAN], START)

    def at(now):
        return workspace.apply([{"type": "clock.set", "now": now}] * own_clock, now)

    [update] = at(START + HOUR)
    assert (update["slots"], update["drift"]["stale_seconds"]) == ([], 2 * HOUR)
    [update] = updates = at(START + HOUR + 1)
    assert steps(updates) == [("role", "stale_threshold", [*ALL, "other"])]
    assert update["drift"]["stale_seconds"] == 0
    assert workspace.task("a")["slot"]["start"] == "2027-01-04T01:00:01Z"


def test_the_first_clock_may_name_any_time_and_ends_the_wall_clock():
    workspace = Workspace()
    workspace.apply(PLAN, "2030-01-01")
    assert steps(workspace.apply([CLOCK], "2030-01-02")) == [
        ("workspace", "clock", [*ALL, "other"])
    ]
    assert workspace.apply([], "2031-01-01") == []
    [update] = workspace.apply([{"type": "clock.set", "now": START - 1}])
    assert (update["code"], update["now"]) == ("conflict", "2027-01-04T00:00:00Z")


def test_reporting_progress_does_not_hand_the_role_to_another_task():
    workspace, worked = Workspace(), ""
    workspace.apply([CLOCK, role("r"), *(task(name, "r", "4h") for name in "abc")])
    for hour in range(1, 13):
        worked += (name := workspace.snapshot()["schedule"]["slots"][0]["task"])
        spent = worked.count(name)
        progress = {"type": "task.progress", "task": name, "spent": f"{spent}h", "done": spent == 4}
        workspace.apply([{"type": "clock.set", "now": START + hour * 4200}, progress])
    assert worked == "aaaabbbbcccc"
