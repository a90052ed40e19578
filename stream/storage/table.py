"""Growable tables of fixed-size rows, which remember the rows that changed.

A table is one NumPy record array. A subclass of `Row` declares its fields, so that kernels and
Python both write `nodes[index].rank`, and the type checker follows either.

Row 0 is never handed out, so index 0 means "none". It holds the heads of two lists that run
through the rows: the changed ones and the free ones. Python marks a row as changed by assigning
to it; **a kernel must call `touch`**, or the change is not stored.
"""

from functools import cache
from typing import Annotated, Any, Generic, Protocol, SupportsIndex, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import kernel, lean

Flag = Annotated[bool, np.bool_]
Int8 = Annotated[int, np.int8]
Int32 = Annotated[int, np.int32]
Index = Annotated[int, np.uint32]  # unsigned, so that a kernel need not look if it is negative
Int64 = Annotated[int, np.int64]
Float = Annotated[float, np.float64]
Indices = NDArray[np.int64]

NO_ROWS: Indices = np.empty(0, np.int64)
_MOST_ROWS = 1_000_000_000
_SCAN_SHARE = 64  # if one row in so many has changed, looking at all is quicker than the list
_END = -1  # ends the list of changed rows, in which 0 means "not listed"
_IN_USE = -1  # in `free`, where 0 means "never used" and the next free row is then the next row


class Row:
    """The bookkeeping that every row carries."""

    changed: Int32
    free: Int32


AnyRow = TypeVar("AnyRow", bound=Row, covariant=True)
ThisRow = TypeVar("ThisRow", bound=Row)


class Rows(Protocol[AnyRow]):
    """A table's array, as a kernel sees it."""

    def __getitem__(self, index: SupportsIndex) -> AnyRow: ...
    def __setitem__(self, index: SupportsIndex, row: Any) -> None: ...
    def __len__(self) -> int: ...


@lean
def touch(rows: Rows[Row], index: int) -> None:
    if rows[index].changed == 0:
        rows[index].changed = rows[0].changed
        rows[0].changed = index


@lean
def allocate(rows: Rows[Row]) -> int:
    """Take a zeroed row. The caller has made sure that there is room."""
    index = rows[0].free
    rows[0].free = rows[index].free if rows[index].free else index + 1
    rows[index].free = _IN_USE
    touch(rows, index)
    return index


@lean
def release(rows: Rows[Row], index: int) -> None:
    touch(rows, index)
    changed = rows[index].changed
    rows[index] = rows[len(rows) - 1]  # the last row is never used, so it is all zeros
    rows[index].changed = changed
    rows[index].free = rows[0].free
    rows[0].free = index


@lean
def has_room(rows: Rows[Row], count: int) -> bool:
    return count + 1 < len(rows) and rows[len(rows) - 1 - count].free == 0


@kernel
def _changed_rows(successors: NDArray[np.int32], known: int, most: int) -> Indices:
    """Those in the list before a known row; but no more than `most`."""
    count, index = 0, successors[0]
    while index != known and count < most:
        count, index = count + 1, successors[index]
    found = np.empty(count, np.int64)
    for position in range(count):
        index = successors[index if position else 0]
        found[position] = index
    return found


class Table(Generic[ThisRow]):
    """Owns a record array, grows it, and gives Python access to single rows."""

    def __init__(self, row_type: type[ThisRow]) -> None:
        self.dtype, self._cursor = _layout(cast(type, row_type))
        self._cells: dict[str, memoryview] = {}
        self._touched = _END, NO_ROWS  # as last seen: the head of that list, and its rows
        self._adopt(_zeros(8, self.dtype))
        self[0].changed, self[0].free = _END, 1
        self._unsaved: list[Indices] | None = None  # None until the first save: all of it

    def __getitem__(self, index: SupportsIndex) -> ThisRow:
        return cast(ThisRow, self._cursor(self._cells, index))

    def column(self, name: str) -> NDArray[Any]:
        """One field of every row, unused rows included. Writing to it marks nothing."""
        return self._columns[name]

    def assign(self, name: str, values: NDArray[Any]) -> None:
        """Write one field of the first rows but row 0, and mark those that it changes."""
        column, changed = self._columns[name][: len(values)], self._columns["changed"]
        fresh = np.flatnonzero((column != values) & (changed[: len(values)] == 0))
        column[1:] = values[1:]
        changed[np.append(0, fresh)] = np.append(fresh, changed[0])

    def touch(self, index: int) -> None:
        self[index].free = self[index].free

    def where(self, flag: str, among: Indices) -> Indices:
        return cast(Indices, among[self._columns[flag][among]])

    def used(self) -> Indices:
        return np.flatnonzero(self._columns["free"] == _IN_USE)

    def reserve(self, count: int) -> None:
        """Make room for `count` more rows. This may replace `rows`."""
        capacity = len(self._raw)
        if count + 1 >= capacity or self._cells["free"][capacity - 1 - count]:
            self._grow(self.extent() + count + 1)

    def allocate(self) -> int:
        self.reserve(1)
        index = self[0].free
        self[0].free = self[index].free or index + 1
        self[index].free = _IN_USE
        return index

    def extend(self, count: int) -> Indices:
        """Allocate many rows at once, and mark none, in a table that has never released any."""
        self.reserve(count)
        rows = self[0].free + np.arange(count)
        self._columns["free"][rows] = _IN_USE
        self[0].free += count
        return rows

    def release(self, index: int) -> None:
        changed = self[index].changed
        self._raw[index] = self._raw[-1]
        self._cells["changed"][index] = changed
        self[index].free, self[0].free = self[0].free, index

    def touched(self) -> Indices:
        """The rows changed since the last `end_batch`, in ascending order. Do not write to it."""
        newest, (known, found) = self._cells["changed"][0], self._touched
        if newest != known:  # the list grows only at its head
            changed, many = self._columns["changed"], len(self._raw) // _SCAN_SHARE + 64
            if len(fresh := _changed_rows(changed, known, many)) == many:
                found = np.flatnonzero(changed[: self.extent()])[1:]
            else:
                found = np.concatenate([found, fresh])
                found.sort(kind="stable")  # which is quick on what is mostly sorted
            self._touched = newest, found
        return found

    def end_batch(self) -> None:
        touched = self.touched()
        if len(touched):
            self._columns["changed"][touched] = 0
            self._cells["changed"][0], self._touched = _END, (_END, NO_ROWS)
            if self._unsaved is not None:
                self._unsaved.append(touched)
                if len(self._unsaved) > 64:
                    self._unsaved = [np.unique(np.concatenate(self._unsaved))]

    def take_unsaved(self, whole: bool) -> Indices:
        """The rows to store: all, or those changed since the last call. Row 0 is always one."""
        unsaved, self._unsaved = self._unsaved, []
        if whole or unsaved is None:
            return np.arange(self.extent())
        return np.unique(np.concatenate([[0], *unsaved]))

    def read(self, indices: Indices) -> bytes:
        return self._raw[indices].tobytes()

    def write(self, indices: Indices, stored: NDArray[Any]) -> None:
        """Put stored rows back. Fields go by name, so one that was not stored stays zero."""
        self._unsaved, self._touched = [], (_END, NO_ROWS)
        if indices[-1] + 2 > len(self._raw):
            self._grow(int(indices[-1]) + 2)
        if stored.dtype.fields == self.dtype.fields:
            self._raw[indices] = stored.view(self._raw.dtype)
        else:
            for name in self._columns.keys() & set(stored.dtype.names or ()):
                self._columns[name][indices] = stored[name]

    def copy_from(self, other: "Table[ThisRow]") -> None:
        """Replace all rows with those of another table."""
        extent = other.extent()
        self._adopt(_zeros(len(other._raw), self.dtype))
        self._raw[:extent] = other._raw[:extent]
        self._unsaved, self._touched = None, other._touched

    def extent(self) -> int:
        """How many rows have ever been used. They all lie before the others."""
        low, high = 1, len(self._raw) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._cells["free"][middle] else (low, middle)
        return low

    def _grow(self, needed: int) -> None:
        if needed > _MOST_ROWS:
            raise OverflowError("rows are numbered in 32 bits")
        # Rows that were never written take no memory, so generous growth is cheap.
        old = self._raw[: self.extent()]
        self._adopt(_zeros(2 * needed, self.dtype))
        self._raw[: len(old)] = old

    def _adopt(self, array: NDArray[Any]) -> None:
        self.rows = cast(Rows[ThisRow], array)
        self._raw = array.view(np.dtype((np.void, self.dtype.itemsize)))
        self._columns = {name: array[name] for name in self.dtype.names or ()}
        self._cells.update((name, column.data) for name, column in self._columns.items())


def _zeros(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Beginning at a cache line."""
    memory = np.zeros(count * dtype.itemsize + 64, np.uint8)
    return np.ndarray(count, dtype, memory, -memory.ctypes.data % 64)


def dtype_of(row_type: type[Row]) -> np.dtype[Any]:
    """For rows that need no `Table`, being derived and never stored."""
    return _layout(cast(type, row_type))[0]


class _Cursor:
    """One row, seen from Python. It stays valid when the table grows."""

    __slots__ = ("cells", "index")

    def __init__(self, cells: dict[str, memoryview], index: SupportsIndex) -> None:
        self.cells = cells
        self.index = index


def _field(name: str) -> property:
    def read(row: _Cursor) -> int:
        return row.cells[name][row.index]

    def write(row: _Cursor, value: int) -> None:
        cells, index = row.cells, row.index
        cells[name][index] = value
        changed = cells["changed"]
        if not changed[index]:
            changed[index], changed[0] = changed[0], int(index)

    return property(read, write)


@cache
def _layout(row_type: type[Row]) -> tuple[np.dtype[Any], type[_Cursor]]:
    hints = get_type_hints(row_type, include_extras=True)
    fields = np.dtype([(name, hint.__metadata__[0]) for name, hint in hints.items()], align=True)
    members = {"__slots__": (), **{name: _field(name) for name in hints}}
    return np.dtype((np.record, fields)), type(row_type.__name__, (_Cursor,), members)
