"""Times, durations and units, as Microsoft Project XML writes them."""

from datetime import tzinfo

from stream.export.markup import Markup
from stream.export.text import moment

LONGEST_NAME = 512


def local_time(seconds: int | None, zone: tzinfo) -> Markup | None:
    return None if seconds is None else Markup(moment(seconds, zone).isoformat()[:19])


def duration_text(seconds: int) -> Markup:
    return Markup(f"PT{seconds // 3600}H{seconds // 60 % 60}M{seconds % 60}S")


def units_text(units: float) -> Markup:
    """Format a number of units, of which 1 is 100%."""
    return Markup(f"{units:.6f}".rstrip("0").rstrip("."))
