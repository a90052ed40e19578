"""The five promises, after every batch of random edits. DRIFTLINE_SEEDS asks for a longer run."""

import math
from itertools import permutations

import pytest

from stream import Workspace
from stream.planning.replan import ladder
from stream.planning.schedule import scheduler
from tests.edits import SEEDS, START, Edits
from tests.events import CLOCK, at_times, progress, task
from tests.oracles.algorithm_2_1 import highest_priority_first
from tests.oracles.network import Network, Times
from tests.oracles.promises import (
    check_never_over_capacity,
    intervals_of,
    seconds,
)
from tests.trial import NEVER_IN_FULL, Trial, check_repeatable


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


def delays_a_higher_priority(jobs, times):
    return any(
        times.ready(high) < times.end(low) < times.end(high)
        for low, high in permutations((name for name in jobs if jobs[name]["duration"]), 2)
        if jobs[low]["role"] and jobs[low]["role"] == jobs[high]["role"]
        if jobs[low]["priority"] < jobs[high]["priority"]
        if not (jobs[low]["preemptive"] or jobs[low]["begun"])
    )


@pytest.mark.parametrize("one_by_one", [False, True])
def test_unbegun_work_does_not_take_the_machine_before_a_rush_job(one_by_one):
    workspace, events = (
        Workspace(),
        [CLOCK, {"type": "settings.set", "preemption": False, **NEVER_IN_FULL}],
    )
    events += [{"type": "role.set", "role": role} for role in ("mill", "saw")]
    events += [task("cut", "saw", "10m"), task("long", "mill", "40h")]
    events += [task("rush", "mill", "2h", after=["cut"], priority=100)]
    for batch in events if one_by_one else [events]:
        workspace.apply(batch)
    assert at_times(workspace)["rush"] == "Mon 00:10-Mon 02:10"
    workspace.apply(progress("long", started=START))
    assert at_times(workspace)["rush"] == "Tue 16:00-Tue 18:00"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_full_reschedule_is_algorithm_2_1_and_repair_agrees(seed):
    edits = Edits(seed, without=["end", "calendar", "lag", "overlap", "fixed_start", "absence"])
    objective = "total_completion" if seed % 5 == 0 else "makespan"
    trial = Trial(edits.opening(preemption=seed % 3 > 0, objective=objective, **NEVER_IN_FULL))
    for _ in range(12):
        trial.apply([event for _ in range(4) for event in edits.batch()] + [{"type": "reschedule"}])
        jobs = Network(trial.facts).jobs()
        long_ago = Times(trial.facts, {name: [[-math.inf] * 2] for name in jobs})
        for name, job in jobs.items():  # which takes in the releases of deliverables
            job["release"] = long_ago.ready(name)
        expected = highest_priority_first(jobs, trial.facts.now, objective)
        times = Times(trial.facts, expected)
        for name in expected:
            if (reached := times.reached_at(name)) is not None:
                expected[name] = [[reached, reached]]
        if delays_a_higher_priority(jobs, times):  # so the algorithm only proposes an order
            trial.check_promises()
            expected = intervals_of(trial.snapshot)
        assert intervals_of(trial.snapshot) == expected
        trial.apply([{"type": "reschedule", "role": role} for role in trial.facts.roles])
        assert intervals_of(trial.snapshot) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_placing_every_task_again_changes_nothing_after_a_full_reschedule(seed):
    edits = Edits(seed)
    trial = Trial(edits.opening(preemption=seed % 3 > 0, **NEVER_IN_FULL))
    for _ in range(12):
        trial.apply([event for _ in range(4) for event in edits.batch()] + [{"type": "reschedule"}])
        trial.check_promises()
        planned = intervals_of(trial.snapshot)
        trial.apply([{"type": "reschedule", "role": role} for role in trial.facts.roles])
        assert intervals_of(trial.snapshot) == planned


@pytest.mark.parametrize("static", [False, True], ids=["propagated", "static pass"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_inherited_measures_are_current(seed, static, monkeypatch):
    if static:
        monkeypatch.setattr(scheduler, "ALWAYS_PROPAGATED", 2)
    edits = Edits(seed)
    trial = Trial(edits.opening(**NEVER_IN_FULL))
    for _ in range(60):
        trial.apply(edits.batch())
        for name, job in Network(trial.facts).jobs().items():
            inherited = trial.workspace.task(name)["inherited"]
            deadline = seconds(inherited["deadline"]) if inherited["deadline"] else math.inf
            assert inherited["priority"] == job["priority"]
            assert deadline == job["deadline"] or job["deadline"] == -math.inf
            assert inherited["dependent_work_seconds"] == job["dependent_work"]
            assert inherited["dependent_roles"] == len(job["roles"])


@pytest.mark.parametrize("seed", SEEDS)
def test_drift_is_exact_under_lax_thresholds_and_defaults_bring_the_promises_back(seed):
    edits = Edits(seed, without=["parent"])
    lax = {"cascade": seed % 2 == 0, "role_threshold": seed % 3 * 3000, **NEVER_IN_FULL}
    trial = Trial(edits.opening(**lax))
    for number in range(1, 81):
        trial.apply(edits.batch())
        jobs, placed = Network(trial.facts).jobs(), intervals_of(trial.snapshot)
        drift, schedule = trial.snapshot["schedule"]["drift"], trial.snapshot["schedule"]
        listed = [entry["task"] for entry in schedule["slots"] + schedule["unscheduled"]]
        assert sorted(listed) == sorted(jobs)
        check_never_over_capacity(jobs, placed)
        overlaps = [
            overlap
            for name, spans in placed.items()
            for start, end in Times(trial.facts, placed).asked_of(name)
            if (overlap := max(start - spans[0][0], end - spans[-1][1])) > 0
        ]
        assert (drift["broken"], drift["broken_seconds"]) == (len(overlaps), sum(overlaps))
        assert drift["misfit_seconds"] == sum(
            abs(
                sum(jobs[name]["minutes"].between(*span) for span in spans) - jobs[name]["duration"]
            )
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
    check_repeatable([edits.opening(**settings[seed % 3]), *(edits.batch() for _ in range(59))])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_rejections_do_not_depend_on_batches_or_idle_time(seed):
    """A log that is applied again, after a restore, is cut into other batches."""
    edits, whole, cut, piecemeal = Edits(seed), Workspace(), Workspace(), []
    batches = [edits.opening(), *(edits.batch() for _ in range(120))]
    for batch in batches:
        piecemeal += cut.apply(batch) + cut.idle()
    at_once = whole.apply(event for batch in batches for event in batch)
    assert [u["message"] for u in piecemeal if "message" in u] == [
        u["message"] for u in at_once if "message" in u
    ]
