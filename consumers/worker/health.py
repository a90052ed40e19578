"""Whether a service can take work, and whether its worker makes progress.

A service is *not ready* during trouble elsewhere, which passes by itself. It is *stalled* during
trouble that a restart may cure.
"""

import logging
import threading
import time

from redis import RedisError

from consumers.eventlog import Extent, Log, UnavailableError
from consumers.metrics import Metrics
from consumers.store import Store
from consumers.worker import Worker

log = logging.getLogger(__name__)

CHECK_SECONDS = 1.0


class Health:
    def __init__(
        self, store: Store, events: Log, worker: Worker | None, metrics: Metrics, stall_after: float
    ) -> None:
        self._store, self._log, self._worker, self._metrics = store, events, worker, metrics
        self._stall_after = stall_after
        self._log_trouble: str | None = None
        self._behind: dict[tuple[int, int], float] = {}  # since when, by partition and offset
        metrics.stalled.set_function(lambda: self.stall() is not None)

    def watch(self, stopping: threading.Event) -> None:
        """Check the log and Redis at intervals, and keep the gauges current, until told to stop."""
        logged = None
        while not stopping.wait(CHECK_SECONDS):
            try:
                extents, self._log_trouble = self._log.extents(), None
            except (RedisError, UnavailableError) as error:
                self._log_trouble, self._behind = str(error), {}
            else:
                self._metrics.log_partitions.set(len(extents))
                if self._worker:
                    self._worker.extents = extents
                    self._measure_lag(self._worker.offsets(), extents)
            trouble = self._redis_trouble() or self._log_trouble or self.stall()
            self._metrics.ready.set(not (trouble or (self._worker and self._worker.trouble)))
            if bool(trouble) != bool(logged) and not stopping.is_set():
                log.warning("%s", f"Not ready: {trouble}" if trouble else "That trouble is over")
            logged = trouble

    def trouble(self) -> str | None:
        """Return why the service is not ready, or None if it is."""
        worker_trouble = self._worker.trouble if self._worker else None
        return self._redis_trouble() or self._log_trouble or worker_trouble or self.stall()

    def stall(self) -> str | None:
        """Return why the worker counts as stalled, or None if it does not."""
        long_ago = time.monotonic() - self._stall_after
        how_long = f"for over {self._stall_after:g} seconds"
        if self._worker and self._worker.last_turn < long_ago:
            return f"the worker has been at one step {how_long}"
        for (partition, offset), since in self._behind.items():
            if since < long_ago:
                return f"partition {partition} has been at offset {offset} {how_long}"
        return None

    def _redis_trouble(self) -> str | None:
        try:
            self._store.check_writable()
        except RedisError as error:
            return f"Redis cannot be used: {error}"
        return None

    def _measure_lag(
        self, offsets: dict[int, tuple[int, bool]], extents: dict[int, Extent]
    ) -> None:
        lag, behind = 0, {}
        for number, (offset, worker_to_blame) in offsets.items():
            if number in extents and extents[number].end > offset:
                lag += extents[number].end - offset
                if worker_to_blame:
                    behind[number, offset] = self._behind.get((number, offset), time.monotonic())
        self._behind = behind
        self._metrics.lag.set(lag)
