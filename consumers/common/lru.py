"""A cache that drops its least recently used entries."""

import time
from collections import OrderedDict
from typing import Generic, TypeVar

Value = TypeVar("Value")


class LruCache(Generic[Value]):
    """Holds up to `capacity` values. `expire` drops those that were put over `seconds` ago."""

    def __init__(self, capacity: int, seconds: float) -> None:
        self._capacity, self._seconds = capacity, seconds
        self._entries: OrderedDict[str, tuple[Value, float]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._entries)

    def pop(self, name: str) -> Value | None:
        return self._entries.pop(name, (None,))[0]

    def put(self, name: str, value: Value) -> None:
        self._entries[name] = value, time.monotonic() + self._seconds
        self._entries.move_to_end(name)
        if len(self._entries) > self._capacity:
            self._entries.popitem(last=False)

    def expire(self) -> None:
        while self._entries and next(iter(self._entries.values()))[1] < time.monotonic():
            self._entries.popitem(last=False)
