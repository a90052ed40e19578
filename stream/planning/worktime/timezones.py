"""Finds when a time zone changes its offset, by probing, since `zoneinfo` does not list that."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.calendars import Span, Spans, merged
from stream.wire.values import DAY

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BEFORE_ANY_CHANGE = -62_091 * DAY  # the year 1800

# From 2100 on every zone follows a yearly rule, and so repeats with the Gregorian calendar.
REGULAR_FROM = 47_482 * DAY
CYCLE = 146_097 * DAY  # 400 years, which is a whole number of weeks


class Eras(NamedTuple):
    """The periods in which a zone has one offset from UTC. One begins at `REGULAR_FROM`."""

    starts: list[int]  # up to the end of the first cycle
    offsets: list[int]

    def during(self, local: Iterable[Span]) -> Spans:
        """Return the times at which the wall clock shows these spans: never, once or twice each."""
        return merged(span for each in local for span in self._when(each))

    def day_of(self, moment: int) -> int:
        """Return the day that the wall clock shows at a moment, counted from 1970."""
        return (moment + self._era_at(moment)[0]) // DAY

    def _when(self, local: Span) -> Iterator[Span]:
        moment, end = local[0] - DAY, local[1] + DAY
        while moment < end:
            offset, until = self._era_at(moment)
            yield max(moment, local[0] - offset), min(until, local[1] - offset, NEVER)
            moment = until

    def _era_at(self, moment: int) -> tuple[int, int]:
        """Return the offset at a moment, and when the era with that offset ends."""
        skipped = max(moment - REGULAR_FROM, 0) // CYCLE * CYCLE
        era = bisect_right(self.starts, moment - skipped) - 1
        last = era + 1 == len(self.starts)
        return self.offsets[era], skipped + (REGULAR_FROM + CYCLE if last else self.starts[era + 1])


@cache
def eras_of(name: str) -> Eras:
    zone = ZoneInfo(name)

    def offset_at(moment: int) -> int:
        offset = (_EPOCH + timedelta(seconds=moment)).astimezone(zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    def change_in(span: range, old: int) -> int:
        return span.start + bisect_right(span, False, key=lambda moment: offset_at(moment) != old)

    probes = chain(
        range(_BEFORE_ANY_CHANGE, REGULAR_FROM, 3 * DAY),  # no offset has lasted less than that
        range(REGULAR_FROM, REGULAR_FROM + CYCLE + 1, 21 * DAY),
    )
    starts = [PAST, REGULAR_FROM]
    for (low, old), (high, new) in pairwise((probe, offset_at(probe)) for probe in probes):
        if old != new:
            starts.append(change_in(range(low, high), old))
    starts = sorted(set(starts) - {REGULAR_FROM + CYCLE})
    return Eras(starts, [offset_at(max(start, _BEFORE_ANY_CHANGE)) for start in starts])
