"""A stopping criterion for searches, since the engine has no clock."""

import time
from dataclasses import dataclass


@dataclass
class TimeLimit:
    """A callable that returns True once `seconds` have passed since its first call."""

    seconds: float
    _began: float | None = None

    def __call__(self) -> bool:
        now = time.monotonic()
        self._began = self._began or now
        return now - self._began >= self.seconds
