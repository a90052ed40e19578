"""Lays calendars out as the stretches that `hours` searches. It is derived, and so not stored.

Roles with the same calendar share all of it, and those that differ only in their days off, extra
days and absences share the rest. So a role costs one row, plus a few for each of those that it has.
"""

from collections.abc import Iterable
from copy import copy
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from stream.planning.worktime.arithmetic import Hours, Interval, tally
from stream.planning.worktime.limits import PAST
from stream.planning.worktime.timezones import CYCLE, REGULAR_FROM, eras_of
from stream.storage.table import dtype_of
from stream.wire import calendars
from stream.wire.calendars import MONDAY, WEEK, Spans
from stream.wire.values import DAY


class _Follows(NamedTuple):
    """What a stretch does, in the fields of `Stretch`."""

    closed: bool = False
    first: int = 0
    last: int = 0
    offset: int = 0
    period: int = 0
    work_per_period: int = 0


_SPARE_ROWS = 50_000
_OPEN, _CLOSED = _Follows(), _Follows(closed=True)


class CalendarIndex:
    """Every role works round the clock until it is given other hours."""

    def __init__(self, roles: int) -> None:
        self.roles = roles  # how many it has a root for
        self.size = self.needed = roles  # rows in all, and when all of them were last in use
        self._rows: NDArray[Any] = np.zeros(roles, dtype_of(Interval))
        self._known: dict[calendars.Hours, _Follows] = {}
        self._known_absences: dict[tuple[_Follows, Spans], _Follows] = {}

    @property
    def rows(self) -> Hours:
        return cast(Hours, self._rows)

    @property
    def cluttered(self) -> bool:
        """Whether to start afresh, for the rows of a calendar stay when nobody has it any more."""
        return self.size > 2 * self.needed + _SPARE_ROWS

    def copy(self) -> "CalendarIndex":
        other = copy(self)
        other._rows, other._known = self._rows.copy(), self._known.copy()
        other._known_absences = self._known_absences.copy()
        return other

    def assign(
        self, roles: int | NDArray[np.int64], hours: calendars.Hours | None, *absences: Spans
    ) -> None:
        """Give roles a calendar, which is closed during each list of absences."""
        follows = self._calendar(hours) if hours else _OPEN
        for spans in filter(None, absences):
            if (follows, spans) not in self._known_absences:
                changes = {PAST: follows} | _changes(spans, _CLOSED, follows)
                self._known_absences[follows, spans] = self._listed(changes)
            follows = self._known_absences[follows, spans]
        for field, value in zip(follows._fields, follows, strict=True):
            self._rows[field][roles] = value

    def _calendar(self, hours: calendars.Hours) -> _Follows:
        known = self._known.get(hours)
        if known is None:
            known = self._amend(hours) if hours.off or hours.extra else self._weeks(hours)
            self._known[hours] = known
        return known

    def _weeks(self, hours: calendars.Hours) -> _Follows:
        usual = hours.usual()
        if usual in ((), ((0, WEEK),)):
            return _OPEN if usual else _CLOSED
        changes = {0: _CLOSED} | _changes(usual, _OPEN, _CLOSED)
        week = self._repeated({MONDAY * DAY + at: does for at, does in changes.items()}, WEEK)

        eras = eras_of(hours.timezone)
        shifted = {offset: week._replace(offset=offset) for offset in set(eras.offsets)}
        if len(shifted) == 1:
            return shifted[eras.offsets[0]]
        all_eras = [(at, shifted[offset]) for at, offset in zip(*eras, strict=True)]
        regular = eras.starts.index(REGULAR_FROM)
        cycle = self._repeated(dict(all_eras[regular:]), CYCLE)
        return self._listed(dict(all_eras[:regular]) | {REGULAR_FROM: cycle})

    def _amend(self, hours: calendars.Hours) -> _Follows:
        usual = self._calendar(hours.amended())
        unusual, shifts = map(eras_of(hours.timezone).during, hours.exceptions())
        inside, working = _changes(unusual, True, False), _changes(shifts, True, False)
        changes, is_unusual, is_open = {PAST: usual}, False, False
        for moment in sorted(inside.keys() | working.keys()):
            is_unusual, is_open = inside.get(moment, is_unusual), working.get(moment, is_open)
            if is_unusual or moment in inside:
                changes[moment] = (_OPEN if is_open else _CLOSED) if is_unusual else usual
        return self._listed(changes)

    def _repeated(self, changes: dict[int, _Follows], period: int) -> _Follows:
        once = self._listed(changes | {min(changes) + period: _CLOSED})
        work_per_period = int(self._rows["worked"][once.last])
        return (
            once._replace(last=once.last - 1, period=period, work_per_period=work_per_period)
            if work_per_period
            else _CLOSED
        )

    def _listed(self, changes: dict[int, _Follows]) -> _Follows:
        first, self.size = self.size, self.size + len(changes)
        if self.size > len(self._rows):
            room = np.zeros(2 * self.size - first, self._rows.dtype)
            self._rows = np.concatenate([self._rows[:first], room])
        rows, starts = self._rows[first : self.size], sorted(changes)
        rows["start"] = starts
        columns: Iterable[Any] = zip(*(changes[start] for start in starts), strict=True)
        for field, column in zip(_Follows._fields, columns, strict=True):
            rows[field] = column
        tally(self.rows, first, self.size - 1)
        return _Follows(first=first, last=self.size - 1)


def _changes(spans: Spans, inside: Any, outside: Any) -> dict[int, Any]:
    """What holds from each end of some spans on. They neither overlap nor touch."""
    return {at: does for start, end in spans for at, does in ((start, inside), (end, outside))}
