"""The time axis of a chart, with ticks at round local times."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from itertools import count
from typing import NamedTuple

from stream.export.text import moment
from stream.wire.values import DAY

_MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"
_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_MONTH = 2_629_746
_STEPS = (
    *(1, 2, 5, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 15, 30, 60, 120, 180, 360, 720)),
    *(DAY * days for days in (1, 2, 7, 14)),
    *(_MONTH * months for months in (1, 3, 6)),
    *(_MONTH * 12 * years for years in (1, 2, 5, 10, 25, 100, 250, 1000, 10_000)),
)


class Tick(NamedTuple):
    time: int
    label: str
    period: str  # the day, month or year that it lies in


def ticks(start: int, end: int, zone: tzinfo, most: int) -> list[Tick]:
    """Return the ticks between two times, at the smallest step that gives about `most` or fewer."""
    step = next(step for step in _STEPS if (end - start) / step <= most)
    found: dict[int, Tick] = {}
    with suppress(OverflowError, ValueError):  # the year 9999 ends
        for wall in _round_times(moment(start, zone).replace(tzinfo=zone), step):
            if (time := int(wall.timestamp())) > end:
                break
            if time >= start:
                found[time] = Tick(time, *_labels(moment(time, zone), step))
    return sorted(found.values())


def spelled(when: datetime) -> str:
    return f"{_day(when)} {when:%H:%M}"


def _round_times(near: datetime, step: int) -> Iterator[datetime]:
    midnight = near.replace(hour=0, minute=0, second=0)
    if months := step // _MONTH:
        for month in count((12 * near.year + near.month - 1) // months * months, months):
            if month >= 12:
                yield midnight.replace(year=month // 12, month=month % 12 + 1, day=1)
    first = midnight + timedelta(seconds=(near - midnight).seconds // step * step)
    if step >= 7 * DAY:
        first -= timedelta(days=first.weekday())
    yield from (first + timedelta(seconds=step * number) for number in count())


def _labels(when: datetime, step: int) -> tuple[str, str]:
    month = _MONTHS[when.month - 1]
    if step < DAY:
        return f"{when:%H:%M:%S}" if step < 60 else f"{when:%H:%M}", _day(when)
    if step < _MONTH:
        return f"{_WEEKDAYS[when.weekday()]} {when.day}", f"{month} {when.year}"
    return (month, str(when.year)) if step < 12 * _MONTH else (str(when.year), "")


def _day(when: datetime) -> str:
    return f"{_WEEKDAYS[when.weekday()]} {when.day} {_MONTHS[when.month - 1]} {when.year}"
