"""A subscriber's copy of a workspace, kept current by folding updates into it."""

from datetime import datetime
from typing import Self

from stream.errors import DriftlineError
from stream.updates import (
    DeliverableEnd,
    ScheduleUpdated,
    Slot,
    Snapshot,
    Unscheduled,
    Update,
    no_drift,
)


class GapError(DriftlineError):
    """Updates are missing, or the stored state was replaced. Start again from the snapshot."""


class LiveCopy:
    """Folding all of a workspace's updates gives exactly its snapshot.

    The copy is consistent after an update whose `last` is true.
    """

    def __init__(self, workspace: str = "default") -> None:
        self.workspace = workspace
        self.seq = 0
        self.generation = ""
        self.now = "1970-01-01T00:00:00Z"
        self.slots: dict[str, Slot] = {}
        self.unscheduled: dict[str, Unscheduled] = {}
        self.deliverables: dict[str, DeliverableEnd] = {}
        self.drift = no_drift()
        self.pairs: dict[tuple[str, str], float] = {}
        self.weight = 0.0
        self.upper_bound = 0.0
        self.components = 0
        self.at_risk: set[str] = set()

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> Self:
        copy = cls(snapshot["workspace"])
        schedule, matching = snapshot["schedule"], snapshot["matching"]
        copy.seq, copy.generation = snapshot["seq"], snapshot["generation"]
        copy.now = snapshot["now"]
        copy.slots = {slot["task"]: slot for slot in schedule["slots"]}
        copy.unscheduled = {entry["task"]: entry for entry in schedule["unscheduled"]}
        copy.deliverables = {entry["deliverable"]: entry for entry in schedule["deliverables"]}
        copy.drift = schedule["drift"]
        copy.pairs = {(u, v): weight for u, v, weight in matching["pairs"]}
        copy.weight, copy.upper_bound = matching["weight"], matching["upper_bound"]
        copy.components = snapshot["components"]["count"]
        copy.at_risk = set(snapshot["deadlines"]["at_risk"] if "deadlines" in snapshot else ())
        return copy

    def fold(self, update: Update) -> bool:
        """Take in one update. False if it is a repeat; `GapError` if it does not follow on."""
        if self.seq and update["generation"] != self.generation:
            raise GapError(f"the stored state of workspace {self.workspace} was replaced")
        if update["seq"] <= self.seq:
            return False
        if update["seq"] > self.seq + 1:
            raise GapError(
                f"updates {self.seq + 1} to {update['seq'] - 1} of {self.workspace} are missing"
            )
        self.seq, self.generation, self.now = update["seq"], update["generation"], update["now"]
        if update["type"] == "schedule.updated":
            self._fold_schedule(update)
        elif update["type"] == "matching.updated":
            for u, v, _ in update["removed"]:
                del self.pairs[u, v]
            self.pairs.update(((u, v), weight) for u, v, weight in update["added"])
            self.weight, self.upper_bound = update["weight"], update["upper_bound"]
        elif update["type"] == "components.updated":
            self.components = update["count"]
        elif update["type"] == "deadline.at_risk":
            self.at_risk.add(update["item"])
        elif update["type"] == "deadline.recovered":
            self.at_risk.discard(update["item"])
        elif update["type"] == "workspace.deleted":
            position = {"seq": self.seq, "generation": self.generation, "now": self.now}
            vars(self).update(vars(LiveCopy(self.workspace)) | position)
        return True

    def _fold_schedule(self, update: ScheduleUpdated) -> None:
        for task in update["removed"]:
            self.slots.pop(task, None)
            self.unscheduled.pop(task, None)
        for deliverable in update["removed_deliverables"]:
            del self.deliverables[deliverable]
        for slot in update["slots"]:
            task = slot["task"]
            if slot.get("continued"):
                begun = self.slots[task]
                self.slots[task] = {**begun, "segments": begun["segments"] + slot["segments"]}
            else:
                self.slots[task] = slot
                self.unscheduled.pop(task, None)
        self.unscheduled.update((entry["task"], entry) for entry in update["unscheduled"])
        self.deliverables.update((entry["deliverable"], entry) for entry in update["deliverables"])
        self.drift = update["drift"]

    def snapshot(self) -> Snapshot:
        last_end = max([self.now, *(slot["end"] for slot in self.slots.values())])
        makespan = datetime.fromisoformat(last_end) - datetime.fromisoformat(self.now)
        return {
            "workspace": self.workspace,
            "seq": self.seq,
            "generation": self.generation,
            "now": self.now,
            "schedule": {
                "slots": sorted(self.slots.values(), key=lambda s: (s["start"], s["task"])),
                "deliverables": [entry for _, entry in sorted(self.deliverables.items())],
                "unscheduled": [entry for _, entry in sorted(self.unscheduled.items())],
                "makespan_seconds": int(makespan.total_seconds()),
                "drift": self.drift,
            },
            "matching": {
                "pairs": [[u, v, weight] for (u, v), weight in sorted(self.pairs.items())],
                "weight": self.weight,
                "upper_bound": self.upper_bound,
            },
            "components": {"count": self.components},
            "deadlines": {"at_risk": sorted(self.at_risk)},
        }
