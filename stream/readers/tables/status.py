"""Reads whether a row is done, or what fraction of it is, from words, dates or percentages."""

import re
from fractions import Fraction

from stream.readers.cells import plain
from stream.readers.tables.amounts import Numbers
from stream.readers.tables.columns import Column
from stream.readers.tables.sheet import Entry, Sheet
from stream.wire.errors import quoted

YES = {"yes", "y", "true", "x", "1", "ja", "oui", "sí", "sim", "да", "wahr", "✓", "✔", "☑", "✅"}
_DONE_WORDS = (
    "done closed resolved complete completed finished fixed shipped released cancelled canceled "
    "deployed merged "
    "wontdo wontfix duplicate erledigt fertig abgeschlossen geschlossen terminé terminée fait "
    "hecho completado completada finalizado finalizada terminado concluído concluída klaar "
    "готово выполнено завершено 完了 完成 已完成"
)
_DONE = YES | {"100", *_DONE_WORDS.split()}
_UNDER_WAY_WORDS = (
    "begun started inprogress doing reopened indevelopment review inreview codereview qa inqa "
    "testing intesting readyforreview readyforqa inarbeit inbearbeitung"
)
_UNDER_WAY = set(_UNDER_WAY_WORDS.split())
_HAPPENED = "happened"  # in an export, of a milestone or an appointment that needs no report
_OPEN_WORDS = (
    "todo open new backlog planned notstarted no false 0 unresolved nichterledigt nv blocked "
    "onhold readyfordev readyfordevelopment selectedfordevelopment"
)
_OPEN = {*_OPEN_WORDS.split(), *_UNDER_WAY, _HAPPENED}
_DATE = re.compile(r"\d+\D+\d|^\d{5}$")
_PERCENT = re.compile(r"\d\d?\s*%")
_FRACTION = re.compile(r"[01]?[.,]\d+|0|1")
_MAX_IN_NOTE = 8


class Statuses:
    def __init__(self, sheet: Sheet, numbers: Numbers) -> None:
        self._sheet, self._numbers, notes = sheet, numbers, sheet.plan.notes
        self.are_given = bool(sheet.columns.keys() & {"status", "closed", "percent"})
        bare = {cell for cell in sheet.everything_in("percent") if cell[-1].isdecimal()} - {"0"}
        self._in_fractions = bool(bare) and all(map(_FRACTION.fullmatch, bare))
        if bare == {"1"} and plain(sheet.columns["percent"][0].title) == "completion":
            self._in_fractions = False  # GanttProject writes whole percentages
        if self._in_fractions and sheet.separator:
            notes.add("Percentages without a % are taken as fractions, where 1 is done")
        words = {cell for cell in sheet.everything_in("status") if _word(cell) not in _DONE | _OPEN}
        if unknown := sorted(word for word in words if not _PERCENT.fullmatch(word)):
            notes.add(
                "Unless a finish date, a resolution or another column closes the row, these "
                f"statuses are taken as not done: {', '.join(map(quoted, unknown[:_MAX_IN_NOTE]))}"
            )

    def is_under_way(self, entry: Entry) -> bool:
        return any(_word(cell) in _UNDER_WAY for _, cell in self._sheet.cells(entry, "status"))

    def has_happened(self, entry: Entry) -> bool:
        return _word(self._sheet.text(entry, "status")) == _HAPPENED

    def fraction_done(self, entry: Entry) -> Fraction:
        """Return the fraction of a row's task that is done.

        A finish date or a resolution gives way to a column that says that the task is open.
        """
        sheet = self._sheet
        percent = sheet.value(entry, "percent", self._fraction)
        fraction, says_open, ends = percent or Fraction(0), percent is not None, list[str]()
        for field in ("status", "closed"):
            for column, cell in sheet.cells(entry, field):
                word, title = _word(cell), plain(column.title)
                if _PERCENT.fullmatch(cell):
                    fraction, says_open = fraction or self._fraction(cell), True
                elif word in _OPEN:
                    says_open |= field == "status" or title == "resolution"
                elif field == "closed" and (title == "resolution" or _DATE.search(cell)):
                    ends.append(title)
                elif word in _DONE:
                    return Fraction(1)
        if not ends or fraction >= 1:
            return fraction
        if not says_open or "completedat" in ends:  # Asana clears that when a task is reopened
            return Fraction(1)
        sheet.plan.notes.add(
            "Tasks with a finish date or resolution, taken as not done since their status or "
            "percentage says so",
            entry.place,
        )
        return fraction

    def _fraction(self, cell: str) -> Fraction:
        if not cell[0].isdecimal() and _word(cell) in _DONE:
            return Fraction(1)
        number = self._numbers.number(cell.removesuffix("%").strip())
        return number if self._in_fractions and "%" not in cell else number / 100


def dates_in(cells: list[tuple[Column, str]]) -> list[str]:
    """Return the cells that are meant as dates. Others in such columns may say "yes" or "Fixed"."""
    return [
        cell for each, cell in cells if _DATE.search(cell) and plain(each.title) != "resolution"
    ]


def _word(cell: str) -> str:
    return plain(cell) or cell
