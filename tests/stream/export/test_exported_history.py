"""What exports say of the past and of slack, and what a table keeps when it is read back."""

import json
from datetime import UTC, datetime, timedelta

import networkx as nx
import pytest

from stream import Workspace, events_from_graph, read_events
from tests.choosing import ChoosingEdits
from tests.edits import SEEDS, START
from tests.events import HOUR, OFFICE, deliverable, of_type, progress, role, settings, task
from tests.files import events, read
from tests.oracles.minutes import minutes_of
from tests.servers.processes import ROOT
from tests.stream.export.test_exports import (
    built,
    fields,
    from_csv,
    from_ics,
    from_xml,
    texts,
    working_hours,
)

WEEKS = ROOT / "tests/cases/weeks"


def case(name, *more):
    workspace = Workspace()
    updates = workspace.apply([*read_events(WEEKS / f"{name}.ndjson"), *more])
    assert not of_type("event.rejected", updates)
    return workspace


def march(text):
    return f"2027-03-{text}:00"


def cells(workspace, item, *titles):
    [row] = (row for row in from_csv(workspace) if row["ID"] == item)
    return [row[title].removesuffix("+00:00") for title in titles]


def project_tasks(workspace):
    tasks = from_xml(workspace, "mspdi").iter("Task")
    return {each.findtext("ExtendedAttribute/Value"): each for each in tasks}


def feed(workspace):
    return {each.summary.value: each for each in from_ics(workspace)}


def tooltips(workspace):
    titles = from_xml(workspace, "svg").findall(".//g[@class='bar']/title")
    return dict(each.text.split("\n") for each in titles)


def test_a_reported_finish_is_actual_and_an_inferred_start_is_not():
    workspace, finish = case("actuals"), march("15T09:00")
    assert cells(workspace, "x", "Actual start", "Actual finish") == ["", finish]
    root = from_xml(workspace, "mspdi")
    for element in (root.find("Tasks/Task[UID='1']"), root.find("Assignments/Assignment")):
        assert fields(element, "ActualStart ActualFinish Finish") == [None, finish, finish]
    assert feed(workspace)["x [done] (a)"].dtstart.value == datetime(2027, 3, 15, 9, tzinfo=UTC)
    assert tooltips(workspace)["x"] == "Finished Mon 15 Mar 2027 09:00 (done)"


def test_work_that_was_done_at_an_unknown_time_has_no_date():
    workspace = case("actuals", progress("x", started=None, finished=None))
    assert not [cell for cell in from_csv(workspace)[0].values() if cell.startswith("2027")]
    assert (
        fields(project_tasks(workspace)["x"], "Start Finish ActualStart ActualFinish") == [None] * 4
    )
    assert (feed(workspace), tooltips(workspace)) == ({}, {})
    assert "Not shown: 1 done task." in texts(from_xml(workspace, "svg"))


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ({"started": "2027-03-02", "finished": "2027-03-04"}, ["01T09:00", "04T17:00"]),
        ({"finished": "2027-03-04"}, [None, "04T17:00"]),
        ({"started": "2027-03-02", "finished": None}, ["01T09:00", None]),
        ({"started": "2027-03-02", "assumed_finish": "2027-03-04"}, ["01T09:00", None]),
        ({"started": "2027-03-02"}, ["01T09:00", None]),
    ],
)
def test_a_deliverable_has_an_actual_date_only_if_all_its_tasks_have(report, expected):
    workspace = case(
        "actuals",
        deliverable("all", sequential=False),
        *(task(name, "a", "1d", parent="all") for name in "xy"),
        progress("x", started="2027-03-01", finished="2027-03-03"),
        progress("y", **report),
    )
    expected = [each and march(each) for each in expected]
    assert fields(project_tasks(workspace)["all"], "ActualStart ActualFinish") == expected
    assert [n or None for n in cells(workspace, "all", "Actual start", "Actual finish")] == expected


def test_assumed_progress_is_never_actual():
    workspace, dates = case("curing"), [march("01T17:00"), march("08T17:00")]
    titles = "Actual start", "Actual finish", "Assumed start", "Assumed finish", "Progress mode"
    assert cells(workspace, "curing", *titles) == ["", "", *dates, "assumed"]
    assert fields(
        project_tasks(workspace)["curing"], "Start Finish ActualStart ActualFinish Notes"
    ) == [*(*dates, None, None, "Its progress is assumed, not reported.")]
    assert "Finished" not in feed(workspace)["curing [done, assumed] (cure)"].description.value
    assert tooltips(workspace)["curing"].endswith("8 Mar 2027 17:00 (done, assumed)")


def test_a_displaced_appointment_and_provisional_dates_are_marked():
    workspace = case("appointment-missed")
    assert cells(
        workspace, "inspect", "Status", "Planned start", "Possible start", "Slack (h)"
    ) == [*("fixed_start_missed", "", march("04T10:00"), "")]
    assert cells(workspace, "paint", "Planned end", "Provisional") == [march("12T12:00"), "yes"]
    tasks = project_tasks(workspace)
    assert tasks["inspect"].findtext("Notes").startswith("Unscheduled: fixed_start_missed\n")
    assert "provisional" in tasks["paint"].findtext("Notes")
    assert {name for name, each in feed(workspace).items() if "status" in each.contents} == {
        "inspect [cannot be kept] (insp)",
        "close [provisional] (crew)",
        "paint [provisional] (crew)",
    }
    assert {"cannot be kept", "provisional"} < set(texts(from_xml(workspace, "svg")))


def test_an_overrun_is_marked():
    workspace = built(role("r"), task("t", "r", "2h"), progress("t", spent="3h"))
    assert cells(workspace, "t", "Spent", "Overrun") == ["3h", "yes"]
    assert "estimate is used up" in project_tasks(workspace)["t"].findtext("Notes")
    assert list(feed(workspace)) == ["t [overrun] (r)"]
    assert tooltips(workspace)["t"].endswith("(overrun)")


def test_an_end_that_leaves_out_work_says_so():
    workspace = built(role("gone", end="2027-01-01"), task("t", "gone", "1h"), task("u", work=60))
    sentence = "The plan's end leaves out 1 unscheduled task."
    assert project_tasks(workspace)[None].findtext("Notes") == sentence
    assert sentence in texts(from_xml(workspace, "svg"))
    assert f"\r\nDESCRIPTION:{sentence}\r\n" in workspace.export("ics").decode()
    workspace.apply({"type": "task.remove", "task": "t"})
    assert not any(b"leaves out" in workspace.export(each) for each in ("mspdi", "svg", "ics"))


def test_done_work_takes_only_the_room_that_is_left_in_a_chart():
    workspace = built(
        role("r"),
        *(task(f"t{n}", "r", 60) for n in range(200)),
        *(progress(f"t{n}", finished=START - n * HOUR) for n in range(100)),
    )
    assert tooltips(workspace).keys() == {f"t{n}" for n in (*range(50), *range(100, 200))}
    assert "Not shown: 50 done tasks." in texts(from_xml(workspace, "svg"))


@pytest.mark.parametrize("own", [None, {"off": ["2027-01-12"]}, {"week": {"tue": ["22:00-06:00"]}}])
def test_a_resource_does_not_work_during_absences(own):
    shared = OFFICE | {"off": ["2027-01-07"]}
    hours = [("r", 10, 13), (None, 36, 38), ("r", 47, 49), ("r", 108, 516), (None, 420, 756)]
    absences = [
        {"type": "absence.set", "absence": n, "role": who}
        | {"start": START + first * HOUR, "end": START + last * HOUR}
        for n, (who, first, last) in enumerate(hours)
    ]
    zone = "Europe/Amsterdam"
    workspace = built(settings(calendar=shared, timezone=zone), role("r", calendar=own), *absences)
    root, minutes = from_xml(workspace, "mspdi"), minutes_of(own, shared, zone)
    for hour in range(40 * 24):
        second = START + hour * HOUR
        local = datetime.fromtimestamp(second, UTC) + timedelta(hours=1)
        shifts = working_hours(root, root.findtext("*/Resource/CalendarUID"), local.date())
        is_absent = any(first <= hour < last for _, first, last in hours)
        expected = bool(minutes.between(second, second + 60)) and not is_absent
        assert any(start <= f"{local:%T}" < end for start, end in shifts) == expected, local


def test_a_chart_shades_an_absence_up_to_where_the_work_goes_on():
    svg = from_xml(case("breakdown"), "svg")
    shade, _legend = svg.findall("rect[@class='absent']")
    bar = svg.find("g[@class='bar']/rect")
    assert float(shade.get("x")) + float(shade.get("width")) == pytest.approx(
        float(bar.get("x")), abs=1
    )


def test_project_gets_the_first_and_the_latest_baselines():
    workspace = built(role("r"), task("t", "r", "1h"))
    for hours in range(1, 14):
        taken = {"baseline": f"b{hours}", "taken": START + hours}
        workspace.apply([task("t", work=hours * HOUR), {"type": "baseline.set", **taken}])
    assert project_tasks(workspace)[None].findtext("Notes").splitlines()[-2:] == [
        'Baseline 10 is "b13".',
        "This file has no room for 2 more baselines.",
    ]
    found = of_type("baseline.set", events(workspace.export("mspdi")))
    assert [each["items"] for each in found] == [
        [
            {
                "item": "t",
                "start": "2027-01-04T00:00:00",
                "end": f"2027-01-04T{n:02}:00:00",
                "work": n * HOUR,
            }
        ]
        for n in (1, *range(4, 14))
    ]


def test_a_baseline_from_project_keeps_its_number():
    workspace = built(
        task("t", work=60), *({"type": "baseline.set", "baseline": n} for n in ("Baseline 3", "z"))
    )
    numbers = project_tasks(workspace)["t"].findall("Baseline/Number")
    assert [each.text for each in numbers] == ["0", "3"]


def test_slack_is_working_time_and_lateness_is_time_by_the_clock():
    workspace = built(
        *(settings(calendar=OFFICE), role("a"), role("b"), role("c")),
        *(task("long", "a", "2d"), task("short", "b", "90m")),
        task("late", "c", "9h", deadline="2027-01-04T16:00"),
    )
    titles = "Latest end", "Slack (h)", "Late (h)"
    assert cells(workspace, "long", *titles) == ["2027-01-05T17:00:00", "0", ""]
    assert cells(workspace, "short", *titles) == ["2027-01-05T17:00:00", "14.5", ""]
    assert cells(workspace, "late", *titles) == ["2027-01-05T10:00:00", "0", "18"]
    assert cells(case("done-late"), "x", *titles) == ["", "", str(8 * 24 + 9)]


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_the_slack_of_all_items_is_what_explain_gives_for_each(seed):
    edits, workspace = ChoosingEdits(seed), Workspace()
    for batch in [edits.opening(), *(edits.batch() for _ in range(30))]:
        workspace.apply(batch)
    workspace.apply(task("one more", work=60))
    rows = [row for row in from_csv(workspace) if row["Slack (h)"]]
    assert rows
    for row in rows:
        answer = workspace.explain(row["ID"])
        assert round(float(row["Slack (h)"]) * HOUR) == answer["slack_seconds"]
        assert datetime.fromisoformat(row["Latest end"]) == datetime.fromisoformat(
            answer["latest_end"]
        )


def read_back(workspace, format):
    """A table has no clock, calendars or absences, so those are given first."""
    lines = map(json.loads, workspace.export("events").splitlines())
    kinds = "settings.set", "clock.set", "role.set", "absence.set"
    opening, again = [each for each in lines if each["type"] in kinds], Workspace()
    table = read(workspace.export(format), f"plan.{format}")
    assert not of_type("event.rejected", again.apply([*opening, *table]))
    return again


KEPT = (
    *("done", "started", "finished", "spent_seconds", "remaining_seconds", "overrun", "progress"),
    *("fixed_start", "release", "unscheduled"),
)


def check_read_back(workspace, format):
    again = read_back(workspace, format)
    titles = "Status", "Actual start", "Actual finish", "Assumed start", "Assumed finish", "Release"
    for row, other in zip(from_csv(workspace), from_csv(again), strict=True):
        assert [other[title] for title in titles] == [row[title] for title in titles], row["ID"]
        if view := workspace.task(row["ID"]):
            assert {n: again.task(row["ID"])[n] for n in KEPT} == {n: view[n] for n in KEPT}
    return again


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("name", sorted(path.stem for path in WEEKS.glob("*.ndjson")))
def test_a_table_is_read_back_with_its_past(name, format):
    check_read_back(case(name), format)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_appointments_releases_and_midnights_are_read_back(format):
    workspace = case(
        "appointment-in-csv",
        deliverable("phase", release="2027-03-22"),
        task("inside", "a", "1h", parent="phase", progress="reported"),
        task("on a day", "b", "1h", fixed_start="2027-03-18"),
        task("night", work="1h"),
        progress("night", started="2027-02-25T10:11:12", finished="2027-02-26T00:00"),
    )
    again = check_read_back(workspace, format)
    starts = [again.task(name)["slot"]["start"] for name in ("visit", "on a day", "inside")]
    assert starts == [f"{march(each)}Z" for each in ("15T10:00", "18T09:00", "22T09:00")]
    assert cells(again, "on a day", "Fixed start") == ["2027-03-18"]


def test_a_table_without_the_later_columns_leaves_their_fields_alone():
    table = (
        "ID,Name,Type,Role,Work,Remaining,Predecessors,Parent,Priority,Release,Deadline,Status,"
        "Planned start,Planned end\n"
        "visit,,task,a,2h,1h,,,0,,,begun,2027-03-15T10:00:00+00:00,2027-03-15T11:00:00+00:00\n"
        "after,,task,b,8h,0h,visit,,0,,,done,,\n"
    )
    workspace = case("appointment-in-csv", *read(table))
    titles = "Status", "Remaining", "Actual start", "Actual finish", "Fixed start"
    assert cells(workspace, "visit", *titles) == ["begun", "1h", "", "", march("15T10:00")]
    assert cells(workspace, "after", *titles) == ["done", "0h", "", "", ""]


def test_a_graph_keeps_releases_and_progress_modes_but_no_other_progress():
    graph = built(
        deliverable("all", release="2027-02-01"), task("t", progress="assumed")
    ).plan_graph()
    graph = nx.compose(graph, nx.DiGraph([("u", "t")]))
    graph.nodes["u"]["progress"] = 0.5
    again = built(*events_from_graph(graph))
    assert [again.task(name)["progress"] for name in "tu"] == ["assumed", "reported"]
    assert cells(again, "all", "Release") == ["2027-02-01T00:00:00"]
