"""Runs the engine beside the oracles, batch by batch."""

from stream import LiveCopy, Workspace
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, check_schedule

NEVER_IN_FULL = {"full_threshold": "30000d"}


class Trial:
    """A workspace, the oracle's facts and a subscriber's copy, all given the same batches."""

    def __init__(self, opening):
        self.workspace, self.facts, self.copy = Workspace(), Facts(), LiveCopy()
        self.apply(opening)

    def apply(self, batch):
        before, at_risk = dict(self.copy.slots), set(self.copy.at_risk)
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
        changes = [update["item"] for update in updates if update["type"].startswith("deadline.")]
        assert sorted(changes) == sorted(at_risk ^ self.copy.at_risk)
        self.snapshot = self.workspace.snapshot()
        assert self.copy.snapshot() == self.snapshot
        return updates

    def check_promises(self):
        check_schedule(self.facts, self.snapshot)
        check_matching(self.facts.edges, self.snapshot["matching"])
        drift = self.snapshot["schedule"]["drift"]
        assert drift["broken"] == drift["broken_seconds"] == drift["misfit_seconds"] == 0
