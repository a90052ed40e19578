"""Whether a service can take work, and whether its worker gets anywhere.

Not being ready is for trouble elsewhere, which passes by itself. Being stalled is for trouble that
a restart may cure.
"""

import threading
import time

from redis import RedisError

from consumers.log import Extent, Log, UnavailableError
from consumers.metrics import Metrics
from consumers.store import Store
from consumers.worker import Worker

LOOK_SECONDS = 1.0


class Health:
    def __init__(
        self, store: Store, events: Log, worker: Worker | None, metrics: Metrics, stall_after: float
    ) -> None:
        self._store, self._log, self._worker, self._metrics = store, events, worker, metrics
        self._stall_after = stall_after
        self._log_trouble: str | None = None
        self._behind: dict[tuple[int, int], float] = {}  # since when, by partition and offset

    def watch(self, stopping: threading.Event) -> None:
        while not stopping.wait(LOOK_SECONDS):
            try:
                extents, self._log_trouble = self._log.extents(), None
            except (RedisError, UnavailableError) as error:
                self._log_trouble, self._behind = str(error), {}
            else:
                if self._worker:
                    self._worker.extents = extents
                    self._compare(self._worker.offsets(), extents)

    def trouble(self) -> str | None:
        """Why it is not ready."""
        try:
            self._store.check_writable()
        except RedisError as error:
            return f"Redis cannot be used: {error}"
        return self._log_trouble or (self._worker and self._worker.trouble) or self.stall()

    def stall(self) -> str | None:
        long_ago = time.monotonic() - self._stall_after
        how_long = f"for over {self._stall_after:g} seconds"
        if self._worker and self._worker.last_turn < long_ago:
            return f"the worker has been at one step {how_long}"
        for (partition, offset), since in self._behind.items():
            if since < long_ago:
                return f"partition {partition} has been at offset {offset} {how_long}"
        return None

    def _compare(self, offsets: dict[int, int], extents: dict[int, Extent]) -> None:
        lags = {(n, at): extents[n].end - at for n, at in offsets.items() if n in extents}
        now = time.monotonic()
        self._behind = {
            where: self._behind.get(where, now) for where, lag in lags.items() if lag > 0
        }
        self._metrics.lag.set(sum(lags[where] for where in self._behind))
