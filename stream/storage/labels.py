"""Text that belongs to the rows of a table: names, and ids that can be looked up."""

from collections.abc import Iterable
from typing import Self


class Labels:
    """At most one string for each row. Remembers which ones changed since the last save."""

    def __init__(self) -> None:
        self.texts: list[str] = []  # by row; empty where there is none
        self._unsaved: set[int] | None = None  # None until the first save: all of it

    def __getitem__(self, row: int) -> str:
        return self.texts[row] if row < len(self.texts) else ""

    def __setitem__(self, row: int, text: str) -> None:
        if row >= len(self.texts):
            if not text:
                return
            self.texts.extend([""] * (row + 1 - len(self.texts)))
        self.texts[row] = text
        if self._unsaved is not None:
            self._unsaved.add(row)

    def take_unsaved(self, whole: bool) -> list[int]:
        unsaved, self._unsaved = self._unsaved, set()
        if whole or unsaved is None:
            return [row for row, text in enumerate(self.texts) if text]
        return sorted(unsaved)

    def write(self, stored: Iterable[tuple[int, str]]) -> None:
        self._unsaved = None
        for row, text in stored:
            self[row] = text
        self._unsaved = set()

    def copy_from(self, other: Self) -> None:
        self.texts, self._unsaved = other.texts.copy(), None


class Ids(Labels):
    """Labels that are unique, and lead back to their row."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[str, int] = {}

    def find(self, text: str) -> int:
        """The row with this id, or 0."""
        return self._rows.get(text, 0)

    def __setitem__(self, row: int, text: str) -> None:
        # While stored ids are read back, one may reach its new row before it leaves its old one.
        if self._rows.get(self[row]) == row:
            del self._rows[self[row]]
        if text:
            self._rows[text] = row
        super().__setitem__(row, text)

    def copy_from(self, other: Self) -> None:
        super().copy_from(other)
        self._rows = other._rows.copy()


class Groups(Labels):
    """Labels that rows may share, and that lead back to all of those."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[str, set[int]] = {}

    def rows_with(self, text: str) -> set[int]:
        return self._rows.get(text, set())

    def __setitem__(self, row: int, text: str) -> None:
        if old := self[row]:
            self._rows[old].remove(row)
            if not self._rows[old]:
                del self._rows[old]
        if text:
            self._rows.setdefault(text, set()).add(row)
        super().__setitem__(row, text)

    def copy_from(self, other: Self) -> None:
        super().copy_from(other)
        self._rows = {text: rows.copy() for text, rows in other._rows.items()}
