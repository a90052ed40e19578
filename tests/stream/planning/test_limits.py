"""No input makes the decoders or the engine fail, and no number overflows."""

import io
import json
import math
import os
import random
from contextlib import suppress

import pytest
from pydantic_core import to_json

from stream import DriftlineError, LiveCopy, Workspace, read_events
from stream.planning.model import plan
from stream.planning.worktime.limits import MAX_SECONDS
from stream.readers.documents import read_value
from stream.wire.values import FIRST_SECOND, LAST_SECOND, LONGEST_DURATION
from tests.choosing import ChoosingEdits
from tests.edits import Edits
from tests.events import (
    CLOCK,
    OFFICE,
    clock,
    deliverable,
    link,
    of_type,
    progress,
    request,
    role,
    route,
    settings,
    task,
)
from tests.fuzz import mangled, mutated

SEEDS = range(int(os.environ.get("DRIFTLINE_SEEDS", 12)))


def check_sane(workspace, copy, updates):
    """An overflow would show as a slot out of order, or a sum below zero."""
    assert all(copy.fold(json.loads(to_json(update))) for update in updates)
    snapshot = workspace.snapshot()
    assert copy.snapshot() == snapshot or not updates
    assert all(0 <= seconds <= MAX_SECONDS for seconds in snapshot["schedule"]["drift"].values())
    requests, load, routes = snapshot["requests"], snapshot["assignment"], snapshot["routes"]
    assert 0 <= requests["value"] <= requests["upper_bound"] < math.inf
    assert all(each["start"] < each["end"] for each in requests["admitted"])
    assert 0 <= load["lower_bound_seconds"] <= load["max_load_seconds"] <= MAX_SECONDS
    assert 0 <= routes["lower_bound_seconds"] <= routes["total_seconds"] <= MAX_SECONDS
    busy = {}
    for slot in snapshot["schedule"]["slots"]:
        assert "0001" <= slot["start"] <= slot["end"] <= "9999-12-31T23:59:59Z"
        if slot["role"] and slot["start"] < slot["end"]:
            busy.setdefault(slot["role"], []).extend(
                slot.get("segments", [[slot["start"], slot["end"]]])
            )
    for spans in busy.values():
        times = [time for span in sorted(spans) for time in span]
        assert times == sorted(times)


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_events(seed):
    edits = [Edits, ChoosingEdits][seed % 2](seed)
    rng, workspace, copy = random.Random(seed), Workspace(), LiveCopy()
    check_sane(workspace, copy, workspace.apply(edits.opening()))
    for _ in range(150):
        batch = [each for event in edits.batch() for each in (mutated(event, rng), event)]
        check_sane(workspace, copy, workspace.apply(batch))
    assert Workspace.restore(workspace.save().pieces).snapshot() == workspace.snapshot()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_largest_and_smallest_of_everything(seed):
    rng, workspace, copy = random.Random(seed), Workspace(), LiveCopy()
    times = [
        FIRST_SECOND,
        FIRST_SECOND + 1,
        0,
        LAST_SECOND - 1,
        LAST_SECOND,
        "0001-01-01",
        "9999-12-31",
        None,
    ]
    works, names = [0, 1, LONGEST_DURATION], "abcdefgh"
    calendars = [
        None,
        OFFICE,
        {"week": {"sun": ["23:59:59-24:00"]}, "timezone": "Pacific/Kiritimati"},
    ]
    makers = [
        lambda n, pick: role(
            pick("rs"), speed=pick([0.001, 0.999999937, 1000]), hours_per_week=pick([0.01, 168])
        ),
        lambda n, pick: role(
            pick("rs"), calendar=pick(calendars), start=pick(times), end=pick(times)
        ),
        lambda n, pick: task(
            n,
            pick("rs"),
            pick(works),
            priority=pick([-1e308, 0, 1e308]),
            preemptive=pick([True, False]),
        ),
        lambda n, pick: task(n, **{pick(["release", "deadline", "fixed_start"]): pick(times)}),
        lambda n, pick: link(
            n,
            pick(names),
            kind=pick(["FS", "SS", "FF", "SF"]),
            lag=pick([-1, 1]) * pick(works),
            elapsed=pick([True, False]),
        ),
        lambda n, pick: progress(n, **{pick(["spent", "remaining"]): pick(works)}),
        lambda n, pick: settings(
            role_threshold=pick(works),
            cascade=pick([True, False]),
            full_threshold=pick([0, "999999999%"]),
        ),
    ]
    makers += [
        lambda n, pick: task(
            n,
            options=[
                {"role": pick("rs"), "work": pick(works)},
                pick([{"role": "s"}, {"roles": [*"rs"]}]),
            ],
            bag=pick([None, None, 1]),
        ),
        lambda n, pick: request(
            n.upper(),
            pick([0, 5e-324, 1, 1e100]),
            pick(works),
            *({"role": each, pick(["earliest", "latest"]): pick(times)} for each in "rs"),
        ),
        lambda n, pick: route(n, [pick("rs"), pick("rs")], work=pick(works)),
        lambda n, pick: settings(objective=pick([None, "total_completion"])),
    ] * (seed % 2)
    for now in (FIRST_SECOND, 0, LAST_SECOND - LONGEST_DURATION, LAST_SECOND):
        check_sane(workspace, copy, workspace.apply([clock(now), role("r"), role("s")]))
        for _ in range(60):
            event = rng.choice(makers)(rng.choice(names), rng.choice)
            check_sane(workspace, copy, workspace.apply(event))
        for name in filter(workspace.task, names):
            assert to_json(
                [workspace.task(name), workspace.explain(name), workspace.forecast(name, runs=2)]
            )


def test_a_sum_of_drift_stops_before_it_overflows():
    workspace, copy = Workspace(), LiveCopy()
    opening = [clock(FIRST_SECOND), settings(full_threshold="999999999%")]
    opening += [
        each for n in range(20_000) for each in (role(n, speed=0.001), task(n, str(n), 10**6))
    ]
    updates = workspace.apply(opening)
    for work in (LONGEST_DURATION, 10**6, LONGEST_DURATION):
        updates += workspace.apply(task(n, work=work) for n in range(20_000))
    check_sane(workspace, copy, updates)
    assert copy.drift["accrued_seconds"] == MAX_SECONDS


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_bytes(seed):
    rng, events = random.Random(seed), Edits(seed).opening()[:6]
    forms = [to_json(events), to_json(events, indent=1), b"\n".join(map(to_json, events))]
    forms += [b"u,v,weight\na,b,2\nc,d,1.5\n", b"2 2\n0 3 1 2\n1 4 0 1\n"]
    forms += [b"2 2 1.5\n2 2 1 3 2 4 1 2 5\n1 1 1 6\n"]
    for _ in range(300):
        data, workspace = mangled(rng.choice(forms), rng), Workspace()
        assert to_json(workspace.apply(read_value(data, "record")))
        with suppress(DriftlineError):
            assert to_json(workspace.apply(read_events(io.BytesIO(data))))


def test_a_full_workspace_takes_changes_but_nothing_new(monkeypatch):
    monkeypatch.setattr(plan, "MAX_NODES", 3)
    workspace = Workspace()
    events = [CLOCK, role("r"), task("a"), task("b"), task("c"), role("s"), deliverable("d")]
    events += [task("a", work=5), {"type": "task.remove", "task": "b"}]
    rejected = of_type("event.rejected", workspace.apply(events))
    assert [(each["source"], each["code"]) for each in rejected] == [
        (f"event {n}", "too_large") for n in (5, 6, 7)
    ]
    assert not of_type("event.rejected", workspace.apply(task("c")))
