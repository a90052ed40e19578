"""What tells a search to stop, since the engine has no clock."""

import time
from dataclasses import dataclass


@dataclass
class Countdown:
    """True once so many seconds have passed since it was first asked."""

    seconds: float
    _began: float | None = None

    def __call__(self) -> bool:
        now = time.monotonic()
        self._began = self._began or now
        return now - self._began >= self.seconds
