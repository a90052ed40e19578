"""Sends random edits through Kafka, and reads what came of them from the updates topic."""

import json

from stream import LiveCopy
from tests.edits import Edits
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, check_schedule
from tests.servers.processes import eventually


def fold(records, workspace):
    """Fold a workspace's updates as a subscriber would, checking that no `seq` has two contents."""
    copy, seen = LiveCopy(workspace), {}
    for record in records:
        if record.key == workspace.encode():
            update = json.loads(record.value)
            place = update["generation"], update["seq"]
            if place not in seen and update["seq"] == 1:
                copy = LiveCopy(workspace)
            if place not in seen:
                copy.fold(update)
            assert seen.setdefault(place, record.value) == record.value
    return copy


def rejections(records, workspace):
    """Return one rejection for each rejected event.

    A new generation may reject an event again, but only for the same reason.
    """
    updates = [json.loads(each.value) for each in records if each.key == workspace.encode()]
    once = {(u["generation"], u["seq"]): u for u in updates if u["type"] == "event.rejected"}
    assert len({(u["generation"], u["source"]) for u in once.values()}) == len(once)
    return list({(u["source"], u["message"]): u for u in once.values()}.values())


class Story:
    """Random edits for some workspaces, and what the oracle says must come of them."""

    def __init__(self, produce, workspaces):
        self.produce = produce
        self.edits = {each: Edits(seed) for seed, each in enumerate(workspaces)}
        self.facts = {each: Facts() for each in workspaces}
        self.codes = {each: [] for each in workspaces}
        for workspace, edits in self.edits.items():
            self.send(workspace, edits.opening())

    def send(self, workspace, batch):
        self.codes[workspace] += filter(None, map(self.facts[workspace].apply, batch))
        forms = [batch, "\n".join(map(json.dumps, batch)).encode()]
        self.produce(workspace, batch[0] if len(batch) == 1 else forms[len(batch) % 2])

    def go_on(self, rounds):
        for _ in range(rounds):
            for workspace, edits in self.edits.items():
                self.send(workspace, edits.batch())

    def check(self, service, topic):
        for workspace, facts in self.facts.items():
            eventually(
                lambda w=workspace: fold(topic("updates"), w).snapshot() == service.snapshot(w)
            )
            snapshot = service.snapshot(workspace)
            check_schedule(facts, snapshot)
            check_matching(facts.edges, snapshot["matching"])
            # An event that was lost or applied twice would change what is rejected.
            codes = [update["code"] for update in rejections(topic("updates"), workspace)]
            assert codes == self.codes[workspace]
