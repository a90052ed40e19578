"""Follows the group's assignment, and feeds each partition.

Its one remedy for trouble is to forget a partition, rest it, claim it anew and seek back. The other
partitions go on meanwhile.
"""

import logging
import threading
import time
from contextlib import closing
from typing import NamedTuple

from redis import RedisError

from consumers.log import Log, Reader, Record, UnavailableError
from consumers.metrics import Metrics
from consumers.store import FencedError, Store
from consumers.worker.partition import Partition
from stream.errors import DriftlineError
from stream.hosted import warm_up

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
LONGEST_REST = 5.0
PROBATION_SECONDS = 2.0  # a partition that lasts this long after a rest is well again


class _Setback(NamedTuple):
    why: str
    rest: float
    until: float


class Worker:
    def __init__(self, store: Store, events: Log, metrics: Metrics) -> None:
        self._store, self._log, self._metrics = store, events, metrics
        self._partitions: dict[int, Partition] = {}
        self._setbacks: dict[int, _Setback] = {}
        self.trouble: str | None = "the engine is starting"  # why it is not ready
        metrics.partitions.set_function(lambda: len(self._partitions))

    def run(self, stopping: threading.Event) -> None:
        """Work until told to stop. Raises `DriftlineError` if it takes a person to go on."""
        warm_up()
        with closing(self._log.reader()) as reader:
            while not stopping.is_set():
                try:
                    polled = reader.poll(POLL_SECONDS)
                except (RedisError, UnavailableError) as error:
                    log.warning("The log cannot be read: %s", error)
                    self.trouble = str(error)
                    self._partitions.clear()
                    stopping.wait(1)
                else:
                    self._take_turn(reader, polled)

    def _take_turn(self, reader: Reader, polled: dict[int, list[Record]]) -> None:
        assigned, placed = reader.assigned(), reader.placed()
        self._partitions = {n: each for n, each in self._partitions.items() if n in placed}
        self._setbacks = {n: each for n, each in self._setbacks.items() if n in assigned}
        for number in sorted(assigned):
            try:
                self._tend(reader, number, polled.get(number, []))
            except FencedError:
                self._rest(number, "another worker has claimed it, or Redis has lost data")
            except (RedisError, UnavailableError) as error:
                self._rest(number, str(error))
            except DriftlineError:
                raise
            except Exception as error:
                log.exception("A batch failed, and was not committed")
                self._rest(number, f"a batch failed with {type(error).__name__}")
        troubles = (f"partition {number}: {each.why}" for number, each in self._setbacks.items())
        self.trouble = next(troubles, None if reader.joined else "joining the consumer group")

    def _tend(self, reader: Reader, number: int, records: list[Record]) -> None:
        setback, now = self._setbacks.get(number), time.monotonic()
        if partition := self._partitions.get(number):
            before = partition.offset
            partition.process(records, time.time(), reader.position(number))
            if partition.offset is not None and partition.offset != before:
                reader.acknowledge(number, partition.offset)
            if setback and (records or now > setback.until + PROBATION_SECONDS):
                del self._setbacks[number]
        elif not setback or now >= setback.until:
            self._partitions[number] = Partition(number, self._store, self._log, self._metrics)
            reader.seek(number, self._partitions[number].offset)

    def _rest(self, number: int, why: str) -> None:
        log.warning("Partition %d starts over from Redis: %s", number, why)
        earlier = self._setbacks.get(number)
        rest = min(2 * earlier.rest, LONGEST_REST) if earlier else POLL_SECONDS
        self._setbacks[number] = _Setback(why, rest, time.monotonic() + rest)
        self._partitions.pop(number, None)
        self._metrics.retries.inc()
