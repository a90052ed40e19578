"""Lays calendars out as the intervals that `arithmetic` searches. The index is never stored.

Roles with the same calendar use the same rows. Roles that differ only in their days off, extra days
and absences still use the same rows for their weeks. So a role costs one row, plus a few for each
such exception that it has. The hours that several roles have in common are a calendar too, whose
tree is the intersection of theirs.
"""

from bisect import bisect_right
from collections.abc import Iterable
from copy import copy
from functools import reduce
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from stream.planning.worktime.arithmetic import Hours, Interval, tally
from stream.planning.worktime.limits import PAST
from stream.planning.worktime.timezones import CYCLE, REGULAR_FROM, eras_of
from stream.storage.table import Column, dtype_of
from stream.wire import calendars
from stream.wire.calendars import MONDAY, WEEK, Spans
from stream.wire.values import DAY


class _Pattern(NamedTuple):
    """What holds during an interval: it is open, is closed, or follows a list.

    These are fields of `Interval`, under the same names.
    """

    closed: bool = False
    first: int = 0
    last: int = 0
    offset: int = 0
    period: int = 0
    work_per_period: int = 0


_SPARE_ROWS = 50_000
_OPEN, _CLOSED = _Pattern(), _Pattern(closed=True)

# The levels of a calendar's tree, from the leaves up. Each list of absences adds one more.
_UNIFORM, _WEEKS, _CYCLE_OF_ERAS, _ERAS, _EXCEPTIONS = range(5)


class CalendarIndex:
    """The working time of every role. A role works round the clock until it is assigned hours."""

    def __init__(self, roles: int, groups: int = 0) -> None:
        """It gets a root row for each of so many roles, and then for each group of roles."""
        self.roles, self.roots = roles, (roles, groups)
        self.size = roles + groups  # how many rows are filled
        self.needed = self.size  # the size when it was last built afresh, with every row in use
        self._rows: NDArray[Any] = np.zeros(self.size, dtype_of(Interval))
        self._levels = {0: _UNIFORM}  # by the first row of a list
        self._known_intersections: dict[tuple[_Pattern, _Pattern], _Pattern] = {}
        self._known: dict[calendars.Hours, _Pattern] = {}
        self._known_absences: dict[tuple[_Pattern, Spans], _Pattern] = {}

    @property
    def rows(self) -> Hours:
        return cast(Hours, self._rows)

    @property
    def cluttered(self) -> bool:
        """Whether to build the index afresh, since the rows of unused calendars are never freed."""
        return self.size > 2 * self.needed + _SPARE_ROWS

    def copy(self) -> "CalendarIndex":
        other = copy(self)
        other._rows, other._known = self._rows.copy(), self._known.copy()
        other._known_absences, other._levels = self._known_absences.copy(), self._levels.copy()
        other._known_intersections = self._known_intersections.copy()
        return other

    def assign(
        self, roles: int | NDArray[np.int64], hours: calendars.Hours | None, *absences: Spans
    ) -> None:
        """Give roles a calendar, which is closed during each list of absences."""
        pattern = self._calendar(hours) if hours else _OPEN
        for spans in filter(None, absences):
            if (pattern, spans) not in self._known_absences:
                changes = {PAST: pattern} | _changes(spans, _CLOSED, pattern)
                self._known_absences[pattern, spans] = self._add_list(changes, _EXCEPTIONS)
            pattern = self._known_absences[pattern, spans]
        self._set_roots(roles, pattern)

    def assign_common_hours(self, groups: NDArray[np.int64], roles: Iterable[int]) -> None:
        """Give groups the hours at which all of these roles are open."""
        patterns = sorted({self._pattern_at(role) for role in roles})
        self._set_roots(self.roles + groups, reduce(self._intersection, patterns))

    def _set_roots(self, roots: int | NDArray[np.int64], pattern: _Pattern) -> None:
        for field, value in zip(pattern._fields, pattern, strict=True):
            self._rows[field][roots] = value

    def _pattern_at(self, row: int) -> _Pattern:
        return _Pattern(*self._rows[list(_Pattern._fields)][row].item())

    def _intersection(self, one: _Pattern, other: _Pattern) -> _Pattern:
        """Lay out the times at which two patterns are both open.

        The pattern of the higher level is taken apart, and each of its intervals is intersected
        with the other pattern. Two patterns of one level are taken apart together. Lists of one
        level repeat after the same period, which is a multiple of the periods beneath them.
        """
        if one == other or _OPEN in (one, other):
            return other if one == _OPEN else one
        if _CLOSED in (one, other):
            return _CLOSED
        if (one, other) not in self._known_intersections:
            level = max(self._levels[one.first], self._levels[other.first])
            sides = [self._changes_at(level, pattern) for pattern in (one, other)]
            starts = sorted({start for side_starts, _ in sides for start in side_starts})
            changes = {
                start: self._intersection(
                    *(patterns[max(bisect_right(side, start) - 1, 0)] for side, patterns in sides)
                )
                for start in starts
            }
            period = {_WEEKS: WEEK, _CYCLE_OF_ERAS: CYCLE}.get(level)
            self._known_intersections[one, other] = (
                self._add_repeating(changes, period) if period else self._add_list(changes, level)
            )
        return self._known_intersections[one, other]

    def _changes_at(self, level: int, pattern: _Pattern) -> tuple[list[int], list[_Pattern]]:
        """Return the starts and the patterns of a list's intervals, if the list is of this level.

        A pattern of a lower level counts as one interval without a start. A week is given in UTC,
        from the start of a Monday.
        """
        if self._levels[pattern.first] < level:
            return [], [pattern]
        rows = self._rows[pattern.first : pattern.last + 1]
        starts = rows[str(Interval.start)].tolist()
        patterns = [_Pattern(*row) for row in rows[list(_Pattern._fields)].tolist()]
        if level != _WEEKS:
            return starts, patterns
        monday = MONDAY * DAY
        in_utc = [monday + (start - pattern.offset - monday) % WEEK for start in starts]
        changes = dict(zip(in_utc, patterns, strict=True))
        changes.setdefault(monday, changes[max(changes)])
        return sorted(changes), [changes[start] for start in sorted(changes)]

    def _column(self, field: Column) -> NDArray[Any]:
        return self._rows[str(field)]

    def _calendar(self, hours: calendars.Hours) -> _Pattern:
        known = self._known.get(hours)
        if known is None:
            known = self._with_exceptions(hours) if hours.off or hours.extra else self._weeks(hours)
            self._known[hours] = known
        return known

    def _weeks(self, hours: calendars.Hours) -> _Pattern:
        """Lay out a calendar's usual week, shifted by each offset that its time zone has."""
        usual = hours.usual()
        if usual in ((), ((0, WEEK),)):
            return _OPEN if usual else _CLOSED
        changes = {0: _CLOSED} | _changes(usual, _OPEN, _CLOSED)
        week = self._add_repeating(
            {MONDAY * DAY + at: pattern for at, pattern in changes.items()}, WEEK
        )

        eras = eras_of(hours.timezone)
        shifted = {offset: week._replace(offset=offset) for offset in set(eras.offsets)}
        if len(shifted) == 1:
            return shifted[eras.offsets[0]]
        all_eras = [(at, shifted[offset]) for at, offset in zip(*eras, strict=True)]
        regular = eras.starts.index(REGULAR_FROM)
        cycle = self._add_repeating(dict(all_eras[regular:]), CYCLE)
        return self._add_list(dict(all_eras[:regular]) | {REGULAR_FROM: cycle}, _ERAS)

    def _with_exceptions(self, hours: calendars.Hours) -> _Pattern:
        """Lay out a calendar's days off and extra days, on top of its usual weeks."""
        usual = self._calendar(hours.amended())
        unusual, shifts = map(eras_of(hours.timezone).during, hours.exceptions())
        inside, working = _changes(unusual, True, False), _changes(shifts, True, False)
        changes, is_unusual, is_open = {PAST: usual}, False, False
        for moment in sorted(inside.keys() | working.keys()):
            is_unusual, is_open = inside.get(moment, is_unusual), working.get(moment, is_open)
            if is_unusual or moment in inside:
                changes[moment] = (_OPEN if is_open else _CLOSED) if is_unusual else usual
        return self._add_list(changes, _EXCEPTIONS)

    def _add_repeating(self, changes: dict[int, _Pattern], period: int) -> _Pattern:
        """Add a list of intervals that repeats after a period, and return the pattern for it."""
        level = _WEEKS if period == WEEK else _CYCLE_OF_ERAS
        once = self._add_list(changes | {min(changes) + period: _CLOSED}, level)
        work_per_period = int(self._column(Interval.worked)[once.last])
        if not work_per_period:
            return _CLOSED
        return once._replace(last=once.last - 1, period=period, work_per_period=work_per_period)

    def _add_list(self, changes: dict[int, _Pattern], level: int) -> _Pattern:
        """Add a list of intervals, given by their starts, and return the pattern for it."""
        first, self.size = self.size, self.size + len(changes)
        beneath = max(self._levels[pattern.first] for pattern in changes.values())
        self._levels[first] = max(level, beneath + 1)
        if self.size > len(self._rows):
            room = np.zeros(2 * self.size - first, self._rows.dtype)
            self._rows = np.concatenate([self._rows[:first], room])
        rows, starts = self._rows[first : self.size], sorted(changes)
        self._column(Interval.start)[first : self.size] = starts
        columns: Iterable[Any] = zip(*(changes[start] for start in starts), strict=True)
        for field, column in zip(_Pattern._fields, columns, strict=True):
            rows[field] = column
        tally(self.rows, first, self.size - 1)
        return _Pattern(first=first, last=self.size - 1)


def _changes(spans: Spans, inside: Any, outside: Any) -> dict[int, Any]:
    """Map each span's start to `inside` and its end to `outside`. No spans overlap or touch."""
    return {at: value for start, end in spans for at, value in ((start, inside), (end, outside))}
