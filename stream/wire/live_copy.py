"""A subscriber's copy of a workspace, kept current by folding updates into it."""

from datetime import datetime
from typing import Any, Self, TypeVar, cast

from stream.wire.chunking import joined_slots
from stream.wire.errors import DriftlineError
from stream.wire.updates import (
    Admitted,
    DeadlineChanged,
    DeliverableEnd,
    Requests,
    ScheduleUpdated,
    Slot,
    Snapshot,
    Unscheduled,
    Update,
    no_assignment,
    no_drift,
    no_routes,
)

_Entry = TypeVar("_Entry", Slot, Unscheduled)
_Summary = TypeVar("_Summary")


class GapError(DriftlineError):
    """Updates are missing, or the stored state was replaced. Start again from the snapshot."""


class LiveCopy:
    """A copy of one workspace. Folding all of the workspace's updates gives exactly its snapshot.

    The copy is consistent after an update whose `last` is true. A task that several roles do has
    the entry of its first role in `slots` or `unscheduled`, and those of its other roles in
    `more_slots` or `more_unscheduled`.
    """

    def __init__(self, workspace: str = "default") -> None:
        self.workspace = workspace
        self.seq = 0
        self.generation = ""
        self.now = "1970-01-01T00:00:00Z"
        self.slots: dict[str, Slot] = {}
        self.unscheduled: dict[str, Unscheduled] = {}
        self.more_slots: dict[str, list[Slot]] = {}
        self.more_unscheduled: dict[str, list[Unscheduled]] = {}
        self.deliverables: dict[str, DeliverableEnd] = {}
        self.drift = no_drift()
        self.pairs: dict[tuple[str, str], float] = {}
        self.weight = 0.0
        self.upper_bound = 0.0
        self.components = 0
        self.at_risk: set[str] = set()
        self.weighted_late_seconds = 0
        self.assignment = no_assignment()
        self.routes = no_routes()
        self.admitted: dict[str, Admitted] = {}
        self.declined: set[str] = set()
        self.admitted_value = 0.0
        self.admitted_upper_bound = 0.0

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> Self:
        copy = cls(snapshot["workspace"])
        schedule, matching = snapshot["schedule"], snapshot["matching"]
        copy.seq, copy.generation = snapshot["seq"], snapshot["generation"]
        copy.now = snapshot["now"]
        by_role = sorted(schedule["slots"], key=lambda slot: slot["role"] or "")
        _store(by_role, copy.slots, copy.more_slots)
        _store(schedule["unscheduled"], copy.unscheduled, copy.more_unscheduled)
        copy.slots = {slot["task"]: copy.slots[slot["task"]] for slot in schedule["slots"]}
        copy.deliverables = {entry["deliverable"]: entry for entry in schedule["deliverables"]}
        copy.drift = schedule["drift"]
        copy.pairs = {(u, v): weight for u, v, weight in matching["pairs"]}
        copy.weight, copy.upper_bound = matching["weight"], matching["upper_bound"]
        copy.components = snapshot["components"]["count"]
        if "deadlines" in snapshot:
            copy.at_risk = set(snapshot["deadlines"]["at_risk"])
            copy.weighted_late_seconds = snapshot["deadlines"].get("weighted_late_seconds", 0)
        if "requests" in snapshot:
            copy.assignment, copy.routes = snapshot["assignment"], snapshot["routes"]
            copy._fold_requests(snapshot["requests"], [])
        return copy

    def fold(self, update: Update) -> bool:
        """Apply one update, and return False if it is a repeat.

        Raise `GapError` if it does not follow the last one.
        """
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
            self._fold_lateness(update)
        elif update["type"] == "deadline.recovered":
            self.at_risk.discard(update["item"])
            self._fold_lateness(update)
        elif update["type"] == "assignment.updated":
            self.assignment = _same_fields(self.assignment, update)
        elif update["type"] == "routes.updated":
            self.routes = _same_fields(self.routes, update)
        elif update["type"] == "requests.updated":
            self._fold_requests(update, update["removed"])
        elif update["type"] == "workspace.deleted":
            position = {"seq": self.seq, "generation": self.generation, "now": self.now}
            vars(self).update(vars(LiveCopy(self.workspace)) | position)
        return True

    def _fold_schedule(self, update: ScheduleUpdated) -> None:
        for task in update["removed"]:
            self.slots.pop(task, None)
            self.more_slots.pop(task, None)
        for deliverable in update["removed_deliverables"]:
            del self.deliverables[deliverable]
        slots = update["slots"]
        if slots and slots[0].get("continued"):
            task = slots[0]["task"]
            slots = [self.slots[task], *self.more_slots.get(task, ()), *slots]
        _store(joined_slots(slots), self.slots, self.more_slots)
        for task in (*update["removed"], *(slot["task"] for slot in slots)):
            self.unscheduled.pop(task, None)
            self.more_unscheduled.pop(task, None)
        _store(update["unscheduled"], self.unscheduled, self.more_unscheduled)
        self.deliverables.update((entry["deliverable"], entry) for entry in update["deliverables"])
        self.drift = update["drift"]
        self._fold_lateness(update)

    def _fold_lateness(self, update: ScheduleUpdated | DeadlineChanged) -> None:
        self.weighted_late_seconds = update.get("weighted_late_seconds", self.weighted_late_seconds)

    def _fold_requests(self, changes: Requests, removed: list[str]) -> None:
        for request in (*removed, *changes["declined"]):
            self.admitted.pop(request, None)
        admitted = {entry["request"]: entry for entry in changes["admitted"]}
        self.admitted |= admitted
        self.declined.difference_update(removed, admitted)
        self.declined.update(changes["declined"])
        self.admitted_value, self.admitted_upper_bound = changes["value"], changes["upper_bound"]

    def snapshot(self) -> Snapshot:
        slots = _all(self.slots, self.more_slots)
        unscheduled = _all(self.unscheduled, self.more_unscheduled)
        held = [entry["possible_end"] for entry in unscheduled if "possible_end" in entry]
        last_end = max([self.now, *held, *(slot["end"] for slot in slots)])
        makespan = datetime.fromisoformat(last_end) - datetime.fromisoformat(self.now)
        return {
            "workspace": self.workspace,
            "seq": self.seq,
            "generation": self.generation,
            "now": self.now,
            "schedule": {
                "slots": sorted(slots, key=lambda s: (s["start"], s["task"])),
                "deliverables": [entry for _, entry in sorted(self.deliverables.items())],
                "unscheduled": sorted(unscheduled, key=lambda entry: entry["task"]),
                "makespan_seconds": int(makespan.total_seconds()),
                "incomplete": len(held) < len(unscheduled),
                "drift": self.drift,
            },
            "matching": {
                "pairs": [[u, v, weight] for (u, v), weight in sorted(self.pairs.items())],
                "weight": self.weight,
                "upper_bound": self.upper_bound,
            },
            "components": {"count": self.components},
            "deadlines": {
                "at_risk": sorted(self.at_risk),
                "weighted_late_seconds": self.weighted_late_seconds,
            },
            "assignment": self.assignment,
            "requests": {
                "admitted": [entry for _, entry in sorted(self.admitted.items())],
                "declined": sorted(self.declined),
                "value": self.admitted_value,
                "upper_bound": self.admitted_upper_bound,
            },
            "routes": self.routes,
        }


def _store(entries: list[_Entry], first: dict[str, _Entry], more: dict[str, list[_Entry]]) -> None:
    """Store each task's first entry in `first` and the rest in `more`, replacing what it had."""
    seen = set()
    for entry in entries:
        if (task := entry["task"]) in seen:
            more.setdefault(task, []).append(entry)
        else:
            first[task] = entry
            more.pop(task, None)
            seen.add(task)


def _all(first: dict[str, _Entry], more: dict[str, list[_Entry]]) -> list[_Entry]:
    return list(first.values()) + [entry for entries in more.values() for entry in entries]


def _same_fields(summary: _Summary, update: Any) -> _Summary:
    """Return the update's values for the fields that `summary` has."""
    return cast(_Summary, {field: update[field] for field in cast(Any, summary)})
