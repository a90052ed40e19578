"""What a calendar means in local time. Times here are local, in seconds since 1970.

A shift belongs to the day on which it begins. So a day off cancels the whole of that day's night
shift, and leaves the end of the previous night's.
"""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, get_args

from stream.wire.events import Calendar, Weekday
from stream.wire.values import DAY

WEEK = 7 * DAY
MONDAY = 4  # the first Monday of 1970, in days

Span = tuple[int, int]  # from, and up to but not including
Spans = tuple[Span, ...]
Week = tuple[Spans, ...]  # each day's shifts from Monday on, in seconds from its midnight

_ALWAYS: Week = (((0, DAY),),) * 7
_NEVER: Week = ((),) * 7


class Hours(NamedTuple):
    """A calendar, with all that it inherits."""

    timezone: str
    week: Week
    off: Spans = ()  # in days
    extra: tuple[tuple[int, Span], ...] = ()  # a day, and a shift on it; in order
    base: "Hours | None" = None  # what `off` and `extra` amend, if not the plain week

    def usual(self) -> Spans:
        """Return the open times of an ordinary week, in seconds from Monday's midnight."""
        days = range(-1, 7)  # Sunday's night shift reaches into Monday
        shifts = (_on(day, shift) for day in days for shift in self.week[day])
        return merged((max(start, 0), min(end, WEEK)) for start, end in shifts)

    def amended(self) -> "Hours":
        """Return this calendar without its own days off and extra days."""
        return self.base or Hours(self.timezone, self.week)

    def exceptions(self) -> tuple[Spans, Spans]:
        """Return the times that may differ from `amended`, and the open times around them."""
        extra_days = {day for day, _ in self.extra}
        days = merged([*self.off, *((day, day + 1) for day in extra_days)])
        nearby = {day for first, end in days for day in (first - 1, end)}
        unusual = merged((first * DAY, (end + 1) * DAY) for first, end in days)
        return unusual, merged(span for day in nearby | extra_days for span in self.shifts_on(day))

    def days_off(self, days: Span) -> Spans:
        """Return the runs of days off within some days, except for runs that cancel no shift."""
        first = bisect_right(self.off, days[0], key=lambda run: run[1])
        last = bisect_left(self.off, (days[1],))
        runs = ((max(start, days[0]), min(end, days[1])) for start, end in self.off[first:last])
        usual = self.amended()
        own = (run for run in runs if any(map(usual.shifts_on, range(*run)[:31])))
        return merged([*own, *(self.base.days_off(days) if self.base else ())])

    def shifts_on(self, day: int) -> list[Span]:
        """Return the shifts that begin on a day."""
        first, last = (bisect_left(self.extra, (each,)) for each in (day, day + 1))
        extra = [_on(day, shift) for _, shift in self.extra[first:last]]
        if _within(self.off, day):
            return extra
        if self.base:
            return self.base.shifts_on(day) + extra
        return [_on(day, shift) for shift in self.week[(day - MONDAY) % 7]] + extra


def round_the_clock(timezone: str) -> Hours:
    return Hours(timezone, _ALWAYS)


def stored(calendar: Calendar | None) -> str:
    """Return a calendar as self-contained text, which is empty if there is no calendar."""
    if calendar is None:
        return ""
    week, extra = calendar.get("week"), calendar.get("extra") or {}
    days = get_args(Weekday)
    return json.dumps(
        {
            "timezone": calendar.get("timezone"),
            "week": None if week is None else [merged(week.get(day, ())) for day in days],
            "off": merged((first, last + 1) for first, last in calendar.get("off") or ()),
            "extra": sorted((day, shift) for day, shifts in extra.items() for shift in shifts),
        }
    )


@lru_cache(maxsize=256)
def resolve(own: str, shared: str, timezone: str) -> Hours | None:
    """Return a role's hours, given its stored calendar and the workspace's.

    None means that it works round the clock.
    """
    if not own:
        return resolve(shared, "", timezone) if shared else None
    written, base = _frozen(json.loads(own)), resolve("", shared, timezone)
    week, off, extra = written["week"], written["off"], written["extra"]
    zone = written["timezone"] or (base.timezone if base else timezone)
    if week is not None:
        return Hours(zone, week, off, extra)
    if base is None:
        return Hours(zone, _NEVER if extra else _ALWAYS, off, extra)
    base = base._replace(timezone=zone)
    return Hours(zone, base.week, off, extra, base) if off or extra else base


def merged(spans: Iterable[Span]) -> Spans:
    """Return the same times as the fewest possible spans, in order."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        elif start < end:
            found.append((start, end))
    return tuple(found)


def _within(spans: Spans, point: int) -> bool:
    position = bisect_right(spans, point, key=lambda span: span[0])
    return position > 0 and point < spans[position - 1][1]


def _on(day: int, shift: Span) -> Span:
    return day * DAY + shift[0], day * DAY + shift[1]


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(each) for key, each in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
