"""A task's progress and actual dates become a report."""

from datetime import datetime

from stream.readers.actual_dates import actual_dates
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.tasks import Task
from stream.readers.plans import Fields
from stream.readers.reading import Notes


def progress_of(task: Task, project: Record, notes: Notes) -> Fields | None:
    record = task.record
    started, finished = (
        _actual_date(record, tag, project, notes) for tag in ("ActualStart", "ActualFinish")
    )
    dates = actual_dates(started, finished, done=task.is_done, notes=notes, place=record.place)
    if task.is_done:
        return {"spent": task.work, "done": True} | dates
    if "PercentComplete" not in record and "RemainingDuration" not in record:
        return dates or None
    if not task.has_begun:
        dates["started"] = None  # an older file may have had it begun
    return {"spent": round(task.work * (1 - task.fraction_left)), "done": False} | dates


def _actual_date(record: Record, tag: str, project: Record, notes: Notes) -> datetime | None:
    """Return an actual date, unless it lies in the future of the file.

    Project makes the planned dates actual when a task is ticked off, even future ones. The status
    date is often out of date, so the day on which the file was saved counts too.
    """
    moment: datetime | None = record.get(tag)
    days = [project[each].date() for each in ("StatusDate", "CurrentDate") if each in project]
    if moment and days and moment.date() > max(days):
        what = "actual dates after the file's status date and current date, left out"
        notes.add(what, record.place)
        return None
    return moment.replace(microsecond=0) if moment else None
