"""A row's roles, units and needs, and the capacities of the roles that it holds."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from stream.readers.plans import Demand, Fields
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
        self._held: list[tuple[Entry, Amounts, Amounts]] = []  # all of it, and what is assigned

    def own_units(self, entry: Entry) -> Fraction | None:
        """Return the number in a row's cell for units."""
        return self._sheet.value(entry, "units", partial(self._units, entry))

    def fields(self, entry: Entry, roles: Amounts, units: Fraction | None) -> Fields:
        """Return a row's roles, `units` and `needs`, and note the capacities that it states.

        Of Project's assignments, the first is the task's role and the others are its needs.
        """
        sheet, assigned = self._sheet, roles if self._effort.has_assignments else {}
        own = list(roles)[:1] if assigned else list(roles)
        needs = sheet.value(entry, "needs", partial(self._needs, entry)) or {}
        needs = {role: n for role, n in assigned.items() if role not in own} | needs
        if assigned and (assigned[own[0]] != 1 or not units):
            units = assigned[own[0]]
        held = dict.fromkeys(own, units or Fraction(1))
        for role, more in needs.items():
            held[role] = held.get(role, 0) + more
        for role in held:
            self._plan.roles.setdefault(role, {})
        self._held.append((entry, held, assigned))
        self._note_capacities(entry, own)
        listed = [{"role": role, "units": float(n)} for role, n in needs.items()] or None
        found = self._role_fields(own)
        for field, value in (("needs", listed), ("units", units and float(units))):
            if self._effort.has_assignments and (value or not sheet.text(entry, field)):
                found[field] = value
            else:
                found |= sheet.setting(entry, field, field, value)
        return found | ({"units": None} if units == 1 else {})

    def set_capacities(self) -> None:
        """Give the roles the capacities that the table states, once all rows are read.

        Any other role keeps the capacity that it has, which the plan compares with its demands.
        """
        for role, capacity in self._capacities.items():
            self._plan.roles[role]["capacity"] = float(capacity)
        for entry, held, assigned in self._held:
            if (self._plan.items[entry.item].progress or {}).get("done"):
                continue
            self._plan.demands += [
                Demand(entry.place, role, float(units), assigned.get(role, 0) > 1)
                for role, units in held.items()
                if role not in self._capacities
            ]
            if any(units > self._capacities.get(role, units) for role, units in held.items()):
                self._plan.notes.add(
                    "Tasks that take more units than the table gives their role, which are "
                    "unscheduled until the role has that capacity",
                    entry.place,
                )

    def _role_fields(self, roles: list[str]) -> Fields:
        if len(roles) > 1:
            return {"options": [{"roles": roles}]}
        if roles:
            return {"role": roles[0]}
        return {"role": None, "options": None} if "role" in self._sheet.columns else {}

    def _note_capacities(self, entry: Entry, roles: list[str]) -> None:
        stated = self._sheet.value(entry, "capacity", partial(self._capacities_in, entry, roles))
        for role, capacity in (stated or {}).items():
            self._plan.roles.setdefault(role, {})
            if self._capacities.setdefault(role, capacity) != capacity:
                what = "Capacities that differ from an earlier row's for the same role, skipped"
                self._plan.notes.add(what, entry.place)

    def _capacities_in(self, entry: Entry, roles: list[str], cell: str) -> Amounts:
        """Parse capacities by role, or a bare number, which is that of the row's own roles."""
        if roles and is_bare(cell.removesuffix("%").strip()):
            return dict.fromkeys(roles, self._number(entry, cell))
        found = {}
        for name, amount in _entries(cell):
            if not amount:
                raise BadValueError(f'{quoted(name)} is not a role and a capacity, like "crew: 3"')
            found[self._effort.role_named(name)] = self._number(entry, amount)
        return found

    def _needs(self, entry: Entry, cell: str) -> Amounts:
        entries = [(self._effort.role_named(name), amount) for name, amount in _entries(cell)]
        if len(entries) > MAX_NEEDS:
            raise BadValueError(f"a task needs at most {MAX_NEEDS} roles, not {len(entries)}")
        for role, count in Counter(role for role, _ in entries).items():
            if count > 1:
                raise BadValueError(f"{quoted(role)} is named twice: add up its units")
        if any("," in role and not amount for role, amount in entries):
            self._plan.notes.add('A comma under "Needs" is part of a name: separate roles by ";"')
        return {role: self._units(entry, amount or "1") for role, amount in entries}

    def _units(self, entry: Entry, text: str) -> Fraction:
        if not (units := self._number(entry, text)):
            raise BadValueError("a task takes more than 0 units of a role")
        return units

    def _number(self, entry: Entry, text: str) -> Fraction:
        """Parse a number of units, like `2`, `0.5` or `50%`."""
        number = self._effort.numbers.number(text.removesuffix("%").strip())
        number /= 100 if text.endswith("%") else 1
        if number > MAX_UNITS:
            raise BadValueError(f"{quoted(text)} is too many units: the most is {MAX_UNITS:,}")
        return self._effort.in_hundredths(number, entry)


def _entries(cell: str) -> Iterator[tuple[str, str | None]]:
    """Yield the name and the amount, if any, of each entry in a list like `crane; crew: 2`."""
    for text in filter(None, map(str.strip, re.split("[;\n]", cell))):
        match = _WITH_AMOUNT.fullmatch(text)
        yield (match[1], match[2] or match[3]) if match else (text, None)
