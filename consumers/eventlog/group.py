"""A worker's membership of the Kafka consumer group, whose offsets only mirror those in Redis."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition
from kafka import errors as kafka_errors

from consumers.eventlog import Record


class GroupReader(ConsumerRebalanceListener):  # type: ignore[misc]
    """The `Reader` for Kafka.

    The rebalance callbacks run on the consumer's own thread, so they only record what has changed.
    """

    def __init__(
        self, consumer: Any, topic: str, explained: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self._consumer, self._topic, self._explained = consumer, topic, explained
        self._assigned: set[int] = set()
        self._positioned: set[int] = set()
        self.joined = False
        consumer.subscribe([self._topic], listener=self)

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        numbers = {each.partition for each in revoked}
        self._assigned -= numbers
        self._positioned -= numbers
        self.joined = False
        # When new metadata sets off a rebalance, kafka-python forgets that reason halfway through.
        # If the poll has timed out by then, no later one finishes it, unless it is told to.
        self._consumer._coordinator.request_rejoin()

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        numbers = {each.partition for each in assigned}
        self._positioned -= numbers
        self._assigned |= numbers
        self.joined = True

    def assigned(self) -> set[int]:
        return self._assigned.copy()

    def positioned(self) -> set[int]:
        return self._positioned.copy()

    def seek(self, partition: int, offset: int) -> None:
        where = TopicPartition(self._topic, partition)
        self._positioned.add(partition)  # first, so that a rebalance from here on undoes it
        try:
            self._consumer.seek(where, offset)
        except (ValueError, KeyError):  # it has just been taken away
            self._positioned.discard(partition)

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        with self._explained():
            try:
                polled = self._consumer.poll(timeout_ms=int(1000 * timeout))
            except kafka_errors.NoOffsetForPartitionError:  # assigned, and not yet positioned
                return {}
            except (kafka_errors.OffsetOutOfRangeError, kafka_errors.LogTruncationError):
                self._positioned = set()
                return {}
        return {
            where.partition: [_record(each) for each in records]
            for where, records in polled.items()
            if where.partition in self._positioned
        }

    def position(self, partition: int) -> int | None:
        with suppress(kafka_errors.KafkaError, ValueError, KeyError):
            offset: int | None = self._consumer.position(TopicPartition(self._topic, partition), 0)
            return offset if partition in self._positioned else None
        return None

    def acknowledge(self, partition: int, offset: int) -> None:
        mirror = {TopicPartition(self._topic, partition): OffsetAndMetadata(offset, "", -1)}
        with suppress(kafka_errors.KafkaError):
            self._consumer.commit_async(mirror, callback=lambda *_: None)

    def close(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=3000)


def _record(record: Any) -> Record:
    headers = {}
    for name, text in record.headers:
        headers[name] = (text or b"").decode(errors="replace")
    return Record(record.offset, record.key, record.value, headers, record.timestamp)
