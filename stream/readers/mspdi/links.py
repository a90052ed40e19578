"""Links become dependencies."""

from datetime import datetime

from stream.readers.mspdi.hours import ROUND_THE_CLOCK
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.schema import ELAPSED_FORMATS, PERCENT_FORMATS
from stream.readers.mspdi.tasks import Task
from stream.readers.mspdi.timing import is_pinned
from stream.readers.plans import Link, PlanFile

_KINDS = ("FF", "FS", "SF", "SS")  # by Type
_SIDES = {"S": "Start", "F": "Finish"}
_SECONDS_PER_TENTH = 6  # LinkLag counts tenths of a minute, in whatever unit it is shown


def read_links(tasks: dict[int, Task], plan: PlanFile) -> None:
    for after in tasks.values():
        for link in after.record.all("PredecessorLink"):
            before = tasks.get(link.get("PredecessorUID", -1))
            if before and (before.record.get("ExternalTask") or not link.get("CrossProject")):
                _add(link, before, after, plan)
            else:
                what = "links from tasks that are inactive or not in the file, left out"
                plan.notes.add(what, after.record.place)


def _add(link: Record, before: Task, after: Task, plan: PlanFile) -> None:
    kind, lag, place = _KINDS[link.get("Type", 1)], _lag(link, before), after.record.place
    elapsed = link.get("LagFormat") in ELAPSED_FORMATS
    # The workspace may get no actual date to count from, so the date that it leads to is kept too.
    has_happened = before.has_begun if kind[0] == "S" else before.is_done
    anchor = before.record.get(_SIDES[kind[0]])
    if anchor and (has_happened or is_pinned(after)):
        earliest: datetime = (ROUND_THE_CLOCK if elapsed else after.hours).moved(anchor, lag)
        if is_pinned(after) and after.record.get(_SIDES[kind[1]], earliest) < earliest:
            plan.notes.add("links that a manual or fixed date overrules, left out", place)
            return
        if has_happened and kind[1] == "S":
            after.hold_until(earliest)
        elif has_happened and not after.is_summary:
            after.hold_until(after.hours.moved(earliest, -after.work))
    if lag and not elapsed and after.hours is ROUND_THE_CLOCK:
        plan.notes.add("lags before an elapsed duration, taken as elapsed too", place)
    fields = {"kind": kind, "lag": lag, "elapsed": elapsed} if lag or kind != "FS" else None
    plan.links.append(Link(place, before.id, after.id, fields))


def _lag(link: Record, before: Task) -> int:
    """Return a link's lag in seconds. A percentage refers to the predecessor's work."""
    lag: float = link.get("LinkLag", 0)
    if link.get("LagFormat") in PERCENT_FORMATS:
        return round(before.work * lag / 100)
    return round(lag * _SECONDS_PER_TENTH)
