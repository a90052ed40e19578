"""Proposed ranks: what the search finds, and what a workspace does with a proposal."""

import json
import random

import pytest

from stream import Workspace, read_events
from tests.choosing import ChoosingEdits, ChoosingTrial
from tests.edits import SEEDS, START
from tests.events import CLOCK, HOUR, OFFICE, at_times, progress, role, settings, task
from tests.oracles.every_order import shortest_makespan
from tests.oracles.job_shop import check_job_shop
from tests.oracles.objective import score
from tests.searching import after, makespan, planned
from tests.sharing import SharingChoices
from tests.trial import NEVER_IN_FULL

# Starting `long` at once holds up `key`. The plan takes 11 hours so, and 9 if `a` waits.
SHOP = [
    *(CLOCK, settings(preemption=False), role("a"), role("b")),
    *(task("first", "b", "1h"), task("key", "a", "1h", after=["first"])),
    *(task("rest", "b", "7h", after=["key"]), task("long", "a", "3h")),
]
BETTER = {"type": "rank.propose", "tasks": ["first", "key", "long", "rest"]}


def improve(workspace, slices=2):
    proposal = workspace.propose(after(slices))
    return workspace.apply(proposal) if proposal else []


def test_the_search_changes_nothing_until_its_proposal_is_applied():
    workspace = planned(*SHOP)
    before = list(workspace.save(whole=True).pieces)
    proposal = workspace.propose(stop=lambda: False)
    assert list(workspace.save(whole=True).pieces) == before
    [update] = workspace.apply(proposal)
    assert (update["scope"], update["reason"]) == ("component", "improved")
    assert {slot["task"] for slot in update["slots"]} == {"key", "long", "rest"}
    assert makespan(workspace) == 9 * HOUR
    assert workspace.propose(stop=lambda: False) is None
    assert Workspace().propose(stop=lambda: False) is None


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ([], {"min_gain": "121m"}),
        ([], {"min_gain": "19%"}),
        ([], {"tasks": ["long", "first", "key", "rest"]}),
        ([task("new", "b", 1)], {}),
        ([task("long", deadline=START + 4 * HOUR)], {}),
        ([task("long", priority=1)], {}),
        ([progress("long", spent=1)], {}),
        ([settings(freeze="1m")], {}),
    ],
    ids=["seconds", "share", "no gain", "new task", "deadline", "priority", "running", "frozen"],
)
def test_a_proposal_that_is_dropped_leaves_no_trace(change, fields):
    workspace = planned(*SHOP)
    workspace.apply(change)
    before = list(workspace.save(whole=True).pieces)
    assert workspace.apply(BETTER | fields) == []
    assert list(workspace.save(whole=True).pieces) == before


def test_each_component_is_judged_by_itself_and_what_is_gone_is_passed_over():
    workspace = planned(*SHOP, role("c"), task("x", "c", 9), task("y", "c", 5))
    tasks = ["y", "gone", *BETTER["tasks"], "x"]
    [update] = workspace.apply(BETTER | {"tasks": tasks, "roles": {"key": "c"}, "min_gain": "18%"})
    assert {slot["task"] for slot in update["slots"]} == {"key", "long", "rest"}


def test_repairs_and_reschedules_for_drift_keep_the_order_while_it_is_the_better():
    workspace = planned(*SHOP)
    workspace.apply(BETTER)
    for work, reason in [(7 * HOUR + 60, "role_threshold"), (9 * HOUR, "full_threshold")]:
        assert workspace.apply(task("rest", work=work))[0]["reason"] == reason
        assert makespan(workspace) == 2 * HOUR + work
    workspace.apply(task("rest", work=60))
    assert at_times(workspace)["long"] == "Mon 00:00-Mon 03:00"


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_optimum_of_a_tiny_plan(seed):
    rng, tasks = random.Random(seed), {}
    for name in "abcdefg":
        works = {each: rng.randint(1, 9) * HOUR for each in rng.sample("pqr", 1 + seed % 2)}
        tasks[name] = works, rng.sample(sorted(tasks), min(len(tasks), rng.randint(0, 2)))
    events = [
        task(name, after=before, options=[{"role": r, "work": w} for r, w in works.items()])
        for name, (works, before) in tasks.items()
    ]
    shared = {"calendar": OFFICE} if seed % 3 == 0 else {}
    workspace = planned(CLOCK, settings(preemption=False, **shared), *map(role, "pqr"), *events)
    improve(workspace, 9)
    alone = planned(CLOCK, settings(**shared), task("all", work=shortest_makespan(tasks)))
    assert makespan(workspace) == makespan(alone)


def test_the_search_solves_fisher_and_thompsons_shop_nearly(public_data):
    path = public_data / "jobshop/ft10.txt"
    workspace = planned(*read_events(path))
    improve(workspace, 40)
    assert 930 <= check_job_shop(path, workspace.snapshot()) <= 930 * 1.02


def shuffled(edits, snapshot):
    schedule, rng = snapshot["schedule"], edits.random
    tasks = [each["task"] for each in schedule["slots"] + schedule["unscheduled"]]
    roles = {name: rng.choice(edits.roles) for name in tasks if rng.random() < 0.2}
    return {"type": "rank.propose", "tasks": rng.sample(tasks, len(tasks)), "roles": roles}


@pytest.mark.parametrize("seed", SEEDS)
def test_any_proposal_keeps_the_promises_and_is_never_for_the_worse(seed):
    edits = (SharingChoices if seed % 5 < 2 else ChoosingEdits)(seed)
    objective = ["makespan", "lateness", "total_completion", "lateness"][seed // 2 % 4]
    edits.features |= {"deadline"} if objective == "lateness" else set()
    edits.tasks += [f"u{n}" for n in range(8)]
    opening = edits.opening(
        preemption=seed % 3 == 0,
        objective=objective,
        freeze=HOUR * (seed % 7 == 0),
        **(NEVER_IN_FULL if seed % 4 else {}),
    )
    trial, restored, pieces = ChoosingTrial(opening), Workspace(), []
    restored.apply(opening)

    def apply(batch):
        nonlocal restored
        pieces.extend(restored.save().pieces)
        restored = Workspace.restore(pieces)
        assert json.dumps(trial.apply(batch)) == json.dumps(restored.apply(batch))
        trial.check_promises()

    for number in range(12):
        apply([event for _ in range(3) for event in edits.batch()])
        before, scored = trial.snapshot, score(trial.facts, trial.workspace)
        found = trial.workspace.propose(after(2)) if number % 2 else None
        apply([found or shuffled(edits, before)])
        assert score(trial.facts, trial.workspace) <= scored
    whole = list(trial.workspace.save(whole=True).pieces)
    pieces.extend(restored.save().pieces)
    assert list(Workspace.restore(pieces).save(whole=True).pieces) == whole
