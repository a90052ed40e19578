"""A row's units and needs, and the capacities of the roles that it holds."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from stream.readers.plans import Fields
from stream.readers.tables.amounts import is_bare
from stream.readers.tables.effort import Effort
from stream.readers.tables.sheet import Entry, Sheet
from stream.wire.errors import BadValueError, quoted
from stream.wire.events import MAX_NEEDS, MAX_UNITS

Amounts = dict[str, Fraction]  # by role

_WITH_AMOUNT = re.compile(r"(.+?)\s*(?::\s*(-?[\d.,]+\s*%?)|\[([\d.,]+\s*%)\])", re.S)


class Sharing:
    def __init__(self, sheet: Sheet, effort: Effort) -> None:
        self._sheet, self._effort, self._plan = sheet, effort, sheet.plan
        self._capacities: Amounts = {}
        self._unknown: set[str] = set()  # the roles of rows whose capacities cannot be read
        self._held: list[tuple[Entry, Amounts]] = []

    def fields(self, entry: Entry, roles: list[str]) -> Fields:
        """Return a row's `units` and `needs`, and note the capacities that it states."""
        sheet = self._sheet
        if not sheet.columns.keys() & {"units", "needs", "capacity"}:
            return {}
        units = sheet.value(entry, "units", self._units)
        needs = sheet.value(entry, "needs", self._needs)
        held = dict.fromkeys(roles, units or Fraction(1))
        for role, more in (needs or {}).items():
            held[role] = held.get(role, 0) + more
            self._plan.roles.setdefault(role, {})
        self._held.append((entry, held))
        self._note_capacities(entry, roles, held)
        listed = needs and [{"role": role, "units": float(n)} for role, n in needs.items()]
        found = sheet.setting(entry, "needs", "needs", listed)
        if units == 1:
            return found | {"units": None}
        return found | sheet.setting(entry, "units", "units", units and float(units))

    def set_capacities(self) -> None:
        """Give the roles their capacities, once all rows are read.

        If the table has that column, a role for which no row states a capacity has one unit.
        """
        for role, fields in self._plan.roles.items():
            if role in self._capacities:
                fields["capacity"] = float(self._capacities[role])
            elif "capacity" in self._sheet.columns and role not in self._unknown:
                fields["capacity"] = None
        for entry, held in self._held:
            is_done = (self._plan.items[entry.item].progress or {}).get("done")
            if not is_done and any(n > self._capacities.get(role, 1) for role, n in held.items()):
                self._plan.notes.add(
                    "Tasks that take more units than the table gives their role, which are "
                    "unscheduled until the role has that capacity",
                    entry.place,
                )

    def _note_capacities(self, entry: Entry, roles: list[str], held: Amounts) -> None:
        stated = self._sheet.value(entry, "capacity", partial(self._capacities_in, roles))
        if stated is None and self._sheet.text(entry, "capacity"):
            self._unknown.update(held)
        for role, capacity in (stated or {}).items():
            self._plan.roles.setdefault(role, {})
            if self._capacities.setdefault(role, capacity) != capacity:
                what = "Capacities that differ from an earlier row's for the same role, skipped"
                self._plan.notes.add(what, entry.place)

    def _capacities_in(self, roles: list[str], cell: str) -> Amounts:
        """Parse capacities by role, or a bare number, which is that of the row's own roles."""
        if roles and is_bare(cell.removesuffix("%").strip()):
            return dict.fromkeys(roles, self._number(cell))
        found = {}
        for name, amount in _entries(cell):
            if not amount:
                raise BadValueError(f'{quoted(name)} is not a role and a capacity, like "crew: 3"')
            found[self._effort.role_named(name)] = self._number(amount)
        return found

    def _needs(self, cell: str) -> Amounts:
        entries = [(self._effort.role_named(name), amount) for name, amount in _entries(cell)]
        if len(entries) > MAX_NEEDS:
            raise BadValueError(f"a task needs at most {MAX_NEEDS} roles, not {len(entries)}")
        for role, count in Counter(role for role, _ in entries).items():
            if count > 1:
                raise BadValueError(f"{quoted(role)} is named twice: add up its units")
        if any("," in role and not amount for role, amount in entries):
            self._plan.notes.add('A comma under "Needs" is part of a name: separate roles by ";"')
        return {role: self._units(amount or "1") for role, amount in entries}

    def _units(self, text: str) -> Fraction:
        if not (units := self._number(text)):
            raise BadValueError("a task takes more than 0 units of a role")
        return units

    def _number(self, text: str) -> Fraction:
        """Parse a number of units, like `2`, `0.5` or `50%`."""
        number = self._effort.numbers.number(text.removesuffix("%").strip())
        number /= 100 if text.endswith("%") else 1
        if (100 * number).denominator != 1 or number > MAX_UNITS:
            raise BadValueError(
                f"{quoted(text)} is not a number of units: they are counted in hundredths, up to "
                f"{MAX_UNITS:,}"
            )
        return number


def _entries(cell: str) -> Iterator[tuple[str, str | None]]:
    """Yield the name and the amount, if any, of each entry in a list like `crane; crew: 2`."""
    for text in filter(None, map(str.strip, re.split("[;\n]", cell))):
        match = _WITH_AMOUNT.fullmatch(text)
        yield (match[1], match[2] or match[3]) if match else (text, None)
