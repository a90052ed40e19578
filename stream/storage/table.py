"""Growable tables of fixed-size rows, which remember the rows that changed.

A table is a NumPy record array. A subclass of `Row` declares its fields, so that kernels and
Python both write `nodes[index].rank`, and the type checker follows either. The class also names
the columns, as in `nodes.column(Node.rank)`, so a misspelt column is a type error.

A wide table can be split into *parts*: several record arrays with the same row numbers. Kernels
then read only the arrays that they need, while Python and the stored form see whole rows.

Row 0 is never handed out, so index 0 means "none". It holds the heads of two lists that run
through the rows: the changed ones and the free ones. Python marks a row as changed by assigning
to it; **a kernel must call `touch`**, or the change is not stored.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from inspect import get_annotations
from typing import Annotated, Any, Generic, Protocol, SupportsIndex, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry, jit_inline

Flag = Annotated[bool, np.bool_]
Int8 = Annotated[int, np.int8]
Int32 = Annotated[int, np.int32]
Index = Annotated[int, np.uint32]  # unsigned, so that a kernel need not check for a negative
Int64 = Annotated[int, np.int64]
Float = Annotated[float, np.float64]
Indices = NDArray[np.int64]

NO_ROWS: Indices = np.empty(0, np.int64)
_MAX_ROWS = 1_000_000_000
_SCAN_DIVISOR = 64  # once one row in so many has changed, a scan is quicker than walking the list
_END = -1  # ends the list of changed rows, in which 0 means "not listed"
# The value of `free` in a row that is in use. A 0 there means that the row was never used, and the
# next free row is then the one after it.
_IN_USE = -1


class UnknownFieldError(LookupError):
    """Stored rows have a field that their table does not have, under any name."""


class Fields:
    """Declares some fields of a row. On the class itself, each field stands for its own name."""

    def __init_subclass__(cls) -> None:
        for name in get_annotations(cls):
            setattr(cls, name, name)


# A field of a class of `Fields`, such as `Node.rank`. At run time it is the field's name, but the
# type checker sees the number that the field is declared to hold.
Column = float


class Row(Fields):
    """The bookkeeping that every row carries."""

    changed: Int32  # the next row in the list of changed rows
    free: Int32  # the next row in the list of free rows


AnyRow = TypeVar("AnyRow", bound=Fields, covariant=True)
Part = TypeVar("Part", bound=Fields)
ThisRow = TypeVar("ThisRow", bound=Row)


class Rows(Protocol[AnyRow]):
    """A table's array, as a kernel sees it."""

    def __getitem__(self, index: SupportsIndex) -> AnyRow: ...
    def __setitem__(self, index: SupportsIndex, row: Any) -> None: ...
    def __len__(self) -> int: ...


@jit_inline
def touch(rows: Rows[Row], index: int) -> None:
    """Mark a row as changed."""
    if rows[index].changed == 0:
        rows[index].changed = rows[0].changed
        rows[0].changed = index


@jit_inline
def allocate(rows: Rows[Row]) -> int:
    """Take a zeroed row. The caller has made sure that there is room."""
    index = rows[0].free
    rows[0].free = rows[index].free if rows[index].free else index + 1
    rows[index].free = _IN_USE
    touch(rows, index)
    return index


@jit_inline
def clear(rows: Rows[Fields], index: int) -> None:
    rows[index] = rows[len(rows) - 1]  # the last row is never used, so it is all zeros


@jit_inline
def release(rows: Rows[Row], index: int) -> None:
    """Free a row. If its table has further parts, the caller must `clear` the row in each."""
    touch(rows, index)
    changed = rows[index].changed
    clear(rows, index)
    rows[index].changed = changed
    rows[index].free = rows[0].free
    rows[0].free = index


@jit_inline
def has_room(rows: Rows[Row], count: int) -> bool:
    """Tell whether `count` more rows can be allocated without growing the table."""
    return count + 1 < len(rows) and rows[len(rows) - 1 - count].free == 0


@jit_entry
def _changed_rows(successors: NDArray[np.int32], known: int, most: int) -> Indices:
    """Return the rows before `known` in the list of changed rows, but no more than `most`."""
    count, index = 0, successors[0]
    while index != known and count < most:
        count, index = count + 1, successors[index]
    found = np.empty(count, np.int64)
    for position in range(count):
        index = successors[index if position else 0]
        found[position] = index
    return found


class Table(Generic[ThisRow]):
    """Owns the record arrays of a table, grows them, and gives Python access to single rows."""

    def __init__(
        self,
        row_type: type[ThisRow],
        *,
        dense: Sequence[type[Fields]] = (),
        sparse: Sequence[type[Fields]] = (),
        former_names: Mapping[str, str | None] | None = None,
    ) -> None:
        """`dense` and `sparse` are the parts of a table that is split, the one with `Row` first.

        Most rows are zero in a sparse part, so no zero is written there that need not be.
        `former_names` leads from the names that fields were once stored under to today's,
        or to None for a field that is no longer needed.
        """
        self._part_types = [*(dense or [row_type]), *sparse]
        self._first_sparse, self._former_names = len(dense) or 1, former_names or {}
        self.dtype, self._whole_rows = _joined(cast(Hashable, tuple(self._part_types)))
        self._cursor = _cursor_type(cast(type, row_type), cast(Hashable, tuple(sparse)))
        self._cells: dict[str, memoryview] = {}
        self._touched = _END, NO_ROWS  # the head and the rows of the changed list, as last seen
        self._reallocate(8, [])
        self[0].changed, self[0].free = _END, 1
        self._unsaved: list[Indices] | None = None  # None until the first save, which takes all

    def __getitem__(self, index: SupportsIndex) -> ThisRow:
        return self._cursor(self._cells, index)  # type: ignore[return-value]  # `cast` is a call

    def part(self, part_type: type[Part]) -> Rows[Part]:
        """Return one part's array, for a kernel. It is valid until the table grows."""
        return cast(Rows[Part], self._parts[part_type])

    def column(self, field: Column) -> NDArray[Any]:
        """Return one field of every row, used or not. Writing to it marks no row as changed."""
        return self._columns[field]

    def assign(self, field: Column, values: NDArray[Any]) -> None:
        """Write one field of the first rows, except row 0, and mark the rows that this changes."""
        column, changed = self._columns[field][: len(values)], self._columns[Row.changed]
        fresh = np.flatnonzero((column != values) & (changed[: len(values)] == 0))
        column[1:] = values[1:]
        changed[np.append(0, fresh)] = np.append(fresh, changed[0])

    def touch(self, index: int) -> None:
        """Mark a row as changed, which any assignment to it does."""
        self[index].free = self[index].free

    def where(self, flag: Column, among: Indices) -> Indices:
        """Return those of some rows in which a flag is set."""
        return cast(Indices, among[self._columns[flag][among]])

    def used(self) -> Indices:
        return np.flatnonzero(self._columns[Row.free] == _IN_USE)

    def reserve(self, count: int) -> None:
        """Make room for `count` more rows. This may replace `rows`."""
        capacity = len(self.rows)
        if count + 1 >= capacity or self._cells["free"][capacity - 1 - count]:
            self._grow(self.extent() + count + 1)

    def allocate(self) -> int:
        self.reserve(1)
        index = self[0].free
        self[0].free = self[index].free or index + 1
        self[index].free = _IN_USE
        return index

    def extend(self, count: int) -> Indices:
        """Allocate many rows without marking them. The table must never have released a row."""
        self.reserve(count)
        rows = self[0].free + np.arange(count)
        self._columns[Row.free][rows] = _IN_USE
        self[0].free += count
        return rows

    def release(self, index: int) -> None:
        changed = self[index].changed
        for raw in self._raw:
            raw[index] = raw[-1]
        self._cells["changed"][index] = changed
        self[index].free, self[0].free = self[0].free, index

    def touched(self) -> Indices:
        """Return the rows changed since the last `end_batch`, in ascending order.

        The array is cached, so do not write to it.
        """
        newest, (known, found) = self._cells["changed"][0], self._touched
        if newest != known:  # the list grows only at its head
            changed, many = self._columns[Row.changed], len(self.rows) // _SCAN_DIVISOR + 64
            if len(fresh := _changed_rows(changed, known, many)) == many:
                found = np.flatnonzero(changed[: self.extent()])[1:]
            else:
                found = np.concatenate([found, fresh])
                found.sort(kind="stable")  # a stable sort is quick on mostly sorted input
            self._touched = newest, found
        return found

    def end_batch(self) -> None:
        """Empty the list of changed rows, and remember them for the next save."""
        touched = self.touched()
        if len(touched):
            self._columns[Row.changed][touched] = 0
            self._cells["changed"][0], self._touched = _END, (_END, NO_ROWS)
            if self._unsaved is not None:
                self._unsaved.append(touched)
                if len(self._unsaved) > 64:
                    self._unsaved = [np.unique(np.concatenate(self._unsaved))]

    def take_unsaved(self, whole: bool) -> Indices:
        """Return the rows to store: all, or row 0 and those changed since the last call."""
        unsaved, self._unsaved = self._unsaved, []
        if whole or unsaved is None:
            return np.arange(self.extent())
        return np.unique(np.concatenate([[0], *unsaved]))

    def read(self, indices: Indices) -> bytes:
        """Return the bytes of whole rows, in the layout of `dtype`."""
        rows = np.empty(len(indices), self._whole_rows)
        for number, raw in enumerate(self._raw):
            rows[str(number)] = raw[indices]
        return rows.tobytes()

    def write(self, indices: Indices, stored: NDArray[Any]) -> None:
        """Put stored rows back. Fields are matched by name, and one that was not stored stays 0."""
        self._unsaved, self._touched = [], (_END, NO_ROWS)
        if indices[-1] + 2 > len(self.rows):
            self._grow(int(indices[-1]) + 2)
        if stored.dtype.fields == self.dtype.fields:
            rows = stored.view(self._whole_rows)
            for number, raw in enumerate(self._raw):
                part = np.ascontiguousarray(rows[str(number)])
                if number < self._first_sparse or _has_values(part) or _has_values(raw[indices]):
                    raw[indices] = part
            return
        for name in stored.dtype.names or ():
            if (current_name := self._former_names.get(name, name)) is None:
                continue
            if (column := self._columns.get(current_name)) is None:
                raise UnknownFieldError(name)
            if stored[name].any() or column[indices].any():
                column[indices] = stored[name]

    def copy_from(self, other: "Table[ThisRow]") -> None:
        """Replace all rows with those of another table."""
        extent = other.extent()
        self._reallocate(len(other.rows), [raw[:extent] for raw in other._raw])
        self._unsaved, self._touched = None, other._touched

    def extent(self) -> int:
        """Return how many rows have ever been used. They all lie before the unused ones."""
        low, high = 1, len(self.rows) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._cells["free"][middle] else (low, middle)
        return low

    def _grow(self, needed: int) -> None:
        if needed > _MAX_ROWS:
            raise OverflowError("rows are numbered in 32 bits")
        # Rows that were never written take no memory, so generous growth is cheap.
        extent = self.extent()
        self._reallocate(2 * needed, [raw[:extent] for raw in self._raw])

    def _reallocate(self, capacity: int, contents: list[NDArray[Any]]) -> None:
        """Make new arrays, and fill the first rows of each part from its array in `contents`."""
        self._parts = {part: _zeros(capacity, dtype_of(part)) for part in self._part_types}
        arrays = list(self._parts.values())
        self.rows = cast(Rows[ThisRow], arrays[0])
        self._raw = [array.view(np.dtype((np.void, array.itemsize))) for array in arrays]
        self._columns: dict[Any, NDArray[Any]] = {
            name: array[name] for array in arrays for name in array.dtype.names or ()
        }
        self._cells.update((name, column.data) for name, column in self._columns.items())
        for number, content in enumerate(contents):
            if number < self._first_sparse or _has_values(content):
                self._raw[number][: len(content)] = content


def _zeros(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return an array of zeros that begins at the start of a cache line."""
    memory = np.zeros(count * dtype.itemsize + 64, np.uint8)
    return np.ndarray(count, dtype, memory, -memory.ctypes.data % 64)


def _has_values(raw: NDArray[Any]) -> bool:
    return bool(raw.view(np.uint8).any())


@cache
def _joined(parts: tuple[type[Fields], ...]) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """Return two types for a whole row, whose parts lie one after another.

    The first has every field of every part. The second has one run of bytes for each part.
    """
    fields, offset = dict[str, tuple[Any, int]](), 0
    for part in map(dtype_of, parts):
        fields |= {name: (each[0], offset + each[1]) for name, each in (part.fields or {}).items()}
        offset += part.itemsize
    names, (formats, offsets) = list(fields), zip(*fields.values(), strict=True)
    by_field = {"names": names, "formats": formats, "offsets": offsets, "itemsize": offset}
    by_part = [(str(n), f"V{dtype_of(part).itemsize}") for n, part in enumerate(parts)]
    return np.dtype(cast(Any, by_field)), np.dtype(by_part)


def new_rows(row_type: type[Fields], count: int) -> Any:
    """Return an array of zeroed rows that is not in a `Table`."""
    return np.zeros(count, dtype_of(row_type))


def dtype_of(row_type: type[Fields]) -> np.dtype[Any]:
    """Return the record type of a class of fields. Arrays that are not in a `Table` use it too."""
    return _record_type(cast(type, row_type))


@cache
def _record_type(row_type: type) -> np.dtype[Any]:
    hints = get_type_hints(row_type, include_extras=True)
    fields = np.dtype([(name, hint.__metadata__[0]) for name, hint in hints.items()], align=True)
    return np.dtype((np.record, fields))


class _Cursor:
    """One row, seen from Python. It stays valid when the table grows."""

    __slots__ = ("cells", "index")

    def __init__(self, cells: dict[str, memoryview], index: SupportsIndex) -> None:
        self.cells = cells
        self.index = index


def _field(name: str, is_sparse: bool) -> property:
    """Return the property by which a cursor reads a field, or writes it and marks the row."""

    def read(row: _Cursor) -> int:
        return row.cells[name][row.index]

    def write(row: _Cursor, value: int) -> None:
        cells, index = row.cells, row.index
        if not is_sparse or cells[name][index] != value:
            cells[name][index] = value
        changed = cells["changed"]
        if not changed[index]:
            changed[index], changed[0] = changed[0], int(index)

    return property(read, write)


@cache
def _cursor_type(row_type: type, sparse: tuple[type, ...]) -> type[_Cursor]:
    in_sparse = {name for part in sparse for name in get_type_hints(part)}
    fields = {name: _field(name, name in in_sparse) for name in get_type_hints(row_type)}
    return type(row_type.__name__, (_Cursor,), {"__slots__": (), **fields})
