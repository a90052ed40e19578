"""Constraints, manual dates and progress become a release, a deadline and a fixed start."""

from datetime import datetime
from enum import IntEnum

from stream.readers.mspdi.tasks import Task
from stream.readers.reading import Notes


class Constraint(IntEnum):
    AS_LATE_AS_POSSIBLE = 1
    MUST_START_ON = 2
    MUST_FINISH_ON = 3
    START_NO_EARLIER_THAN = 4
    START_NO_LATER_THAN = 5
    FINISH_NO_EARLIER_THAN = 6
    FINISH_NO_LATER_THAN = 7


_EXACT = (Constraint.MUST_START_ON, Constraint.MUST_FINISH_ON)
_ON_START = (Constraint.MUST_START_ON, Constraint.START_NO_EARLIER_THAN)
_ON_FINISH = (Constraint.MUST_FINISH_ON, Constraint.FINISH_NO_EARLIER_THAN)


def is_pinned(task: Task) -> bool:
    """Tell whether Project may leave a task where it is, whatever its links say."""
    is_exact = task.record.get("ConstraintType") in _EXACT
    return (is_exact or _is_manual(task)) and not task.is_summary and not task.has_begun


def release_summaries(tasks: dict[int, Task]) -> None:
    """Make a summary's start-no-earlier-than the release of its deliverable.

    Project lets pinned and begun work start sooner than that, which a deliverable does not. The
    date of a summary that has such work goes to each of its other tasks instead.
    """
    first_exempt: dict[str, datetime] = {}  # by summary
    for task in reversed(tasks.values()):
        first = first_exempt.get(task.id, datetime.max)  # noqa: DTZ901
        if task.is_summary:
            is_bound = task.record.get("ConstraintType") == Constraint.START_NO_EARLIER_THAN
            start = _earliest_start(task) if is_bound and not _is_manual(task) else None
            task.summary_release = start if start and start <= first else None
        elif (is_pinned(task) or task.has_begun) and not task.is_done:
            first = task.record.get("Start") or _earliest_start(task) or datetime.min  # noqa: DTZ901
        if task.parent:
            first_exempt[task.parent.id] = min(first_exempt.get(task.parent.id, first), first)


def constrain(task: Task, project_start: datetime | None, notes: Notes) -> None:
    """Set a task's release, deadline and fixed start.

    Call it for a summary before the tasks in it, which inherit its release.
    """
    record, kind = task.record, task.record.get("ConstraintType")
    task.deadline = min(filter(None, [record.get("Deadline"), _latest_end(task)]), default=None)
    if task.has_begun and not task.is_summary:
        task.release = record.get("Resume") or record.get("ActualStart") or record.get("Start")
    elif _is_manual(task):
        task.release = record["Start"]
        if task.work and not task.is_summary and not task.hours.on(record["Start"].date()):
            notes.add("manual tasks on a day off, moved to working hours", record.place)
    elif kind in _EXACT and not task.is_summary and (start := _earliest_start(task)):
        task.release, task.fixed_start = None, _in_working_hours(task, start)
    else:
        if kind == Constraint.AS_LATE_AS_POSSIBLE and "Start" in record:
            task.hold_until(record["Start"])
            notes.add("tasks as late as possible, held until their start in the file", record.place)
        task.hold_until(task.parent.release if task.parent else None)
        start = None if task.summary_release else _earliest_start(task)
        if start or not task.is_summary:
            task.hold_until(start or project_start)
        if record.get("LevelingDelay"):
            notes.add("leveling delays, left out since work is leveled anew", record.place)


def _is_manual(task: Task) -> bool:
    """Tell whether a task's dates are set by hand, or in another project that it belongs to."""
    record = task.record
    return "Start" in record and bool(record.get("Manual") or record.get("ExternalTask"))


def _earliest_start(task: Task) -> datetime | None:
    kind = task.record.get("ConstraintType")
    moment: datetime | None = task.record.get("ConstraintDate")
    if moment and kind in _ON_FINISH and not task.is_summary:
        return task.hours.moved(moment, -task.work)
    return moment if kind in _ON_START else None


def _latest_end(task: Task) -> datetime | None:
    kind = task.record.get("ConstraintType")
    moment: datetime | None = task.record.get("ConstraintDate")
    if moment and kind == Constraint.START_NO_LATER_THAN:
        return task.hours.moved(moment, task.work)
    return moment if kind == Constraint.FINISH_NO_LATER_THAN else None


def _in_working_hours(task: Task, start: datetime) -> datetime:
    """Return the first moment from `start` on at which the task can be worked on."""
    return task.hours.moved(task.hours.moved(start, 1), -1) if task.work else start
