"""A full reschedule that nobody asked for is kept only if it beats the repaired plan."""

import random
from pathlib import Path

import pytest

from stream import Workspace, read_events
from stream.planning.replan import ladder
from tests.choosing import ChoosingEdits, ChoosingTrial
from tests.edits import SEEDS, START, Edits
from tests.events import HOUR, absence, at_times, clock, of_type, on, role, settings, task
from tests.oracles.objective import score
from tests.oracles.promises import seconds
from tests.sharing import SharingChoices, SharingEdits
from tests.trial import NEVER_IN_FULL, Trial, check_repeatable, planned

CASES = Path(__file__).parents[2] / "cases" / "order"
OBJECTIVES = "makespan", "lateness", "total_completion", "lateness", "makespan"
KINDS = [
    (Edits, Trial),
    (SharingEdits, Trial),
    (ChoosingEdits, ChoosingTrial),
    (SharingChoices, ChoosingTrial),
]


def outcomes(updates):
    return [(each["reason"], each.get("kept")) for each in of_type("schedule.updated", updates)]


def case(name, *opening, one_by_one=True):
    workspace, events = Workspace(), [*opening, *read_events(CASES / f"{name}.ndjson")]
    for batch in events if one_by_one else [events]:
        updates = workspace.apply(batch)
    return workspace, updates


def last_end(workspace):
    return max(slot["end"] for slot in workspace.snapshot()["schedule"]["slots"])


def test_using_exactly_the_reported_slack_does_not_delay_the_plan():
    workspace, updates = case("using-the-slack")
    assert outcomes(updates) == [("full_threshold", "repaired")]
    assert updates[0]["drift"]["accrued_seconds"] == 0
    assert last_end(workspace) == "2027-03-10T17:00:00Z"
    assert outcomes(workspace.apply({"type": "reschedule"})) == [("requested", None)]
    assert last_end(workspace) == "2027-03-17T17:00:00Z"


def test_a_reschedule_that_ends_sooner_is_kept():
    workspace = planned(role("a"), role("b"), task("x", "a", "3h"), task("y", "a", "1h"))
    updates = workspace.apply(task("z", "b", "9h", after=["y"]))
    assert outcomes(updates) == [("full_threshold", "rescheduled")]
    assert at_times(workspace)["z"] == "Mon 01:00-Mon 10:00"


def test_each_component_keeps_its_own_better_plan():
    workspace = planned(
        *map(role, "abc"), *(task(n, r, w) for n, r, w in ("xa3", "ya1", "pc3", "qc1"))
    )
    updates = workspace.apply([task("z", "b", "9h", after=["y"]), task("q", work="9h")])
    moved = {each["kept"]: {s["task"] for s in each["slots"]} for each in updates if "kept" in each}
    assert moved == {"rescheduled": {"x", "y", "z"}, "repaired": {"q"}}


def test_a_tie_goes_to_the_plan_that_moves_fewer_tasks():
    hours = {"a": "5h", "b": "4h", "c": "3h", "d": "2h"}
    workspace = planned(role("r"), *(task(name, "r", work) for name, work in hours.items()))
    [update] = workspace.apply(task("d", work="9h"))
    assert (update["kept"], [slot["task"] for slot in update["slots"]]) == ("repaired", ["d"])

    # A repair would move the other tasks up, and put the new one last.
    workspace = planned(role("r"), *(task(name, "r", work) for name, work in hours.items()))
    [update] = workspace.apply([{"type": "task.remove", "task": "a"}, task("new", "r", "5h")])
    assert (update["kept"], [slot["task"] for slot in update["slots"]]) == ("rescheduled", ["new"])


def test_a_change_to_a_role_does_not_discard_a_better_order():
    events = [settings(preemption=False), role("a"), role("b"), task("first", "b", "1h")]
    events += [task("key", "a", "1h", after=["first"]), task("rest", "b", "7h", after=["key"])]
    workspace = planned(*events, task("long", work="3h", options=on("a")))
    workspace.apply({"type": "rank.propose", "tasks": ["first", "key", "long", "rest"]})
    updates = workspace.apply(absence("trip", "a", START + 99 * HOUR, START + 100 * HOUR))
    assert outcomes(updates) == [("options", "repaired")]
    assert workspace.snapshot()["schedule"]["makespan_seconds"] == 9 * HOUR


def test_an_invalid_plan_is_repaired_before_it_is_compared():
    lax = settings(role_threshold="9d", full_threshold="1h")
    workspace = planned(lax, role("a"), task("x", "a", "2h"), task("y", "a", "1h", after=["x"]))
    [update] = workspace.apply(task("x", work="5h"))
    assert (update["kept"], update["drift"]["misfit_seconds"]) == ("repaired", 0)
    assert at_times(workspace)["y"] == "Mon 05:00-Mon 06:00"


def test_the_repaired_plan_keeps_work_that_is_planned_in_the_past():
    workspace = planned(role("a"), task("x", "a", "2h"), task("y", "a", "1h"))
    [update] = workspace.apply([clock(START + 600), task("y", work="3h")])
    assert (update["kept"], [slot["task"] for slot in update["slots"]]) == ("repaired", ["y"])


def batches_of(edits):
    """Yield batches with weights. An event that can make its batch replan twice comes alone."""
    rng = random.Random(len(edits.tasks))
    while True:
        batch = [
            event | {"weight": rng.choice([None, 0, 0.5, 3])} if "deadline" in event else event
            for event in edits.batch()
            if event["type"] != "reschedule"
        ]
        replans = any(event["type"] in ("clock.set", "task.progress") for event in batch)
        yield from ([event] for event in batch) if replans else [batch]


def random_plan(seed, **chosen):
    edits_type, trial_type = KINDS[seed % len(KINDS)]
    edits, objective = edits_type(seed), OBJECTIVES[seed % len(OBJECTIVES)]
    edits.features |= {"deadline"} if objective == "lateness" else set()
    opening = edits.opening(preemption=seed % 3 > 0, objective=objective, **chosen)
    return trial_type, opening, batches_of(edits)


def only_repaired(workspace, batch, monkeypatch):
    """Return a copy of the workspace that took the batch without any such full reschedule."""
    twin = Workspace.restore(workspace._copy().save().pieces)
    with monkeypatch.context() as patch:
        patch.setattr(ladder, "_REASONS_BY_PRECEDENCE", ())
        twin.apply(batch)
    return twin


@pytest.mark.parametrize("seed", SEEDS)
def test_never_worse_and_ordered_after_every_batch(seed, monkeypatch):
    trial_type, opening, batches = random_plan(seed)
    trial = trial_type(opening)
    for _ in range(60):
        twin = only_repaired(trial.workspace, batch := next(batches), monkeypatch)
        kept = {update.get("kept") for update in trial.apply(batch)}
        trial.check_promises()
        if "rescheduled" in kept:
            assert score(trial.facts, trial.workspace) <= score(trial.facts, twin)
        else:
            ours, theirs = trial.snapshot["schedule"], twin.snapshot()["schedule"]
            assert ours | {"drift": None} == theirs | {"drift": None}


@pytest.mark.parametrize("seed", SEEDS)
def test_repairs_alone_keep_the_promises_under_each_objective(seed, monkeypatch):
    if seed % 7 < 2:
        monkeypatch.setattr(ladder, "STEPS_PER_NODE", 0)
        monkeypatch.setattr(ladder, "SPARE_STEPS", 50)
    trial_type, opening, batches = random_plan(5 * seed + 1, **NEVER_IN_FULL)
    trial = trial_type(opening)
    for _ in range(50):
        trial.apply(next(batches))
        trial.check_promises()


@pytest.mark.parametrize("seed", SEEDS)
def test_frozen_work_keeps_its_order_and_its_roles(seed, monkeypatch):
    trial_type, opening, batches = random_plan(seed, freeze=(period := (1 + seed % 3) * HOUR))
    trial = trial_type(opening)
    for _ in range(40):
        twin = only_repaired(trial.workspace, batch := next(batches), monkeypatch)
        known = trial.copy.slots.keys() - {e.get("task") for e in batch if "remove" in e["type"]}
        trial.apply(batch)
        trial.check_promises()
        repaired, now = twin.snapshot()["schedule"]["slots"], trial.facts.now
        frozen = {(s["task"], s["role"]) for s in repaired if seconds(s["start"]) < now + period}
        frozen = {(name, on_role) for name, on_role in frozen if name in known}
        before, after = (
            {key: s["start"] for s in slots if (key := (s["task"], s["role"])) in frozen}
            for slots in (repaired, trial.snapshot["schedule"]["slots"])
        )
        assert before.keys() == after.keys()
        assert before == after or min(map(seconds, before.values())) < now


@pytest.mark.parametrize("seed", SEEDS)
def test_repeatable_across_saving_and_restoring(seed):
    _, opening, batches = random_plan(seed, freeze=seed % 3 * HOUR)
    check_repeatable([opening, *(next(batches) for _ in range(40))])
