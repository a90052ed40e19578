"""Durations, times and users' text, as several formats write them."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

from stream.wire.values import DAY, FIRST_SECOND, LAST_SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@lru_cache(maxsize=4096)
def work_text(seconds: int) -> str:
    """Format work like "1h 30m". Days are never used, since their length is a setting."""
    minutes, rest = divmod(abs(seconds), 60)
    counts = zip((*divmod(minutes, 60), rest), "hms", strict=True)
    return "-" * (seconds < 0) + (" ".join(f"{n}{unit}" for n, unit in counts if n) or "0h")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def with_units(name: str, units: float) -> str:
    """Return the name of a role or a task, followed by a number of units unless that is one."""
    return name if units == 1 else f"{name} \N{MULTIPLICATION SIGN}{units}"


def day_of(day: int) -> date:
    """Return the date for a count of days since the start of 1970."""
    return _EPOCH.date() + timedelta(days=day)


def moment(seconds: int, zone: tzinfo = UTC) -> datetime:
    """Return a Unix time as local time. On the first and last day that exist, it stays UTC."""
    utc = _EPOCH + timedelta(seconds=min(max(seconds, FIRST_SECOND), LAST_SECOND))
    return utc.astimezone(zone) if FIRST_SECOND + DAY < seconds < LAST_SECOND - DAY else utc


def plain(text: str) -> str:
    """Replace what XML forbids, and control characters but tabs and line breaks, with U+FFFD."""
    return _NOT_TEXT.sub("\ufffd", text)


def rfc_3339(local: datetime) -> str:
    """Format a time. It is written in UTC if its offset has seconds, as some had long ago."""
    offset = local.utcoffset() or timedelta()
    return (local.astimezone(UTC) if offset.seconds % 60 else local).isoformat()
