"""The five promises, after every batch of random edits. DRIFTLINE_SEEDS asks for a longer run."""

import json
import math
import os

import pytest

from stream import LiveCopy, Workspace
from stream.planning import ladder
from tests.edits import Edits
from tests.oracles.algorithm_2_1 import highest_priority_first
from tests.oracles.facts import Facts
from tests.oracles.promises import (
    check_matching,
    check_one_thing_at_a_time,
    check_schedule,
    intervals_of,
    seconds,
)

SEEDS = range(int(os.environ.get("DRIFTLINE_SEEDS", 40)))
NEVER_IN_FULL = {"full_threshold": "30000d"}


class Trial:
    """A workspace, the oracle's facts and a subscriber's copy, all given the same batches."""

    def __init__(self, opening):
        self.workspace, self.facts, self.copy = Workspace(), Facts(), LiveCopy()
        self.apply(opening)

    def apply(self, batch):
        before = dict(self.copy.slots)
        updates = self.workspace.apply(batch)
        expected = [code for event in batch if (code := self.facts.apply(event))]
        assert [u["code"] for u in updates if u["type"] == "event.rejected"] == expected
        assert [u["last"] for u in updates] == [u is updates[-1] for u in updates]
        for update in updates:
            assert self.copy.fold(update)
            for slot in update.get("slots", ()):
                removed = any(slot["task"] in u.get("removed", ()) for u in updates)
                renewed = any(event["type"] == "role.remove" for event in batch)
                assert slot != before.get(slot["task"]) or removed or renewed, "it did not move"
        self.snapshot = self.workspace.snapshot()
        assert self.copy.snapshot() == self.snapshot
        return updates

    def check_promises(self):
        check_schedule(self.facts, self.snapshot)
        check_matching(self.facts.edges, self.snapshot["matching"])
        drift = self.snapshot["schedule"]["drift"]
        assert drift["broken"] == drift["broken_seconds"] == drift["misfit_seconds"] == 0


@pytest.mark.parametrize("settings", [{}, NEVER_IN_FULL], ids=["default", "repairs only"])
@pytest.mark.parametrize("seed", SEEDS)
def test_valid_tight_ordered_and_half(seed, settings):
    edits = Edits(seed)
    trial = Trial(edits.opening(preemption=seed % 4 > 0, **settings))
    for _ in range(80):
        trial.apply(edits.batch())
        trial.check_promises()


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_promises_hold_when_a_repair_runs_out_of_budget(seed, monkeypatch):
    monkeypatch.setattr(ladder, "STEPS_PER_NODE", 0)
    monkeypatch.setattr(ladder, "SPARE_STEPS", 50)
    edits, reasons = Edits(seed, tasks=24), set()
    trial = Trial(edits.opening(**NEVER_IN_FULL))
    for _ in range(80):
        reasons |= {update.get("reason") for update in trial.apply(edits.batch())}
        trial.check_promises()
    assert "repair_budget" in reasons


@pytest.mark.parametrize("seed", SEEDS)
def test_a_full_reschedule_is_algorithm_2_1_and_repair_agrees(seed):
    edits = Edits(seed, without=["end"])
    objective = "total_completion" if seed % 5 == 0 else "makespan"
    trial = Trial(edits.opening(preemption=seed % 3 > 0, objective=objective, **NEVER_IN_FULL))
    for _ in range(12):
        trial.apply([event for _ in range(4) for event in edits.batch()] + [{"type": "reschedule"}])
        expected = highest_priority_first(trial.facts.jobs()[0], trial.facts.now, objective)
        assert intervals_of(trial.snapshot) == expected
        trial.apply([{"type": "reschedule", "role": role} for role in trial.facts.roles])
        assert intervals_of(trial.snapshot) == expected


@pytest.mark.parametrize("static", [False, True], ids=["propagated", "static pass"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_inherited_measures_are_current(seed, static, monkeypatch):
    if static:
        monkeypatch.setattr(ladder, "ALWAYS_PROPAGATED", 2)
    edits = Edits(seed)
    trial = Trial(edits.opening(**NEVER_IN_FULL))
    for _ in range(60):
        trial.apply(edits.batch())
        for name, job in trial.facts.jobs()[0].items():
            inherited = trial.workspace.task(name)["inherited"]
            deadline = seconds(inherited["deadline"]) if inherited["deadline"] else math.inf
            assert (inherited["priority"], deadline) == (job["priority"], job["deadline"])
            assert inherited["dependent_work_seconds"] == job["dependent_work"]
            assert inherited["dependent_roles"] == len(job["roles"])


@pytest.mark.parametrize("seed", SEEDS)
def test_drift_is_exact_under_lax_thresholds_and_defaults_bring_the_promises_back(seed):
    edits = Edits(seed, without=["parent"])
    lax = {"cascade": seed % 2 == 0, "role_threshold": seed % 3 * 3000, **NEVER_IN_FULL}
    trial = Trial(edits.opening(**lax))
    for number in range(1, 81):
        trial.apply(edits.batch())
        jobs, placed = trial.facts.jobs()[0], intervals_of(trial.snapshot)
        drift, schedule = trial.snapshot["schedule"]["drift"], trial.snapshot["schedule"]
        assert sorted([*placed, *(entry["task"] for entry in schedule["unscheduled"])]) == sorted(
            jobs
        )
        check_one_thing_at_a_time({name: job["role"] for name, job in jobs.items()}, placed)
        overlaps = [
            placed[before][-1][1] - spans[0][0]
            for name, spans in placed.items()
            for before in jobs[name]["after"]
            if placed[before][-1][1] > spans[0][0]
        ]
        assert (drift["broken"], drift["broken_seconds"]) == (len(overlaps), sum(overlaps))
        assert drift["misfit_seconds"] == sum(
            abs(sum(end - start for start, end in spans) - jobs[name]["duration"])
            + max(jobs[name]["release"] - spans[0][0], 0)
            for name, spans in placed.items()
        )
        assert drift["accrued_seconds"] >= drift["broken_seconds"]
        if number % 20 == 0:
            trial.apply([{"type": "settings.set", "cascade": None, "role_threshold": None}])
            trial.check_promises()
            trial.apply([{"type": "settings.set", **lax}])


@pytest.mark.parametrize("seed", SEEDS)
def test_repeatable_across_saving_and_restoring(seed):
    edits = Edits(seed)
    settings = [{}, NEVER_IN_FULL, {"cascade": False, "role_threshold": 2000, **NEVER_IN_FULL}]
    steady, restored, pieces = Workspace(), Workspace(), []
    for number in range(60):
        batch = edits.batch() if number else edits.opening(**settings[seed % 3])
        assert json.dumps(restored.apply(batch)) == json.dumps(steady.apply(batch))
        if number % 7 == 0:
            assert restored.idle() == steady.idle()
        saved = restored.save(whole=number % 25 == 0)
        pieces = [*([] if saved.whole else pieces), *saved.pieces]
        restored = Workspace.restore(pieces)
        # Byte for byte the same state: no kernel forgot to mark a row that it changed.
        assert list(Workspace.restore(pieces).save(whole=True).pieces) == list(
            steady.save(whole=True).pieces
        )
