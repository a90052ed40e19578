"""Tests of the stored form. The tests of the promises check that restoring changes nothing."""

import json
import math
from pathlib import Path

import pytest

from stream import DriftlineError, LiveCopy, Workspace
from stream.planning.model import nodes
from stream.storage import checkpoint as state
from stream.storage.table import dtype_of
from tests.choosing import ChoosingEdits, ChoosingTrial
from tests.edits import Edits
from tests.events import CLOCK, absence, as_today, progress, role, task
from tests.oracles.facts import Facts
from tests.oracles.promises import greedy_matching, seconds
from tests.trial import Trial


@pytest.fixture
def workspace():
    workspace = Workspace()
    workspace.apply([CLOCK, role("r"), *(task(f"t{n}", "r", 60 + n) for n in range(20_000))])
    return workspace


def test_a_save_holds_only_what_changed(workspace):
    checkpoint = list(workspace.save().pieces)
    last = workspace.snapshot()["schedule"]["slots"][-1]["task"]
    workspace.apply([task(last, work=5)])
    saved = workspace.save()
    changes = list(saved.pieces)
    assert not saved.whole
    assert sum(map(len, changes)) < sum(map(len, checkpoint)) / 200
    assert Workspace.restore(checkpoint + changes).snapshot() == workspace.snapshot()


def test_damage_is_noticed(workspace):
    first, *rest = workspace.save().pieces
    with pytest.raises(DriftlineError, match="last piece is missing"):
        Workspace.restore([first])
    with pytest.raises(DriftlineError, match="does not begin with a checkpoint"):
        Workspace.restore(rest)
    with pytest.raises(DriftlineError, match="damaged"):
        Workspace.restore([first[:-1] + bytes([first[-1] ^ 1]), *rest])


def test_a_newer_format_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "FORMAT", 99)
        pieces = list(Workspace().save().pieces)
    with pytest.raises(DriftlineError, match="format 99"):
        Workspace.restore(pieces)


def forget_finishes(facts, shown):
    """Make the facts match a format before 5, which stored no finishes.

    A milestone then stays at the time that the stored snapshot shows.
    """
    starts = {slot["task"]: seconds(slot["start"]) for slot in shown["schedule"]["slots"]}
    for name, item in facts.items.items():
        item.update(
            finished=-math.inf, born=-math.inf, since=min(starts.get(name, facts.now), facts.now)
        )


@pytest.mark.parametrize("seed", range(8))
def test_format_1_opens_whole_and_goes_on(seed):
    """The folder holds the events, the state and the snapshot of the last version with format 1."""
    folder = Path(__file__).parents[2] / "stored" / "format-1"
    shown = json.loads((folder / "snapshot.json").read_text())
    trial = Trial([CLOCK, role("r0")])
    for line in (folder / "events.ndjson").read_text().splitlines():
        trial.facts.apply(json.loads(line))
    forget_finishes(trial.facts, shown)
    for item in trial.facts.items.values():
        item["began"] = -math.inf  # format 1 did not store when work began
    trial.workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert trial.workspace.snapshot() == as_today(shown)

    saved = trial.workspace.save()
    assert saved.whole
    trial.workspace, trial.copy = Workspace.restore(saved.pieces), LiveCopy.from_snapshot(shown)
    edits = Edits(seed, tasks=24)
    edits.now = trial.facts.now
    for number in range(30):
        trial.apply(edits.batch() if number else [{"type": "reschedule"}])
        trial.check_promises()


def test_format_2_opens_whole_and_keeps_its_localmax_matching():
    folder, facts, edits = Path(__file__).parents[2] / "stored" / "format-2", Facts(), Edits(1)
    for line in (folder / "events.ndjson").read_text().splitlines():
        facts.apply(json.loads(line))
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot() == as_today(json.loads((folder / "snapshot.json").read_text()))
    for _ in range(200):
        facts.apply(event := edits.edge(vertices=20))
        workspace.apply(event)
        assert workspace.snapshot()["matching"]["pairs"] == greedy_matching(facts.edges)


def lateness_in(facts, shown):
    """Add up how late the items at risk are in a snapshot from before there were weights."""
    ends = {each["deliverable"]: each["end"] for each in shown["schedule"]["deliverables"]}
    ends |= {each["task"]: each.get("possible_end") for each in shown["schedule"]["unscheduled"]}
    for slot in sorted(shown["schedule"]["slots"], key=lambda slot: slot["end"]):
        if ends.get(slot["task"], True):
            ends[slot["task"]] = slot["end"]
    late = [name for name in shown["deadlines"]["at_risk"] if ends[name]]
    return sum(seconds(ends[name]) - facts.items[name]["deadline"] for name in late)


def test_the_first_batch_after_an_upgrade_tells_the_weighted_lateness():
    folder = Path(__file__).parents[2] / "stored" / "format-3"
    copy = LiveCopy.from_snapshot(json.loads((folder / "snapshot.json").read_text()))
    opened = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    workspace = Workspace.restore(opened.save().pieces)
    assert all(map(copy.fold, workspace.apply([])))
    assert copy.snapshot() == workspace.snapshot()
    assert copy.weighted_late_seconds > 0


@pytest.mark.parametrize("number", [3, 4, 5, 6])
def test_later_formats_open_whole_and_take_options(number):
    folder = Path(__file__).parents[2] / "stored" / f"format-{number}"
    shown, trial = json.loads((folder / "snapshot.json").read_text()), ChoosingTrial([CLOCK])
    for line in (folder / "events.ndjson").read_text().splitlines():
        trial.facts.apply(json.loads(line))
    if number < 5:
        forget_finishes(trial.facts, shown)
    trial.workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert trial.workspace.snapshot() == as_today(shown, lateness_in(trial.facts, shown))
    trial.copy, edits = LiveCopy.from_snapshot(shown), ChoosingEdits(5)
    edits.now = trial.facts.now
    for _ in range(40):
        trial.apply(edits.batch())
        trial.check_promises()


def test_a_plan_that_format_4_had_cut_short_opens_unmoved_and_is_then_corrected():
    folder = Path(__file__).parents[2] / "stored" / "format-4-weeks"
    shown = json.loads((folder / "snapshot.json").read_text())
    opened = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    workspace, copy = Workspace.restore(opened.save().pieces), LiveCopy.from_snapshot(shown)
    assert workspace.snapshot() == as_today(shown)
    assert workspace.snapshot()["schedule"]["incomplete"]
    assert (workspace.task("dig")["done"], workspace.task("dig")["finished"]) == (True, None)

    assert all(map(copy.fold, workspace.idle()))
    assert copy.snapshot() == workspace.snapshot()
    assert list(copy.unscheduled) == ["inspect"]
    assert copy.slots["handover"]["provisional"]
    assert copy.slots["windows"]["overrun"]


def test_a_rush_job_that_format_4_let_wait_opens_unmoved_and_then_goes_first():
    folder = Path(__file__).parents[2] / "stored" / "format-4-rush"
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot() == as_today(json.loads((folder / "snapshot.json").read_text()))
    assert workspace.task("rush")["slot"]["start"] == "2027-01-05T16:00:00Z"
    workspace.apply([])
    assert workspace.task("rush")["slot"]["start"] == "2027-01-04T00:10:00Z"


def test_format_5_keeps_assumptions_and_baselines():
    folder = Path(__file__).parents[2] / "stored" / "format-5-weeks"
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot() == as_today(json.loads((folder / "snapshot.json").read_text()))
    assert workspace.variance("bid")["finish_shift_seconds"] == 3600 * 24
    assert workspace.task("curing")["finished"] == "2027-03-08T17:00:00Z"
    workspace.apply(progress("pour", finished="2027-03-02T17:00"))
    assert workspace.task("curing")["slot"]["end"] == "2027-03-09T17:00:00Z"


def test_format_6_keeps_assumed_work_on_pools_and_their_former_capacities():
    folder = Path(__file__).parents[2] / "stored" / "format-6-weeks"
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot() == as_today(json.loads((folder / "snapshot.json").read_text()))
    workspace.apply(absence("fault", "crane", "2027-01-04T01:00", "2027-01-04T02:00"))
    finished = [workspace.task(name)["finished"][11:16] for name in ("dig", "lift")]
    assert finished == ["04:00", "03:00"]


def test_format_7_keeps_weights_the_freeze_and_what_has_yielded():
    folder = Path(__file__).parents[2] / "stored" / "format-7"
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot() == as_today(json.loads((folder / "snapshot.json").read_text()))
    assert workspace.task("pin")["weight"] == 2.5
    workspace.apply(task("spare", "lathe", "1h", deadline="2027-01-04T01:00", weight=99))
    order = [slot["task"] for slot in workspace.snapshot()["schedule"]["slots"]]
    assert order == ["pin", "spare", "bush", "shaft"]


def test_work_that_format_6_stored_may_yield_under_lateness():
    folder = Path(__file__).parents[2] / "stored" / "format-6-deadlines"
    workspace = Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))
    assert workspace.snapshot()["deadlines"]["at_risk"] == ["pin"]
    workspace.apply({"type": "settings.set", "objective": "lateness"})
    assert workspace.snapshot()["deadlines"]["at_risk"] == []


def test_a_stored_field_that_has_no_name_today_is_an_error(monkeypatch):
    folder = Path(__file__).parents[2] / "stored" / "format-4"
    monkeypatch.delitem(nodes.FORMER_NAMES, "urgency")
    with pytest.raises(DriftlineError, match='a field "urgency" in its table "nodes"'):
        Workspace.restore(path.read_bytes() for path in sorted(folder.glob("*.zst")))


def test_the_scheduler_reads_rows_of_two_cache_lines():
    assert dtype_of(nodes.Node).itemsize == 128
