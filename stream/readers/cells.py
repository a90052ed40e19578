"""Lines of a table to cells, as spreadsheets and scripts write them."""

import csv
import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_INTEGERS_FIRST = re.compile(r"\s*\d+ +\d+\t[\d\s.eE+-]*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,]+ +[^\s,]+ +-?\d+(,\d+)?")


def find_separator(lines: list[str]) -> str | None:
    """The first that divides most lines. None stands for any white space."""
    if any(" " in line.strip() for line in lines) and all(map(_INTEGERS_FIRST.fullmatch, lines)):
        return None  # spaces and tabs are mixed
    for mark in "\t;,|":
        if mark == "," and all(map(_SPACED_WITH_DECIMAL_COMMA.fullmatch, lines[1:] or lines)):
            continue
        divided = [len(split(line, mark)) > 1 for line in lines]
        if 2 * sum(divided) + divided[-1] > len(lines):  # a tie is not for a title to decide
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
    """With a decimal point or comma."""
    cell = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def is_ambiguous(cell: str) -> bool:
    """Like 1,234: a thousand and more, or one and a bit."""
    return bool(_GROUPED.fullmatch(cell))


def plain(title: str) -> str:
    """A column's title without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", title.lower())


def column(titles: list[str], known: set[str]) -> int | None:
    return next((position for position, title in enumerate(titles) if plain(title) in known), None)
