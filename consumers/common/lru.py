"""Keeps the things that were used most recently, for a while."""

import time
from collections import OrderedDict
from typing import Generic, TypeVar

Thing = TypeVar("Thing")


class Recent(Generic[Thing]):
    def __init__(self, most: int, seconds: float) -> None:
        self._most, self._seconds = most, seconds
        self._kept: OrderedDict[str, tuple[Thing, float]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._kept)

    def take(self, name: str) -> Thing | None:
        return self._kept.pop(name, (None,))[0]

    def keep(self, name: str, thing: Thing) -> None:
        self._kept[name] = thing, time.monotonic() + self._seconds
        self._kept.move_to_end(name)
        if len(self._kept) > self._most:
            self._kept.popitem(last=False)

    def expire(self) -> None:
        while self._kept and next(iter(self._kept.values()))[1] < time.monotonic():
            self._kept.popitem(last=False)
