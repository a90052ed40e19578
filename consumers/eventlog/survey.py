"""Asks Kafka what it holds, so that a worker can compare that with what Redis says."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kafka import TopicPartition
from kafka import errors as kafka_errors
from kafka.admin import OffsetSpec

from consumers.eventlog import STAMP, Extent, Stamp

_TIMEOUT_SECONDS = 5
_STAMP = re.compile(rb"([0-9]{1,9}):([0-9]{1,18}):([1-9][0-9]{0,8}):([0-9]{1,18})")


class Survey:
    """Looks up offsets and single records.

    Its clients are made when they are first needed, and again after an error.
    """

    def __init__(self, admin: Callable[[], Any], consumer: Callable[[], Any]) -> None:
        self._factories = {"admin": admin, "consumer": consumer}
        self._clients: dict[str, Any] = {}
        self._lock = threading.RLock()

    def extents(self, topic: str) -> dict[int, Extent]:
        with self._using("admin") as admin:
            [description] = admin.describe_topics([topic])
            if description["error_code"]:
                raise kafka_errors.for_code(description["error_code"])(topic)
            partitions = [TopicPartition(topic, n) for n in range(len(description["partitions"]))]
            topic_id = str(description.get("topic_id") or "")
            bounds = _bounds(admin, partitions)
        return {where.partition: Extent(topic_id, *bounds[where]) for where in partitions}

    def last_stamp(self, topic: str, partition: int) -> Stamp | None:
        where = TopicPartition(topic, partition)
        with self._using("admin") as admin:
            first, end = _bounds(admin, [where])[where]
        record = self.record_at(where, end - 1) if first < end else None
        stamp = record and _STAMP.fullmatch(dict(record.headers).get(STAMP) or b"")
        return Stamp(*map(int, stamp.groups())) if stamp else None

    def record_at(self, where: Any, offset: int) -> Any:
        """Return the record at an offset, or None if it is a transaction marker or was aborted."""
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        with self._using("consumer") as consumer:
            consumer.assign([where])
            consumer.seek(where, offset)
            while not (records := consumer.poll(100, max_records=1).get(where)):
                if consumer.position(where, 0) not in (offset, None):
                    return None
                if time.monotonic() > deadline:
                    raise kafka_errors.KafkaTimeoutError(f"reading {where.topic}")
        return records[0] if records[0].offset == offset else None

    def first_after(self, where: Any, milliseconds: int) -> int:
        with self._using("consumer") as consumer:
            end: int = consumer.end_offsets([where])[where]
            found = consumer.offsets_for_times({where: milliseconds + 1})[where]
        return min(found.offset, end) if found else end

    def close(self) -> None:
        while self._clients:
            with suppress(kafka_errors.KafkaError):
                self._clients.popitem()[1].close()

    @contextmanager
    def _using(self, kind: str) -> Iterator[Any]:
        with self._lock:
            if kind not in self._clients:
                self._clients[kind] = self._factories[kind]()
            try:
                yield self._clients[kind]
            except kafka_errors.KafkaError:
                self.close()
                raise


def _bounds(admin: Any, partitions: list[Any]) -> dict[Any, tuple[int, int]]:
    first, end = (
        admin.list_partition_offsets(
            dict.fromkeys(partitions, side), "read_committed", 1000 * _TIMEOUT_SECONDS
        )
        for side in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
    )
    return {where: (first[where].offset, end[where].offset) for where in partitions}
