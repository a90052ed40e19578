"""The table as an Excel workbook, whose dates are local times in the workspace's time zone."""

import io
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any, TypeGuard

from xlsxwriter import Workbook

from stream.export.remarks import incompleteness
from stream.export.source import Source
from stream.export.table import TITLES, Cell, rows
from stream.export.text import moment, rfc_3339
from stream.wire.errors import BadValueError, quoted

MAX_ROWS = 1_048_575  # below the titles
LONGEST_CELL = 32_767
_WIDTHS = (
    *(20, 36, 12, 18, 11, 12, 28, 18, 10, 17, 17, 14, 17, 17),
    *(17, 12, 11, 17, 17, 11, 11, 17, 17, 17, 17, 17, 17, 14),
    *(9, 24, 24, 18),
)
# In these columns a date cell at midnight would be read back as the shifts of a whole day.
_EXACT = {"Actual start", "Actual finish", "Assumed start", "Assumed finish", "Fixed start"}
_MAX_OUTLINE_LEVEL = 7
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F2937"}


def write(source: Source) -> bytes:
    file = io.BytesIO()
    book = Workbook(file, {"in_memory": True, "remove_timezone": True})
    about = "\n".join([f"Times are in {source.settings.timezone}", *incompleteness(source.plan)])
    created = moment(max(source.plan.now, 0))
    book.set_properties({"title": source.workspace, "comments": about, "created": created})

    @cache
    def style(bold: bool, indent: int, dated: bool) -> Any:
        shown = {"num_format": "yyyy-mm-dd hh:mm"} if dated else {}
        return book.add_format({"bold": bold, "indent": indent, "align": "left", **shown})

    sheet, header = book.add_worksheet("Tasks"), book.add_format(_HEADER)
    for column, (title, width) in enumerate(zip(TITLES, _WIDTHS, strict=True)):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, title, header)
    row, whole_day = 0, book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    for row, (item, cells) in enumerate(rows(source), 1):
        if row > MAX_ROWS:
            raise BadValueError(f"a sheet holds {MAX_ROWS:,} items: export csv, or one role")
        if level := min(item.depth, _MAX_OUTLINE_LEVEL):
            sheet.set_row(row, options={"level": level})
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and len(cell) > LONGEST_CELL:
                raise BadValueError(
                    f'"{TITLES[column]}" of {quoted(item.id)} is longer than the '
                    f"{LONGEST_CELL:,} characters that a cell holds: export csv"
                )
            if cell not in (None, ""):
                indent = level if TITLES[column] == "Name" else 0
                look = style(not item.parts, indent, isinstance(cell, datetime))
                if TITLES[column] == "Deadline" and _is_midnight(cell):  # the end of the day before
                    sheet.write_datetime(row, column, cell - timedelta(days=1), whole_day)
                elif TITLES[column] in _EXACT and _is_ambiguous(cell):
                    sheet.write_string(row, column, rfc_3339(cell), look)
                else:
                    _put(sheet, (row, column), cell, whole_day if type(cell) is date else look)
    sheet.outline_settings(symbols_below=False)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, row, len(TITLES) - 1)
    book.close()
    return file.getvalue()


def _is_midnight(cell: Cell) -> TypeGuard[datetime]:
    return isinstance(cell, datetime) and cell.year > 1901 and cell.time() == time.min


def _is_ambiguous(cell: Cell) -> TypeGuard[datetime]:
    """Tell whether a cell is at midnight, or in the hour that repeats when the clocks go back."""
    return _is_midnight(cell) or (isinstance(cell, datetime) and cell.fold == 1)


def _put(sheet: Any, place: tuple[int, int], cell: Cell, look: Any) -> None:
    if isinstance(cell, date) and cell.year > 1900:  # Excel's dates begin there
        sheet.write_datetime(*place, cell, look)
    elif isinstance(cell, datetime):
        sheet.write_string(*place, rfc_3339(cell), look)
    elif isinstance(cell, date):
        sheet.write_string(*place, cell.isoformat(), look)
    elif not isinstance(cell, str):
        sheet.write_number(*place, cell, look)
    # XlsxWriter may take such a text for its own markup.
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        sheet.write_rich_string(*place, cell[0], cell[1], cell[2:], look)
    else:
        sheet.write_string(*place, cell, look)
