"""The days that a calendar's exception or work week covers."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date
from itertools import islice

from stream.readers.mspdi.records import Record

_DAILY, _YEARLY, _YEARLY_BY_POSITION, _MONTHLY, _MONTHLY_BY_POSITION = 1, 2, 3, 4, 5
_WEEKLY, _BY_DAY_COUNT, _EVERY_WEEKDAY = 6, 7, 8
_FIRST_DAY, _LAST_DAY = date(1984, 1, 1), date(2149, 12, 31)  # all that Project can plan
_LAST_POSITION = 4
# By MonthItem: any day, a weekday, a day of the weekend, and then Sunday to Saturday.
_WEEKDAYS_OF_ITEM = [range(7), range(5), (5, 6), (6,), (0,), (1,), (2,), (3,), (4,), (5,)]


def days_in_period(record: Record) -> Iterator[date]:
    """Yield every day from a record's `FromDate` to its `ToDate`."""
    if "FromDate" in record:
        first = max(record["FromDate"].date(), _FIRST_DAY)
        last = min(record.get("ToDate", record["FromDate"]).date(), _LAST_DAY)
        yield from map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def recurs(exception: Record) -> bool:
    kind = exception.get("Type", _DAILY)
    if kind in (_DAILY, _BY_DAY_COUNT):
        return bool(exception.get("Period", 1) > 1)
    return bool(_YEARLY <= kind <= _EVERY_WEEKDAY)


def days_of(exception: Record) -> Iterator[date]:
    """Return the days that an exception covers, following its recurrence if it has one."""
    days = days_in_period(exception)
    if not recurs(exception):
        return days
    count = exception.get("Occurrences", 0) if exception.get("EnteredByOccurrences") else 0
    most = count if 0 < count < (_LAST_DAY - _FIRST_DAY).days else None
    return islice((day for day in days if _falls_on(exception, day)), most)


def _falls_on(exception: Record, day: date) -> bool:
    kind: int = exception.get("Type", _DAILY)
    period: int = max(exception.get("Period", 1), 1)
    first: date = exception["FromDate"].date()
    if kind in (_DAILY, _BY_DAY_COUNT):
        return (day - first).days % period == 0
    if kind == _EVERY_WEEKDAY:
        return day.weekday() < 5
    if kind == _WEEKLY:  # both the weeks and the bits begin with Sunday
        weeks = day.toordinal() // 7 - first.toordinal() // 7
        return weeks % period == 0 and bool(
            exception.get("DaysOfWeek", 0) >> day.toordinal() % 7 & 1
        )
    if kind in (_YEARLY, _YEARLY_BY_POSITION):
        in_month = day.month == exception.get("Month", first.month - 1) + 1
    else:
        in_month = (12 * (day.year - first.year) + day.month - first.month) % period == 0
    return in_month and day.day == _day_of_month(exception, day.year, day.month)


def _day_of_month(exception: Record, year: int, month: int) -> int:
    opening, length = monthrange(year, month)
    if exception["Type"] in (_YEARLY, _MONTHLY):
        return int(min(exception.get("MonthDay", exception["FromDate"].day), length))
    weekdays = _WEEKDAYS_OF_ITEM[exception.get("MonthItem", 0)]
    days = [day + 1 for day in range(length) if (opening + day) % 7 in weekdays]
    position: int = exception.get("MonthPosition", 0)
    return days[-1 if position == _LAST_POSITION else position]
