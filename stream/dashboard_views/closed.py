"""The spans of time in which a role does not work. Calendars are read as in `calendar_index`."""

from functools import lru_cache

from stream.planning.model.plan import Plan
from stream.planning.worktime.timezones import eras_of
from stream.wire.calendars import MONDAY, WEEK, Hours, Span, Spans, merged
from stream.wire.values import DAY

FINEST_CALENDAR = 3 * DAY // 2  # if only longer spans are wanted, the calendar is left out


def closed_spans(plan: Plan, role: int, window: Span, shortest: float = 0) -> Spans:
    """Return the spans that meet a window and in which a role does not work.

    These are the times before its start, after its end, and between its calendar's shifts. Gaps
    between shifts are left out if they are shorter than `shortest`.
    """
    (start, end), hours = window, plan.hours_of(role)
    found = _gaps(((plan.roles[role].start, plan.roles[role].end),), window)
    if hours and shortest <= FINEST_CALENDAR:
        first, last = (side - (side - MONDAY * DAY) % WEEK for side in window)
        closed = _closed(hours, (first - WEEK, last + 2 * WEEK))
        found += [(a, b) for a, b in closed if a < end and b > start and b - a >= shortest]
    return merged(found)


@lru_cache(256)
def _closed(hours: Hours, weeks: Span) -> Spans:
    """Return the closed times in some whole weeks. The first and last week may be inexact."""
    eras = eras_of(hours.timezone)
    if not (hours.off or hours.extra):
        usual = hours.usual()
        local = ((at + start, at + end) for at in range(*weeks, WEEK) for start, end in usual)
        return tuple(_gaps(eras.during(merged(local)), weeks))
    unusual, extra = map(eras.during, hours.exceptions())
    shifts = _gaps(merged([*_closed(hours.amended(), weeks), *unusual]), weeks)
    return tuple(_gaps(merged([*shifts, *extra]), weeks))


def _gaps(spans: Spans, window: Span) -> list[Span]:
    """Return the parts of a window that some sorted spans do not cover."""
    found, (reached, last) = [], window
    for start, end in (*spans, (last, last)):
        if reached < (start := min(start, last)):
            found.append((reached, start))
        reached = max(reached, end)
    return found
