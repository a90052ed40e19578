"""Updates are bounded, numbered without gaps, and the same in every process."""

import json
import os

import pytest
from pydantic_core import to_json

from stream import GapError, LiveCopy, Workspace
from tests.choosing import ChoosingEdits
from tests.edits import START
from tests.events import CLOCK, edge, role, task
from tests.servers.processes import driftline


def folded_within_bounds(events):
    workspace, copy = Workspace(), LiveCopy()
    updates = workspace.apply([CLOCK, role("r"), *events])
    for update in updates:
        assert len(to_json(update)) <= 512 * 1024
        copy.fold(update)
    assert copy.snapshot() == workspace.snapshot()
    return updates


def test_large_updates_are_split():
    names = [f"{'語' * 250}{number}" for number in range(2000)]
    updates = folded_within_bounds(
        [*(task(n, "r", 1) for n in names), *(edge(n, n + "!") for n in names)]
    )
    kinds = [update["type"] for update in updates]
    assert min(kinds.count("schedule.updated"), kinds.count("matching.updated")) > 2


def test_a_slot_with_too_many_segments_for_one_update_is_continued():
    interruptions = [task(n, "r", 1, priority=1, release=START + 2 * n) for n in range(12_000)]
    updates = folded_within_bounds([task("long", "r", 20_000), *interruptions])
    assert any(slot.get("continued") for update in updates for slot in update.get("slots", ()))


def test_the_slots_of_one_task_stay_together_or_are_continued():
    both = [{"roles": ["r", "s"]}]
    many = [task(f"{'語' * 250}{n}", work=1, options=[{"roles": [*"stu"]}]) for n in range(700)]
    interruptions = [task(n, "r", 1, priority=1, release=START + 2 * n) for n in range(12_000)]
    events = [*map(role, "stu"), *many, task("long", work=20_000, options=both), *interruptions]
    updates = folded_within_bounds(events)
    continued = {s["role"] for u in updates for s in u.get("slots", ()) if s.get("continued")}
    assert continued == {"r", "s"}


def test_a_copy_drops_repeats_and_notices_what_it_cannot_fold():
    workspace, copy = Workspace(), LiveCopy()
    first, second, third = (workspace.apply([edge("a", "b", weight)])[0] for weight in (1, 2, 3))
    assert (copy.fold(first), copy.fold(first)) == (True, False)
    with pytest.raises(GapError, match="missing"):
        copy.fold(third)
    with pytest.raises(GapError, match="replaced"):
        copy.fold(second | {"generation": "other"})
    assert copy.fold(second | {"type": "from.the.future"})
    assert (copy.seq, copy.weight) == (2, 1)


def test_other_processes_give_the_same_bytes():
    edits = ChoosingEdits(17)
    events = edits.opening() + [event for _ in range(200) for event in edits.batch()]
    command = ["replay", "-", "--batch", 3, "--updates", "--now", START]
    text = "\n".join(map(json.dumps, events))
    first, second = (
        driftline(*command, input=text, env=os.environ | {"PYTHONHASHSEED": seed}, status=1).stdout
        for seed in "12"
    )
    assert first == second
    assert first.count("\n") > 100
