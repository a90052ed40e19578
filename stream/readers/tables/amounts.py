"""Estimates and lags as tables have them: `5 days`, `1,5 h`, `2:30`, `-1 wk`, `3 edays`."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from stream.readers.reading import Decimal
from stream.wire.errors import BadValueError, quoted
from stream.wire.values import DAY, Duration, parse_duration

_UNIT_WORDS = {
    (0, 0, 1): "s sec secs second seconds",
    (0, 0, 60): "m min mins minute minutes minuten minutos мин",
    (0, 0, 3600): "h hr hrs hour hours std stunde stunden heure heures hora horas uur ч "
    "час часа часов 小时 時間",
    (0, 1, 0): "d dy dys day days t tag tage j jr jrs jour jours día días dag dagen д дн "
    "день дня дней 天 日",
    (1, 0, 0): "w wk wks week weeks woche wochen sem semaine semaines semana semanas weken нед",
    (4, 0, 0): "mo mon mons month months monat monate mois mes meses",
}  # by weeks, days and seconds
UNITS = {word: Duration(*unit) for unit, words in _UNIT_WORDS.items() for word in words.split()}

_NUMBER = r"(?:\d{1,3}(?:[ \xa0\u202f']\d{3})+|\d*)(?:[.,]\d+)*(?<=\d)"
_PART = re.compile(rf"({_NUMBER})\s*([^\W\d]+)\.?[\s,]*")
_BARE = re.compile(_NUMBER)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_MARKED = re.compile(r"\d*(?:[.,]\d+)+")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LONGEST = 100


class AmbiguousValueError(BadValueError):
    """A value can be read in two ways, and the message names the flag that settles it."""


class Amount(NamedTuple):
    duration: Duration
    elapsed: bool = False


class Numbers:
    """Reads the numbers of one table, all with the same decimal mark."""

    def __init__(self, cells: Iterable[str], given: Decimal | None, *, usual_point: bool) -> None:
        marks = {_decimal_mark(each) for cell in cells for each in _MARKED.findall(cell)} - {None}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._mark = {"point": ".", "comma": ",", None: self._mark}[given]
        self._usual_point = usual_point

    def number(self, text: str) -> Fraction:
        if len(text) > _LONGEST or not _BARE.fullmatch(text):
            raise BadValueError(f"{quoted(text)} is not a number")
        text = re.sub(r"[^\d.,]", "", text)
        mark = _decimal_mark(text) or self._mark or "."
        if _GROUPED.fullmatch(text) and not (self._mark or ("." in text and self._usual_point)):
            raise AmbiguousValueError(
                f"{quoted(text)} may have a decimal mark or a mark for thousands: say which the "
                "file has, with --decimal point or --decimal comma"
            )
        whole, _, part = text.partition(mark)
        is_valid_whole = re.fullmatch(r"\d*|\d{1,3}([.,]\d{3})+", whole)
        if not is_valid_whole or (part and not part.isdecimal()):
            raise BadValueError(f"{quoted(text)} is not a number")
        return int(re.sub(r"\D", "", whole) or 0) + Fraction(int(part or 0), 10 ** len(part))

    def amount(self, cell: str, unit: str) -> Amount:
        """Parse a duration, in which a bare number counts in `unit`.

        The question mark with which Project marks a guess is ignored.
        """
        text = re.sub(r"(?<=\dh)([0-5]\d)$", r"\1m", cell.lower().rstrip("? "))  # like 1h30
        if _BARE.fullmatch(text):
            return Amount(scaled(UNITS[unit], self.number(text)))
        if len(text) < _LONGEST and (clock := _CLOCK.fullmatch(text)):
            hours, minutes, seconds = map(int, clock.groups("0"))
            return Amount(Duration(0, 0, 3600 * hours + 60 * minutes + seconds))
        parts = _PART.findall(text) if len(text) < _LONGEST and not _PART.sub("", text) else []
        elapsed = bool(parts) and all(word[0] == "e" for _, word in parts)
        if parts and all(word[elapsed:] in UNITS for _, word in parts):
            found = [scaled(UNITS[word[elapsed:]], self.number(count)) for count, word in parts]
            return Amount(Duration(*map(sum, zip(*found, strict=True))), elapsed)
        if text.startswith("p"):
            return Amount(parse_duration(text))
        raise BadValueError(f'{quoted(cell)} is not a duration like "5 days", "1.5h" or "2:30"')


def is_bare(cell: str) -> bool:
    return len(cell) < _LONGEST and bool(_BARE.fullmatch(cell))


def scaled(duration: Duration, factor: Fraction | int) -> Duration:
    return Duration(*(part * factor for part in duration))


def added(one: Duration, other: Duration) -> Duration:
    return Duration(*(a + b for a, b in zip(one, other, strict=True)))


def written(duration: Duration, *, elapsed: bool = False) -> int | str:
    """Format a duration for an event. Days of work stay days, for the workspace to convert."""
    weeks, days, seconds = duration
    if elapsed or not (weeks or days):
        return math.ceil((7 * weeks + days) * DAY + seconds)
    parts = [(5 * weeks + days, "d"), (seconds, "s")]
    text = " ".join(f"{float(abs(n)):.9f}".rstrip("0").rstrip(".") + unit for n, unit in parts if n)
    return "-" * (weeks + days < 0) + text


def _decimal_mark(text: str) -> str | None:
    """Return the decimal mark that a number shows to be in use, or None if it does not show one."""
    marks = re.findall("[.,]", text)
    if not marks or _GROUPED.fullmatch(text):
        return None
    only_thousands = len(marks) > 1 and len(set(marks)) == 1
    return {".": ",", ",": "."}[marks[-1]] if only_thousands else marks[-1]
