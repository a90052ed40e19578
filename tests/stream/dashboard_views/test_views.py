"""What the dashboard draws agrees with the snapshot, and is bounded."""

import random
from datetime import date, datetime

import pytest

from benchmarks import plans
from consumers.cli import sample_history
from stream.dashboard_views import naming
from stream.dashboard_views.bars import Frame
from stream.dashboard_views.closed import closed_spans
from stream.dashboard_views.gantt import View, gantt
from stream.dashboard_views.neighbourhood import MAX_NEIGHBOURS, neighbourhood
from stream.dashboard_views.overview import overview
from stream.dashboard_views.rows import Filter
from stream.hosted import HostedWorkspace
from stream.planning.worktime.arithmetic import between
from stream.wire.errors import UnknownItemError
from tests.events import edge

DAY = 86_400
JOINT = "planning day"
REACHED = "Accounts launch"  # a milestone of the sample that keeps its slot in the past


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


NOW = seconds("2027-01-04T00:00:00Z")
YEAR = Frame(NOW, NOW + 365 * DAY, 10_000)
WITH_PAST = YEAR._replace(start=NOW - 60 * DAY)


def made_of(*events):
    workspace = HostedWorkspace()
    assert "event.rejected" not in {each["type"] for each in workspace.apply(events, NOW)}
    return workspace


def window(workspace, by_role, frame=YEAR, first=0, rows=200, **more):
    view = View(by_role, first, rows, frame, **more)
    return workspace.scene(lambda source: gantt(source.plan, view))


def bars_of(scene, kind="task"):
    return [bar for row in scene["rows"] for bar in row["bars"] if bar["kind"] == kind]


@pytest.fixture(scope="module")
def teams():
    """A plan with calendars, all kinds of link, options, a two-role task, requests and a past."""
    return made_of(*sample_history.organisation(date(2027, 1, 4)).events)


@pytest.fixture(scope="module")
def nested():
    def deliverable(name, **fields):
        return {"type": "deliverable.set", "deliverable": name, **fields}

    def task(name, /, **fields):
        return {"type": "task.set", "task": name, "work": "1h", **fields}

    return made_of(
        {"type": "role.set", "role": "r1", "name": "Glazier"},
        task("loose", role="r1"),
        deliverable("house"),
        task("paint", parent="house"),
        deliverable("shell", parent="house", deadline=NOW + 1),
        task("walls", parent="shell", name="Straße"),
        deliverable("empty"),
    )


@pytest.mark.parametrize("by_role", [True, False])
def test_every_slot_has_its_bar(teams, by_role):
    slots = teams.snapshot()["schedule"]["slots"]
    drawn = bars_of(window(teams, by_role, WITH_PAST, filter=Filter(only_open=True)))
    reached = [b for b in bars_of(window(teams, by_role, WITH_PAST)) if b["id"] == REACHED]
    assert [bar["done"] for bar in reached] == [True]
    drawn += reached
    if not by_role:  # a joint task has one bar there, for its own role
        slots = [s for s in slots if s["task"] != JOINT or s["role"] == teams.task(JOINT)["role"]]
    assert len(drawn) == len(slots)
    assert {(b["id"], b["role"], b["start"], b["end"]) for b in drawn} == {
        (s["task"], s["role"], seconds(s["start"]), seconds(s["end"])) for s in slots
    }
    assert {b["id"] for b in drawn if "segments" in b} == {
        s["task"] for s in slots if "segments" in s
    }


def test_links_and_requests_are_those_of_the_workspace(teams):
    scene = window(teams, True, WITH_PAST)
    ids = {bar["node"]: bar["id"] for row in scene["rows"] for bar in row["bars"]}
    assert {(ids[before], ids[after], kind) for before, after, kind in scene["links"]} == {
        (link["before"], bar["id"], link["kind"])
        for bar in bars_of(scene)
        for link in teams.task(bar["id"])["dependencies"]
    }
    admitted = [each["request"] for each in teams.snapshot()["requests"]["admitted"]]
    assert sorted(bar["id"] for bar in bars_of(scene, "request")) == admitted != []


def test_a_crowded_row_is_condensed_and_loses_nothing():
    workspace = made_of(*plans.generate(1000))
    snapshot = workspace.snapshot()["schedule"]
    frame = Frame(NOW, NOW + snapshot["makespan_seconds"], 300)
    scene = window(workspace, True, frame, first=2, rows=8, chosen="t500")
    assert (scene["total"], len(scene["rows"])) == (10, 8)
    for row in scene["rows"]:
        slots = [slot for slot in snapshot["slots"] if slot["role"] == row["id"]]
        assert len(row["bars"]) <= 31
        assert len(row["bars"]) + sum(count for _, _, count in row["runs"]) == len(slots)
        spans = [(bar["start"], bar["end"]) for bar in row["bars"]] + [r[:2] for r in row["runs"]]
        for slot in slots:
            assert any(a <= seconds(slot["start"]) and seconds(slot["end"]) <= b for a, b in spans)
    [row] = window(workspace, True, frame, scene["chosen"]["row"], 1, chosen="t500")["rows"]
    assert "t500" in [bar["id"] for bar in row["bars"]]


@pytest.mark.parametrize(
    ("wanted", "rows"),
    [
        (Filter(), "0 house, 1 shell, 2 walls, 1 paint, 0 empty, 0 loose"),
        (Filter("STRASSE"), "0 house, 1 shell, 2 walls"),
        (Filter("hous"), "0 house, 1 shell, 2 walls, 1 paint"),
        (Filter("glaz"), "0 loose"),
        (Filter(at_risk=True), "0 house, 1 shell, 2 walls"),
        (Filter("paint", at_risk=True), ""),
    ],
)
def test_the_outline_and_its_filters(nested, wanted, rows):
    scene = window(nested, False, filter=wanted)
    assert ", ".join(f"{row['depth']} {row['id']}" for row in scene["rows"]) == rows


def test_search_puts_deliverables_first_and_an_exact_id_before_them(nested):
    def hits(text):
        return [e["id"] for e in nested.scene(lambda s: naming.search(s.plan, text))["hits"]]

    assert hits("l") == ["shell", "loose", "walls"]
    assert hits("walls") == hits("straße") == ["walls"]


def test_closed_time_is_what_the_scheduler_leaves_free():
    """Over both changes of the clock, with night shifts, and days off on top of days off."""
    week = {"mon": ["09:00-17:00"], "sat": ["22:00-06:00"], "sun": ["20:00-02:30"]}
    shared = {"timezone": "Europe/Amsterdam", "week": week, "off": ["2027-03-29"]}
    own = {"off": [["2027-04-03", "2027-04-12"]], "extra": {"2027-04-07": ["10:00-14:00"]}}
    workspace = made_of(
        {"type": "settings.set", "calendar": shared},
        {"type": "role.set", "role": "own", "calendar": own},
        {"type": "role.set", "role": "far", "calendar": {"timezone": "Australia/Sydney"}},
        {"type": "role.set", "role": "even", "hours_per_week": 40},
    )
    plan, rng = workspace.scene(lambda source: {"plan": source.plan})["plan"], random.Random(1)
    for _ in range(400):
        role, start = rng.randrange(4), NOW + rng.randrange(70 * DAY, 300 * DAY)
        end = start + rng.randrange(1, 20 * DAY)
        spans = closed_spans(plan, role, (start, end))
        closed = [(max(a, start), min(b, end)) for a, b in spans]
        hours = plan.arrays.hours
        assert not any(between(hours, role, *span) for span in closed)
        assert end - start - sum(b - a for a, b in closed) == between(hours, role, start, end)


def test_the_overview_agrees_with_the_snapshot(teams):
    found, snapshot = teams.scene(overview), teams.snapshot()
    assert found["counts"]["tasks"] == len(
        {s["task"] for s in snapshot["schedule"]["slots"]} - {REACHED}
    )
    assert found["finish"] == NOW + snapshot["schedule"]["makespan_seconds"]
    assert found["loads"][0]["load"] == snapshot["assignment"]["max_load_seconds"]
    assert found["matching"] == snapshot["matching"] | {"pairs": len(snapshot["matching"]["pairs"])}
    assert found["requests"]["admitted"] == snapshot["requests"]["admitted"]
    assert found["full_threshold"] == pytest.approx(
        sum(c["threshold"] for c in found["components"])
    )


def test_a_hub_shows_its_partner_and_its_heaviest_edges():
    workspace = made_of(*(edge("hub", f"v{n}") | {"weight": n + 1} for n in range(100)))
    found = workspace.scene(lambda source: neighbourhood(source.matcher, "hu"))
    centre, *others = found["vertices"]
    assert (centre["id"], centre["degree"], centre["partner"]) == ("hub", 100, "v99")
    assert [each["id"] for each in others] == [f"v{99 - n}" for n in range(MAX_NEIGHBOURS)]
    assert [each["weight"] for each in found["edges"] if each["matched"]] == [100]
    with pytest.raises(UnknownItemError, match="no vertex"):
        workspace.scene(lambda source: neighbourhood(source.matcher, "nobody"))


def test_an_empty_workspace_has_empty_scenes():
    workspace = made_of()
    assert window(workspace, True)["rows"] == window(workspace, False)["rows"] == []
    assert workspace.scene(overview)["finish"] is None
    assert workspace.scene(lambda source: neighbourhood(source.matcher, ""))["vertices"] == []
