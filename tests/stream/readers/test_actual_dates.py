"""Actual dates and baselines in files that are read, once and again."""

import io

import pytest

from stream import Workspace
from stream.readers import read_content
from stream.readers.differences import removals_for_update
from stream.readers.reading import ReadOptions
from tests.events import HOUR, OFFICE, of_type, settings
from tests.files import events, read
from tests.stream.readers.test_mspdi import at, element, link, planned, project, stated, task

NOW = {"type": "clock.set", "now": "2027-03-15T09:00:00Z"}
OPENING = [NOW, settings(calendar=OFFICE)]


def loaded(content, **how):
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply([*OPENING, *read(content, **how)]))
    return workspace


def past(workspace, name):
    view = workspace.task(name)
    return view["done"], view["started"], view["finished"]


def march(text):
    return f"2027-03-{text}:00Z"


@pytest.mark.parametrize(
    ("titles", "cells", "started", "finished"),
    [
        ("Actual Start,Actual Finish", "2027-03-01,2027-03-02", "01T09:00", "02T17:00"),
        ("Started at,Finished", "1 Mar 2027 10:15,2 Mar 2027 11:30", "01T10:15", "02T11:30"),
        ("Aktueller Anfang,Aktuelles Ende", "01.03.2027,02.03.2027", "01T09:00", "02T17:00"),
        ("Status,Resolution,Resolved", "Done,Fixed in 1.2,02/Mar/27 3:25 PM", None, "02T15:25"),
        ("Status,Resolved", "Deployed,02/Mar/27 3:25 PM", None, "02T15:25"),
        ("Resolved,Custom field (Actual end)", "2027-03-09,2027-03-02", None, "02T17:00"),
        ("Status,Completed At", "In progress,2027-03-02", None, "02T17:00"),
        ("Status,Actual start,Actual finish", "Done,2027-03-01,NA", "01T09:00", None),
        ("Done", "yes", None, None),
        ("% Complete", "100%", None, None),
    ],
)
def test_a_table_gives_the_dates_of_done_work(titles, cells, started, finished):
    workspace = loaded(f"ID,Work,{titles}\na,1d,{cells}\n")
    assert past(workspace, "a") == (True, started and march(started), finished and march(finished))


def test_a_lag_counts_from_the_finish_in_a_table():
    workspace = loaded("ID,Work,After,Actual finish\na,1d,,2027-03-12\nb,1d,a FS+2d,\n")
    assert workspace.task("b")["slot"]["start"] == march("17T09:00")


def test_a_start_alone_begins_a_task():
    workspace = loaded("ID,Work,Actual start\na,1d,2027-03-12\n")
    assert past(workspace, "a") == (False, march("12T09:00"), None)
    workspace.apply(read("ID,Work,Actual start\na,1d,\n"))
    assert workspace.task("a")["began"] is None


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Status,Resolution,Resolved", "Reopened,Fixed,2027-03-02"),
        ("Status,Status Category,Resolved", "In Review,In Progress,2027-03-02"),
        ("Resolution,Resolved", "Unresolved,2027-03-02"),
        ("Actual Finish,Percent Complete", "2027-03-09,40"),
        ("Actual Finish,Percent Complete", "2027-03-12,0"),
    ],
)
def test_a_finish_date_does_not_close_a_task_that_the_row_calls_open(titles, cells, caplog):
    assert past(loaded(f"ID,Work,{titles}\na,1d,{cells}\n"), "a") == (False, None, None)
    assert "not done since their status or percentage says so: 1 (row 2)" in caplog.text


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        ("2027-03-05,2027-03-02", "finish before they start, left without actual dates"),
        (
            "2027-03-02 15:00,2027-03-02 10:00",
            "finish before they start, left without actual dates",
        ),
        (",03/02/2027", "the day or the month first, left out (see --dates)"),
        (",31/31/27", "cannot be read, left out"),
    ],
)
def test_dates_that_cannot_be_right_leave_a_task_done(cells, note, caplog):
    workspace = loaded(f"ID,Work,Actual start,Actual finish\na,1d,{cells}\n")
    assert past(workspace, "a") == (True, None, None)
    assert f"{note}: 1 (row 2)" in caplog.text


def test_a_date_after_the_clock_costs_only_the_dates():
    table = "ID,Work,Spent,Actual start,Actual finish\na,1d,,,2027-04-01\nb,1d,2h,2027-04-01,\n"
    workspace = Workspace()
    rejected = of_type("event.rejected", workspace.apply([NOW, *read(table, "p.csv")]))
    assert [each["source"] for each in rejected] == ["p.csv row 2", "p.csv row 3"]
    assert past(workspace, "a") == (True, None, None)
    assert workspace.task("b")["remaining_seconds"] == 6 * HOUR


def test_project_gives_actual_dates_and_never_planned_ones(caplog):
    workspace = loaded(
        project(
            task(1, ActualStart=at(4), ActualFinish=at(6, 12)),
            task(2, PercentComplete=100, Start=at(4), Finish=at(4, 17)),
            task(3, PercentComplete=50, ActualStart=at(11)),
            task(4, ActualStart=at(7), ActualFinish=at(5)),
            task(5, ActualStart=at(12), ActualFinish=at(13)),
            StatusDate=at(8),
            CurrentDate=at(12, 7),
        )
    )
    assert [past(workspace, name) for name in "12345"] == [
        (True, f"{at(4)}Z", f"{at(6, 12)}Z"),
        (True, None, None),
        (False, f"{at(11)}Z", None),
        (True, None, None),
        (True, f"{at(12)}Z", None),
    ]
    assert "left without actual dates: 1 (line 6 UID 4)" in caplog.text
    assert "current date, left out: 1 (line 7 UID 5)" in caplog.text


def test_a_summarys_constraint_is_a_release_unless_pinned_work_starts_sooner():
    summary = task(1, OutlineLevel=1, ConstraintType=4, ConstraintDate=at(11))
    text = project(summary, task(2, OutlineLevel=2))
    assert stated(text, "deliverable")["1"]["release"] == at(11)
    assert (stated(text, "task")["2"]["release"], planned(text)["2"][0]) == (at(4), at(11))
    manual = task(3, OutlineLevel=2, Manual=1, Start=at(5))
    dates = planned(project(summary, task(2, OutlineLevel=2), manual))
    assert (dates["2"][0], dates["3"][0]) == (at(11), at(5))


def baseline(number, hours, day):
    dates = {"Start": at(day), "Finish": at(day, 17)}
    return element("Baseline", Number=number, Duration=f"PT{hours}H0M0S", **dates)


WITH_BASELINES = project(
    task(1, 99, baseline(0, 99, 4), OutlineLevel=1),
    task(2, 8, baseline(0, 2, 4), baseline(10, 3, 6), OutlineLevel=2),
    task(3, 8, link(2), baseline(0, 4, 5), element("Baseline", Number=1), OutlineLevel=2),
)


def test_project_baselines_bring_their_items():
    def entry(item, hours, day):
        return {"item": item, "start": at(day), "end": at(day, 17), "work": hours * HOUR}

    found = of_type("baseline.set", events(WITH_BASELINES))
    assert {each["baseline"]: each["items"] for each in found} == {
        "Baseline": [entry("1", 6, 4), entry("2", 2, 4), entry("3", 4, 5)],
        "Baseline 10": [entry("2", 3, 6)],
    }


def published_again(content, existing, kind="task.progress", now=None):
    """The events of one type that a file sends to the workspace that `existing` would rebuild."""
    plan = read_content(io.BytesIO(content.encode()), ReadOptions())
    removals_for_update(existing, [plan], now)
    sent = of_type(kind, [each.event for each in plan.events()])
    return [{key: each[key] for key in each.keys() - {"type", "task"}} for each in sent]


DONE = {"done": True, "finished": march("02T15:00")}
BEGUN = {"spent": "2h", "remaining": "6h", "started": march("01T10:00")}
ASSUMED = {"spent": "8h", "remaining": "0h", "assumed_finish": march("02T15:00")}


@pytest.mark.parametrize(
    ("known", "cells", "sent"),
    [
        (DONE, "Done,,,", []),
        (DONE, "Done,,,2027-03-02", []),
        (DONE, "Done,,,2027-03-02 16:00", []),  # in Amsterdam
        (DONE, "Done,,,2027-03-03", [{"finished": "2027-03-03"}]),
        (DONE, "Done,,,2027-04-03", []),
        (DONE, "Done,,2027-03-01,", [{"started": "2027-03-01"}]),
        (DONE, "Open,,,", [{"done": False, "spent": 0, "started": None}]),
        ({"done": True, "finished": None}, "Done,,,2027-03-03", [{"finished": "2027-03-03"}]),
        ({}, "Open,,,", []),
        ({}, "Done,,,", [{"done": True, "finished": None}]),
        ({}, "Done,,,2027-04-03", [{"done": True, "finished": None}]),
        (BEGUN, "Open,2h,2027-03-01,", []),
        (BEGUN, "Open,3h,,", [{"spent": 3 * HOUR}]),
        (ASSUMED, "Open,,,", []),
        (ASSUMED, "Done,,,", [{"done": True}]),
    ],
)
def test_a_table_that_is_published_again_reports_only_what_is_new(known, cells, sent):
    existing = [
        settings(timezone="Europe/Amsterdam"),
        NOW,
        {"type": "task.set", "task": "a", "work": "8h"},
        {"type": "task.progress", "task": "a", **known},
    ]
    table = f"ID,Work,Status,Spent,Actual start,Actual finish\na,1d,{cells}\n"
    assert published_again(table, existing) == sent


def test_a_guessed_estimate_does_not_hold_back_a_date():
    existing = [{"type": "task.set", "task": "a", "work": "3h"}]
    sent = published_again("ID,Name,Resolved\na,A,2027-03-02\n", existing)
    assert sent[-1] == {"done": True, "finished": "2027-03-02"}


def test_the_wall_clock_counts_for_a_workspace_without_its_own(caplog):
    sent = published_again("ID,Work,Resolved\na,1h,2027-03-02\n", [], now=0)
    assert sent == [{"done": True, "finished": None}]
    assert "after the workspace's time, left out: 1 (row 2)" in caplog.text


def test_only_the_changes_to_a_baseline_are_sent_again():
    existing = of_type("baseline.set", events(WITH_BASELINES))
    assert published_again(WITH_BASELINES, existing, "baseline.set") == []
    [sent] = published_again(WITH_BASELINES.replace("PT3H", "PT5H"), existing, "baseline.set")
    assert (sent["baseline"], sent["items"][0]["work"]) == ("Baseline 10", 5 * HOUR)
