"""Splits the lines of a table into cells, as spreadsheets and scripts write them."""

import csv
import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_INTEGERS_FIRST = re.compile(r"\s*\d+ +\d+\t[\d\s.eE+-]*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,]+ +[^\s,]+ +-?\d+(,\d+)?")


def find_separator(lines: list[str]) -> str | None:
    """Return the first separator that divides most lines, or None for any white space."""
    if any(" " in line.strip() for line in lines) and all(map(_INTEGERS_FIRST.fullmatch, lines)):
        return None  # spaces and tabs are mixed
    for mark in "\t;,|":
        if mark == "," and all(map(_SPACED_WITH_DECIMAL_COMMA.fullmatch, lines[1:] or lines)):
            continue
        divided = [len(split(line, mark)) > 1 for line in lines]
        # The last line breaks a tie, since the first may be a title.
        if 2 * sum(divided) + divided[-1] > len(lines):
            return mark
    return None


def split(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def number(cell: str) -> float | None:
    """Parse a number with a decimal point or comma. Return None if the cell is not one."""
    cell = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def is_ambiguous(cell: str) -> bool:
    """Tell whether a number is like 1,234, whose comma may mark thousands or decimals."""
    return bool(_GROUPED.fullmatch(cell))


def plain(title: str) -> str:
    """Return a column's title without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", title.lower())


def column(titles: list[str], known: set[str]) -> int | None:
    """Return the position of the first title that is among the known ones, or None."""
    return next((position for position, title in enumerate(titles) if plain(title) in known), None)
