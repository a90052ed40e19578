"""Fits a task's duration and units to its assignments, so that none of their work is lost.

A task holds the same units of each role from its start to its end, whereas an assignment in Project
has a length of its own, and may exceed its resource's maximum units.
"""

import math
from fractions import Fraction

from stream.readers.mspdi.hours import are_same
from stream.readers.mspdi.tasks import ONE_UNIT, Task
from stream.readers.mspdi.teams import NEEDED, Member
from stream.readers.reading import Notes
from stream.wire.events import MAX_UNITS
from stream.wire.values import LONGEST_DURATION

_SAME_WORK = 60  # seconds by which two amounts of work may differ, and still count as equal


def count_work(task: Task, team: list[Member]) -> None:
    """Set a task's work to its longest assignment, if its team has several calendars.

    Project's duration then counts every hour in which anyone works.
    """
    spans = [
        each["Work"] / each["Units"]
        for _, each, _ in team
        if each.get("Work") and each.get("Units", 0) > 0
    ]
    if not spans or (task.work and any(each.is_marked(NEEDED) for each in team)):
        return  # an exported task with needs has its duration in the team's common hours
    if not all(are_same(team[0].resource.hours, each.resource.hours) for each in team):
        task.work = round(min(max(spans), LONGEST_DURATION))


def spread_evenly(task: Task, member: Member, notes: Notes) -> Member:
    """Give a member the units that do its work in the task's duration, rounded up."""
    work, units = member.assignment.get("Work", 0), member.assignment.get("Units", 0)
    if task.is_done or min(work, units, task.work) <= 0:
        return member
    if abs(work - units * task.work) <= _SAME_WORK * max(units, 1):
        return member
    exact = min(work / task.work / member.resource.rate, MAX_UNITS)
    if (hundredths := max(math.ceil(round(exact * ONE_UNIT, 4)), 1)) != member.units:
        what = (
            "assignments that differ in length from their task, whose work is spread evenly on it"
        )
        notes.add(what, task.record.place)
    return member._replace(units=hundredths)


def within_capacity(task: Task, team: list[Member], notes: Notes) -> list[Member]:
    """Cut each member's units down to its capacity, and lengthen the task to keep their work."""
    if task.is_done or not task.work:
        return team
    for resource, _, units in team:
        # Some programs write maximum units of 100% as 1%.
        if not resource.capacity or (resource.capacity == 1 and units >= ONE_UNIT):
            what = (
                f"resources that have work but maximum units of {resource.capacity}%, taken as 100%"
            )
            notes.add(what, resource.record.place)
            resource.capacity = ONE_UNIT
    if (excess := max(Fraction(each.units, each.resource.capacity) for each in team)) > 1:
        what = (
            "assignments above their resource's maximum units, which take all of it instead, on a "
            "task that is lengthened to keep their work"
        )
        notes.add(what, task.record.place)
        task.work = min(math.ceil(task.work * excess), LONGEST_DURATION)
    return [each._replace(units=min(each.units, each.resource.capacity)) for each in team]
