"""How one row names another: by id or by name, and for a link perhaps like `3FS+2 days`."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

_KINDS = {"EA": "FS", "AA": "SS", "EE": "FF", "AE": "SF"}  # in German
_KIND = "FS|SS|FF|SF|EA|AA|EE|AE"
_LAG = r"[\d.,]*\d\s*(?:%|[^\W\d]+\.?\??|e%)(?:\s*[\d.]+\s*[^\W\d]+)*"
_WITH_KIND = re.compile(
    rf"(.+?)[\s:(\[-]*({_KIND})(?:\s*([+-])\s*({_LAG}|[\d.]+)|[=>]P(-?)(\d+)D)?[)\]]?", re.I
)
_WITH_LAG = re.compile(rf"(.+?)\s*([+-])\s*({_LAG})")
_IN_BRACKETS = re.compile(r".*\((?:ID:? *)?([^()]+)\)")
_MAX_COMMAS = 6  # within one name
_LONGEST = 1100


class Reference(NamedTuple):
    item: str | None  # None if the file does not have it
    kind: str = "FS"
    lag: str = ""  # without its sign
    sign: int = 1


class Directory:
    """Finds rows by id. Failing that it tries the other columns of ids, and then the names."""

    def __init__(self) -> None:
        self._ids: dict[str, str] = {}
        self._aliases: dict[str, str] = {}
        self._names: dict[str, list[tuple[int, str]]] = {}

    def add(self, item: str, row: int, aliases: list[str], name: str) -> None:
        self._ids[item] = item
        for alias in filter(None, (item, *aliases)):
            self._aliases.setdefault(folded(alias), item)
        self._names.setdefault(folded(name), []).append((row, item))

    def find(self, text: str, row: int) -> str | None:
        """Return the item that a text names, or None.

        If several have that name, it is the nearest above `row`, or else the first.
        """
        if item := self._ids.get(text) or self._aliases.get(key := folded(text)):
            return item
        if not (key and (named := self._names.get(key))):
            return None
        return named[max(bisect_left(named, (row,)) - 1, 0)][1]

    def is_ambiguous(self, text: str) -> bool:
        key = folded(text)
        return key not in self._aliases and len(self._names.get(key, ())) > 1

    def references(self, cell: str, row: int) -> Iterator[tuple[str, Reference]]:
        """Yield each entry of a list of links, with what it refers to.

        A name or a decimal number may have commas of its own, so the longest match wins.
        """
        if item := self.find(cell, row):
            yield cell, Reference(item)
            return
        for listed in re.split("[;\n|]", cell):
            pieces, start = listed.split(","), 0
            while start < len(pieces):
                for end in range(min(start + _MAX_COMMAS, len(pieces)), start, -1):
                    text = ",".join(pieces[start:end]).strip()
                    if (found := self._reference(text, row)).item:
                        break
                start = end
                if found.item or " " not in text:
                    yield from [(text, found)] * bool(text)
                else:
                    yield from self._spaced(text, row)

    def _spaced(self, text: str, row: int) -> list[tuple[str, Reference]]:
        """Split a text at its spaces, if every word looks like an id."""
        words = [(word, self._reference(word, row)) for word in text.split()]
        are_ids = all(each.item or word[-1].isdecimal() for word, each in words)
        return words if are_ids else [(text, Reference(None))]

    def _reference(self, text: str, row: int) -> Reference:
        if (item := self.find(text, row)) or len(text) > _LONGEST:
            return Reference(item)
        if match := _WITH_KIND.fullmatch(text):
            name, kind, sign, lag, minus, days = match.groups("")
            kind, negative = _KINDS.get(kind.upper(), kind.upper()), "-" in (sign, minus)
            return Reference(
                self.find(name, row), kind, lag or (days and f"{days}d"), 1 - 2 * negative
            )
        if match := _WITH_LAG.fullmatch(text):
            return Reference(self.find(match[1], row), "FS", match[3], 1 - 2 * (match[2] == "-"))
        named = _IN_BRACKETS.fullmatch(text) if "," not in text else None
        return Reference(self._aliases.get(folded(named[1])) if named else None)


def folded(text: str) -> str:
    """Normalise a text for comparison. A whole number may have come through a float, as `3.0`."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
