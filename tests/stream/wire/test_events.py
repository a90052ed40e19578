"""How values are written, and what a publisher is told of a bad event."""

import math

import pytest

from stream import DriftlineError, Workspace
from stream import workspace as workspace_module
from tests.events import CLOCK, HOUR, OFFICE, edge, link, of_type, on, request, role, settings, task

BASE = [
    CLOCK,
    role("r"),
    {"type": "deliverable.set", "deliverable": "D"},
    task("a", "r", "1h", parent="D"),
    task("b", "r", "1h", after=["a"]),
    task("c", "r", "1h", after=["b"]),
]


def after(*events):
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply([*BASE, *events]))
    return workspace


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        (90, 90),
        (0.2, 1),
        ("90m", 5400),
        ("1.1h", 3960),
        ("PT1H30M", 5400),
        ("P1D", 6 * HOUR),
        ("1w 2d", 7 * 6 * HOUR),
    ],
)
def test_work(written, seconds):
    workspace = after(settings(hours_per_day=6), task("t", work=written))
    assert workspace.task("t")["work_seconds"] == seconds


@pytest.mark.parametrize(
    ("field", "written", "time"),
    [
        ("release", "2027-07-01T09:00:00+05:30", "2027-07-01T03:30:00Z"),
        ("release", "2027-07-01T09:00:00", "2027-07-01T07:00:00Z"),
        ("release", "2027-03-28", "2027-03-27T23:00:00Z"),
        ("deadline", "2027-03-28", "2027-03-28T22:00:00Z"),
        ("deadline", 1_800_000_000, "2027-01-15T08:00:00Z"),
    ],
)
def test_times(field, written, time):
    workspace = after(settings(timezone="Europe/Amsterdam"), task("t", **{field: written}))
    assert workspace.task("t")[field] == time


def test_an_even_rate_and_a_speed():
    workspace = after(role("slow", hours_per_week=40, speed=2), task("t", "slow", "80h"))
    assert workspace.task("t")["slot"]["end"] == "2027-01-11T00:00:00Z"


def test_absent_fields_stay_null_clears_and_an_integer_is_an_id():
    workspace = after(task(7, "r", "2h", priority=3, name="屋根"), task("7", priority=None))
    found = workspace.task("7")
    assert (found["priority"], found["name"], found["work_seconds"]) == (0, "屋根", 2 * HOUR)


@pytest.mark.parametrize(
    ("event", "code", "words"),
    [
        ([], "invalid", "an event is a JSON object"),
        ({}, "invalid", 'needs a "type"'),
        ({"type": "task.sett"}, "invalid", 'the nearest is "task.set"'),
        ({"type": "task.set"}, "invalid", '"task" is required'),
        (task("a", dedline=1), "invalid", 'unknown field "dedline" (the nearest is "deadline")'),
        (task("a", duration=1), "invalid", 'the nearest is "work"'),
        (task("a", work="soon"), "invalid", '"work": "soon" is not a duration'),
        (task("a", work=-1), "invalid", "not negative"),
        (task("a", work=10**30), "invalid", "longer than 100 years"),
        (task("a", release="2027-02-30"), "invalid", "is not a time"),
        (task("a", priority="high"), "invalid", '"priority" should be a valid number'),
        (task("x" * 257), "invalid", "at most 256 characters"),
        (task(True), "invalid", "is not an id"),
        (task("a", workspace="else"), "conflict", 'for workspace "else"'),
        (task("a", "nobody", "9h"), "unknown_role", 'no role "nobody"'),
        (task("new", after=["a", "ghost"]), "unknown_task", '"ghost"'),
        (task("a", work="9h", after=["c"]), "cycle", "c → a → b → c would be a cycle"),
        (task("D"), "conflict", "is a deliverable"),
        ({"type": "role.remove", "role": "r"}, "conflict", "unfinished task"),
        ({"type": "task.progress", "task": "a"}, "invalid", '"remaining", "spent" or "done"'),
        (edge(1, "1"), "invalid", "two different vertices"),
        (edge("u", "v", math.nan), "invalid", "finite"),
        (settings(timezone="Mars/Olympus"), "invalid", "not a time zone"),
        (settings(timezone="__init__/x"), "invalid", "not a time zone"),
        (settings(full_threshold="lots%"), "invalid", "not a share"),
        (role("r", calendar=OFFICE, hours_per_week=9), "invalid", "not both"),
        (role("r", calendar="nights"), "invalid", '"calendar" should be a valid dictionary'),
        (role("r", calendar={"holidays": []}), "invalid", 'holidays" (the nearest is "off")'),
        (
            role("r", calendar={"week": {"monday": []}}),
            "invalid",
            'a key of "calendar.week" should',
        ),
        (role("r", calendar={"week": {"mon": ["9-5"]}}), "invalid", '.mon": "9-5" is not a shift'),
        (role("r", calendar={"week": {"mon": ["09:00-25:00"]}}), "invalid", "is not a shift"),
        (role("r", calendar={"off": ["2027-02-30"]}), "invalid", '"2027-02-30" is not a date'),
        (role("r", calendar={"off": [["2027-02-02", "2027-02-01"]]}), "invalid", "ends before"),
        (settings(calendar={"extra": {"sat": []}}), "invalid", '.extra": "sat" is not a date'),
        (settings(calendar={"timezone": "CEST"}), "invalid", "not a time zone"),
        (task("a", work_low="2h", after=[]), "invalid", '(2 h) is above its "work" (1 h)'),
        (task("a", work="3h", work_high="2h"), "invalid", '"work_high" (2 h) is below'),
        (task("a", "r", options=on("r")), "invalid", '"role" or "options", not both'),
        (task("a", options=[{"work": 1}]), "invalid", '"options[0]" needs either "role" or'),
        (task("a", options=[{"role": "r"}, {"rol": "r"}]), "invalid", '"options[1].rol" (the near'),
        (task("a", options=[{"roles": ["r", "r"]}]), "invalid", 'names "r" twice'),
        (task("a", options=on("rz")), "unknown_role", '"z"'),
        (request("q", 1, None, {"role": "r"}), "invalid", 'window 1 of request "q" needs some'),
        (request("q", -1, 1), "invalid", '"value" should be greater than or equal to 0'),
        (request("q", 1, 1, {"role": "r", "earliest": 9, "latest": 8}), "invalid", "would end at"),
        (request("q", 1, 1, {"role": "z"}), "unknown_role", '"z"'),
        ({"type": "request.set", "request": "q", "role": "r"}, "invalid", 'entry of "windows"'),
        ({"type": "route.set", "route": "R"}, "invalid", 'needs "via"'),
        (link("a", "c", kind="SX"), "invalid", "should be 'FS', 'SS', 'FF' or 'SF'"),
        (link("a", "c", lag="--1h"), "invalid", '"--1h" is not a lag'),
        (link("c", "a", kind="SS", lag="-9h"), "cycle", "c → a → b → c"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_rejection_says_why_and_changes_nothing(event, code, words):
    workspace = after()
    before = workspace.snapshot(), workspace.task("a")
    [update] = workspace.apply([event])
    assert (update["type"], update["code"], update["source"]) == ("event.rejected", code, "event 1")
    assert words in update["message"]
    assert (workspace.snapshot() | {"seq": before[0]["seq"]}, workspace.task("a")) == before


def test_a_cycle_through_a_sequence_says_so():
    [update] = after(task("z", parent="D")).apply(task("a", after=["z"]))
    assert 'the tasks of "D" run in the order they joined' in update["message"]


def test_a_higher_estimate_never_lowers_what_remains():
    overrun = {"type": "task.progress", "task": "a", "spent": "9h", "remaining": "2h"}
    assert after(overrun, task("a", work="5h")).task("a")["remaining_seconds"] == 2 * HOUR


def test_a_mistake_in_a_call_is_an_error():
    with pytest.raises(DriftlineError, match="read_events"):
        Workspace().apply("plan.ndjson")
    with pytest.raises(DriftlineError, match="not a time"):
        Workspace().apply([], now="soon")


def test_an_event_id_is_applied_once_within_the_window(monkeypatch):
    monkeypatch.setattr(workspace_module, "REMEMBERED_IDS", 3)
    workspace, first = Workspace(), edge("a", "b", 1) | {"event_id": "first"}
    workspace.apply([first | {"weight": "?"}, first, edge("a", "b", 2)])  # a rejection is not kept
    workspace = Workspace.restore(workspace.save().pieces)
    assert workspace.apply([first]) == []
    workspace.apply([edge("a", "b", 2) | {"event_id": number} for number in range(3)])
    assert workspace.apply([first])[0]["weight"] == 1
