"""The worker's loop, which follows the group's assignment and feeds each partition its records.

It has one remedy for any failure: drop the partition from memory, back off, claim it again and seek
back to the committed offset. The other partitions go on meanwhile.
"""

import logging
import threading
import time
from contextlib import closing
from functools import partial
from typing import NamedTuple

from redis import RedisError

from consumers.common.config import Config
from consumers.common.logging_setup import about
from consumers.eventlog import Extent, Log, Reader, Record, UnavailableError
from consumers.metrics import Metrics
from consumers.store import Claim, FencedError, Store
from consumers.worker.partition import Listener, Partition
from consumers.worker.recovery import Recovery
from stream.warmup import warm_up
from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
MAX_BACKOFF_SECONDS = 5.0
REBALANCE_SECONDS = 30  # a rebalance may take this long before the worker counts as not ready
PROBATION_SECONDS = 2.0  # a partition that runs this long after a backoff has recovered


class _Backoff(NamedTuple):
    """The state of a partition that has failed, and has not recovered yet."""

    why: str
    delay: float  # in seconds; it doubles with each failure in a row
    until: float
    offset: int | None  # where the partition was when it failed
    by_bug: bool


class Worker:
    def __init__(
        self, store: Store, events: Log, metrics: Metrics, config: Config, listener: Listener
    ) -> None:
        self._store, self._log, self._metrics, self._config = store, events, metrics, config
        self._listener = listener
        self._recovery = Recovery(store, events, config.accept_loss)
        self._partitions: dict[int, Partition] = {}
        self._backoffs: dict[int, _Backoff] = {}
        self._claims: dict[int, Claim] = {}  # kept during a backoff, for the outbox gauge
        self._last_in_group: float | None = None
        self.extents: dict[int, Extent] = {}  # as another thread last saw them
        self.trouble: str | None = "the engine is starting"  # why it is not ready
        self.last_turn = time.monotonic()
        self._register_gauges(metrics)

    def offsets(self) -> dict[int, tuple[int, bool]]:
        """Return each partition's offset, and whether the worker is to blame if that stands still.

        It is not to blame while it backs off from a failure elsewhere. Any thread may call this.
        """
        found = {n: (each.offset, True) for n, each in self._partitions.copy().items()}
        backoffs = self._backoffs.copy().items()
        return found | {n: (s.offset, s.by_bug) for n, s in backoffs if s.offset is not None}

    def run(self, stopping: threading.Event) -> None:
        """Work until told to stop. Raises `DriftlineError` if it takes a person to go on."""
        warm_up()
        while not stopping.is_set():
            try:
                with closing(self._log.reader()) as reader:
                    self._consume(reader, stopping)
            except (RedisError, UnavailableError) as error:
                self._wait_for_log(error, stopping)

    def _register_gauges(self, metrics: Metrics) -> None:
        """Have the gauges computed when they are read, from the partitions that are held then."""

        def held() -> list[Partition]:
            return list(self._partitions.copy().values())

        def total(measure: str) -> float:
            return sum(each.claim.totals[measure] for each in held())

        metrics.partitions.set_function(lambda: len(self._partitions))
        metrics.held.set_function(lambda: sum(len(each.claim.heads) for each in held()))
        metrics.loaded.labels("worker").set_function(lambda: sum(len(p.loaded) for p in held()))
        metrics.outbox.set_function(
            lambda: sum(each.outbox_depth for each in self._claims.copy().values())
        )
        for measure, gauge in metrics.measures.items():
            gauge.set_function(partial(total, measure))

    def _consume(self, reader: Reader, stopping: threading.Event) -> None:
        """Poll and process until told to stop, or until joining the group takes too long.

        On a dead connection the request to join would wait for weeks, so the caller starts over
        with a new reader.
        """
        join_deadline = time.monotonic() + REBALANCE_SECONDS
        while not stopping.is_set():
            self.last_turn = time.monotonic()
            try:
                polled = reader.poll(0.01 if self._renewing() else POLL_SECONDS)
            except (RedisError, UnavailableError) as error:
                self._wait_for_log(error, stopping)
                continue
            joined = reader.joined
            self._take_turn(reader, polled)
            if joined:
                join_deadline = time.monotonic() + REBALANCE_SECONDS
            elif time.monotonic() > join_deadline:
                log.warning("Joining the consumer group takes long; starting that over")
                return

    def _wait_for_log(self, error: Exception, stopping: threading.Event) -> None:
        log.warning("The log cannot be read: %s", error)
        self.trouble, self.last_turn = str(error), time.monotonic()
        self._partitions.clear()
        stopping.wait(1)

    def _take_turn(self, reader: Reader, polled: dict[int, list[Record]]) -> None:
        assigned = reader.assigned()
        if reader.joined:  # till then, a partition that it may get back stays in memory
            self._partitions = {n: each for n, each in self._partitions.items() if n in assigned}
            self._backoffs = {n: each for n, each in self._backoffs.items() if n in assigned}
            self._claims = {n: each for n, each in self._claims.items() if n in assigned}
            self._last_in_group = time.monotonic()
        for number in sorted(assigned):
            with about(partition=number):
                self._process_or_back_off(reader, number, polled.get(number, []))
        self.trouble = self._trouble()

    def _process_or_back_off(self, reader: Reader, number: int, records: list[Record]) -> None:
        try:
            self._process(reader, number, records)
        except FencedError:
            self._claims.pop(number, None)
            self._back_off(number, "another worker has claimed it, or Redis has lost data")
        except (RedisError, UnavailableError) as error:
            self._back_off(number, str(error))
        except DriftlineError:
            raise
        except Exception as error:
            log.exception("A batch failed, and was not committed")
            self._metrics.engine_failures.inc()
            self._back_off(number, f"a batch failed with {type(error).__name__}", by_bug=True)

    def _process(self, reader: Reader, number: int, records: list[Record]) -> None:
        """Process a partition's records, or claim the partition if it is not set up to be read."""
        backoff, now = self._backoffs.get(number), time.monotonic()
        partition, extent = self._partitions.get(number), self.extents.get(number)
        # If the topic has been replaced, claiming the partition again finds out what was lost.
        if partition and extent and extent.topic_id != partition.claim.progress.topic_id:
            partition, self.extents = None, {}
        if partition and number in reader.positioned():
            claim, before = partition.claim, partition.offset
            try:
                partition.process(records, time.time(), reader.position(number))
            finally:
                self._recovery.note(claim)
            if partition.offset != before:
                reader.acknowledge(number, partition.offset)
            if extent and extent.first > claim.progress.first_kept and self._log.outlives_redis:
                claim.amend(claim.progress.model_copy(update={"first_kept": extent.first}))
            partition.loaded.expire()
            if backoff and (records or now > backoff.until + PROBATION_SECONDS):
                del self._backoffs[number]
        elif not backoff or now >= backoff.until:
            claim = self._claims[number] = self._recovery.claim(number)
            successor = Partition(
                claim, self._store, self._log, self._metrics, self._config, self._listener
            )
            if partition and partition.claim.progress == claim.progress:
                successor.loaded = partition.loaded
            self._partitions[number] = successor
            reader.seek(number, successor.offset)

    def _renewing(self) -> bool:
        return any(each.claim.renewals for each in self._partitions.values())

    def _trouble(self) -> str | None:
        for number, backoff in self._backoffs.items():
            return f"partition {number}: {backoff.why}"
        if (
            self._last_in_group is None
            or time.monotonic() > self._last_in_group + REBALANCE_SECONDS
        ):
            return "joining the consumer group"
        return "workspaces are being restored" if self._renewing() else None

    def _back_off(self, number: int, why: str, *, by_bug: bool = False) -> None:
        earlier = self._backoffs.get(number)
        delay = min(2 * earlier.delay, MAX_BACKOFF_SECONDS) if earlier else POLL_SECONDS
        partition = self._partitions.pop(number, None)
        offset = partition.offset if partition else earlier.offset if earlier else None
        log.warning(
            "Partition %d starts over from Redis: %s", number, why, extra={"offset": offset}
        )
        self._backoffs[number] = _Backoff(why, delay, time.monotonic() + delay, offset, by_bug)
        self._metrics.retries.inc()
