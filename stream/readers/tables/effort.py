"""Who does a row's work, how much that is, and how far it has come."""

import re
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import cache, partial

from stream.readers.cells import plain
from stream.readers.plans import Fields
from stream.readers.reading import ReadOptions
from stream.readers.tables.amounts import Numbers, added, is_bare, scaled, written
from stream.readers.tables.dates import weekdays
from stream.readers.tables.references import folded
from stream.readers.tables.sheet import Entry, Sheet
from stream.readers.tables.status import YES, Statuses
from stream.wire.errors import BadValueError, quoted
from stream.wire.values import Duration, parse_duration

_AMOUNTS = "duration", "work", "remaining", "spent"
_NOTHING = Duration(0, 0, 0)
_PROJECT_TITLES = {"resourcenames", "ressourcennamen"}
_LISTS_OF_ROLES = {"resources", *_PROJECT_TITLES}
_UNITS = re.compile(r"(.*?)\s*\[([^\]]*)\]")  # like Carpenters[200%]
_UNIT_NAMES = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


class Effort:
    def __init__(self, sheet: Sheet, reading: ReadOptions) -> None:
        self._sheet, self._reading, self._notes = sheet, reading, sheet.plan.notes
        cells = sheet.everything_in(*_AMOUNTS, "percent", "priority", "deadline_weight")
        self.numbers = Numbers(set(cells), reading.decimal, usual_point=sheet.separator != ";")
        self._amounts = {
            field: cache(partial(self.numbers.amount, unit=self._unit_of(field)))
            for field in _AMOUNTS
            if field in sheet.columns
        }
        self.statuses = Statuses(sheet, self.numbers)
        self._role_cells = set(sheet.everything_in("role"))
        title = plain(sheet.columns["role"][0].title) if "role" in sheet.columns else ""
        self._is_list = title in _LISTS_OF_ROLES
        # The roles in a cell are Project's assignments, which have units and work together.
        self.has_assignments = title in _PROJECT_TITLES or any(
            "%]" in cell for cell in self._role_cells
        )
        self._divisors: dict[str, Fraction] = {}  # by task: the units that share its work
        self._spellings: dict[str, str] = {}
        self.guessed: set[str] = set()  # the tasks that have the default work
        self.in_days = False  # some task's work is given in days or weeks

    def roles(self, entry: Entry) -> dict[str, Fraction]:
        """Return a row's roles, each with the fraction of it that is assigned.

        Materials and assignments of 0% are left out.
        """
        if not (cell := self._sheet.text(entry, "role")) or cell.lower() == "unassigned":
            return {}
        listed = ";" not in cell and self._is_list
        found = {}
        pieces = [each.strip() for each in re.split(r",(?![^\[]*\])", cell)]
        # Otherwise a comma may be part of a name, like "Lee, Ann".
        commas_separate = listed or (len(pieces) > 1 and self._role_cells.issuperset(pieces))
        if not commas_separate:
            pieces = [each.strip() for each in re.split("[;\n]", cell)]
        for part in filter(None, pieces):
            fraction, match = Fraction(1), _UNITS.fullmatch(part)
            if match and match[2].endswith("%") and is_bare(number := match[2][:-1].strip()):
                percent = re.sub(r"[.,](?=\d{3}(?!\d))|[^\d.,]", "", number).replace(",", ".")
                part, fraction = (
                    match[1],
                    Fraction(percent if percent.count(".") < 2 else 100) / 100,
                )
                if not (fraction := self.in_hundredths(fraction, entry)):
                    self._notes.add("Assignments of 0%, which book nothing", entry.place)
                    continue
            elif match and listed:
                self._notes.add("Materials and costs among the resources, skipped", entry.place)
                continue
            found[self.role_named(part)] = fraction
        return found

    def in_hundredths(self, units: Fraction, entry: Entry) -> Fraction:
        """Round units down, so that tasks which fit together in the file still do."""
        if (100 * units).denominator == 1:
            return units
        self._notes.add("Units finer than 1%, rounded down but not below 1%", entry.place)
        return Fraction(max(int(100 * units), 1), 100)

    def role_named(self, name: str) -> str:
        """Return a role's id, which is the first spelling of its name in the table."""
        name = " ".join(name.split())
        return self._spellings.setdefault(folded(name), name)

    def work(
        self,
        entry: Entry,
        units: Fraction | int,
        dates: Callable[[], tuple[date | None, date | None]],
    ) -> Duration:
        """Return the work that each of a row's roles does.

        The first of these that the row has counts: an estimate, a mark as a milestone, remaining
        plus spent work, the weekdays between its dates, and the default.
        """
        found = self.estimate(entry, units)
        if found is None and self._is_milestone(entry):
            found = _NOTHING
        if found is None and (left := self._amount(entry, "remaining")) and any(left):
            found = added(left, self._amount(entry, "spent") or _NOTHING)
        first, last = dates() if found is None else (None, None)
        if first and last and first.toordinal() <= last.toordinal():
            self._notes.add(
                "Tasks without an estimate, given the weekdays of their dates", entry.place
            )
            found = Duration(0, max(weekdays(first, last), 1), 0)
        if found is None:
            default = self._reading.default_work
            self._notes.add(
                f"Tasks without an estimate, given --default-work {default}", entry.place
            )
            found = parse_duration(default)
            self.guessed.add(entry.item)
        self.in_days |= bool(found.days or found.weeks)
        return found

    def estimate(self, entry: Entry, units: Fraction | int = 1) -> Duration | None:
        """Return a row's duration, or else its work, divided by the units that share it."""
        if (duration := self._amount(entry, "duration")) is not None:
            return duration
        work = self._amount(entry, "work")
        if not work or units == 1:
            return work
        self._divisors[entry.item] = Fraction(units)
        return scaled(work, 1 / Fraction(units))

    def units_sharing_work(self, roles: dict[str, Fraction]) -> Fraction | int:
        """Return the units by which a row's work is divided, as it is in a list of resources."""
        return (sum(roles.values()) or 1) if self._is_list or self.has_assignments else 1

    def progress(self, entry: Entry, work: Duration) -> Fields:
        """Return the fields of a row's report.

        It has every field that the table has columns for, so that it also undoes earlier reports.
        """
        sheet, fraction = self._sheet, self.statuses.fraction_done(entry)
        found: Fields = {"done": fraction >= 1} if self.statuses.are_given else {}
        if found.get("done"):
            return found | self._spent_in_all(entry)
        spent, remaining = self._amount(entry, "spent"), self._amount(entry, "remaining")
        if units := self._divisors.get(entry.item):
            spent, remaining = (each and scaled(each, 1 / units) for each in (spent, remaining))
        if remaining == _NOTHING and not self._means_nothing_remains(entry, spent, work):
            remaining = None
        if spent is None and fraction:
            spent = scaled(work, fraction)
        if spent is not None or (
            remaining in (None, work) and sheet.columns.keys() & {"percent", "spent", "remaining"}
        ):
            found["spent"] = written(spent or _NOTHING)
        if remaining is not None and (spent or remaining != work):
            found["remaining"] = written(remaining)
        return found

    def _spent_in_all(self, entry: Entry) -> Fields:
        """Return the `spent` field of a done task.

        It affects no dates, so a bad cell is only noted.
        """
        if not (cell := self._sheet.text(entry, "spent")):
            return {}
        try:
            spent, elapsed = self._amounts["spent"](cell)
        except BadValueError:
            self._notes.add("Spent work of done tasks that cannot be read, left out", entry.place)
            return {}
        return {"spent": written(spent, elapsed=elapsed)} if any(spent) else {}

    def _means_nothing_remains(self, entry: Entry, spent: Duration | None, work: Duration) -> bool:
        """Tell whether an open row that has 0 remaining really has no work left.

        Only a table that marks overruns can say so.
        """
        if self.statuses.has_happened(entry):
            return False
        if "overrun" in self._sheet.columns:
            is_marked = self._sheet.text(entry, "overrun").lower() in YES
            return not (is_marked and spent is not None and spent >= work)
        if any(work) or any(spent or _NOTHING):
            self._notes.add(
                "Tasks that are not done but have 0 remaining, given their estimate less what is "
                "spent, or marked as overruns if that leaves nothing",
                entry.place,
            )
        return False

    def _amount(self, entry: Entry, field: str) -> Duration | None:
        if field not in self._amounts:
            return None
        amount = self._sheet.value(entry, field, self._amounts[field])
        if amount and amount.elapsed:
            self._notes.add(
                "Elapsed durations, taken as so many hours of work, so that under office hours "
                "5 edays last three weeks (for clock time, put the wait on a link instead, like "
                "3FS+5 edays)",
                entry.place,
            )
            return Duration(0, 0, amount.duration.elapsed())
        return amount.duration if amount else None

    def _is_milestone(self, entry: Entry) -> bool:
        kind, flag = (self._sheet.text(entry, field).lower() for field in ("type", "milestone"))
        return kind == "milestone" or flag in YES

    def _unit_of(self, field: str) -> str:
        """Return the unit of a field's bare numbers, and add a note if it has to be guessed."""
        columns, column = self._sheet.columns, self._sheet.columns[field][0]
        if unit := column.unit or self._reading.unit or ("s" if self._sheet.is_from_jira else None):
            return unit
        bare = self._bare_in(field)
        main = next((each for each in ("duration", "work") if each in columns), field)
        if (
            bare
            and field in ("remaining", "spent")
            and main != field
            and (columns[main][0].unit or self._bare_in(main))
        ):
            return self._unit_of(main)
        like_seconds = all(c.isdecimal() and int(c) % 60 == 0 and int(c) >= 600 for c in bare)
        guess = "s" if like_seconds else "d" if field == "duration" else "h"
        if bare:
            title, units = quoted(column.title), _UNIT_NAMES[guess]
            self._notes.add(f"Bare numbers under {title} are taken as {units}: see --unit")
        return guess

    def _bare_in(self, field: str) -> list[str]:
        return [cell for cell in self._sheet.everything_in(field) if is_bare(cell) and cell != "0"]
