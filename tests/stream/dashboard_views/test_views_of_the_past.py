"""The views show done work, baselines, absences and provisional dates as the workspace has them."""

import json
from datetime import date, timedelta
from itertools import islice
from pathlib import Path

import pytest

from consumers.cli import sample, sample_changes, sample_history
from stream.dashboard_views import naming
from stream.dashboard_views.bars import Frame
from stream.dashboard_views.gantt import View, gantt
from stream.dashboard_views.item import item
from stream.dashboard_views.overview import MAX_LISTED, overview
from stream.dashboard_views.rows import Filter
from stream.planning.model import baselines
from tests.stream.dashboard_views.test_views import (
    DAY,
    NOW,
    WITH_PAST,
    bars_of,
    made_of,
    seconds,
    window,
)

HOUR = 3600
SITE = Path(__file__).parents[2] / "cases" / "weeks" / "site-weeks.ndjson"
ROLE = {"type": "role.set", "role": "r"}


def task(name, work="2h", **fields):
    return {"type": "task.set", "task": name, "role": "r", "work": work, **fields}


def report(name, **fields):
    return {"type": "task.progress", "task": name, **fields}


def drawn(workspace, by_role=True, **more):
    return {bar["id"]: bar for bar in bars_of(window(workspace, by_role, WITH_PAST, **more))}


@pytest.mark.parametrize("by_role", [True, False])
def test_after_six_weeks_on_a_site_every_task_has_dates(by_role):
    events = [json.loads(line) for line in SITE.read_text().splitlines()]
    workspace = made_of(*events)
    bars = drawn(workspace, by_role)
    assert bars.keys() == {event["task"] for event in events if event["type"] == "task.set"}
    for name, bar in bars.items():
        view = workspace.task(name)
        assert bar.get("done", False) == view["done"]
        assert bar.get("displaced", False) == (name == "inspect")
        assert bar.get("provisional", False) == (name in ("board", "paint", "handover"))
        start = view["began"] if view["done"] else view["possible_start"] or view["slot"]["start"]
        assert bar["start"] == seconds(start)
        if name != "inspect":
            assert bar["end"] == seconds(view["finished"] or view["slot"]["end"])
    found = workspace.scene(overview)
    assert seconds("2027-05-01T00:00Z") < found["finish"] < seconds("2027-06-01T00:00Z")
    assert found["provisional"]
    assert (found["counts"]["unscheduled"], found["counts"]["left_out"]) == (1, 0)


def test_a_bar_says_where_its_dates_come_from():
    workspace = made_of(
        ROLE,
        *map(task, ["stated", "ticked", "undated", "begun", "overrun"]),
        task("cured", role=None, progress="assumed"),
        task("curing", "5h", role=None, progress="assumed"),
        report("stated", started=NOW - 9 * DAY, finished=NOW - 8 * DAY),
        report("ticked", done=True),
        report("undated", finished=None),
        report("begun", started=NOW - DAY, spent="1h"),
        report("overrun", spent="3h"),
    )
    workspace.apply([], NOW + 3 * HOUR)
    bars = drawn(workspace)
    assert {name: bar["sources"] for name, bar in bars.items()} == {
        "stated": ["reported", "reported"],
        "ticked": ["inferred", "reported"],
        "cured": ["assumed", "assumed"],
        "begun": ["reported", "reported"],
        "overrun": ["inferred", "reported"],
        "curing": ["assumed", "assumed"],
    }
    assert {name: bar["worked"] for name, bar in bars.items() if "worked" in bar} == {
        "begun": [NOW - DAY, NOW - DAY + HOUR],
        "overrun": [NOW - 3 * HOUR, NOW],
        "curing": [NOW, NOW + 3 * HOUR],
    }
    assert [name for name, bar in bars.items() if "overrun" in bar] == ["overrun"]
    undated = drawn(workspace, by_role=False)["undated"]
    assert (undated["done"], undated["start"], undated["end"]) == (True, None, None)

    yesterday = window(workspace, True, Frame(NOW - DAY, NOW - DAY + HOUR, 100), chosen="stated")
    assert [bar["id"] for bar in bars_of(yesterday)] == ["begun"]
    assert yesterday["chosen"]["start"] == NOW - 9 * DAY
    hits = workspace.scene(lambda source: naming.search(source.plan, "ted"))["hits"]
    assert [(hit["id"], hit["kind"]) for hit in hits] == [("stated", "done"), ("undated", "done")]


def test_work_without_dates_is_counted_and_keeps_its_worked_part():
    workspace = made_of(
        ROLE | {"end": NOW + HOUR}, task("a", "5h"), task("b", "1h"), report("a", spent="1h")
    )
    found = workspace.scene(overview)
    assert found["counts"]["left_out"] == len(workspace.snapshot()["schedule"]["unscheduled"]) > 0
    bar = drawn(workspace)["a"]
    assert (bar["end"], bar["worked"]) == (None, [NOW - HOUR, NOW])


def test_a_missed_deadline_is_listed_however_many_are_open():
    workspace = made_of(
        ROLE,
        {"type": "deliverable.set", "deliverable": "whole", "deadline": NOW - 2 * DAY},
        task("late", deadline=NOW - DAY, parent="whole"),
        task("punctual", deadline=NOW),
        *(task(f"t{n}", deadline=NOW + 9 * DAY) for n in range(20)),
        *(report(name, done=True) for name in ("late", "punctual")),
    )
    found = workspace.scene(overview)
    assert (found["counts"]["missed"], found["counts"]["at_risk"]) == (2, 0)
    assert len(found["deadlines"]) == MAX_LISTED
    assert [each["id"] for each in found["deadlines"] if each["missed"]] == ["late", "whole"]
    rows = window(workspace, False, WITH_PAST)["rows"]
    assert [row["id"] for row in rows if "missed" in row["bars"][0]] == ["whole", "late"]
    assert window(workspace, False, filter=Filter(only_open=True))["total"] == 20


def test_a_baseline_is_parsed_once_and_again_when_it_is_replaced(monkeypatch):
    take, parsed, entries_of = {"type": "baseline.set", "baseline": "b"}, [], baselines.entries_of
    monkeypatch.setattr(baselines, "entries_of", lambda *of: parsed.append(1) or entries_of(*of))
    workspace = made_of(ROLE, task("a"), take, task("a", "3h"), task("new", after=["a"]))
    for by_role in (True, False):
        bars = drawn(workspace, by_role, baseline="b")
        assert bars["a"]["baseline"] == [NOW, NOW + 2 * HOUR]
        assert "baseline" not in bars["new"]
    shown = workspace.scene(lambda source: item(source.plan, "a", "b"))
    assert shown["baseline"] == {"start": NOW, "end": NOW + 2 * HOUR, "work": 2 * HOUR}
    assert shown["dates"] == {"start": NOW, "end": NOW + 3 * HOUR, "work": 3 * HOUR}
    assert len(parsed) == 1

    workspace.apply([take])
    assert drawn(workspace, baseline="b")["a"]["baseline"] == [NOW, NOW + 3 * HOUR]
    workspace.apply([{"type": "baseline.remove", "baseline": "b"}])
    assert "baseline" not in drawn(workspace, baseline="b")["a"]


def test_a_new_revision_shows_a_corrected_date():
    workspace = made_of(ROLE, task("a"), report("a", finished=NOW - DAY))
    for revision, finished in enumerate([NOW - 2 * DAY, NOW - 3 * DAY]):
        workspace.apply([report("a", finished=finished)])
        view = View(True, 0, 10, WITH_PAST)
        scene = workspace.scene(lambda source, at=revision, of=view: gantt(source.plan, of, at))
        assert [bar["end"] for bar in bars_of(scene)] == [finished]


def test_much_done_work_and_many_absences_run_together_and_none_is_lost():
    events = [ROLE, task("open", "50d"), {"type": "role.set", "role": "other"}]
    for n in range(1, 1001):
        start = NOW - n * HOUR
        events += [task(f"d{n}"), report(f"d{n}", started=start, finished=start + HOUR)]
        away = {"absence": f"a{n}", "role": "other", "start": start, "end": start + 60}
        events.append({"type": "absence.set", **away})
    events.append({"type": "absence.set", "absence": "storm", "start": NOW, "end": NOW + DAY})
    scene = window(made_of(*events), True, Frame(NOW - 50 * DAY, NOW + 50 * DAY, 300), chosen="d9")
    busy, other = scene["rows"]
    assert [bar["id"] for bar in busy["bars"]] == ["d9", "open"]
    assert busy["runs"] == [[NOW - 1000 * HOUR, NOW, 999]]
    assert scene["absences"] == {
        0: [{"id": "storm", "start": NOW, "end": NOW + DAY}],
        other["role"]: [{"id": None, "start": NOW - 1000 * HOUR, "end": NOW - HOUR + 60}],
    }


@pytest.mark.parametrize("weekday", range(7))
def test_the_demo_has_a_past_and_its_changes_leave_that_alone(weekday):
    today, now = date(2027, 1, 4) + timedelta(weekday), NOW + weekday * DAY + 11 * HOUR
    organisation, workspace = sample_history.organisation(today), made_of()
    updates = workspace.apply(organisation.events, now)
    before = drawn(workspace, baseline=sample_history.BASELINE)
    done = {name: (bar["start"], bar["end"]) for name, bar in before.items() if "done" in bar}
    assert len(done) > 20
    assert any(before[name]["baseline"][1] < end for name, (_, end) in done.items())
    assert before[sample.AUDIT]["overrun"]
    assert [before[name]["sources"] for name in sample.BACKFILLS] == [["assumed", "assumed"]] * 2
    assert len(window(workspace, True, WITH_PAST)["absences"]) == 2

    for _, events in islice(sample_changes.changes(today, organisation), 10):
        updates += workspace.apply(events, now)
    kinds = [each["type"] for each in updates if each["type"].startswith(("deadline", "event"))]
    assert kinds == ["deadline.at_risk", "deadline.recovered"]
    after = drawn(workspace)
    assert {name: (after[name]["start"], after[name]["end"]) for name in done} == done
    assert after["talk"]["displaced"]
    assert after["talk write-up"]["provisional"]
