"""Links, appointments, begun work and deadlines, as a planner meets them."""

import pytest

from stream import Workspace
from tests.events import (
    CLOCK,
    OFFICE,
    at_times,
    clock,
    deliverable,
    link,
    of_type,
    progress,
    role,
    settings,
    task,
)


def planned(*events):
    workspace = Workspace()
    opening = [CLOCK, settings(calendar=OFFICE), role("r"), role("s")]
    assert not of_type("event.rejected", workspace.apply([*opening, *events]))
    return workspace


def refusals(workspace):
    entries = workspace.snapshot()["schedule"]["unscheduled"]
    return {each["task"]: (each["reason"], each.get("cause")) for each in entries}


@pytest.mark.parametrize(
    ("fields", "slot"),
    [
        ({"lag": "2d"}, "Wed 09:00-Wed 11:00"),
        ({"lag": "2d", "elapsed": True}, "Mon 09:00-Mon 11:00"),
        ({"lag": "-PT3H"}, "Fri 14:00-Fri 16:00"),
        ({"kind": "SS", "lag": "1d"}, "Tue 09:00-Tue 11:00"),
        ({"kind": "FF"}, "Fri 15:00-Fri 17:00"),
        ({"kind": "FF", "lag": "1d", "elapsed": True}, "Fri 15:00-Sat 17:00"),
    ],
)
def test_lag_around_a_weekend(fields, slot):
    workspace = planned(task("a", "r", "1w"), task("b", "s", "2h"), link("a", "b", **fields))
    assert at_times(workspace)["b"] == slot


def test_a_pair_has_a_link_of_each_kind_and_after_replaces_only_plain_ones():
    workspace = planned(task("a"), task("c"), task("b", after=["a", "c"]))

    def links_after(*events):
        workspace.apply(events)
        found = workspace.task("b")["dependencies"]
        return [(each["before"], each["kind"], each["lag_seconds"]) for each in found]

    assert links_after(link("a", "b", lag=5), link("a", "b", kind="SS"), task("b", after=[])) == [
        ("a", "FS", 5),
        ("a", "SS", 0),
    ]
    removal = {"type": "dependency.remove", "before": "a", "after": "b"}
    assert links_after(link("a", "b", kind="FF"), removal | {"kind": "SS"}) == [
        ("a", "FF", 0),
        ("a", "FS", 5),
    ]
    assert links_after(removal) == []


def test_a_deliverable_starts_with_its_first_task_and_hands_on_what_it_waits_for():
    workspace = planned(
        deliverable("phase", sequential=False),
        task("late", "r", "2h", parent="phase", release="2027-01-06"),
        task("early", "r", "2h", parent="phase", release="2027-01-05"),
        task("audit", "s", "1h"),
        link("phase", "audit", kind="SS", lag="1h"),
    )
    assert at_times(workspace)["audit"] == "Tue 10:00-Tue 11:00"
    workspace.apply([task("permit", work="3d"), link("permit", "phase", kind="FF")])
    slots = at_times(workspace)
    assert {slots["early"], slots["late"]} == {"Wed 15:00-Wed 17:00", "Thu 09:00-Thu 11:00"}
    assert slots["audit"] == "Wed 16:00-Wed 17:00"


def test_a_link_from_a_start_counts_from_when_the_work_began():
    workspace = planned(
        task("a", "r", "1w"), task("b", "s", "1h"), link("a", "b", kind="SS", lag="2d")
    )
    workspace.apply([clock("2027-01-05T13:00"), progress("a", spent="12h")])
    assert workspace.task("a")["began"] == "2027-01-04T09:00:00Z"
    assert at_times(workspace) == {"a": "Tue 13:00-Fri 17:00", "b": "Wed 09:00-Wed 10:00"}


def test_an_appointment_that_clashes_names_the_other_and_returns_when_that_goes():
    workspace = planned(task("first", "r", "2h", fixed_start="2027-01-05T10:00"))
    workspace.apply(task("second", "r", "2h", fixed_start="2027-01-05T11:00"))
    assert refusals(workspace) == {"second": ("fixed_start_clash", "first")}
    workspace.apply(task("second", priority=1))
    assert refusals(workspace) == {"first": ("fixed_start_clash", "second")}
    workspace.apply({"type": "task.remove", "task": "second"})
    assert at_times(workspace) == {"first": "Tue 10:00-Tue 12:00"}


def test_an_appointment_hurries_its_predecessors_and_holds_a_later_time_if_they_are_late():
    workspace = planned(
        task("other", "r", "3d"),
        task("slides", "r", "1d"),
        task("talk", "r", "2h", fixed_start="2027-01-05", after=["slides"]),
        task("notes", "s", "1h", after=["talk"]),
    )
    assert at_times(workspace)["talk"] == "Tue 09:00-Tue 11:00"
    workspace.apply(task("slides", work="9h"))
    assert at_times(workspace) == {
        "slides": "Mon 09:00-Tue 10:00",
        "other": "Tue 12:00-Fri 12:00",
        "notes": "Tue 12:00-Tue 13:00",
    }
    assert refusals(workspace) == {"talk": ("fixed_start_missed", "slides")}
    assert workspace.task("talk")["possible_start"] == "2027-01-05T10:00:00Z"


def test_an_appointment_that_would_make_its_own_predecessor_late_stays_out():
    events = [task("a", "r", "3h"), task("m", "r", "3h", fixed_start="2027-01-04T10:00")]
    at_once = planned(*events, link("a", "m", kind="FF"))
    repaired = planned(settings(full_threshold="99d"), *events)
    repaired.apply(link("a", "m", kind="FF"))
    for workspace in (at_once, repaired):
        assert refusals(workspace) == {"m": ("fixed_start_missed", "a")}
        assert at_times(workspace) == {"a": "Mon 09:00-Mon 12:00"}


def test_an_appointment_is_never_moved():
    workspace = planned(
        task("night", "r", "1h", fixed_start="2027-01-04T22:00"),
        *(task(name, name, "1d", fixed_start="2027-01-04") for name in "rs"),
    )
    workspace.apply([clock("2027-01-04T11:00"), progress("s", spent="2h")])
    assert at_times(workspace) == {"r": "Mon 09:00-Mon 17:00", "s": "Mon 11:00-Mon 17:00"}
    assert refusals(workspace) == {"night": ("fixed_start_closed", None)}


@pytest.mark.parametrize("threshold", ["0%", "99d"])
@pytest.mark.parametrize(("preemptive", "first"), [(False, "pour"), (True, "urgent")])
def test_begun_work_that_may_not_be_interrupted_stays_in_front(preemptive, first, threshold):
    pour = task("pour", "r", "6h", preemptive=preemptive)
    workspace = planned(settings(full_threshold=threshold), pour)
    workspace.apply([clock("2027-01-04T11:00"), progress("pour", remaining="4h")])
    workspace.apply(task("urgent", "r", "1h", priority=9))
    assert at_times(workspace)[first].startswith("Mon 11:00")


@pytest.mark.parametrize("threshold", ["0%", "99d"])
def test_an_appointment_gives_way_to_running_work_and_returns_when_that_shrinks(threshold):
    workspace = planned(
        settings(full_threshold=threshold),
        task("pour", "r", "3h", preemptive=False),
        task("visit", "r", "1h", fixed_start="2027-01-04T13:00"),
    )
    workspace.apply([clock("2027-01-04T11:00"), progress("pour", spent="2h", remaining="3h")])
    assert at_times(workspace) == {"pour": "Mon 11:00-Mon 14:00"}
    assert refusals(workspace) == {"visit": ("fixed_start_clash", "pour")}
    workspace.apply(progress("pour", remaining="2h"))
    assert at_times(workspace) == {"pour": "Mon 11:00-Mon 13:00", "visit": "Mon 13:00-Mon 14:00"}


@pytest.mark.parametrize("threshold", ["0%", "99d"])
def test_begun_work_waits_for_what_it_may_not_end_before(threshold):
    workspace = planned(
        settings(full_threshold=threshold),
        *(task(name, "r", "2h", preemptive=False) for name in ("pour", "check")),
    )
    workspace.apply([progress("pour", remaining="1h"), link("check", "pour", kind="FF")])
    assert at_times(workspace) == {"check": "Mon 09:00-Mon 11:00", "pour": "Mon 11:00-Mon 12:00"}


@pytest.mark.parametrize(
    "batches",
    [
        [[clock("2027-01-04T09:55"), progress("talk", spent="1m", remaining="4h")], []],
        [[progress("talk", spent="1h", remaining="4h")]],
        [[clock("2027-01-04T10:30"), progress("talk", remaining="4h")], []],
    ],
    ids=["just before", "before the clock", "as more than its work"],
)
def test_any_report_of_work_keeps_an_appointment_from_passing(batches):
    workspace = planned(task("talk", "r", "2h", fixed_start="2027-01-04T10:00"))
    for batch in batches[:-1]:
        workspace.apply(batch)
    workspace.apply([*batches[-1], clock("2027-01-04T12:00")])
    assert at_times(workspace) == {"talk": "Mon 12:00-Mon 16:00"}


def test_a_bare_date_is_the_roles_first_shift_of_that_day_and_follows_its_calendar():
    workspace = planned(task("visit", "r", "1h", fixed_start="2027-01-06"))
    nights = {day: ["22:00-06:00"] for day in OFFICE["week"]}
    for change, slot in [
        (role("r", calendar={"timezone": "Pacific/Auckland"}), "Tue 20:00-Tue 21:00"),
        (role("r", calendar={"week": nights}), "Wed 22:00-Wed 23:00"),
        (role("r", calendar={"week": nights, "off": ["2027-01-06"]}), None),
        (task("visit", "s"), "Wed 09:00-Wed 10:00"),
        (role("s", start="2027-01-06T12:00"), "Wed 12:00-Wed 13:00"),
        (role("s", start=None, hours_per_week=168), "Wed 00:00-Wed 01:00"),
        (settings(timezone="Asia/Tokyo"), "Tue 15:00-Tue 16:00"),
    ]:
        workspace.apply(change)
        assert at_times(workspace).get("visit") == slot
        assert refusals(workspace) == ({} if slot else {"visit": ("fixed_start_closed", None)})


def test_a_lag_that_a_calendar_has_no_time_for():
    closed = role("s", calendar={"week": {}})
    workspace = planned(closed, task("a", "r", "1h"), task("b", "s"), link("a", "b", lag="1h"))
    assert refusals(workspace) == {"b": ("calendar_closed", None)}


def test_a_deadline_is_announced_once_for_each_change_of_state():
    workspace = planned(
        deliverable("house", deadline="2027-01-05"), task("roof", "r", "1d", parent="house")
    )

    def news(*events):
        updates = [each for each in workspace.apply(events) if "item" in each]
        return [(each["type"], each["item"], each["deadline"], each["end"]) for each in updates]

    due = "2027-01-06T00:00:00Z"
    assert news(task("roof", work="2d")) == []
    assert news(task("roof", work="3d")) == [
        ("deadline.at_risk", "house", due, "2027-01-06T17:00:00Z")
    ]
    assert news(task("roof", work="4d")) == []
    workspace = Workspace.restore(workspace.save().pieces)
    assert news(task("roof", work="5d")) == []
    assert workspace.snapshot()["deadlines"] == {
        "at_risk": ["house"],
        "weighted_late_seconds": 65 * 3600,
    }
    assert news(progress("roof", done=True)) == [("deadline.recovered", "house", due, None)]
    assert news(progress("roof", done=False), role("r", end="2027-01-04")) == [
        ("deadline.at_risk", "house", due, None)
    ]
    removal = {"type": "deliverable.remove", "deliverable": "house"}
    assert news(removal) == [("deadline.recovered", "house", due, None)]
