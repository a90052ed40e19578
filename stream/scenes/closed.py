"""When a role does not work, as spans of clock time. It follows calendars as `almanac` does."""

from functools import lru_cache

from stream.calendars import MONDAY, WEEK, Hours, Span, Spans, merged
from stream.planning.plan import Plan
from stream.planning.zones import eras_of
from stream.values import DAY


def closed_spans(plan: Plan, role: int, window: Span, *, with_calendar: bool) -> Spans:
    """Within a window: before the role starts, after it ends, and outside its calendar's shifts."""
    hours = plan.hours_of(role) if with_calendar else None
    first, last = ((side - MONDAY * DAY) // WEEK for side in window)
    shifts = _shifts(hours, first - 1, last + 1) if hours else (window,)
    absent = _gaps(((plan.roles[role].start, plan.roles[role].end),), window)
    return merged([*_gaps(shifts, window), *absent])


@lru_cache(256)
def _shifts(hours: Hours, first_week: int, last_week: int) -> Spans:
    eras = eras_of(hours.timezone)
    mondays = range(MONDAY * DAY + first_week * WEEK, MONDAY * DAY + last_week * WEEK + 1, WEEK)
    if not (hours.off or hours.extra):
        local = [(at + start, at + end) for at in mondays for start, end in hours.usual()]
        return eras.during(merged(local))
    weeks = mondays[0], mondays[-1] + WEEK
    unusual, extra = map(eras.during, hours.exceptions())
    closed = merged([*_gaps(_shifts(hours.amended(), first_week, last_week), weeks), *unusual])
    return merged([*_gaps(closed, weeks), *extra])


def _gaps(spans: Spans, window: Span) -> list[Span]:
    """What sorted spans leave of a window."""
    edges = [window[0], *(side for span in spans for side in span), window[1]]
    found = zip(edges[::2], edges[1::2], strict=True)
    clipped = ((max(start, window[0]), min(end, window[1])) for start, end in found)
    return [(start, end) for start, end in clipped if start < end]
