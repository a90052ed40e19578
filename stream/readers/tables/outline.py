"""Finds each row's parent: by a column of parents, by outline numbers like `1.2`, or by levels."""

from collections.abc import Iterator
from itertools import pairwise

from stream.readers.cells import plain
from stream.readers.tables.sheet import Entry, Sheet
from stream.wire.errors import BadValueError, quoted


def parents_in(sheet: Sheet) -> dict[str, str]:
    """Return the parent of each row that has one in the file. A cycle of parents is broken."""
    found: dict[str, str] = {}
    for method in (_named, _numbered, _by_level):
        if found := dict(method(sheet)):
            break
    settled: set[str] = set()
    for item in list(found):
        path: dict[str, None] = {}
        while item in found and item not in settled and item not in path:
            path[item], item = None, found[item]
        if item in path:
            sheet.plan.notes.add(
                "Rows that would be within themselves, left without a parent",
                sheet.entries[item].place,
            )
            del found[item]
        settled.update(path)
    return found


def _named(sheet: Sheet) -> Iterator[tuple[str, str]]:
    notes = sheet.plan.notes
    for entry in sheet.entries.values() if "parent" in sheet.columns else ():
        cells = [cell for _, cell in sheet.cells(entry, "parent")]
        for cell in cells:
            if parent := sheet.directory.find(cell, entry.number):
                if sheet.directory.is_ambiguous(cell):
                    notes.add(
                        "Parents whose name several rows have, taken as the nearest above",
                        entry.place,
                    )
                yield entry.item, parent
                break
        else:
            if cells and cells != ["0"]:
                notes.add("Parents outside the file, skipped", entry.place)


def _numbered(sheet: Sheet) -> Iterator[tuple[str, str]]:
    numbers = {
        sheet.text(each, "outline").rstrip("."): each.item for each in sheet.entries.values()
    }
    numbers.pop("", None)
    for entry in sheet.entries.values() if numbers else ():
        number = sheet.text(entry, "outline").rstrip(".")
        while (number := number.rpartition(".")[0]) and number not in numbers:
            pass
        if number:
            yield entry.item, numbers[number]


def _by_level(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """Yield each row with its parent, by outline levels.

    The rows may have been sorted. In Project's tables, and maybe others, the ids give their
    original order.
    """
    levels = [(sheet.value(each, "level", _level), each) for each in sheet.entries.values()]
    rows = [(level, entry) for level, entry in levels if level is not None]
    like_project = any(plain(c.title) == "outlinelevel" for c in sheet.columns.get("level", ()))
    if (like_project or not _is_outline(rows)) and all(each.item.isdecimal() for _, each in rows):
        by_id = sorted(rows, key=lambda row: int(row[1].item))
        if by_id != rows and _is_outline(by_id):
            sheet.plan.notes.add("Outline levels are read in the order of the ids, not of the rows")
            rows = by_id
    above: list[tuple[int, Entry]] = []
    for level, entry in rows:
        while above and above[-1][0] >= level:
            above.pop()
        if above:
            yield entry.item, above[-1][1].item
        above.append((level, entry))


def _is_outline(rows: list[tuple[int, Entry]]) -> bool:
    return all(rows[0][0] <= after <= before + 1 for (before, _), (after, _) in pairwise(rows))


def _level(cell: str) -> int:
    if not (cell.removesuffix(".0").isdecimal() and len(cell) < 9):
        raise BadValueError(f"{quoted(cell)} is not an outline level like 1 or 2")
    return int(cell.removesuffix(".0"))
