"""Reads a batch's events before any is applied, so that a failing iterator changes nothing.

A long batch waits in compressed form, which takes a few percent of the memory of its dictionaries.
"""

import marshal
from collections.abc import Iterable, Iterator
from itertools import islice

import zstandard

from stream.wire.decode import RawEvent

_CHUNK = 10_000  # events


def spooled(events: Iterable[RawEvent]) -> Iterator[RawEvent]:
    """Take all the events now, and return an iterator over them that cannot fail."""
    iterator, chunks = iter(events), list[bytes | list[RawEvent]]()
    while chunk := list(islice(iterator, _CHUNK)):
        chunks.append(_packed(chunk) if chunks else chunk)
    return (event for chunk in chunks for event in _unpacked(chunk))


def _packed(chunk: list[RawEvent]) -> bytes | list[RawEvent]:
    """Compress a chunk. One that holds anything but plain JSON values stays as it is."""
    try:
        return zstandard.compress(marshal.dumps([tuple(event) for event in chunk]), 1)
    except ValueError:
        return chunk


def _unpacked(chunk: bytes | list[RawEvent]) -> Iterable[RawEvent]:
    if isinstance(chunk, bytes):
        return map(RawEvent._make, marshal.loads(zstandard.decompress(chunk)))
    return chunk
