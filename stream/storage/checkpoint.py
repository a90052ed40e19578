"""The stored form of a workspace: a list of *pieces*, read back in order.

A save writes either every row or those that changed, so the list is a checkpoint followed by
changes. It holds state, not events: reading it back computes nothing. A piece is a Zstandard frame
that holds a four-byte length, that many bytes of JSON, and then raw rows:

    {"format": 7,
     "layouts": {table: fields},        first in a checkpoint; later pieces use these layouts
     "rows":    [[table, count], ...],  each as `count` 64-bit row numbers, then `count` rows
     "labels":  {name: [[row, text], ...]},
     "scalars": {...}}                  last in a save

Rows are matched to today's layout by field name, so a later version can add fields and tables. A
renamed field is found by its table's `former_names`, and any other unknown field is an error.
Format 1 has no calendars, kinds of link or appointments; `planning.migrations` fills those in.
Formats 1 and 2 have no heaps or prices in the matching graph; `Matcher.take_scalars` makes them.
Formats 1 to 3 have no options, requests or routes, and `planning.migrations` adds up roles' loads.
Formats 1 to 4 have no finishes, assumed progress, absences or baselines.
Formats 1 to 5 have no capacities, units or needs.
Formats 1 to 6 have no weights, and `planning.migrations` works out which work may yield.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from stream.storage.labels import Labels
from stream.storage.table import Indices, Table, UnknownFieldError
from stream.wire.errors import DriftlineError, NewerFormatError

FORMAT = 7
_PIECE_BYTES = 2 << 20  # the rough size of a piece before compression
_RUN_LENGTH = 2048  # how many rows or labels are added to a piece at a time


class Archive:
    """Writes and reads the pieces of some tables and labels."""

    def __init__(self, tables: Mapping[str, Table[Any]], labels: Mapping[str, Labels]) -> None:
        self._tables = tables
        self._labels = labels
        self._layouts = {name: _describe(table.dtype) for name, table in tables.items()}
        self.stored_format = FORMAT  # of the last piece read
        self._stored_layouts: dict[str, Any] = {}
        self._stored_types: dict[str, np.dtype[Any]] = {}

    @property
    def can_append(self) -> bool:
        """Whether there is a checkpoint, in today's layout, for changes to follow."""
        return self._stored_layouts == self._layouts

    def write(self, scalars: dict[str, Any], whole: bool) -> Iterator[bytes]:
        """Yield the pieces of a save: a checkpoint if `whole`, or else what has changed."""
        piece = _Piece()
        if whole:
            piece.header["layouts"] = self._stored_layouts = self._layouts
        for name, table in self._tables.items():
            unsaved = table.take_unsaved(whole)
            for start in range(0, len(unsaved), _RUN_LENGTH):
                rows = unsaved[start : start + _RUN_LENGTH]
                piece.add_rows(name, len(rows), rows.astype("<i8").tobytes() + table.read(rows))
                yield from piece.seal_if_full()
        for name, labels in self._labels.items():
            for run in _runs_of(labels, labels.take_unsaved(whole)):
                piece.add_labels(name, run, [labels.texts[number] for number in run])
                yield from piece.seal_if_full()
        piece.header["scalars"] = scalars
        yield piece.seal()

    def read(self, pieces: Iterable[bytes]) -> dict[str, Any]:
        """Fill the tables and labels from pieces, and return the scalars of the last save."""
        header: dict[str, Any] = {}
        for piece in pieces:
            header, data = _open(piece)
            self.stored_format = header["format"]
            if "layouts" in header:
                self._stored_layouts = header["layouts"]
                self._stored_types = {name: np.dtype(of) for name, of in header["layouts"].items()}
            if not self._stored_types:
                raise DriftlineError("the stored state does not begin with a checkpoint")
            for name, count in header["rows"]:
                stored = np.frombuffer(data, self._stored_types[name], count, 8 * count)
                self._write_rows(name, np.frombuffer(data, "<i8", count), stored)
                data = data[8 * count + stored.nbytes :]
            for name, entries in header["labels"].items():
                self._labels[name].write(entries)
        if "scalars" not in header:
            raise DriftlineError("the stored state is incomplete: its last piece is missing")
        for labels in self._labels.values():
            labels.write(())  # mark even those of which nothing was stored as saved
        scalars: dict[str, Any] = header["scalars"]
        return scalars

    def _write_rows(self, table: str, indices: Indices, stored: NDArray[Any]) -> None:
        try:
            self._tables[table].write(indices, stored)
        except UnknownFieldError as error:
            raise DriftlineError(
                f'the stored state has a field "{error}" in its table "{table}", which this '
                "version of Driftline does not know, so it would be lost"
            ) from None


def _runs_of(labels: Labels, numbers: list[int]) -> Iterator[list[int]]:
    """Cut a list of rows into runs whose labels fit in a piece, or else into single rows."""
    for start in range(0, len(numbers), _RUN_LENGTH):
        run = numbers[start : start + _RUN_LENGTH]
        if sum(len(labels.texts[number]) for number in run) <= _PIECE_BYTES:
            yield run
        else:
            yield from ([number] for number in run)


class _Piece:
    """The piece that is being written. Sealing it returns its bytes, and begins the next one."""

    def __init__(self) -> None:
        self._begin()

    def _begin(self) -> None:
        self.header: dict[str, Any] = {"format": FORMAT, "rows": [], "labels": {}}
        self._data: list[bytes] = []
        self._size = 0

    def add_rows(self, table: str, count: int, data: bytes) -> None:
        self.header["rows"].append([table, count])
        self._data.append(data)
        self._size += len(data)

    def add_labels(self, name: str, rows: list[int], texts: list[str]) -> None:
        self.header["labels"].setdefault(name, []).extend(zip(rows, texts, strict=True))
        self._size += sum(map(len, texts)) + 12 * len(texts)

    def seal_if_full(self) -> Iterator[bytes]:
        if self._size >= _PIECE_BYTES:
            yield self.seal()

    def seal(self) -> bytes:
        header = to_json(self.header)
        body = b"".join([len(header).to_bytes(4, "little"), header, *self._data])
        self._begin()
        return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(body)


def _open(piece: bytes) -> tuple[dict[str, Any], memoryview]:
    """Decompress a piece, and return its header and its raw rows."""
    try:
        body = zstandard.decompress(piece)
    except zstandard.ZstdError as error:
        raise DriftlineError(f"a piece of the stored state is damaged: {error}") from None
    length = int.from_bytes(body[:4], "little")
    header = from_json(body[4 : 4 + length], cache_strings="keys")
    NewerFormatError.check("the stored state", header["format"], FORMAT)
    return header, memoryview(body)[4 + length :]


def _describe(dtype: np.dtype[Any]) -> dict[str, Any]:
    """Return a row's layout as JSON data, from which `np.dtype` can make it again."""
    fields: Mapping[str, Any] = dtype.fields or {}
    return {
        "names": list(fields),
        "formats": [field[0].str for field in fields.values()],
        "offsets": [field[1] for field in fields.values()],
        "itemsize": dtype.itemsize,
    }
