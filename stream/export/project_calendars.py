"""Calendars as Microsoft Project has them: all in one time zone, with shifts cut at midnight."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream.export.markup import Markup, lines, record
from stream.export.source import Source
from stream.export.text import day_of, moment
from stream.wire.calendars import MONDAY, Hours, Span, Spans, merged, round_the_clock
from stream.wire.values import DAY, FIRST_SECOND, LAST_SECOND

STANDARD = 1  # the UID of the workspace's calendar
MAX_SHIFTS = 5  # in a day
_NEARBY = range(-2, 3)  # the days that a shift can reach, from another time zone


class Calendars(NamedTuple):
    elements: list[Markup]
    of_role: dict[int, int]  # the UID of a resource's calendar
    base_of_role: dict[int, int]  # the UID of the calendar that a resource's is based on


class _Days(NamedTuple):
    """A calendar, seen from a time zone that is `ahead` of its own by so many seconds."""

    hours: Hours
    ahead: int
    absences: Spans = ()  # in the local time of that zone

    def on(self, day: int) -> Spans:
        """Return the working times of a day, in seconds from its midnight."""
        shifts = (span for near in _NEARBY for span in self.hours.shifts_on(day + near))
        midnight = day * DAY - self.ahead
        shifts = ((start - midnight, end - midnight) for start, end in shifts)
        present = self._between_absences(day)
        return merged((max(start, a), min(end, b)) for start, end in shifts for a, b in present)

    def _between_absences(self, day: int) -> list[Span]:
        """Return the times of a day that no absence covers, in seconds from its midnight."""
        midnight = day * DAY
        first = bisect_right(self.absences, midnight, key=lambda span: span[1])
        last = bisect_left(self.absences, (midnight + DAY,))
        edges = [0, *(time - midnight for span in self.absences[first:last] for time in span), DAY]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def usual(self) -> "_Days":
        return _Days(Hours(self.hours.timezone, self.hours.week), self.ahead)


def calendars(source: Source, roles: list[int]) -> Calendars:
    def absences_of(role: int) -> Spans:
        spans = source.plan.absences_of(role)
        return merged(
            (_local(start, source.zone), _local(end, source.zone)) for start, end in spans
        )

    everybody = absences_of(0)

    def days_of(role: int) -> _Days:
        hours = source.plan.hours_of(role) or round_the_clock(source.settings.timezone)
        workspace_offset, role_offset = (
            moment(source.plan.now, zone).utcoffset() or timedelta()
            for zone in (source.zone, ZoneInfo(hours.timezone))
        )
        own = absences_of(role) if role else ()
        absences = merged(everybody + own) if own else everybody
        return _Days(hours, int((workspace_offset - role_offset).total_seconds()), absences)

    standard = days_of(0)
    found, bases = Calendars([_base(STANDARD, "Standard", standard)], {}, {}), {standard: STANDARD}
    for role in roles:
        days = days_of(role)
        base = standard if standard.hours in (days.hours, days.hours.base) else days.usual()
        if base not in bases:
            bases[base] = len(found.elements) + 1
            found.elements.append(_base(bases[base], f"Hours {len(bases)}", base))
        found.of_role[role], found.base_of_role[role] = len(found.elements) + 1, bases[base]
        own = record(
            "Calendar",
            UID=found.of_role[role],
            Name=source.role_name(role)[:512],
            IsBaseCalendar=False,
            BaseCalendarUID=bases[base],
            Exceptions=_exceptions(days, base),
        )
        found.elements.append(own)
    return found


def _local(seconds: int, zone: ZoneInfo) -> int:
    return seconds + int((moment(seconds, zone).utcoffset() or timedelta()).total_seconds())


def _base(uid: int, name: str, days: _Days) -> Markup:
    usual = days.usual()
    week = (
        record("WeekDay", DayType=number, **_working(usual.on(MONDAY - 2 + number)))
        for number in range(1, 8)  # from Sunday on
    )
    return record(
        "Calendar",
        UID=uid,
        Name=name,
        IsBaseCalendar=True,
        BaseCalendarUID=-1,
        WeekDays=lines(week),
        Exceptions=_exceptions(days, usual),
    )


def _exceptions(days: _Days, base: _Days) -> Markup | None:
    found = [
        record(
            "Exception",
            EnteredByOccurrences=False,
            TimePeriod=[
                record("TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")
            ],
            Occurrences=1,
            Type=1,  # daily
            **_working(shifts),
        )
        for first, last, shifts in _unusual(days, base)
    ]
    return lines(found) if found else None


def _unusual(days: _Days, base: _Days) -> Iterator[tuple[date, date, Spans]]:
    """Yield the first day, last day and shifts of each run of days that differs from the base.

    Days near a change are compared one by one. Those between changes are all off, or all as usual.
    """
    if days == base:
        return
    off, extra = days.hours.off, days.hours.extra
    if (inherited := days.hours.base) and inherited != base.hours:
        off, extra = merged(off + inherited.off), extra + inherited.extra
    absent = tuple((start // DAY, -(-end // DAY)) for start, end in days.absences)
    changes = {day for run in off + absent for day in run} | {day for day, _ in extra}
    off = merged(off + absent)
    near = {day + step for day in changes for step in _NEARBY}
    cuts = {day + step for day in near for step in (0, 1)}
    cuts = {min(max(day, FIRST_SECOND // DAY), LAST_SECOND // DAY + 1) for day in cuts}
    starts, runs = {first: 1 for first, _ in off} | {end: -1 for _, end in off}, 0
    found: list[tuple[int, int, Spans]] = []
    for first, end in pairwise(sorted(cuts)):
        runs += starts.get(first, 0)
        shifts = days.on(first) if first in near else ()
        if found and found[-1][1:] == (first, shifts) and (first in near or runs):
            found[-1] = found[-1][0], end, shifts
        elif shifts != base.on(first) if first in near else runs:
            found.append((first, end, shifts))
    yield from ((day_of(first), day_of(end - 1), shifts) for first, end, shifts in found)


def _working(shifts: Spans) -> dict[str, object]:
    """Return the fields for a day's shifts. If it has too many, the shortest breaks are dropped."""
    breaks = sorted(((a[1], b[0]) for a, b in pairwise(shifts)), key=lambda gap: gap[0] - gap[1])
    times = "".join(
        record("WorkingTime", FromTime=_clock(start), ToTime=_clock(end))
        for start, end in merged([*shifts, *breaks[MAX_SHIFTS - 1 :]])
    )
    return {"DayWorking": bool(shifts), "WorkingTimes": Markup(times) if times else None}


def _clock(seconds: int) -> str:
    return moment(seconds).time().isoformat()
