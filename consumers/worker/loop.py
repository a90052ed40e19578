"""Follows the group's assignment, and feeds each partition.

Its one remedy for trouble is to forget a partition, rest it, claim it anew and seek back. The other
partitions go on meanwhile.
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
LONGEST_REST = 5.0
REBALANCE_SECONDS = 30  # one that takes no longer is no trouble
PROBATION_SECONDS = 2.0  # a partition that lasts this long after a rest is well again


class _Setback(NamedTuple):
    why: str
    rest: float
    until: float
    offset: int | None  # that it was at
    by_bug: bool


class Worker:
    def __init__(
        self, store: Store, events: Log, metrics: Metrics, config: Config, listener: Listener
    ) -> None:
        self._store, self._log, self._metrics, self._config = store, events, metrics, config
        self._listener = listener
        self._recovery = Recovery(store, events, config.accept_loss)
        self._partitions: dict[int, Partition] = {}
        self._setbacks: dict[int, _Setback] = {}
        self._claims: dict[int, Claim] = {}  # kept through a rest, when the outbox matters most
        self._in_group: float | None = None  # when it last was
        self.extents: dict[int, Extent] = {}  # as another thread last saw them
        self.trouble: str | None = "the engine is starting"  # why it is not ready
        self.last_turn = time.monotonic()
        self._show(metrics)

    def offsets(self) -> dict[int, tuple[int, bool]]:
        """Of each partition, and whether it is the worker's to move on. Any thread may ask."""
        found = {n: (each.offset, True) for n, each in self._partitions.copy().items()}
        setbacks = self._setbacks.copy().items()
        return found | {n: (s.offset, s.by_bug) for n, s in setbacks if s.offset is not None}

    def run(self, stopping: threading.Event) -> None:
        """Work until told to stop. Raises `DriftlineError` if it takes a person to go on."""
        warm_up()
        while not stopping.is_set():
            try:
                with closing(self._log.reader()) as reader:
                    self._follow(reader, stopping)
            except (RedisError, UnavailableError) as error:
                self._sit_out(error, stopping)

    def _show(self, metrics: Metrics) -> None:
        """Gauges are worked out when they are read, from the partitions that it holds then."""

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

    def _follow(self, reader: Reader, stopping: threading.Event) -> None:
        """Returns if joining takes long: that request would wait for weeks on a dead connection."""
        patient_until = time.monotonic() + REBALANCE_SECONDS
        while not stopping.is_set():
            self.last_turn = time.monotonic()
            try:
                polled = reader.poll(0.01 if self._renewing() else POLL_SECONDS)
            except (RedisError, UnavailableError) as error:
                self._sit_out(error, stopping)
                continue
            joined = reader.joined
            self._take_turn(reader, polled)
            if joined:
                patient_until = time.monotonic() + REBALANCE_SECONDS
            elif time.monotonic() > patient_until:
                log.warning("Joining the consumer group takes long; starting that over")
                return

    def _sit_out(self, error: Exception, stopping: threading.Event) -> None:
        log.warning("The log cannot be read: %s", error)
        self.trouble, self.last_turn = str(error), time.monotonic()
        self._partitions.clear()
        stopping.wait(1)

    def _take_turn(self, reader: Reader, polled: dict[int, list[Record]]) -> None:
        assigned = reader.assigned()
        if reader.joined:  # till then, a partition that it may get back stays in memory
            self._partitions = {n: each for n, each in self._partitions.items() if n in assigned}
            self._setbacks = {n: each for n, each in self._setbacks.items() if n in assigned}
            self._claims = {n: each for n, each in self._claims.items() if n in assigned}
            self._in_group = time.monotonic()
        for number in sorted(assigned):
            with about(partition=number):
                self._tend_or_rest(reader, number, polled.get(number, []))
        self.trouble = self._trouble()

    def _tend_or_rest(self, reader: Reader, number: int, records: list[Record]) -> None:
        try:
            self._tend(reader, number, records)
        except FencedError:
            self._claims.pop(number, None)
            self._rest(number, "another worker has claimed it, or Redis has lost data")
        except (RedisError, UnavailableError) as error:
            self._rest(number, str(error))
        except DriftlineError:
            raise
        except Exception as error:
            log.exception("A batch failed, and was not committed")
            self._metrics.engine_failures.inc()
            self._rest(number, f"a batch failed with {type(error).__name__}", by_bug=True)

    def _tend(self, reader: Reader, number: int, records: list[Record]) -> None:
        setback, now = self._setbacks.get(number), time.monotonic()
        partition, extent = self._partitions.get(number), self.extents.get(number)
        if partition and extent and extent.topic_id != partition.claim.progress.topic_id:
            partition, self.extents = None, {}
        if partition and number in reader.placed():
            before = partition.offset
            try:
                partition.process(records, time.time(), reader.position(number))
            finally:
                self._recovery.note(partition.claim)
            if partition.offset != before:
                reader.acknowledge(number, partition.offset)
            if (
                extent
                and extent.first > partition.claim.progress.first_kept
                and self._log.outlives_redis
            ):
                partition.claim.amend(
                    partition.claim.progress.model_copy(update={"first_kept": extent.first})
                )
            partition.loaded.expire()
            if setback and (records or now > setback.until + PROBATION_SECONDS):
                del self._setbacks[number]
        elif not setback or now >= setback.until:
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
        for number, setback in self._setbacks.items():
            return f"partition {number}: {setback.why}"
        if self._in_group is None or time.monotonic() > self._in_group + REBALANCE_SECONDS:
            return "joining the consumer group"
        return "workspaces are being restored" if self._renewing() else None

    def _rest(self, number: int, why: str, *, by_bug: bool = False) -> None:
        earlier = self._setbacks.get(number)
        rest = min(2 * earlier.rest, LONGEST_REST) if earlier else POLL_SECONDS
        partition = self._partitions.pop(number, None)
        offset = partition.offset if partition else earlier.offset if earlier else None
        log.warning(
            "Partition %d starts over from Redis: %s", number, why, extra={"offset": offset}
        )
        self._setbacks[number] = _Setback(why, rest, time.monotonic() + rest, offset, by_bug)
        self._metrics.retries.inc()
