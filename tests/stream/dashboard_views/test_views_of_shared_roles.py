"""The views of pools and joint tasks agree with the snapshot, and are bounded."""

import math
import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from stream.dashboard_views.bars import Frame
from stream.dashboard_views.gantt import MAX_LANES_IN_VIEW
from stream.dashboard_views.item import item
from stream.dashboard_views.lanes import MAX_LANES, fitting
from stream.dashboard_views.overview import overview
from stream.dashboard_views.rows import Filter
from stream.hosted import HostedWorkspace
from tests.edits import SEEDS
from tests.sharing import SharingChoices, SharingEdits
from tests.stream.dashboard_views.test_views import DAY, NOW, bars_of, made_of, seconds, window
from tests.trial import Trial

HOUR = 3600
OFFICE = {"week": {day: ["09:00-17:00"] for day in ("mon", "tue", "wed", "thu", "fri")}}


def role(name, /, **fields):
    return {"type": "role.set", "role": name, **fields}


def task(name, work, *needs, **fields):
    needed = [{"role": each} for each in needs]
    return {"type": "task.set", "task": name, "work": work, "needs": needed, **fields}


def most_at_once(spans):
    spans = [(start, max(end, start + 1)) for start, end in spans]
    return max((sum(a <= start < b for a, b in spans) for start, _ in spans), default=0)


def extent(bar):
    times = [time for time in (bar["start"], bar["end"], *bar.get("worked", ())) if time]
    return min(times), max(times)


def spans_of(slot):
    return [[*map(seconds, span)] for span in slot.get("segments", [(slot["start"], slot["end"])])]


def check_bars(workspace, frame):
    """Each slot has a bar in its role's row, and no row has more bars at once than lanes."""
    scene, slots = window(workspace, True, frame), workspace.snapshot()["schedule"]["slots"]
    rows = {row["id"] or None: row for row in scene["rows"] if row["kind"] == "role"}
    for slot in slots:
        start, end, row = seconds(slot["start"]), seconds(slot["end"]), rows[slot["role"]]
        if start > frame.end or end < frame.start:
            continue
        wanted = slot["task"], slot["role"], start, end, slot.get("units"), "segments" in slot
        assert wanted in [
            (b["id"], b.get("role"), b["start"], b["end"], b.get("units"), "segments" in b)
            for b in row["bars"]
        ] or (row.get("overflows") and any(a <= start and end <= b for a, b, _ in row["runs"]))
    planned = {(slot["task"], slot["role"]) for slot in slots}
    for name, row in rows.items():
        for bar in row["bars"]:
            if bar["kind"] == "task" and bar["end"] and not {"done", "displaced"} & bar.keys():
                assert (bar["id"], name) in planned
        if "lanes" in row:
            assert most_at_once(map(extent, row["bars"])) <= min(row["lanes"], MAX_LANES)
    assert scene["lanes"] == sum(row.get("lanes", 0) for row in rows.values())
    return rows


def check_use(row, trial, frame):
    """The steps cover the role's working time, and sum up the units of slots and absences."""
    facts, schedule, name = trial.facts, trial.snapshot["schedule"], row["id"]
    assert row["capacity"] == facts.capacity(name) / 100
    if any("possible_start" in entry for entry in schedule["unscheduled"]):
        return  # the snapshot does not give the segments that are held for an appointment
    calendar, own = facts.minutes({"role": name}), {"role": name}
    claims = [
        (*span, slot.get("units", 1))
        for slot in schedule["slots"]
        if slot["role"] == name
        for span in spans_of(slot)
    ]
    claims += [(start, end, units / 100) for start, end, units in facts.absent_units(name)]
    for start, end, mean, peak in row["use"]:
        cuts = {start, end} | {time for claim in claims for time in claim[:2] if start < time < end}
        parts = [
            (calendar.between(a, b), sum(units for since, to, units in claims if since <= a < to))
            for a, b in pairwise(sorted(cuts))
        ]
        working = sum(length for length, _ in parts)
        assert mean == pytest.approx(sum(n * units for n, units in parts) / working, abs=1e-3)
        assert peak == max(units for length, units in parts if length)
    first = max(frame.start, seconds(trial.snapshot["now"]), facts.opens(own))
    covered = sum(calendar.between(start, end) for start, end, *_ in row["use"])
    last = min(frame.end, facts.closes(own))
    assert covered == (calendar.between(first, last) if first < last else 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_bars_and_use_agree_with_the_snapshot(seed):
    edits, workspace = SharingEdits(seed), HostedWorkspace()
    opening = edits.opening(preemption=seed % 4 > 0)
    trial = Trial(opening)
    workspace.apply(opening)
    for _ in range(30):
        trial.apply(batch := edits.batch())
        workspace.apply(batch)
        frame = Frame(edits.now - DAY, edits.now + 2 * DAY, 2000)
        for row in check_bars(workspace, frame).values():
            if "lanes" in row:
                check_use(row, trial, frame)
        coarse = frame._replace(pixels=20)
        for row in window(workspace, True, coarse)["rows"]:
            if "lanes" in row:
                check_use(row, trial, coarse)


@pytest.mark.parametrize("seed", SEEDS)
def test_bars_and_counts_agree_with_options_requests_and_assumed_progress(seed):
    edits, workspace = SharingChoices(seed), HostedWorkspace()
    workspace.apply(edits.opening(progress="assumed" if seed % 2 else None))
    for _ in range(30):
        workspace.apply(edits.batch())
        rows = check_bars(workspace, Frame(edits.now - DAY, edits.now + 2 * DAY, 5000))
        schedule, found = workspace.snapshot()["schedule"], workspace.scene(overview)
        assert found["counts"]["unscheduled"] == len({e["task"] for e in schedule["unscheduled"]})
        assert found["counts"]["shared_roles"] == sum("lanes" in row for row in rows.values())
        held = Counter(name for _, name in {(s["task"], s["role"]) for s in schedule["slots"]})
        for load in found["loads"]:
            assert load["tasks"] >= held[load["name"]]
            assert schedule["unscheduled"] or load["tasks"] == held[load["name"]]


@pytest.mark.parametrize("seed", SEEDS)
def test_spans_are_left_out_only_where_all_lanes_are_taken(seed):
    rng = random.Random(seed)
    starts = np.array([rng.randrange(50) for _ in range(40)])
    ends, lanes = starts + [rng.randrange(12) for _ in starts], rng.randint(1, 9)
    spans = np.stack([starts, ends], 1)
    fits = fitting(starts, ends, lanes, np.zeros(40, bool))
    assert most_at_once(spans[fits]) <= lanes
    assert all(most_at_once([*spans[fits], span]) > lanes for span in spans[~fits])
    for index in np.flatnonzero(~fits):
        with_chosen = fitting(starts, ends, lanes, np.arange(40) == index)
        assert with_chosen[index]
        assert most_at_once(spans[with_chosen]) <= lanes


@pytest.fixture
def site():
    return made_of(
        {"type": "settings.set", "calendar": OFFICE},
        role("crew", capacity=4),
        role("crane", name="Tower", calendar={"week": {"mon": ["09:00-13:00"]}}),
        role("clerk"),
        task("lift", "2h", "crane", role="crew", units=2),
        task("dig", "10h", role="crew", units=2),
        task("test", "1h", "crane", after=["lift"]),
        task("pour", "1h", role="crew", units=5),
        task("file", "1h", role="clerk"),
    )


def test_nights_are_neither_use_nor_idleness(site):
    crew, crane, clerk = window(site, True, Frame(NOW, NOW + 2 * DAY, 1000))["rows"]
    hours = [((a - NOW) / HOUR, (b - NOW) / HOUR, mean) for a, b, mean, _ in crew["use"]]
    assert hours == [(9, 11, 4), (11, 17, 2), (33, 35, 2), (35, 41, 0)]
    assert (crew["lanes"], crane["lanes"]) == (2, 1)
    assert not {"lanes", "use", "capacity"} & clerk.keys()


def test_a_role_that_is_only_needed_has_a_load_and_is_found(site):
    found = site.scene(overview)
    assert found["counts"]["tasks"] == 5
    assert found["loads"] == [
        {"name": "crew", "load": (1 + 5 + 1) * HOUR, "tasks": 3, "capacity": 4},
        {"name": "Tower", "load": 3 * HOUR, "tasks": 2},
        {"name": "clerk", "load": HOUR, "tasks": 1},
    ]
    scene = window(site, True, filter=Filter("tower"), chosen="test")
    rows = [(row["id"], [bar["id"] for bar in row["bars"]]) for row in scene["rows"]]
    assert rows == [("crew", ["lift"]), ("crane", ["lift", "test"])]
    assert (scene["chosen"]["row"], scene["chosen"]["lanes_above"]) == (1, 1)
    shown = site.scene(lambda source: item(source.plan, "pour"))
    assert shown["holds"] == [{"role": "crew", "units": 5, "capacity": 4}]
    assert [entry["reason"] for entry in shown["unscheduled"]] == ["capacity"]


def test_the_row_of_a_joint_task_has_the_closed_times_and_absences_of_all_its_roles(site):
    away = {"absence": "service", "role": "crane", "start": NOW + DAY, "end": NOW + DAY + HOUR}
    site.apply([{"type": "absence.set", **away}])
    scene = window(site, False, Frame(NOW, NOW + 2 * DAY, 1000), filter=Filter("lift"))
    [row] = scene["rows"]
    (_, opens), (closes, _) = scene["closed"][row["closed"]]
    assert (opens, closes) == (NOW + 9 * HOUR, NOW + 13 * HOUR)
    assert [each["id"] for each in scene["absences"][row["needs"][0]]] == ["service"]


def test_a_done_joint_task_stays_on_its_roles_with_its_baseline(site):
    done = {"started": NOW - 2 * HOUR, "finished": NOW - HOUR}
    site.apply([{"type": "baseline.set", "baseline": "b"}])
    site.apply([{"type": "task.progress", "task": name, **done} for name in ("lift", "test")])
    scene = window(site, True, Frame(NOW - DAY, NOW + DAY, 1000), baseline="b")
    drawn = [(bar["id"], bar["role"]) for bar in bars_of(scene) if "done" in bar]
    assert drawn == [("lift", "crew"), ("test", "crane"), ("lift", "crane")]
    assert all("baseline" in bar for bar in bars_of(scene))
    assert scene["rows"][1]["lanes"] == 2


@pytest.mark.parametrize("days", [1, 400])
def test_a_large_pool_is_capped_and_loses_nothing(days):
    tasks = (task(f"t{n}", HOUR + 60 * (n % 97), role="pool") for n in range(3000))
    workspace = made_of(role("pool", capacity=1000), *tasks)
    [row] = window(workspace, True, Frame(NOW, NOW + days * DAY, 600), chosen="t2999")["rows"]
    assert (row["lanes"], row["overflows"]) == (MAX_LANES + 1, True)
    assert most_at_once(map(extent, row["bars"])) == (MAX_LANES if days == 1 else 1)
    assert "t2999" in [bar["id"] for bar in row["bars"]]
    assert len(row["bars"]) + sum(count for *_, count in row["runs"]) == 3000
    assert len(row["use"]) <= 300
    assert max(peak for *_, peak in row["use"]) == 1000


def test_a_scene_has_a_bounded_number_of_lanes():
    pools = [role(f"p{n}", capacity=3) for n in range(100)]
    workspace = made_of(*pools, *(task(f"t{n}", HOUR, role=f"p{n % 100}") for n in range(300)))
    scene = window(workspace, True, first=10)
    assert (scene["total"], scene["lanes"], scene["lanes_above"]) == (100, 300, 30)
    assert len(scene["rows"]) == math.ceil(MAX_LANES_IN_VIEW / 3)
