"""Ids, times and durations: how they are written, and what they come to in whole seconds.

What `2d` or `2027-01-04` means depends on a workspace's settings. Parsing therefore stops at a
`Duration` or a `Moment`, and the workspace resolves those when it applies the event.
"""

import math
import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from functools import lru_cache
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

from stream.wire.errors import BadValueError, quoted

if TYPE_CHECKING:  # NumPy waits until a time is written, so that `--help` need not load it
    from numpy.typing import ArrayLike

WORKSPACE_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
LONGEST_ID = 256
DAY = 86400
LONGEST_DURATION = 100 * 366 * DAY
FIRST_SECOND = -62135596800  # 0001-01-01T00:00:00Z
LAST_SECOND = 253402300799  # 9999-12-31T23:59:59Z

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = r"(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})"
_SHORT = re.compile("".join(rf"(?:{_NUMBER}\s*{unit}\s*)?" for unit in "wdhms"), re.ASCII)
_ISO = re.compile(
    rf"p(?:{_NUMBER}w)?(?:{_NUMBER}d)?(?:t(?=.)(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?",
    re.ASCII,
)
_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?")
_SHIFT = re.compile(r"\s*[-\u2013]\s*".join([r"(\d\d?):([0-5]\d)(?::([0-5]\d))?"] * 2), re.ASCII)
_WORKSPACE = re.compile(WORKSPACE_PATTERN)


class Duration(NamedTuple):
    weeks: Fraction | int
    days: Fraction | int
    seconds: Fraction | int

    def of_work(self, hours_per_day: float) -> int:
        """Return the seconds of work, rounded up.

        A day is `hours_per_day`, and a week five days.
        """
        if not (self.weeks or self.days):
            return math.ceil(self.seconds)
        day = exact(hours_per_day) * 3600
        return math.ceil((5 * self.weeks + self.days) * day + self.seconds)

    def elapsed(self) -> int:
        """Return the elapsed seconds, rounded up. A day is 24 hours, and a week seven days."""
        return math.ceil((7 * self.weeks + self.days) * DAY + self.seconds)


class Moment(NamedTuple):
    written: datetime  # without a zone if none was written
    whole_day: bool = False

    def resolve(self, zone: tzinfo, *, day_end: bool = False) -> int:
        """Return Unix seconds. A bare date is the start of that day, or with `day_end` its end."""
        moment = self.written if self.written.tzinfo else self.written.replace(tzinfo=zone)
        if self.whole_day and day_end:
            if moment.date() == date.max:
                return LAST_SECOND
            moment += timedelta(days=1)
        return min(max((moment - _EPOCH) // timedelta(seconds=1), FIRST_SECOND), LAST_SECOND)


def exact(number: float) -> Fraction:
    """Return the decimal that was written, not the binary fraction nearest to it."""
    return Fraction(str(number))


def parse_id(value: object) -> str:
    if type(value) is str and 0 < len(value) <= LONGEST_ID and value.isascii():
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str) or not value:
        raise BadValueError(f"{quoted(value)} is not an id: use a non-empty string or an integer")
    if len(value) > LONGEST_ID:
        raise BadValueError(f"an id has at most {LONGEST_ID} characters, and this has {len(value)}")
    if not value.isascii():
        value.encode()  # half a surrogate pair raises a ValueError that says so
    return value


def parse_count(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise BadValueError(f'"{name}" is a whole number from {least} on, not {quoted(value)}')
    return int(value)


def parse_workspace(value: object) -> str:
    if not isinstance(value, str) or not _WORKSPACE.fullmatch(value):
        raise BadValueError(
            f"{quoted(value)} is not a workspace name: use up to 64 letters, digits, dots, "
            "dashes and underscores, beginning with a letter or digit"
        )
    return value


def parse_duration(value: object) -> Duration:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, str) and len(value) < 200:
        duration = _parse_duration_text(value)
    elif isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf:
        duration = Duration(0, 0, math.ceil(value))
    else:
        duration = None
    if duration is None:
        raise BadValueError(
            f"{quoted(value)} is not a duration: write seconds that are not negative, "
            'or "90m", "1.5h", "1w 2d" or "PT1H30M"'
        )
    if duration.elapsed() > LONGEST_DURATION:
        raise BadValueError(f"{quoted(value)} is longer than 100 years")
    return duration


def parse_lag(value: object) -> Duration:
    """Parse a duration that may have a sign."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    size, negative = value, False
    if isinstance(value, str) and value.strip().startswith(("-", "+")):
        size, negative = value.strip()[1:], value.strip().startswith("-")
    elif isinstance(value, int | float) and -math.inf < value < 0:
        size, negative = -math.ceil(value), True
    try:
        weeks, days, seconds = duration = parse_duration(size)
    except BadValueError:
        raise BadValueError(
            f'{quoted(value)} is not a lag: write a duration of up to 100 years, like "2d", '
            'or "-4h" for a lead'
        ) from None
    return Duration(-weeks, -days, -seconds) if negative else duration


@lru_cache(maxsize=4096)
def _parse_duration_text(text: str) -> Duration | None:
    text = text.strip().lower()
    if re.fullmatch(_NUMBER, text, re.ASCII):
        text += "s"
    match = _SHORT.fullmatch(text) or _ISO.fullmatch(text)
    if match is None or not any(match.groups()):
        return None
    weeks, days, hours, minutes, seconds = (
        Fraction(part) if "." in part else int(part) for part in match.groups("0")
    )
    return Duration(weeks, days, 3600 * hours + 60 * minutes + seconds)


def parse_time(value: object) -> Moment:
    if isinstance(value, datetime):
        return Moment(value)
    if isinstance(value, date):
        return Moment(datetime.combine(value, time()), whole_day=True)
    if isinstance(value, int) and not isinstance(value, bool):
        if not FIRST_SECOND <= value <= LAST_SECOND:
            raise BadValueError(f"{quoted(value)} is outside the years 1 to 9999: use Unix seconds")
        return Moment(_EPOCH + timedelta(seconds=value))
    if isinstance(value, str) and (match := _TIME.fullmatch(value.strip().upper())):
        try:
            return Moment(datetime.fromisoformat(match[0]), whole_day=not match[1])
        except ValueError as error:
            raise BadValueError(f"{quoted(value)} is not a time: {error}") from None
    raise BadValueError(
        f'{quoted(value)} is not a time: write "2027-01-04T09:00:00Z", "2027-01-04" '
        "or whole Unix seconds"
    )


def parse_day(value: object) -> int:
    """Parse a date, as days since the start of 1970."""
    try:
        moment = parse_time(value)
    except BadValueError:
        moment = None
    if moment is None or not moment.whole_day:
        raise BadValueError(f'{quoted(value)} is not a date like "2027-01-05"')
    return (moment.written.date() - _EPOCH.date()).days


def parse_days(value: object) -> tuple[int, int]:
    """Parse a date or a pair of dates, as a first and a last day."""
    if not isinstance(value, list | tuple):
        return parse_day(value), parse_day(value)
    if len(value) != 2:
        raise BadValueError(f"{quoted(value)} is not a pair of a first and a last day")
    first, last = map(parse_day, value)
    if last < first:
        raise BadValueError(f"{quoted(value)} ends before it begins")
    return first, last


def parse_shift(value: object) -> tuple[int, int]:
    """Parse a shift, as its start and end in seconds from the midnight before it.

    If the end is not later than the start, the shift ends on the next day.
    """
    if isinstance(value, str) and (match := _SHIFT.fullmatch(value.strip())):
        parts = [int(part) for part in match.groups("0")]
        start, end = (3600 * parts[n] + 60 * parts[n + 1] + parts[n + 2] for n in (0, 3))
        if start < DAY and end <= DAY:
            return start, end if end > start else end + DAY
    raise BadValueError(
        f'{quoted(value)} is not a shift like "09:00-17:00", "22:00-06:00" or "00:00-24:00"'
    )


def format_times(seconds: "ArrayLike") -> list[str]:
    import numpy as np

    moments = np.asarray(seconds, dtype=np.int64).view("datetime64[s]")
    texts: list[str] = np.datetime_as_string(moments, timezone="UTC").tolist()
    return texts


def format_time(seconds: int) -> str:
    return format_times([seconds])[0]


def optional_times(seconds: "ArrayLike") -> list[str | None]:
    """Format times. One outside the years 1 to 9999, like "never" or "long ago", gives None."""
    import numpy as np

    moments = np.asarray(seconds, dtype=np.int64)
    inside = ((moments >= FIRST_SECOND) & (moments <= LAST_SECOND)).tolist()
    return [
        text if real else None for text, real in zip(format_times(moments), inside, strict=True)
    ]


def optional_time(seconds: int) -> str | None:
    return optional_times([seconds])[0]


def in_zone(formatted: str, zone: tzinfo) -> datetime:
    """Parse a time from an update or answer as local time. In the years 1 and 9999 it stays UTC."""
    moment = datetime.fromisoformat(formatted)
    return moment.astimezone(zone) if date.min.year < moment.year < date.max.year else moment
