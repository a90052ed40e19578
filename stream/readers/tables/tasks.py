"""Turns a table into a plan. A row that is a parent becomes a deliverable, and any other a task."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import get_args

from stream.readers.cells import plain
from stream.readers.plans import Fields, Item, Link, PlanFile
from stream.readers.reading import ReadOptions
from stream.readers.tables.actuals import Actuals
from stream.readers.tables.amounts import scaled, written
from stream.readers.tables.columns import Column
from stream.readers.tables.dates import Dates
from stream.readers.tables.effort import Effort
from stream.readers.tables.outline import parents_in
from stream.readers.tables.references import Reference
from stream.readers.tables.sharing import Sharing
from stream.readers.tables.sheet import Entry, Sheet
from stream.readers.tables.table import Table, of_text, of_workbook
from stream.readers.text import Line
from stream.wire.errors import BadValueError, quoted
from stream.wire.events import MAX_DEADLINE_WEIGHT, ProgressMode
from stream.wire.values import Duration

_LONGEST_NAME = 1024
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE][-+]?\d+")
_DATED = "start", "finish", "due", "fixed_start", "started", "closed"
_OFFICE = {"week": {day: ["09:00-17:00"] for day in ("mon", "tue", "wed", "thu", "fri")}}
_PRIORITIES = {
    2: "highest blocker critical urgent p0",
    1: "high p1",
    0: "medium major normal p2",
    -1: "low minor p3",
    -2: "lowest trivial p4",
}
_PRIORITY_OF = {word: number for number, words in _PRIORITIES.items() for word in words.split()}


def read_csv(lines: Iterable[Line], name: str, reading: ReadOptions) -> PlanFile:
    return _Reader(of_text(lines, name, reading), reading).read()


def read_xlsx(content: bytes, name: str, reading: ReadOptions) -> PlanFile:
    return _Reader(of_workbook(content, name, reading), reading).read()


def _progress_mode(cell: str) -> str:
    if cell.lower() not in get_args(ProgressMode):
        raise BadValueError(f'{quoted(cell)} is not a progress mode: write "reported" or "assumed"')
    return cell.lower()


class _Reader:
    def __init__(self, table: Table, reading: ReadOptions) -> None:
        self._sheet = sheet = Sheet(table)
        self._plan, self._reading, self._effort = sheet.plan, reading, Effort(sheet, reading)
        self._moment = cache(Dates(sheet.everything_in(*_DATED), reading.dates).moment)
        self._actuals = Actuals(sheet, self._moment)
        self._sharing = Sharing(sheet, self._effort)
        self._parents = parents_in(sheet)
        self._works: dict[str, Duration] = {}

    def read(self) -> PlanFile:
        sheet, plan, parents = self._sheet, self._plan, set(self._parents.values())
        for item, entry in sheet.entries.items():
            is_deliverable = item in parents or sheet.text(entry, "type").lower() == "deliverable"
            plan.items[item] = self._deliverable(entry) if is_deliverable else self._task(entry)
        self._sharing.set_capacities()
        plan.has_links = bool(sheet.columns.keys() & {"predecessors", "successors"})
        links: dict[tuple[str, str, str], Link] = {}  # one may be listed at both of its ends
        for link in (each for cell in self._cells_of_links() for each in self._links_in(*cell)):
            links.setdefault((link.before, link.after, (link.fields or {}).get("kind", "")), link)
        plan.links = list(links.values())
        if self._reading.office_hours:
            plan.opening.append({"type": "settings.set", "calendar": _OFFICE})
        elif self._effort.in_days:
            plan.notes.add(
                "A day is 8 hours of work, done round the clock unless the workspace has a "
                "calendar: see --office-hours"
            )
        return plan

    def _common_fields(self, entry: Entry) -> Fields:
        """Return the fields that tasks and deliverables have in common.

        A field that the table has no column for is left as the workspace has it.
        """
        sheet, fields = self._sheet, Fields()
        if "name" in sheet.columns:
            fields["name"] = sheet.text(entry, "name")[:_LONGEST_NAME] or None
        if sheet.columns.keys() & {"parent", "outline", "level"}:
            parent = self._parents.get(entry.item)
            fields |= {"parent": parent} if parent or not sheet.text(entry, "parent") else {}
        fields |= self._time_setting(entry, "due", "deadline")
        weight = sheet.value(entry, "deadline_weight", self._weight)
        fields |= sheet.setting(entry, "deadline_weight", "weight", weight)
        return fields | sheet.setting(entry, "priority", "priority", self._priority(entry))

    def _time_setting(self, entry: Entry, field: str, name: str) -> Fields:
        moment = self._sheet.value(entry, field, self._moment)
        return self._sheet.setting(entry, field, name, moment and moment.isoformat())

    def _deliverable(self, entry: Entry) -> Item:
        if (own := self._effort.estimate(entry)) is not None:
            self._works[entry.item] = own
            if any(own) and self._sheet.is_from_jira:  # where it is not the sum of the parts
                task = self._plan.items[f"{entry.item} (own)"] = self._task(entry)
                task.fields["parent"] = entry.item
            elif any(own) and not self._sheet.columns.keys() & {"outline", "percent"}:
                self._plan.notes.add(
                    "Parents whose own estimate is left out, since their parts count", entry.place
                )
        fields = self._common_fields(entry)
        if not fields.get("priority", True):  # a priority of 0 would lift its less urgent tasks
            fields["priority"] = None
        # A deliverable's start only sums up its tasks, so it counts only under the title "Release".
        if any(plain(each.title) == "release" for each in self._sheet.columns.get("start", ())):
            fields |= self._time_setting(entry, "start", "release")
        return Item(entry.place, fields, is_deliverable=True)

    def _task(self, entry: Entry) -> Item:
        sheet, fields, roles = self._sheet, self._common_fields(entry), self._effort.roles(entry)
        start = sheet.value(entry, "start", self._moment)
        units, sharing = self._sharing.own_units(entry), self._effort.units_sharing_work(roles)
        if units and sharing == 1 and sheet.text(entry, "units").endswith("%"):
            sharing = units  # a percentage divides the work, as it does in Project
        work = self._effort.work(
            entry, sharing, lambda: (start, sheet.value(entry, "finish", self._moment))
        )
        self._works[entry.item], fields["work"] = work, written(work)
        fields |= sheet.setting(entry, "start", "release", start and start.isoformat())
        fields |= self._time_setting(entry, "fixed_start", "fixed_start")
        mode = sheet.value(entry, "progress_mode", _progress_mode)
        fields |= sheet.setting(entry, "progress_mode", "progress", mode)
        fields |= self._sharing.fields(entry, roles, units)
        progress = self._actuals.added_to(self._effort.progress(entry, work), entry) or None
        guessed = entry.item in self._effort.guessed
        if not (roles or fields.get("needs")) and any(work) and not (progress or {}).get("done"):
            self._plan.notes.add(
                "Tasks that name no assignee, which run in parallel unless they are linked",
                entry.place,
            )
        under_way = self._effort.statuses.is_under_way(entry)
        return Item(
            entry.place, fields, progress=progress, work_is_guessed=guessed, is_under_way=under_way
        )

    def _priority(self, entry: Entry) -> float | None:
        cell = self._sheet.text(entry, "priority").lower()
        if re.fullmatch(r"-?\d{1,15}([.,]\d+)?", cell):
            self._plan.notes.add("Of priorities that are numbers, the higher goes first")
            return float(cell.replace(",", "."))
        if cell and cell not in _PRIORITY_OF:
            self._plan.notes.add("Priorities that are not known, skipped", entry.place)
        return _PRIORITY_OF.get(cell)

    def _weight(self, cell: str) -> float:
        """Parse a deadline's weight. Programs write very small and large ones like `1e-05`."""
        if _SCIENTIFIC.fullmatch(cell):
            weight = float(cell.replace(",", "."))
        else:
            weight = float(self._effort.numbers.number(cell.removeprefix("-")))
        if cell.startswith("-") or weight > MAX_DEADLINE_WEIGHT:
            raise BadValueError(
                f"the weight of a deadline is from 0 to {MAX_DEADLINE_WEIGHT:,}, not {quoted(cell)}"
            )
        return weight

    def _cells_of_links(self) -> Iterator[tuple[Entry, Column, str, bool]]:
        """Yield each cell of links, with its row, its column and whether it lists predecessors."""
        for field in ("predecessors", "successors"):
            for entry in self._sheet.entries.values() if field in self._sheet.columns else ():
                for column, cell in self._sheet.cells(entry, field):
                    yield entry, column, cell, field == "predecessors"

    def _links_in(self, entry: Entry, column: Column, cell: str, inward: bool) -> Iterator[Link]:
        sheet, notes = self._sheet, self._plan.notes
        for text, other in sheet.directory.references(cell, entry.number):
            if not other.item:
                place = f"{entry.place} {quoted(text)}"
                notes.add("Links to something outside the file, skipped", place)
                continue
            if sheet.directory.is_ambiguous(text):
                notes.add(
                    "Links to a name of several rows, taken as the nearest above", entry.place
                )
            before, after = (other.item, entry.item) if inward else (entry.item, other.item)
            fields: Fields = {"kind": other.kind} if other.kind != "FS" else {}
            if other.lag:
                parse = partial(self._lag, other, before)
                fields |= sheet.parsed(entry, column, other.lag, parse) or {}
            yield Link(f"{entry.place}, column {quoted(column.title)}", before, after, fields)

    def _lag(self, reference: Reference, before: str, text: str) -> Fields:
        """Return the fields for a link's lag. A percentage refers to the predecessor's duration."""
        numbers = self._effort.numbers
        if not text.endswith("%"):
            duration, elapsed = numbers.amount(text, "d")
        elif before in self._works:
            fraction = numbers.number(text.rstrip("e% ")) / 100
            duration, elapsed = scaled(self._works[before], fraction), False
        else:
            raise BadValueError(
                f"{text} of {quoted(before)} is not known, since that has no duration"
            )
        lag = written(scaled(duration, reference.sign), elapsed=elapsed)
        return {"lag": lag} | ({"elapsed": True} if elapsed else {})
