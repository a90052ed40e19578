"""A table's rows, each with its id. Cells are read here, so that every error names its place."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from stream.readers.cells import plain
from stream.readers.plans import PlanFile
from stream.readers.reading import Notes
from stream.readers.tables.amounts import AmbiguousValueError
from stream.readers.tables.columns import Column, recognise
from stream.readers.tables.references import Directory
from stream.readers.tables.table import Table
from stream.readers.text import undecodable
from stream.wire.decode import RawEvent
from stream.wire.errors import BadValueError, DriftlineError, RejectedError, quoted
from stream.wire.values import LONGEST_ID

Value = TypeVar("Value")

_DASHES = {"-", "--", "\u2013", "\u2014"}
_BLANK = {"", "?", "na", "n/a", "#n/a", "none", "null", "nan", "nat", "tbd", *_DASHES}
_JIRA_IDS = {"issuekey", "issueid", "workitemkey", "workitemid", "vorgangsschlüssel", "vorgangsid"}
_TOTAL = re.compile(r"((sub|grand )?totals?( hours)?|sum|summe|gesamt):?", re.I)
_MAX_IN_NOTE = 10
_NAMES = ("id", "name")  # the fields in which a text like "none" is not a blank


class Entry(NamedTuple):
    item: str
    number: int  # of its row
    cells: dict[int, str]  # by position: those of known columns that are not blank

    @property
    def place(self) -> str:
        return f"row {self.number}"


class Sheet:
    def __init__(self, table: Table) -> None:
        self.columns, self.separator = table.columns, table.separator
        self.plan = PlanFile(table.name, Notes(table.name))
        self.directory, self.entries = Directory(), dict[str, Entry]()
        self._titles, self._named = table.titles, Counter[str]()
        known = {c.position: field for field, some in table.columns.items() for c in some}
        self.is_from_jira = any(plain(c.title) in _JIRA_IDS for c in table.columns.get("id", ()))
        unread = dict.fromkeys(t for n, t in enumerate(table.titles) if t and n not in known)
        if unread and not self.is_from_jira:
            more = ", …" * (len(unread) > _MAX_IN_NOTE)
            titles = ", ".join(map(quoted, list(unread)[:_MAX_IN_NOTE]))
            self.plan.notes.add(f"Columns that are not read (see --map): {titles}{more}")
        for title in (each for each in unread if "storypoint" in plain(each)):
            self.plan.notes.add(
                f"The column {quoted(title)} is not read, since points are not time: to plan by "
                "them, name it with --map work=TITLE, and say what a point is with --unit"
            )
        for number, row in self._task_rows(table):
            cells = {
                position: cell
                for position, field in known.items()
                if position < len(row)
                and (cell := row[position])
                and (field in _NAMES or cell.lower() not in _BLANK)
            }
            self._add(Entry("", number, cells), row)

    def cells(self, entry: Entry, field: str) -> list[tuple[Column, str]]:
        columns = self.columns.get(field, ())
        return [
            (each, entry.cells[each.position]) for each in columns if each.position in entry.cells
        ]

    def text(self, entry: Entry, field: str) -> str:
        """Return a row's first cell for a field that is not blank, or ""."""
        for column in self.columns.get(field, ()):
            if cell := entry.cells.get(column.position):
                return cell
        return ""

    def everything_in(self, *fields: str) -> Iterator[str]:
        positions = [each.position for field in fields for each in self.columns.get(field, ())]
        return (e.cells[n] for e in self.entries.values() for n in positions if n in e.cells)

    def value(self, entry: Entry, field: str, parse: Callable[[str], Value]) -> Value | None:
        """Parse a row's cell for a field. Return None if the cell is blank or bad."""
        cell = self.text(entry, field)
        return self.parsed(entry, self.columns[field][0], cell, parse) if cell else None

    def setting(self, entry: Entry, field: str, name: str, value: object) -> dict[str, object]:
        """Return `{name: value}` for an event, or nothing if the table does not say.

        A blank cell clears the field. A bad cell or a missing column leaves it as it is.
        """
        says = field in self.columns and (value is not None or not self.text(entry, field))
        return {name: value} if says else {}

    def parsed(
        self, entry: Entry, column: Column, text: str, parse: Callable[[str], Value]
    ) -> Value | None:
        """Parse a text from a cell.

        A bad one is rejected alone; an ambiguous one stops the file.
        """
        try:
            return parse(text)
        except AmbiguousValueError as error:
            raise DriftlineError(f"{self._source(entry, column)}: {error}") from None
        except BadValueError as error:
            self._reject(self._source(entry, column), text, f"{error}; the cell is left out")
            return None

    def _task_rows(self, table: Table) -> Iterator[tuple[int, list[str]]]:
        keys = [self.columns[field][0] for field in _NAMES if field in self.columns]
        for number, row in table.rows:
            if all(row[key.position :][:1] == [key.title] for key in keys):
                if len(keys) > 1 and recognise(row, {}) != recognise(table.titles, {}):
                    self.plan.notes.add(f"Another table begins at row {number}, and is not read")
                    return
                if len(keys) > 1 or row == table.titles:  # in files that were joined
                    continue
            yield number, row

    def _add(self, entry: Entry, row: list[str]) -> None:
        own, name = self.text(entry, "id"), self.text(entry, "name")
        source, line = f"{self.plan.name} {entry.place}", (self.separator or ",").join(row)
        if problem := undecodable("".join(entry.cells.values())):
            self.plan.problems.append(RawEvent(source, line, problem))
        elif any(row[len(self._titles) :]):
            why = f"this has {len(row)} cells, and the header {len(self._titles)}"
            self._reject(source, line, f"{why}: put quotation marks around text with a separator")
        elif own in self.entries:
            why = f"{self.entries[own].place} has the id {quoted(own)} too"
            self._reject(self._source(entry, self.columns["id"][0]), line, why)
        elif self._is_no_task(entry, own, name):
            if not (own.isdecimal() and len(entry.cells) == 1):  # as Project numbers blank rows
                self.plan.notes.add("Rows that are no task, skipped", entry.place)
        else:
            entry = entry._replace(item=own or self._id_for(name))
            self.entries[entry.item] = entry
            aliases = [cell for _, cell in self.cells(entry, "id")]
            if "id" not in self.columns:  # then links may count the rows
                aliases += [self.text(entry, "outline") or str(len(self.entries))]
            self.directory.add(entry.item, entry.number, aliases, name)

    def _is_no_task(self, entry: Entry, own: str, name: str) -> bool:
        """Tell whether a row lacks an id and a name, or is a footnote or a line of totals."""
        if "id" in self.columns and "name" in self.columns and len(entry.cells) == 1 and not name:
            return True
        if len(entry.cells) == 1 and (own or name).strip("`-=_*") == "":  # a rule, or a fence
            return True
        is_total = bool(_TOTAL.fullmatch(own or name))
        return not (own or name) or (
            is_total and not (own and name) and not self.text(entry, "role")
        )

    def _id_for(self, name: str) -> str:
        """Make a unique id from a name, for a row that has no id."""
        if len(name) > LONGEST_ID - 10:
            name = f"{name[: LONGEST_ID - 30]}… {hashlib.sha256(name.encode()).hexdigest()[:8]}"
        self._named[name] += 1
        while (item := name + f" ({self._named[name]})" * (self._named[name] > 1)) in self.entries:
            self._named[name] += 1
        return item

    def _source(self, entry: Entry, column: Column) -> str:
        return f"{self.plan.name} {entry.place}, column {quoted(column.title)}"

    def _reject(self, source: str, text: str, why: str) -> None:
        self.plan.problems.append(RawEvent(source, text, RejectedError("invalid", why)))
