"""Follows the group's assignment, and feeds each partition. Its one remedy is to start over."""

import logging
import threading
import time
from contextlib import closing

from redis import RedisError

from consumers.log import Log, Reader, UnavailableError
from consumers.metrics import Metrics
from consumers.store import FencedError, Store
from consumers.worker.partition import Partition
from stream.errors import DriftlineError
from stream.hosted import warm_up

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
LONGEST_PAUSE = 5.0


class Worker:
    def __init__(self, store: Store, events: Log, metrics: Metrics) -> None:
        self._store, self._log, self._metrics = store, events, metrics
        self._partitions: dict[int, Partition] = {}
        self.trouble: str | None = "the engine is starting"  # why it is not ready
        metrics.partitions.set_function(lambda: len(self._partitions))

    def run(self, stopping: threading.Event) -> None:
        """Work until told to stop. Raises `DriftlineError` if it takes a person to go on."""
        warm_up()
        pause = POLL_SECONDS
        with closing(self._log.reader()) as reader:
            while not stopping.is_set():
                try:
                    self._take_turn(reader)
                except FencedError:
                    self._start_over("another worker has claimed a partition")
                except (RedisError, UnavailableError) as error:
                    self._start_over(str(error))
                except DriftlineError:
                    raise
                except Exception as error:
                    log.exception("The batch failed, and was not committed")
                    self._start_over(f"a batch failed with {type(error).__name__}")
                else:
                    self.trouble = None if reader.joined else "joining the consumer group"
                    pause = POLL_SECONDS
                    continue
                stopping.wait(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    def _take_turn(self, reader: Reader) -> None:
        polled = reader.poll(POLL_SECONDS)
        for number in self._partitions.keys() - reader.placed():
            del self._partitions[number]
        for number, partition in self._partitions.items():
            partition.process(polled.get(number, []), time.time())
            if polled.get(number) and partition.offset is not None:
                reader.acknowledge(number, partition.offset)
        for number in sorted(reader.assigned() - self._partitions.keys()):
            self._partitions[number] = Partition(number, self._store, self._log, self._metrics)
            reader.seek(number, self._partitions[number].offset)

    def _start_over(self, why: str) -> None:
        """Forget all that is in memory. The next turn claims each partition and seeks back."""
        log.warning("Starting over from Redis: %s", why)
        self.trouble = why
        self._partitions.clear()
        self._metrics.retries.inc()
