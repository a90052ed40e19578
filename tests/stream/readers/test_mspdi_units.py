"""Maximum units, units and teams in Microsoft Project XML."""

import pytest

from stream import Workspace
from tests.stream.readers.test_mspdi import (
    assignment,
    at,
    calendar,
    element,
    hours_of,
    link,
    planned,
    project,
    resource,
    stated,
    task,
)
from tests.stream.readers.test_stand_ins import published


def weekdays(uid, *shifts):
    return calendar(uid, *(hours_of("WeekDay", *shifts, DayType=day) for day in range(2, 7)))


def periods(*rows):
    each = (
        element("AvailabilityPeriod", AvailableFrom=at(a), AvailableTo=at(b), AvailableUnits=units)
        for a, b, units in rows
    )
    return element("AvailabilityPeriods", *each)


def held(text):
    """Return the units that task 1 holds in the plan, by role."""
    planned(text, workspace := Workspace())
    return {slot["role"]: slot.get("units", 1) for slot in workspace.task("1")["slots"]}


def test_maximum_units_are_a_capacity_and_units_are_held():
    text = project(
        *(task(1), resource(1, MaxUnits=3), resource(2)),
        *(assignment(1, 1, Units=2, Work="PT16H"), assignment(1, 2, Units=0.5, Work="PT4H")),
    )
    assert [each["capacity"] for each in stated(text, "role").values()] == [3, None]
    assert held(text) == {"1": 2, "2": 0.5}
    assert planned(text)["1"] == (at(4), at(4, 17))


@pytest.mark.parametrize(
    ("most", "values", "expected", "note"),
    [
        (2, {"Units": 3}, {"1": 2}, "above their resource's maximum units, which take all of it"),
        (0.5, {}, {"1": 0.5}, "maximum units below 100%"),
        (0, {"Units": 1}, {"1": 1}, "maximum units of 0%, taken as 100%"),
        (0.01, {"Units": 1}, {"1": 1}, "maximum units of 1%, taken as 100%"),
        (1, {"Units": 0}, {None: 1}, "assignments of 0% and no work"),
        (1, {"Units": 0, "Work": "PT2H"}, {"1": 0.25}, ""),
        (1, {"Units": 0.34999999}, {"1": 0.35}, ""),
        (1, {"Units": 0.001}, {"1": 0.01}, "units finer than 1%"),
        ("1e14", {"Units": "1e13"}, {"1": 10**9}, ""),
    ],
)
def test_unusual_units_are_planned_and_noted(most, values, expected, note, caplog):
    text = project(task(1), resource(1, MaxUnits=most), assignment(1, 1, **values))
    assert held(text) == expected
    assert note in caplog.text if note else not caplog.text


def test_fine_units_that_fit_together_still_do():
    tasks, booked = zip(*((task(n), assignment(n, 1, Units=2 / 3)) for n in (1, 2, 3)), strict=True)
    dates = planned(project(*tasks, resource(1, MaxUnits=2), *booked))
    assert set(dates.values()) == {(at(4), at(4, 17))}


def test_history_and_milestones_keep_their_resources():
    text = project(
        *(task(1, PercentComplete=100), task(2, 0), resource(1, MaxUnits=0)),
        *(assignment(1, 1, Units=2), assignment(2, 1, Units=0)),
    )
    tasks = stated(text, "task")
    assert (tasks["1"]["units"], tasks["2"]["role"]) == (2, "1")
    assert stated(text, "role")["1"]["capacity"] == 0
    assert planned(text) == {"2": (at(4), at(4))}


@pytest.mark.parametrize(("current", "capacity"), [(2, 2), (0, 4), (1, 4)])
def test_units_that_change_over_time(current, capacity, caplog):
    changing = periods((1, 3, 0), (4, 10, 2), (11, 20, 4))
    role = stated(project(resource(1, changing, MaxUnits=current)), "role")["1"]
    assert (role["capacity"], role["start"], role["end"]) == (capacity, at(4), at(20))
    assert "units change over time" in caplog.text


@pytest.mark.parametrize(
    ("second", "together", "end"),
    [
        (weekdays(2, (8, 12)), True, at(5, 12)),
        (weekdays(2, (0, 0)), True, at(4, 17)),
        (weekdays(2, (22, 12)), False, at(5, 6)),
        (calendar(2, hours_of("Exception", period=["2027-03-01"] * 2)), True, at(4, 17)),
        (calendar(2, hours_of("Exception", period=["2027-01-04"] * 2)), True, at(5, 17)),
        (weekdays(2, (13, 21)), False, at(4, 21)),
        (weekdays(2, (18, 22)), False, at(5, 22)),
    ],
    ids=["mornings", "always", "nights", "away later", "away then", "late shift", "evenings"],
)
def test_resources_work_together_unless_that_ends_later(second, together, end, caplog):
    people = resource(1), resource(2, CalendarUID=2)
    text = project(second, task(1), *people, assignment(1, 1), assignment(1, 2))
    assert bool(stated(text, "task")["1"]["needs"]) == together
    assert ("too few hours in common" in caplog.text) != together
    assert planned(text)["1"][1] == end


def test_resources_that_are_never_there_at_once_work_by_themselves():
    people = resource(1, periods((4, 6, 1))), resource(2, periods((11, 20, 1)))
    text = project(task(1), *people, assignment(1, 1), assignment(1, 2, Units=0.5))
    dates, tasks = planned(text), stated(text, "task")
    assert dates["1 (part 1)"] == (at(4), at(4, 17))
    assert dates["1"][1] == dates["1 (part 2)"][1] == at(11, 17)
    assert [(each["role"], each["units"]) for each in tasks.values()] == [("1", None), ("2", 0.5)]


@pytest.mark.parametrize("kind", range(4))
def test_the_parts_of_a_task_keep_its_links_and_leave_with_it(kind):
    def plan(*assigned):
        tasks = task(2), task(1, 8, link(2, kind)), task(3, 8, link(1, kind))
        people = resource(1, MaxUnits=3), resource(2, CalendarUID=2)
        return project(weekdays(2, (18, 22)), *tasks, *people, *assigned)

    divided = plan(assignment(1, 1, Units=3), assignment(1, 2, Units=0.1))
    workspace = published(Workspace(), divided)
    assert [workspace.task(f"1 (part {n})")["units"] for n in (1, 2)] == [3, 0.1]
    published(workspace, plan(assignment(1, 1, Units=3)))
    assert {slot["task"] for slot in workspace.snapshot()["schedule"]["slots"]} == {"1", "2", "3"}


def test_resources_on_different_shifts_keep_their_own_units(caplog):
    people = resource(1, MaxUnits=3), resource(2, CalendarUID=2)
    assigned = assignment(1, 1, Units=3), assignment(1, 2, Units=0.1)
    assert held(project(weekdays(2, (14, 22)), task(1), *people, *assigned)) == {"1": 3, "2": 0.1}
    assert "may end later than in Project" in caplog.text


@pytest.mark.parametrize("units", [1, 0.5])
def test_the_day_on_which_a_task_starts_does_not_decide_whether_it_is_joint(units):
    short_week = calendar(3, hours_of("WeekDay", DayType=6))
    people = resource(1, CalendarUID=3), resource(2, CalendarUID=2)
    rest = (
        short_week,
        weekdays(2, (8, 12)),
        *people,
        assignment(1, 1, Units=units),
        assignment(1, 2),
    )
    for day in range(4, 9):
        needs = stated(project(task(1, Start=at(day)), *rest), "task")["1"]["needs"]
        assert bool(needs) == (units != 1)


@pytest.mark.parametrize(("most", "units", "hours"), [(1, 3, 120), (0.5, 1, 80), (2, 3, 60)])
def test_a_task_is_lengthened_to_keep_work_above_the_maximum_units(most, units, hours, caplog):
    text = project(task(1, 40), resource(1, MaxUnits=most), assignment(1, 1, Units=units))
    assert (held(text), stated(text, "task")["1"]["work"]) == ({"1": most}, hours * 3600)
    assert "lengthened to keep their work" in caplog.text


def test_a_short_assignment_takes_the_fraction_that_keeps_its_work():
    assigned = assignment(1, 1, Units=3, Work="PT240H"), assignment(1, 2, Units=1, Work="PT2H")
    text = project(task(1, 80), resource(1, MaxUnits=3), resource(2), *assigned)
    assert held(text) == {"1": 3, "2": 0.03}


def test_a_team_has_at_most_a_role_and_64_needs(caplog):
    uids = range(1, 70)
    assert (
        len(held(project(task(1), *map(resource, uids), *(assignment(1, n) for n in uids)))) == 65
    )
    assert "too many resources" in caplog.text


def test_publishing_again_clears_what_left_the_file():
    first = project(
        task(1), resource(1, MaxUnits=3), resource(2), assignment(1, 1, Units=2), assignment(1, 2)
    )
    second = project(task(1), resource(1), resource(2), assignment(1, 1))
    workspace, new = Workspace(), Workspace()
    planned(first, workspace)
    assert planned(second, workspace) == planned(second, new)
    assert workspace.export("events") == new.export("events")
