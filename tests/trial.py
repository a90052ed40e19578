"""Runs the engine beside the oracles, batch by batch."""

import json

from stream import LiveCopy, Workspace
from tests.events import CLOCK, of_type
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, check_schedule, taken_to_have_happened

NEVER_IN_FULL = {"full_threshold": "30000d"}


def planned(*events):
    """A workspace that has accepted the usual clock and all the events."""
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply([CLOCK, *events]))
    return workspace


def check_repeatable(batches):
    """Check that a workspace which is saved and restored after each batch does as a steady one."""
    steady, restored, pieces = Workspace(), Workspace(), []
    for number, batch in enumerate(batches):
        assert json.dumps(restored.apply(batch)) == json.dumps(steady.apply(batch))
        if number % 7 == 0:
            assert restored.idle() == steady.idle()
        saved = restored.save(whole=number % 25 == 0)
        pieces = [*([] if saved.whole else pieces), *saved.pieces]
        restored = Workspace.restore(pieces)
        # Byte for byte the same state: no kernel forgot to mark a row that it changed.
        whole = Workspace.restore(pieces).save(whole=True)
        assert list(whole.pieces) == list(steady.save(whole=True).pieces)


class Trial:
    """A workspace, the oracle's facts and a subscriber's copy, all given the same batches."""

    def __init__(self, opening, facts=Facts):
        self.workspace, self.facts, self.copy = Workspace(), facts(), LiveCopy()
        self.apply(opening)

    def apply(self, batch):
        before, at_risk = dict(self.copy.slots), set(self.copy.at_risk)
        shared = self._shared()
        expected = [code for n in range(len(batch)) if (code := self._tell_oracle(batch, n))]
        updates = self.workspace.apply(batch)
        assert [u["code"] for u in updates if u["type"] == "event.rejected"] == expected
        assert [u["last"] for u in updates] == [u is updates[-1] for u in updates]
        for update in updates:
            assert self.copy.fold(update)
        for update in updates:
            for slot in update.get("slots", ()):
                if slot["task"] in shared | self._shared():
                    continue  # its other slots come along with one that moved
                removed = any(slot["task"] in u.get("removed", ()) for u in updates)
                renewed = any(event["type"] == "role.remove" for event in batch)
                assert slot != before.get(slot["task"]) or removed or renewed, "it did not move"
        changes = [update["item"] for update in updates if update["type"].startswith("deadline.")]
        assert sorted(changes) == sorted(at_risk ^ self.copy.at_risk)
        self.snapshot = self.workspace.snapshot()
        assert self.copy.snapshot() == self.snapshot
        return updates

    def _tell_oracle(self, batch, position):
        """What "done" means can depend on the schedule, so the oracle is then shown that."""
        event, facts = batch[position], self.facts
        item = facts.items.get(event.get("task"), {})
        if event.get("done") and (
            "fixed_start" in item or not (item.get("role") or item.get("work"))
        ):
            (so_far := self.workspace._copy()).apply(batch[:position])
            facts.happened = taken_to_have_happened(facts, so_far.snapshot())
        code = facts.apply(event)
        facts.happened = {}
        return code

    def _shared(self):
        copy = self.copy
        return (
            copy.more_slots.keys() | copy.more_unscheduled | (copy.slots.keys() & copy.unscheduled)
        )

    def check_promises(self):
        check_schedule(self.facts, self.snapshot)
        check_matching(self.facts.edges, self.snapshot["matching"])
        drift = self.snapshot["schedule"]["drift"]
        assert drift["broken"] == drift["broken_seconds"] == drift["misfit_seconds"] == 0
