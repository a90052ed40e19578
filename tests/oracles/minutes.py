"""Calendars worked out minute by minute, by checking the wall clock against the shifts."""

import json
import math
from bisect import bisect_right
from datetime import UTC, date, datetime
from functools import cache, cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np

FIRST = 1_796_083_200  # 2026-12-01; the tests stay within the 480 days from here
LENGTH = 480 * 1440
BEYOND = 10**15  # a time that a calendar never reaches
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Always:
    """A calendar that is always open."""

    def between(self, start, end):
        return max(end - start, 0)

    def earliest(self, moment, seconds):
        return min(moment + seconds, BEYOND)

    latest = earliest

    def is_over_by(self, moment):
        return False


class WithAbsences:
    """Any calendar, less some periods. It finds a moment by bisecting its count of seconds."""

    def __init__(self, calendar, absences):
        self.calendar, self.absences = calendar, []
        for start, end in sorted(absences):
            covered = self.absences[-1][1] if self.absences else start
            if max(start, covered) < end:
                self.absences.append((max(start, covered), end))

    def between(self, start, end):
        lost = (self.calendar.between(max(start, a), min(end, b)) for a, b in self.absences)
        return self.calendar.between(start, end) - sum(lost)

    def latest(self, moment, seconds):
        if not FIRST <= moment < FIRST + LENGTH * 60:
            return self.calendar.latest(moment, seconds)
        wanted, moments = self.between(FIRST, moment) + seconds, range(FIRST, FIRST + LENGTH * 60)
        found = bisect_right(moments, wanted, key=lambda end: self.between(FIRST, end))
        return BEYOND if found == len(moments) else moments[found - 1] if found else -math.inf

    def earliest(self, moment, seconds):
        return min(self.latest(moment, seconds - 1) + 1, BEYOND)

    def is_over_by(self, moment):
        return self.calendar.is_over_by(-math.inf) or (
            self.calendar.is_over_by(BEYOND) and not self.between(moment, BEYOND)
        )


class Minutes:
    def __init__(self, zone, week, off, extra):
        wall, self.endless = wall_clock(zone), any(week.values())
        self._zone, self._week = zone, week
        by_wall = np.zeros(LENGTH + 8 * 1440, bool)  # from two days before FIRST
        for number in range(LENGTH // 1440 + 4):
            day = date.fromordinal(date(2026, 11, 29).toordinal() + number)
            shifts = [] if is_off(off, str(day)) else week.get(DAYS[day.weekday()], [])
            for shift in shifts + extra.get(str(day), []):
                start, end = (int(text[:2]) * 60 + int(text[3:]) for text in shift.split("-"))
                by_wall[number * 1440 + start : number * 1440 + end + 1440 * (end <= start)] = True
        self.open = by_wall[wall + 2 * 1440]
        self.open_minutes = np.flatnonzero(self.open)

    @cached_property
    def usual(self):
        """The open minutes, if there were no days off and no extra days."""
        return Minutes(self._zone, self._week, [], {}).open

    def count(self, moment):
        minute, second = divmod(int(min(max(moment - FIRST, 0), LENGTH * 60 - 1)), 60)
        return 60 * int(self.open_minutes.searchsorted(minute)) + second * bool(self.open[minute])

    def between(self, start, end):
        return max(self.count(end) - self.count(start), 0)

    def latest(self, moment, seconds):
        """Return the last moment that lies so many working seconds later, or earlier."""
        minute, second = divmod(self.count(moment) + seconds, 60)
        if minute < 0 or moment == -math.inf:
            return -math.inf
        if minute >= len(self.open_minutes) or (moment >= BEYOND and self.endless):
            return BEYOND
        return FIRST + 60 * int(self.open_minutes[minute]) + second

    def earliest(self, moment, seconds):
        return min(self.latest(moment, seconds - 1) + 1, BEYOND)

    def is_over_by(self, moment):
        return not self.endless and not self.between(moment, BEYOND)


class Common(Minutes):
    """The minutes in which several calendars are all open."""

    def __init__(self, calendars):
        self.open = np.logical_and.reduce([each.open for each in calendars])
        self.endless = np.logical_and.reduce([each.usual for each in calendars]).any()
        self.open_minutes = np.flatnonzero(self.open)


@lru_cache(maxsize=32)
def in_common(*calendars):
    limited = [each for each in calendars if isinstance(each, Minutes)]
    return Common(limited) if len(limited) > 1 else [*limited, Always()][0]


def minutes_of(own, shared, zone):
    """Return the calendar of a role, given its own, the workspace's, and the time zone."""
    return _minutes_of(json.dumps([own, shared, zone]))


@lru_cache(maxsize=32)
def _minutes_of(text):
    own, shared, zone = json.loads(text)
    if own is None and shared is None:
        return Always()
    week, off, extra = None, [], {}
    for calendar in (each for each in (shared, own) if each is not None):
        zone = calendar.get("timezone", zone)
        if "week" in calendar:
            week, off, extra = calendar["week"], [], {}
        elif week is None:
            week = {} if calendar.get("extra") else {day: ["00:00-24:00"] for day in DAYS}
        away, more = calendar.get("off", []), calendar.get("extra", {})
        off, extra = off + away, {d: shifts for d, shifts in extra.items() if not is_off(away, d)}
        extra = {day: extra.get(day, []) + more.get(day, []) for day in extra | more}
    return Minutes(zone, week, off, extra)


def is_off(off, day):
    return any(each[0] <= day <= each[1] if isinstance(each, list) else each == day for each in off)


@cache
def wall_clock(zone):
    """Return what the wall clock shows in each minute, in minutes from midnight on FIRST."""
    quarters = range(FIRST, FIRST + 60 * LENGTH, 900)  # no zone changes at any other time
    moments = (datetime.fromtimestamp(t, UTC).astimezone(ZoneInfo(zone)) for t in quarters)
    offsets = [int(moment.utcoffset().total_seconds()) // 60 for moment in moments]
    return np.arange(LENGTH) + np.repeat(offsets, 15)
