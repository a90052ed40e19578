"""Decides whether the resources on a task work together, or each by itself.

Project schedules each assignment in its own resource's calendar, whereas a task with `needs` works
only while all its roles are open. The choice depends on the resources' usual weeks, availability
and units, and never on the task's dates, since those change.
"""

from typing import NamedTuple

from stream.readers.mspdi.hours import ResolvedCalendar, in_common
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.resources import Resource, is_earlier_export
from stream.readers.mspdi.tasks import Task
from stream.readers.reading import Notes

# An export puts one of these in the notes of an assignment, unless it is that of the only role.
NEEDED = "The task holds this resource for all of its working time."
INDEPENDENT = "This resource does its work on the task independently of the others."


class Member(NamedTuple):
    """A resource on a task."""

    resource: Resource
    assignment: Record
    units: int  # in hundredths

    def is_marked(self, note: str) -> bool:
        return note in self.assignment.get("Notes", "")


class Teams:
    def __init__(self, project: Record, notes: Notes) -> None:
        self._notes, self._are_independent = notes, is_earlier_export(project)
        self._common: dict[frozenset[str], ResolvedCalendar] = {}

    def is_exported(self, team: list[Member]) -> bool:
        """Tell whether an export has said how the members of a team take part."""
        marks = (each.is_marked(note) for each in team for note in (NEEDED, INDEPENDENT))
        return self._are_independent or any(marks)

    def divide(self, task: Task, team: list[Member]) -> tuple[list[Member], list[Member]]:
        """Return the members that each do a task's work, and those that it needs meanwhile."""
        needed = [each for each in team if each.is_marked(NEEDED)]
        others = [each for each in team if not each.is_marked(NEEDED)]
        if len(others) < 2 or self._are_independent:
            return others, needed
        if any(each.is_marked(INDEPENDENT) for each in others):
            return others, needed
        if self._are_ever_together(task, team):
            shortest_week = min(_weekly_seconds(each.resource.hours) for each in team)
            if _weekly_seconds(self.common_hours(team)) >= shortest_week:
                return others[:1], others[1:] + needed
            if len({each.units for each in others}) > 1:  # independent roles have equal units
                what = (
                    "tasks whose resources differ in hours and units, which work only in their "
                    "common hours and so may end later than in Project"
                )
                self._notes.add(what, task.record.place)
                return others[:1], others[1:] + needed
        what = "tasks whose resources have too few hours in common, so that each works by itself"
        self._notes.add(what, task.record.place)
        return others, needed

    def common_hours(self, team: list[Member]) -> ResolvedCalendar:
        key = frozenset(each.resource.id for each in team)
        if key not in self._common:
            self._common[key] = in_common([each.resource.hours for each in team])
        return self._common[key]

    def _are_ever_together(self, task: Task, team: list[Member]) -> bool:
        """Tell whether a task fits in the common hours while all of its team is available."""
        common = self.common_hours(team)
        start = max(filter(None, (each.resource.start for each in team)), default=None)
        end = min(filter(None, (each.resource.end for each in team)), default=None)
        return any(common.week) and not (start and end and common.moved(start, task.work) > end)


def _weekly_seconds(hours: ResolvedCalendar) -> int:
    return sum(end - start for shifts in hours.week for start, end in shifts)
