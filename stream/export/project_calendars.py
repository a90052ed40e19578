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
from stream.readers.mspdi.hours import overlap
from stream.wire.calendars import MONDAY, Hours, Span, Spans, merged, round_the_clock
from stream.wire.values import DAY, FIRST_SECOND, LAST_SECOND

STANDARD = 1  # the UID of the workspace's calendar
MAX_SHIFTS = 5  # in a day
_NEARBY = range(-2, 3)  # the days that a shift can reach, from another time zone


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


class Calendars:
    def __init__(self, source: Source, roles: list[int]) -> None:
        self._source = source
        self._everybody_absent = self._absences_of(0)
        standard = self._days_of(0)
        self.elements = [_base(STANDARD, "Standard", standard)]
        self.of_role: dict[int, int] = {}  # the UID of a resource's calendar
        self._base_of_role: dict[int, _Days] = {}  # the calendar that a resource's is based on
        self._uids = {standard: STANDARD}  # of the base calendars
        self._common: dict[frozenset[_Days], int] = {}
        for role in roles:
            days = self._days_of(role)
            base = standard if standard.hours in (days.hours, days.hours.base) else days.usual()
            self._base_of_role[role], base_uid = base, self._uid_of(base)
            self.of_role[role] = len(self.elements) + 1
            own = record(
                "Calendar",
                UID=self.of_role[role],
                Name=source.role_name(role)[:512],
                IsBaseCalendar=False,
                BaseCalendarUID=base_uid,
                Exceptions=_exceptions(days, base),
            )
            self.elements.append(own)

    def base_for(self, roles: list[int]) -> int:
        """Return the UID of a calendar for a task that holds these roles, and add it if it is new.

        If their usual weeks differ, it has the hours that those have in common. That keeps Project
        from letting each resource work by itself.
        """
        bases = frozenset(self._base_of_role[role] for role in roles)
        if len(bases) <= 1:
            return next((self._uids[base] for base in bases), STANDARD)
        if bases not in self._common:
            week = tuple(
                overlap([base.usual().on(MONDAY + day) for base in bases]) for day in range(7)
            )
            days = _Days(Hours(self._source.settings.timezone, week), 0)
            self._common[bases] = self._uid_of(days) if any(week) else STANDARD
        return self._common[bases]

    def _uid_of(self, base: _Days) -> int:
        if base not in self._uids:
            self._uids[base] = len(self.elements) + 1
            self.elements.append(_base(self._uids[base], f"Hours {len(self._uids)}", base))
        return self._uids[base]

    def _absences_of(self, role: int) -> Spans:
        spans, zone = self._source.plan.absences_of(role), self._source.zone
        return merged((_local(start, zone), _local(end, zone)) for start, end in spans)

    def _days_of(self, role: int) -> _Days:
        source, everybody = self._source, self._everybody_absent
        hours = source.plan.hours_of(role) or round_the_clock(source.settings.timezone)
        workspace_offset, role_offset = (
            moment(source.plan.now, zone).utcoffset() or timedelta()
            for zone in (source.zone, ZoneInfo(hours.timezone))
        )
        own = self._absences_of(role) if role else ()
        absences = merged(everybody + own) if own else everybody
        return _Days(hours, int((workspace_offset - role_offset).total_seconds()), absences)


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
