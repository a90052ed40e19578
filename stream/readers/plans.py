"""A whole plan as a reader found it in a file, in any order, and the events that load it.

The events state all that the file says of each item, so publishing them again updates a workspace.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream.readers.reading import Notes
from stream.wire.decode import RawEvent
from stream.wire.errors import quoted

Fields = dict[str, Any]

DATES = "started", "finished", "assumed_start", "assumed_finish"  # of `task.progress`
_BASELINE_PAGE = 1000  # items in one event
_PART_ID = re.compile(r"(.+) \(part \d+\)", re.S)


def part_id(task: str, number: int) -> str:
    """Return the id of one of the parts into which a reader divides a task."""
    return f"{task} (part {number})"


def whole_of(part: str) -> str | None:
    """Return the task that an id names a part of, if it does."""
    return match[1] if (match := _PART_ID.fullmatch(part)) else None


@dataclass(slots=True)
class Item:
    place: str  # like "row 7"
    fields: Fields  # of `task.set` or `deliverable.set`; None clears what an older file had
    is_deliverable: bool = False
    progress: Fields | None = None  # of `task.progress`
    work_is_guessed: bool = False  # if so, an estimate that the workspace has is kept
    is_under_way: bool = False  # its status says so, which contradicts an assumed finish


class Link(NamedTuple):
    place: str
    before: str
    after: str
    fields: Fields | None = None  # of `dependency.add`, unless it is plain finish to start


class Demand(NamedTuple):
    """The units that an unfinished task takes of a role whose capacity the file does not give."""

    place: str
    role: str
    units: float
    implies_capacity: bool  # it is one of Project's assignments, so the role must be that large


@dataclass
class PlanFile:
    name: str
    notes: Notes
    opening: list[Fields] = field(default_factory=list)  # events for the clock and the settings
    roles: dict[str, Fields] = field(default_factory=dict)
    items: dict[str, Item] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    baselines: dict[str, list[Fields]] = field(default_factory=dict)  # their `items`, by name
    has_links: bool = True  # it lists all of its tasks' predecessors, so it replaces older links
    clears_links: bool = True  # False if other events remove the outdated links
    resources: set[str] = field(default_factory=set)  # the roles that are Project's resources
    outdated_roles: list[str] = field(default_factory=list)  # removed once their tasks have left
    demands: list[Demand] = field(default_factory=list)
    known_capacities: dict[str, float] = field(default_factory=dict)  # those of the workspace
    problems: list[RawEvent] = field(default_factory=list)  # passed on, to be rejected

    def events(self) -> Iterator[RawEvent]:
        """Yield the events that load the plan, each after all that it names.

        Every link has an event of its own, so a link that is rejected costs no task and no other
        link.
        """
        self._note_lost_lags()
        self._meet_demands()
        self.notes.log_summary()
        yield from self.problems
        yield from (RawEvent(self.name, event) for event in self.opening)
        for role, fields in self.roles.items():
            yield RawEvent(self.name, {"type": "role.set", "role": role, **fields})
        for name, item in self._parents_first():
            yield self._event_at(item.place, self._set_event(name, item))
        for place, before, after, more in self.links:
            link = {"type": "dependency.add", "before": before, "after": after}
            yield self._event_at(place, link | (more or {}))
        for name, item in self.items.items():
            for report in _reports(item):
                yield self._event_at(item.place, {"type": "task.progress", "task": name, **report})
        for role in self.outdated_roles:
            yield RawEvent(self.name, {"type": "role.remove", "role": role})
        yield from (RawEvent(self.name, event) for event in self._baseline_events())
        if self.items:  # however the events are cut into batches, it ends up planned as a whole
            yield RawEvent(self.name, {"type": "reschedule"})

    def event_count(self) -> int:
        reports = sum(len(_reports(item)) for item in self.items.values())
        pages = sum(1 for _ in self._baseline_events())
        return len(self.roles) + len(self.items) + len(self.links) + reports + pages

    def _meet_demands(self) -> None:
        """Raise the capacities that assignments imply, and note the other tasks that do not fit."""
        capacities, short = dict(self.known_capacities), dict[str, None]()
        for place, role, units, implies_capacity in sorted(self.demands, key=_implying_first):
            if units <= capacities.get(role, 1):
                continue
            if implies_capacity:
                self.roles[role]["capacity"] = capacities[role] = units
                self.notes.add(
                    "Roles without a capacity in the table, given that of their largest "
                    'assignment (add a column "Capacity" if they have more)',
                    f"{quoted(role)}: {units:g}",
                )
            else:
                short[place] = None
        for place in short:
            self.notes.add(
                "Tasks that take more units than their role is known to have, which are "
                "unscheduled unless the workspace gives it that capacity",
                place,
            )

    def _note_lost_lags(self) -> None:
        """Note each task that is done at an unknown time, since a lag cannot be counted from it."""
        lost: dict[str, Item] = {}
        for link in self.links:
            fields, item = link.fields or {}, self.items.get(link.before)
            if not (item and item.progress and item.progress.get("done")):
                continue
            waits = fields.get("lag") and not str(fields["lag"]).startswith("-")
            from_start = fields.get("kind") in ("SS", "SF")
            dates = DATES if from_start else ("finished", "assumed_finish")
            if waits and "finished" in item.progress and not any(map(item.progress.get, dates)):
                lost[link.before] = item
        for item in lost.values():
            self.notes.add(
                "Done tasks without a date, whose successors do not wait out their lag (give an "
                "actual finish date to keep the wait)",
                item.place,
            )

    def _baseline_events(self) -> Iterator[Fields]:
        for name, entries in self.baselines.items():
            for first in range(0, len(entries), _BASELINE_PAGE):
                items = entries[first : first + _BASELINE_PAGE]
                yield {"type": "baseline.set", "baseline": name, "items": items}

    def _set_event(self, name: str, item: Item) -> Fields:
        if item.is_deliverable:
            head = {"type": "deliverable.set", "deliverable": name, "sequential": False}
            return head | item.fields
        cleared: Fields = {"after": []} if self.has_links and self.clears_links else {}
        return {"type": "task.set", "task": name, **item.fields, **cleared}

    def _parents_first(self) -> Iterator[tuple[str, Item]]:
        given: set[str] = set()
        for name in self.items:
            waiting = []
            while name in self.items and name not in given:
                given.add(name)
                waiting.append(name)
                name = self.items[name].fields.get("parent") or ""
            yield from ((each, self.items[each]) for each in reversed(waiting))

    def _event_at(self, place: str, event: Fields) -> RawEvent:
        return RawEvent(f"{self.name} {place}", event)


def _implying_first(demand: Demand) -> float:
    """Order the demands that imply a capacity from the largest down, before all others."""
    return -demand.units if demand.implies_capacity else 0


def _reports(item: Item) -> list[Fields]:
    """Return the fields of the `task.progress` events for an item.

    Dates follow in a report of their own, since the workspace rejects a date in the future. If it
    does, the task is still done, at an unknown time, or still has its progress.
    """
    if item.is_deliverable or not item.progress:
        return []
    dates = {name: item.progress[name] for name in DATES if item.progress.get(name)}
    rest = {name: value for name, value in item.progress.items() if name not in dates}
    if dates and rest.get("done"):
        return [{"done": True, "finished": None}, item.progress]
    return [report for report in (rest, dates) if report]
