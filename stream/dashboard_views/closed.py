"""When a role does not work, as spans of clock time. It follows calendars as `almanac` does."""

from functools import lru_cache

from stream.planning.model.plan import Plan
from stream.planning.worktime.timezones import eras_of
from stream.wire.calendars import MONDAY, WEEK, Hours, Span, Spans, merged
from stream.wire.values import DAY

FINEST_CALENDAR = 3 * DAY // 2  # if only longer spans are wanted, the calendar is left out


def closed_spans(plan: Plan, role: int, window: Span, shortest: float = 0) -> Spans:
    """Those that meet a window: outside its calendar's shifts, and before and after the role."""
    (start, end), hours = window, plan.hours_of(role)
    found = _gaps(((plan.roles[role].start, plan.roles[role].end),), window)
    if hours and shortest <= FINEST_CALENDAR:
        first, last = (side - (side - MONDAY * DAY) % WEEK for side in window)
        closed = _closed(hours, (first - WEEK, last + 2 * WEEK))
        found += [(a, b) for a, b in closed if a < end and b > start and b - a >= shortest]
    return merged(found)


@lru_cache(256)
def _closed(hours: Hours, weeks: Span) -> Spans:
    """Good for all but the first and last of some whole weeks."""
    eras = eras_of(hours.timezone)
    if not (hours.off or hours.extra):
        usual = hours.usual()
        local = ((at + start, at + end) for at in range(*weeks, WEEK) for start, end in usual)
        return tuple(_gaps(eras.during(merged(local)), weeks))
    unusual, extra = map(eras.during, hours.exceptions())
    shifts = _gaps(merged([*_closed(hours.amended(), weeks), *unusual]), weeks)
    return tuple(_gaps(merged([*shifts, *extra]), weeks))


def _gaps(spans: Spans, window: Span) -> list[Span]:
    """What sorted spans leave of a window."""
    found, (reached, last) = [], window
    for start, end in (*spans, (last, last)):
        if reached < (start := min(start, last)):
            found.append((reached, start))
        reached = max(reached, end)
    return found
