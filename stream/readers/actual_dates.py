"""The actual dates that a file gives for a task, as fields of `task.progress`."""

from datetime import date, datetime

from stream.readers.plans import Fields
from stream.readers.reading import Notes


def actual_dates(
    started: date | None, finished: date | None, *, done: bool, notes: Notes, place: str
) -> Fields:
    """Return the `started` and `finished` fields of a task's report.

    If the task is done but has no finish that can be right, `finished` is None, which says that it
    finished at an unknown time.
    """
    if done and started and finished and _is_before(finished, started):
        notes.add("Done tasks that finish before they start, left without actual dates", place)
        started = finished = None
    found: Fields = {"started": started.isoformat()} if started else {}
    return found | ({"finished": finished and finished.isoformat()} if done else {})


def _is_before(first: date, second: date) -> bool:
    """Tell whether one date is before another.

    Only the days are compared if either is a bare date, or if only one has a UTC offset.
    """
    have_times = isinstance(first, datetime) and isinstance(second, datetime)
    if have_times and _has_offset(first) == _has_offset(second):
        return first < second
    return first.toordinal() < second.toordinal()


def _has_offset(moment: date) -> bool:
    return isinstance(moment, datetime) and moment.tzinfo is not None
