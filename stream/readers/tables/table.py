"""Rows of text under a header, from a CSV file or a workbook, numbered as a spreadsheet would."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time, timedelta
from itertools import chain, islice
from typing import NamedTuple

from stream.readers.cells import split
from stream.readers.reading import ReadOptions
from stream.readers.tables.columns import (
    ROWS_ABOVE_A_HEADER,
    Columns,
    check_mapping,
    find_header,
    recognise,
)
from stream.readers.text import Line
from stream.wire.errors import DriftlineError, quoted

Row = tuple[int, list[str]]

_SEPARATORS = ",;\t|"
_END = "\ud800"  # marks the end of the input; no file decodes to it
# A cell that is escaped so that a spreadsheet does not take it for a formula.
_ESCAPED = re.compile(r"""'(?='*[=+\-@\t\r])(.*)|="([^"]*)"\Z""", re.S)


class Table(NamedTuple):
    name: str  # of the file, and of the sheet
    titles: list[str]
    columns: Columns
    rows: Iterator[Row]
    separator: str | None  # None in a workbook


def looks_like_table(sample: list[Line], mapping: Mapping[str, str]) -> bool:
    return _separator(sample, mapping)[0] > 1


def of_text(lines: Iterable[Line], name: str, reading: ReadOptions) -> Table:
    lines = iter(lines)
    sample = list(islice(lines, ROWS_ABOVE_A_HEADER))
    separator = _separator(sample, reading.map)[1]
    return _table_of(_records(chain(sample, lines), name, separator), name, reading, separator)


def of_workbook(content: bytes, name: str, reading: ReadOptions) -> Table:
    """Read the first sheet that has tasks, or the one asked for.

    A formula gives the value that was saved with it.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        hidden = {
            each.name: each.visible != SheetVisibleEnum.Visible for each in workbook.sheets_metadata
        }
        sheets = sorted(hidden, key=hidden.__getitem__)
        wanted = [each for each in sheets if (reading.sheet or each).casefold() == each.casefold()]
        if not wanted:
            names = ", ".join(map(quoted, sheets))
            raise DriftlineError(f"{name} has no sheet {quoted(reading.sheet)}, only {names}")
        for title in [*wanted, wanted[0]]:  # the first again, if none has tasks
            sheet = workbook.get_sheet_by_name(title)
            cells = sheet.to_python(skip_empty_area=False)
            top_rows = [list(map(_text, row)) for row in cells[:ROWS_ABOVE_A_HEADER]]
            if find_header(top_rows, reading.map)[0] > 1:
                break
        # A cell that is merged downwards applies to each of its rows.
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for row in cells[top + 1 : bottom + 1]:
                row[left : left + 1] = cells[top][left : left + 1]
    except CalamineError as error:
        raise DriftlineError(f"{name} cannot be read as a workbook: {error}") from None
    rows = ((number, list(map(_text, row))) for number, row in enumerate(cells, 1))
    place = f"{name} sheet {quoted(title)}" if len(sheets) > 1 else name
    return _table_of((row for row in rows if any(row[1])), place, reading, None)


def _separator(sample: list[Line], mapping: Mapping[str, str]) -> tuple[int, str]:
    """Return the most fields that a header has under any separator, and that separator."""
    lines = [line for _, line in sample[:ROWS_ABOVE_A_HEADER]]
    scores = (
        (find_header([split(each, mark) for each in lines], mapping)[0], mark)
        for mark in _SEPARATORS
    )
    return max(scores, key=lambda each: each[0])


def _table_of(rows: Iterator[Row], name: str, reading: ReadOptions, separator: str | None) -> Table:
    """Find the header among the first rows, and return the table below it."""
    sample = list(islice(rows, ROWS_ABOVE_A_HEADER))
    fields, position = find_header([cells for _, cells in sample], reading.map)
    if not sample:
        raise DriftlineError(f"{name} holds no table: it is empty")
    if not fields:
        position = max(range(len(sample)), key=lambda n: sum(map(bool, sample[n][1])))
    number, titles = sample[position]
    check_mapping(titles, reading.map, f"{name} row {number}")
    columns = recognise(titles, reading.map)
    if not columns.keys() & {"id", "name"}:
        raise DriftlineError(
            f"{name} row {number}: none of {quoted(titles)} is known as a task's id or name: say "
            'which is, like --map "name=Job"'
        )
    rest: Iterator[Row] = chain(sample[position + 1 :], rows)
    lone = recognise(titles, {"units": "Units", **reading.map}).get("units")
    if lone and "units" not in columns:  # percentages show that these are units of a role
        below = list(rest)
        cells = [cell for _, row in below for cell in row[lone[0].position :][:1] if cell]
        if 2 * sum(cell.endswith("%") for cell in cells) > len(cells):
            columns["units"] = lone
        rest = iter(below)
    return Table(name, titles, columns, rest, separator)


def _records(lines: Iterable[Line], name: str, separator: str) -> Iterator[Row]:
    """Yield the CSV records that are not empty. One that spans several lines counts as one row."""
    numbers: list[int] = []  # of the lines of the present record

    def texts() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line + "\n"
        yield _END

    continued = 0
    try:
        for cells in csv.reader(texts(), delimiter=separator, skipinitialspace=True):
            if cells == [_END]:
                return
            if cells[-1].endswith(_END):
                raise csv.Error("a quotation mark is opened, and never closed")
            if any(cells := [_unescaped(cell.strip()) for cell in cells]):
                yield numbers[0] - continued, cells
            continued += numbers[-1] - numbers[0]
            numbers.clear()
    except csv.Error as error:
        raise DriftlineError(f"{name} row {numbers[0] - continued}: {error}") from None


def _unescaped(cell: str) -> str:
    match = cell[:1] in "'=" and _ESCAPED.match(cell)
    return match[1] or match[2] if match else cell


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.12g}"
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.0f}s"
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
