"""A calendar with nothing left to inherit, and arithmetic in its working time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property

from stream.readers.plans import Fields
from stream.wire.calendars import merged
from stream.wire.values import LONGEST_DURATION

Shifts = tuple[tuple[int, int], ...]  # in seconds from midnight

DAY = 86_400
OFFICE_DAY: Shifts = ((8 * 3600, 12 * 3600), (13 * 3600, 17 * 3600))
MAX_DAYS = 10_000  # in `off`, and in `extra`

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass
class ResolvedCalendar:
    week: list[Shifts]  # from Monday
    work_weeks: dict[date, Shifts] = field(default_factory=dict)
    exceptions: dict[date, Shifts] = field(default_factory=dict)

    def on(self, day: date) -> Shifts:
        """Return the shifts that begin on a day."""
        return self.exceptions.get(day, self.work_weeks.get(day, self.week[day.weekday()]))

    def moved(self, moment: datetime, seconds: int) -> datetime:
        """Return the moment that is so many working seconds later, or earlier if they are negative.

        The cost is in proportion to the number of days that it passes.
        """
        if not 0 < abs(seconds) <= LONGEST_DURATION or not any(self.week):
            return moment
        sign, left, day = (1 if seconds > 0 else -1), abs(seconds), moment.date()
        try:
            day -= timedelta(days=sign > 0)  # the previous day's night shift may still be on
            while True:
                midnight = datetime.combine(day, time())
                now = (moment - midnight).total_seconds()
                for start, end in self.on(day)[::sign]:
                    start_at = max(start, now) if sign > 0 else min(end, now)
                    room = end - start_at if sign > 0 else start_at - start
                    if room >= left:
                        return midnight + timedelta(seconds=start_at + sign * left)
                    left -= max(int(room), 0)
                day += timedelta(days=sign)
        except OverflowError:
            return moment

    @cached_property
    def unusual_days(self) -> list[date]:
        days = self.work_weeks.keys() | self.exceptions.keys()
        return sorted(day for day in days if self.on(day) != self.week[day.weekday()])

    @cached_property
    def fields(self) -> Fields:
        """The calendar as the `calendar` field of an event."""
        days = self.unusual_days[:MAX_DAYS]
        off: list[list[date]] = []
        for day in days:
            if off and (day - off[-1][1]).days == 1:
                off[-1][1] = day
            else:
                off.append([day, day])
        week = zip(_WEEKDAYS, self.week, strict=True)
        return {
            "week": {weekday: _written(shifts) for weekday, shifts in week if shifts},
            "off": [
                str(first) if first == last else [str(first), str(last)] for first, last in off
            ],
            "extra": {str(day): _written(self.on(day)) for day in days if self.on(day)},
        }


STANDARD = ResolvedCalendar([OFFICE_DAY] * 5 + [()] * 2)
ROUND_THE_CLOCK = ResolvedCalendar([((0, DAY),)] * 7)


def are_same(one: ResolvedCalendar, other: ResolvedCalendar) -> bool:
    return one is other or one.fields == other.fields


def in_common(calendars: Sequence[ResolvedCalendar]) -> ResolvedCalendar:
    """Return the hours at which all of some calendars are open."""
    if all(are_same(calendars[0], each) for each in calendars):
        return calendars[0]
    week = [
        overlap([_within_day(each.week[day - 1], each.week[day]) for each in calendars])
        for day in range(7)
    ]
    unusual = {day.toordinal() for each in calendars for day in each.unusual_days}
    exceptions = {}
    for number in unusual | {number + 1 for number in unusual}:  # a night shift ends the next day
        if 1 < number <= date.max.toordinal():
            eve, day = date.fromordinal(number - 1), date.fromordinal(number)
            exceptions[day] = overlap([_within_day(c.on(eve), c.on(day)) for c in calendars])
    return ResolvedCalendar(week, exceptions=exceptions)


def overlap(days: Sequence[Shifts]) -> Shifts:
    """Return the times of a day that lie in a shift of each of some lists."""
    found: Shifts = ((0, DAY),)
    for shifts in days:
        found = merged((max(start, a), min(end, b)) for start, end in found for a, b in shifts)
    return found


def _within_day(eve: Shifts, day: Shifts) -> Shifts:
    """Return a day's shifts, and the part of the previous day's that lies after midnight."""
    return (*((0, end - DAY) for _, end in eve if end > DAY), *day)


def _written(shifts: Shifts) -> list[str]:
    return [f"{_clock(start)}-{_clock(end - DAY * (end > DAY))}" for start, end in shifts]


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
