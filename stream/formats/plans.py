"""What a file that holds a whole plan comes to, in whatever order it lists things.

Its events state all that the file says of each item, so publishing them again updates a workspace.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream.decode import Sourced
from stream.formats.reading import Notes

Fields = dict[str, Any]


@dataclass(slots=True)
class Item:
    place: str  # like "row 7"
    fields: Fields  # of `task.set` or `deliverable.set`; None clears what an older file had
    is_deliverable: bool = False
    progress: Fields | None = None  # of `task.progress`
    work_is_guessed: bool = False  # so an estimate that a workspace has is better


class Link(NamedTuple):
    place: str
    before: str
    after: str
    fields: Fields | None = None  # of `dependency.add`, unless it is plain finish to start


@dataclass
class PlanFile:
    name: str
    notes: Notes
    opening: list[Fields] = field(default_factory=list)  # events for the clock and the settings
    roles: dict[str, Fields] = field(default_factory=dict)
    items: dict[str, Item] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    has_links: bool = True  # it lists all of its tasks' predecessors, so it replaces older ones
    clears_links: bool = True  # unless what is outdated of those is removed by other events
    problems: list[Sourced] = field(default_factory=list)  # passed on, to be rejected

    def events(self) -> Iterator[Sourced]:
        """Every link goes alone, so that one which is refused costs no task and no other link."""
        self.notes.tell()
        yield from self.problems
        yield from (Sourced(self.name, event) for event in self.opening)
        for role, fields in self.roles.items():
            yield Sourced(self.name, {"type": "role.set", "role": role, **fields})
        for name, item in self._parents_first():
            yield self._from(item.place, self._setting(name, item))
        for place, before, after, more in self.links:
            link = {"type": "dependency.add", "before": before, "after": after}
            yield self._from(place, link | (more or {}))
        for name, item in self.items.items():
            if item.progress and not item.is_deliverable:
                yield self._from(
                    item.place, {"type": "task.progress", "task": name, **item.progress}
                )
        if self.items:  # however the events are cut into batches, it ends up planned as a whole
            yield Sourced(self.name, {"type": "reschedule"})

    def event_count(self) -> int:
        reports = sum(bool(item.progress) for item in self.items.values())
        return len(self.roles) + len(self.items) + len(self.links) + reports

    def _setting(self, name: str, item: Item) -> Fields:
        if item.is_deliverable:
            return {
                "type": "deliverable.set",
                "deliverable": name,
                "sequential": False,
            } | item.fields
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

    def _from(self, place: str, event: Fields) -> Sourced:
        return Sourced(f"{self.name} {place}", event)
