"""The promises, with pools, parts of a person and joint tasks among the random edits."""

import pytest

from stream import LiveCopy
from stream.hosted import Bookmark, HostedWorkspace
from stream.planning.model import demands
from stream.planning.schedule import serial_sgs
from tests.choosing import ChoosingTrial
from tests.edits import SEEDS
from tests.oracles.network import Network
from tests.oracles.promises import check_never_over_capacity, intervals_of
from tests.sharing import SharingChoices, SharingEdits
from tests.trial import NEVER_IN_FULL, Trial, check_repeatable


@pytest.mark.parametrize("settings", [{}, NEVER_IN_FULL], ids=["default", "repairs only"])
@pytest.mark.parametrize("seed", SEEDS)
def test_valid_tight_and_ordered(seed, settings):
    edits = SharingEdits(seed)
    trial = Trial(edits.opening(preemption=seed % 4 > 0, **settings))
    for _ in range(60):
        trial.apply(edits.batch())
        trial.check_promises()


@pytest.mark.parametrize("seed", SEEDS)
def test_valid_tight_and_ordered_with_options_requests_and_routes(seed):
    edits = SharingChoices(seed)
    objective = "total_completion" if seed % 3 == 0 else "makespan"
    settings = NEVER_IN_FULL if seed % 2 else {}
    trial = ChoosingTrial(edits.opening(preemption=seed % 5 > 0, objective=objective, **settings))
    for _ in range(40):
        trial.apply(edits.batch())
        trial.check_promises()


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_placing_every_task_again_changes_nothing_after_a_full_reschedule(seed, monkeypatch):
    monkeypatch.setattr(serial_sgs, "_SEGMENTS_PER_NODE", 1 if seed % 4 else 8)
    edits = SharingEdits(seed)
    trial = Trial(edits.opening(preemption=seed % 3 > 0, **NEVER_IN_FULL))
    for _ in range(12):
        trial.apply([event for _ in range(4) for event in edits.batch()] + [{"type": "reschedule"}])
        trial.check_promises()
        planned = intervals_of(trial.snapshot)
        trial.apply([{"type": "reschedule", "role": role} for role in trial.facts.roles])
        assert intervals_of(trial.snapshot) == planned


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_no_threshold_lets_a_role_go_over_its_capacity(seed):
    edits = SharingEdits(seed, without=["parent"])
    lax = {"cascade": seed % 4 == 0, "role_threshold": seed % 3 * 3000, **NEVER_IN_FULL}
    trial = Trial(edits.opening(**lax))
    for number in range(1, 81):
        trial.apply(edits.batch())
        check_never_over_capacity(Network(trial.facts).jobs(), intervals_of(trial.snapshot))
        if number % 20 == 0:
            trial.apply([{"type": "settings.set", "cascade": None, "role_threshold": None}])
            trial.check_promises()
            trial.apply([{"type": "settings.set", **lax}])


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_repeatable_across_saving_and_restoring(seed, monkeypatch):
    monkeypatch.setattr(demands, "_SPARE_LISTS", 0)
    edits = (SharingChoices if seed % 4 else SharingEdits)(seed)
    settings = [{}, NEVER_IN_FULL, {"progress": "assumed"}][seed % 3]
    check_repeatable([edits.opening(**settings), *(edits.batch() for _ in range(59))])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_every_way_of_reading_agrees(seed):
    edits, workspace = SharingChoices(seed), HostedWorkspace()
    for batch in [edits.opening(), *(edits.batch() for _ in range(60))]:
        workspace.apply(batch)
    copy, last = LiveCopy.from_snapshot(workspace.snapshot()), edits.batch()
    effect = workspace.what_if(last)
    assert all(map(copy.fold, workspace.apply(last)))
    schedule = workspace.snapshot()["schedule"]
    assert copy.snapshot() == workspace.snapshot()
    assert effect["makespan_seconds"] == schedule["makespan_seconds"]

    for role in [None, *edits.roles]:
        paged, after = [], Bookmark()
        while after:
            page, after = workspace.schedule_page(role, (None, None), after, 1)
            paged += page["slots"]
        assert paged == [slot for slot in schedule["slots"] if role in (None, slot["role"])]
    unscheduled = {entry["task"] for entry in schedule["unscheduled"]}
    for name in {slot["task"] for slot in schedule["slots"]} - unscheduled:
        end = max(slot["end"] for slot in schedule["slots"] if slot["task"] == name)
        explained = workspace.explain(name)
        assert explained["end"] == workspace.forecast(name, runs=1)["items"][0]["planned"] == end
        assert all(cause["cause"] != "drift" for cause in explained["causes"])
    for name in unscheduled:
        assert "cannot be" in workspace.explain(name)["text"]
