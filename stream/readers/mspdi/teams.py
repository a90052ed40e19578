"""Decides whether the resources on a task work together, or each by itself.

Project schedules each assignment in its own resource's calendar, whereas a task with `needs` works
only while all its roles are open. So resources work together unless that would make the task end
later than in Project, or never.
"""

from datetime import datetime
from typing import NamedTuple

from stream.readers.mspdi.hours import ResolvedCalendar, are_same, in_common
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.resources import Resource, is_earlier_export
from stream.readers.mspdi.tasks import Task
from stream.readers.reading import Notes

# An export puts one of these in the notes of an assignment, unless it is that of the only role.
NEEDED = "The task holds this resource for all of its working time."
INDEPENDENT = "This resource does its work on the task independently of the others."

_ANY_MONDAY = datetime.fromisoformat("2001-01-01")  # the start of a task in a file without dates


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
        self._project_start: datetime = project.get("StartDate", _ANY_MONDAY)
        self._common: dict[frozenset[str], ResolvedCalendar] = {}

    def divide(self, task: Task, team: list[Member]) -> tuple[list[Member], list[Member]]:
        """Return the members that each do a task's work, and those that it needs meanwhile."""
        needed = [each for each in team if each.is_marked(NEEDED)]
        others = [each for each in team if not each.is_marked(NEEDED)]
        if len(others) < 2 or self._are_independent:
            return others, needed
        if any(each.is_marked(INDEPENDENT) for each in others):
            return others, needed
        if self._can_work_together(task, team):
            return others[:1], others[1:] + needed
        what = "tasks whose resources have too few hours in common, so that each works by itself"
        self._notes.add(what, task.record.place)
        return others, needed

    def common_hours(self, team: list[Member]) -> ResolvedCalendar:
        key = frozenset(each.resource.id for each in team)
        if key not in self._common:
            self._common[key] = in_common([each.resource.hours for each in team])
        return self._common[key]

    def _can_work_together(self, task: Task, team: list[Member]) -> bool:
        """Tell whether a task ends as early in its team's common hours as if each worked alone."""
        resources, common = [each.resource for each in team], self.common_hours(team)
        if all(are_same(common, r.hours) and not (r.start or r.end) for r in resources):
            return True
        if not any(common.week):
            return False
        start: datetime = task.record.get("Start", self._project_start)
        starts = [max(start, each.start or start) for each in resources]
        end = common.moved(max(starts), task.work)
        ends = [r.hours.moved(at, task.work) for r, at in zip(resources, starts, strict=True)]
        return end <= max(ends) and all(end <= (each.end or end) for each in resources)
