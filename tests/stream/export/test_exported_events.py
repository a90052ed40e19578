"""The events of an export rebuild the workspace."""

import json

import pytest

from stream import Workspace
from stream.wire.values import parse_lag
from tests.choosing import ChoosingEdits
from tests.edits import SEEDS, START, Edits
from tests.events import (
    CLOCK,
    deliverable,
    link,
    of_type,
    on,
    progress,
    role,
    route,
    settings,
    task,
)
from tests.oracles.choices import ChoiceFacts
from tests.oracles.promises import seconds
from tests.sharing import SharingChoices, SharingEdits

TIMES = {"now", "start", "end", "release", "deadline", "fixed_start", "earliest", "latest"}
TIMES |= {"started", "finished"}
DURATIONS = {"work", "lag", "spent", "remaining"}
PLANNED = {"slot", "slots", "unscheduled", "at_risk", "inherited", "began", "possible_start"}


def events_of(workspace):
    return [json.loads(line) for line in workspace.export("events").splitlines()]


def rebuilt(workspace):
    other = Workspace()
    assert not of_type("event.rejected", other.apply(events_of(workspace)))
    return other


def built(*events):
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply(events))
    return workspace


def in_seconds(value, key=None):
    """Return an event as the oracle takes it."""
    if isinstance(value, dict) and key != "calendar":
        return {name: in_seconds(each, name) for name, each in value.items()}
    if value is None:
        return None
    if isinstance(value, list):
        return [in_seconds(each) for each in value]
    return (
        seconds(value)
        if key in TIMES
        else parse_lag(value).elapsed()
        if key in DURATIONS
        else value
    )


def demands_in(fields):
    """Return the `units` and `needs` of a task or option, however they were written."""
    found = {key: fields[key] for key in ("units", "needs") if key in fields}
    if "needs" in found:
        found["needs"] = {need["role"]: need.get("units") or 1 for need in found["needs"]}
    return found


def said(facts):
    """Return all that the events said, except progress, which depends on the options taken."""
    defaults = {"priority": 0, "work": 0}
    ignored = {"created", "joined", "booked", "began", "reported", "spent", "remaining", "done"}
    ignored |= {"since", "estimate", "nothing_remains", "spent_is_a_guess", "finished"}
    ignored |= {"born", "implied", "finish_is_assumed", "needs", "option_demands"}
    items = {
        name: (defaults if item["kind"] == "task" else {"sequential": True})
        | {key: value for key, value in item.items() if key not in ignored | {"options"}}
        | {"needs": demands_in(item).get("needs", {})}
        | {"demands": [demands_in(o) for o in item["option_demands"]] if "options" in item else []}
        for name, item in facts.items.items()
    }
    tasks = [name for name, item in facts.items.items() if item["kind"] == "task"]
    appointments = [name for name in tasks if "fixed_start" in items[name]]
    return {
        "items": items,
        "order": {name: [n for n in facts.parts(name) if n in tasks] for name in items},
        "booked": sorted(appointments, key=lambda name: facts.items[name]["booked"]),
        "roles": {
            name: {"capacity": 1}
            | {key: value for key, value in fields.items() if key != "calendar"}
            for name, fields in facts.roles.items()
        },
        "links": {ends: (lag, bool(lag and e)) for ends, (lag, e) in facts.dependencies.items()},
        "requests": {name: {"value": 1} | fields for name, fields in facts.requests.items()},
        "routes": {name: fields.get("work", 1) for name, fields in facts.routes.items()},
        "absences": facts.absences,
        "edges": facts.edges,
        "now": facts.now,
    }


def hours(workspace):
    plan = workspace._plan
    roles = {name: n for n, name in enumerate(plan.role_ids.texts) if name} | {None: 0}
    return {name: plan.hours_of(n) for name, n in roles.items()}


def check_task(old, new):
    """Check a task, and return whether it is begun work that had to be given another option."""
    chosen = [each for each in old["options"] if each["chosen"]]
    worked_on = old["spent_seconds"] or old["remaining_seconds"] != old["work_seconds"]
    lost, free = not chosen, set()  # begun work that had no option may get one
    if worked_on and old["role"] != new["role"]:  # planned afresh, it may have to move
        lost = lost or old["unscheduled"] or new["unscheduled"] == "bag"
    moved = old["options"] and worked_on and not old["done"] and lost
    if old["options"] and (lost or not (worked_on or old["done"])):
        free = {"role", "units", "needs", "work_seconds", "remaining_seconds"}
        for option in old["options"] + new["options"]:
            option["chosen"] = None
    kept = old.keys() - PLANNED - free
    assert {key: new[key] for key in kept} == {key: old[key] for key in kept}
    return moved


@pytest.mark.parametrize("kinds", [(Edits, ChoosingEdits), (SharingEdits, SharingChoices)])
@pytest.mark.parametrize("seed", SEEDS)
def test_any_workspace_is_rebuilt_with_the_same_facts(seed, kinds):
    kind = kinds[seed % 3 > 0]
    edits, workspace, facts, again = kind(seed), Workspace(), ChoiceFacts(), ChoiceFacts()
    for batch in [edits.opening(), *(edits.batch() for _ in range(30))]:
        workspace.apply(batch)
        for event in batch:
            facts.apply(event)
    other = rebuilt(workspace)
    assert not any(again.apply(in_seconds(event)) for event in events_of(workspace))
    assert said(again) == said(facts)
    assert hours(other) == hours(workspace)
    tasks = filter(workspace.task, facts.items)
    moved = [name for name in tasks if check_task(workspace.task(name), other.task(name))]
    assert moved or other.export("events") == workspace.export("events")


def test_settings_calendars_and_dates_come_back_as_they_were_given():
    long_day = {"week": {"mon": ["00:00-24:00", "22:00-06:00:30"]}, "off": ["2027-01-11"]}
    given = settings(
        role_threshold="1h 30m",
        cascade=False,
        full_threshold="0.07%",
        preemption=False,
        matching="localmax",
        timezone="Asia/Kathmandu",
        hours_per_day=7.5,
    )
    workspace = built(
        *(CLOCK, given, role("r", name="Rae", calendar=long_day)),
        task("t", "r", "1d", name="Tea", fixed_start="2027-01-18"),
    )
    assert events_of(workspace)[0] == given
    assert events_of(workspace)[-1] == task(
        "t", "r", "7h 30m", name="Tea", fixed_start="2027-01-18"
    )
    assert hours(rebuilt(workspace)) == hours(workspace)
    assert rebuilt(workspace).snapshot()["schedule"] == workspace.snapshot()["schedule"]


def test_the_wall_clock_is_not_exported():
    workspace = Workspace()
    workspace.apply([task("a"), task("b", after=["a"])], now=START)
    assert events_of(workspace)[1:] == [task("a", work="0h"), task("b", work="0h"), link("a", "b")]


@pytest.mark.parametrize(
    "events",
    [
        [task("t", "a", 5, work_low=4, work_high=6), task("t", work=9)],
        [task("t", "a", 5, work_low=4, work_high=6), task("t", work=1)],
        [task("t", "b", 5), progress("t", spent=1), task("t", options=on("ab"))],
        [route("R", "ab"), {"type": "task.remove", "task": "R/1"}, deliverable("R/1")],
        [route("R", "ab"), {"type": "dependency.remove", "before": "R/1", "after": "R/2"}],
        [
            task("t", work=5, units=0.5, needs=on("b"), options=[{"role": "a", "needs": []}]),
            progress("t", done=True),
        ],
        [route("R", "ab"), task("R/1", units=0.25, needs=on("b"))],
        [route("R", "ab"), link("R/1", "R/2", lag=5)],
        [
            *(route("R", "a"), progress("R/1", done=True)),
            *({"type": "role.remove", "role": name} for name in "ab"),
        ],
    ],
)
def test_states_that_no_single_event_gives(events):
    workspace = built(CLOCK, role("a"), role("b"), *events)
    other = rebuilt(workspace)
    assert other.export("events") == workspace.export("events")
    for name in ("t", "R/1", "R/2"):
        assert other.task(name) == workspace.task(name)
