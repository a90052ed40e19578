"""Advice to switch to the objective `lateness` is true, and is given only where it helps."""

import random
from itertools import count

import pytest

from stream import Workspace
from stream.answers import advice
from stream.hosted import HostedWorkspace
from tests.edits import START
from tests.events import CLOCK, HOUR, SMALL_JOB_WAITS, role, settings, task

SWITCH = settings(objective="lateness")


def hosted(*events):
    workspace = HostedWorkspace()
    workspace.apply([CLOCK, *events])
    return workspace


def job_shop(seed):
    """Return six jobs that each visit four machines, and have a tight deadline and a weight."""
    rng, machines = random.Random(seed), "abcd"
    events = [*map(role, machines)]
    for job in range(6):
        for step, machine in enumerate(rng.sample(machines, 4)):
            after = [f"{job}/{step - 1}"] * bool(step)
            work = rng.randint(1, 9) * HOUR
            events.append(task(f"{job}/{step}", machine, work, after=after, preemptive=False))
        events[-1] |= {"deadline": START + rng.randint(25, 45) * HOUR, "weight": rng.randint(1, 4)}
    return events


def test_a_late_item_is_explained_with_the_event_that_saves_it():
    workspace, twin = hosted(*SMALL_JOB_WAITS), hosted(*SMALL_JOB_WAITS)
    answer = workspace.explain("small")
    text = (
        "Under the objective lateness, small would be on time, and no deadline that is met now "
        "would be missed."
    )
    assert answer["advice"] == {
        "event": SWITCH,
        "needs_search": False,
        "on_time": ["small"],
        "newly_at_risk": [],
        "weighted_late_seconds": 0,
        "text": text,
    }
    assert answer["text"].endswith(f" {text}")
    assert "advice" not in workspace.explain("big")
    assert list(workspace.save().pieces) == list(twin.save().pieces)
    workspace.apply(answer["advice"]["event"])
    assert workspace.snapshot()["deadlines"]["at_risk"] == workspace.advice() == []


@pytest.mark.parametrize(
    "change",
    [
        task("small", deadline=START + HOUR // 2),  # it would only be less late
        task("small", weight=0),
        task("big", deadline=None),  # so it never yields
        settings(objective="total_completion"),
    ],
)
def test_no_advice_where_the_switch_meets_no_deadline_or_lowers_nothing(change):
    workspace = hosted(*SMALL_JOB_WAITS)
    assert workspace.advice()
    workspace.apply(change)
    assert workspace.snapshot()["deadlines"]["at_risk"] == ["small"]
    assert workspace.advice() == []
    assert "advice" not in workspace.explain("small")


def test_a_deadline_that_the_switch_would_give_up_is_named():
    light = task("light", "r", "2h", deadline=START + 2 * HOUR, name="Sweeping")
    heavy = task("heavy", "r", "2h", deadline=START + 3 * HOUR, weight=10)
    [found] = hosted(role("r"), light, heavy).advice()
    assert (found["on_time"], found["newly_at_risk"]) == (["heavy"], ["light"])
    assert found["weighted_late_seconds"] == 2 * HOUR
    assert found["text"].endswith("but 1 deadline that is met now would be missed (Sweeping).")


def test_following_the_advice_gives_what_it_says():
    seen = set()
    for seed in range(20):
        events = job_shop(seed)
        found = hosted(*events).advice()
        assert found == hosted(*events).advice()
        for each in found:
            workspace, calls = hosted(*events), count()
            before = workspace.snapshot()["deadlines"]
            workspace.apply(each["event"])
            if each["needs_search"]:
                assert set(each["on_time"]) - set(found[0]["on_time"]) or each is found[0]
                workspace.apply(workspace.propose(lambda c=calls: next(c) >= advice.SEARCH_SLICES))
            after = workspace.snapshot()["deadlines"]
            old, new = set(before["at_risk"]), set(after["at_risk"])
            assert (set(each["on_time"]), set(each["newly_at_risk"])) == (old - new, new - old)
            assert each["weighted_late_seconds"] == after["weighted_late_seconds"]
            assert after["weighted_late_seconds"] < before["weighted_late_seconds"]
            assert ("--improve" in each["text"]) == each["needs_search"]
            seen.add(each["needs_search"])
    assert seen == {False, True}


def test_the_cost_is_bounded(monkeypatch):
    copies, copy = [], Workspace._copy
    monkeypatch.setattr(Workspace, "_copy", lambda self: copies.append(self) or copy(self))
    monkeypatch.setattr(Workspace, "propose", lambda *_: pytest.fail("the plan is too large"))
    monkeypatch.setattr(advice, "MAX_ITEMS", 3)
    monkeypatch.setattr(advice, "MAX_ITEMS_TO_SEARCH", 2)
    workspace = hosted(*SMALL_JOB_WAITS, task("hopeless", work="1h", deadline=START))
    workspace.explain("big")
    assert not copies
    assert workspace.explain("small")["advice"] == workspace.advice()[0]
    assert len(copies) == 1
    workspace.apply(task("fourth"))
    assert workspace.advice() == []
    assert len(copies) == 1


def test_a_replica_that_catches_up_forgets_its_advice():
    workspace = hosted(*SMALL_JOB_WAITS)
    replica = HostedWorkspace.restore(workspace.save().pieces)
    assert replica.advice()
    workspace.apply(SWITCH)
    replica.catch_up(workspace.save().pieces)
    assert replica.advice() == []
