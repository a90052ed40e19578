"""Dates as tables have them: `2027-01-04`, `20/Jul/23 3:25 PM`, `Mon 11/16/26`, `4. März 2027`.

Whether the day or the month comes first is settled once for the whole table, by any date in it that
can be read in only one way.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from stream.readers.reading import DateOrder
from stream.readers.tables.amounts import AmbiguousValueError
from stream.wire.errors import BadValueError, quoted
from stream.wire.values import parse_time

_MONTHS = [
    "jan ene jän",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei",
    "jun juin",
    "jul juil",
    "aug aoû ago",
    "sep set",
    "oct okt out",
    "nov",
    "dec dez déc dic",
]
_MONTH_OF = {start: number for number, each in enumerate(_MONTHS, 1) for start in each.split()}
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_TIME = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|[+-]\d\d:?\d\d)?$"
)
_AS_JAVASCRIPT = re.compile(r"GMT([+-]\d{4})( \(.*\))?$")
_WORDS = re.compile(r"\d+|[^\W\d]+")
_DOTTED = re.compile(r"\d\.\s*\d\d?\.\s*\d")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # a spreadsheet's count of days: 1954 to 2119
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")


class Dates:
    def __init__(self, cells: Iterable[str], given: DateOrder | None) -> None:
        told = {next(iter(found)) for cell in set(cells) if len(found := _days(cell, _ORDERS)) == 1}
        self._orders = (given,) if given else tuple(told) if len(told) == 1 else _ORDERS
        self._mixed = len(told) > 1 and not given

    def moment(self, cell: str) -> date | datetime:
        """Parse a date or a time.

        Midnight without an offset stands for the whole day, since Jira writes due dates that way.
        """
        cell = _AS_JAVASCRIPT.sub(r"\1", cell)
        with suppress(BadValueError):
            moment = parse_time(cell).written
            return moment.date() if moment.time() == time.min and not moment.tzinfo else moment
        if _SERIAL.fullmatch(cell):
            minutes = round(float(cell.replace(",", ".")) * 1440)
            return self.moment(
                (datetime.fromisoformat("1899-12-30") + timedelta(minutes=minutes)).isoformat()
            )
        days = set(_days(cell, self._orders).values())
        if len(days) > 1:
            why = "other dates in the file disagree" if self._mixed else "no other date settles it"
            raise AmbiguousValueError(
                f"{quoted(cell)} may have the day or the month first, and {why}: give --dates dmy "
                "or --dates mdy"
            )
        if days:
            with suppress(BadValueError):
                return _at(days.pop(), _TIME.search(cell.lower()))
        raise BadValueError(
            f'{quoted(cell)} is not a date like "2027-01-31" or "31 Jan 2027 14:00"'
        )


def weekdays(first: date, last: date) -> int:
    """Count the days from Monday to Friday between two dates, both included."""
    weeks, rest = divmod(last.toordinal() - first.toordinal() + 1, 7)
    return 5 * weeks + sum((first.weekday() + day) % 7 < 5 for day in range(rest))


def _days(cell: str, orders: Iterable[DateOrder]) -> dict[DateOrder, date]:
    """Return the date that a cell stands for in each order in which it can be read."""
    text = _TIME.sub("", cell[:80].lower())
    words = _WORDS.findall(text)
    numbers, names = [w for w in words if w.isdecimal()], [w for w in words if not w.isdecimal()]
    months = [m for name in names if (m := _MONTH_OF.get(name[:4]) or _MONTH_OF.get(name[:3]))]
    weekday = next((_WEEKDAYS.index(name[:3]) for name in names if name[:3] in _WEEKDAYS), None)
    found = {}
    for order in orders:
        if len(numbers) == 2 and months:
            parts = dict(zip("yd" if len(numbers[0]) == 4 else "dy", numbers, strict=True))
            parts["m"] = str(months[-1])
        elif len(numbers) == 3:
            fixed = "ymd" if len(numbers[0]) == 4 else "dmy" if _is_dotted(text, orders) else order
            parts = dict(zip(fixed, numbers, strict=True))
        else:
            break
        if len(parts["y"]) in (2, 4):
            year = int(parts["y"])
            if len(parts["y"]) == 2:
                year += 1900 if parts["y"] >= "80" else 2000
            with suppress(ValueError, OverflowError):
                found[order] = date(year, int(parts["m"]), int(parts["d"]))
    return {order: day for order, day in found.items() if day.weekday() == weekday} or found


def _is_dotted(text: str, orders: Iterable[DateOrder]) -> bool:
    """Tell whether a date is like 4.3.2027, and nothing in the table rules out the day first."""
    return "dmy" in orders and bool(_DOTTED.search(text))


def _at(day: date, clock: re.Match[str] | None) -> date | datetime:
    if not clock:
        return day
    hour, minute, second, half, zone = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = "Z" if zone in ("z", "utc", "gmt") else zone or ""
    moment = parse_time(f"{day}T{hours:02}:{minute}:{second or '00'}{offset}").written
    return day if moment.time() == time.min and not offset else moment
