"""The log on Kafka. Workers form a consumer group, whose committed offsets only mirror Redis."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from typing import Any, get_args

from kafka import (
    ConsumerRebalanceListener,
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    OffsetAndMetadata,
    TopicPartition,
)
from kafka import errors as kafka_errors

from consumers.log import BATCH_BYTES, BATCH_RECORDS, Message, Record, Topic, UnavailableError
from stream.errors import DriftlineError

_IN_FLIGHT = 8 << 20  # bytes handed to the producer before waiting for the broker


class KafkaLog:
    kind = "kafka"
    topics: frozenset[Topic] = frozenset(get_args(Topic))

    def __init__(self, hosts: str, prefix: str, partitions: int) -> None:
        self._hosts, self._prefix, self._wanted = hosts, prefix, partitions
        self._partitions: dict[Topic, int] = {}

    def name(self, topic: Topic) -> str:
        return f"{self._prefix}.{topic}"

    def prepare(self) -> int:
        names = {self.name(topic): topic for topic in sorted(self.topics)}
        with self.explained(), closing(KafkaAdminClient(**self._connection())) as admin:
            for name in names.keys() - set(admin.list_topics()):
                with suppress(kafka_errors.TopicAlreadyExistsError):  # another was first
                    admin.create_topics({name: {"num_partitions": self._wanted}})
            admin.wait_for_topics(list(names), timeout_ms=30_000)
            for description in admin.describe_topics(list(names)):
                self._partitions[names[description["name"]]] = len(description["partitions"])
        return self._partitions["events"]

    def append(self, messages: Iterable[Message]) -> None:
        with self.explained():
            sent, size = [], 0
            for topic, partition, key, value, headers in messages:
                pairs = [(name, text.encode()) for name, text in headers.items()]
                partition %= self._partitions[topic]
                sent.append(self._producer.send(self.name(topic), value, key, pairs, partition))
                size += len(value)
                if size > _IN_FLIGHT:
                    _await(sent)
                    sent, size = [], 0
            _await(sent)

    def reader(self) -> "GroupReader":
        consumer = self.consumer(
            group_id=f"{self._prefix}.workers",
            auto_offset_reset="none",
            session_timeout_ms=10_000,
            heartbeat_interval_ms=1000,
            max_poll_interval_ms=3_600_000,  # a batch takes as long as it takes
        )
        return GroupReader(self, consumer)

    def consumer(self, **settings: object) -> Any:
        with self.explained():
            return KafkaConsumer(
                **self._connection(),
                enable_auto_commit=False,
                allow_auto_create_topics=False,
                isolation_level="read_committed",
                max_poll_records=BATCH_RECORDS,
                max_partition_fetch_bytes=BATCH_BYTES,
                **settings,
            )

    def close(self) -> None:
        if "_producer" in vars(self):
            vars(self).pop("_producer").close(timeout=2)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except kafka_errors.KafkaError as error:
            raise UnavailableError(f"Kafka at {self._hosts} cannot be used: {error}") from error

    @cached_property
    def _producer(self) -> Any:
        return KafkaProducer(
            **self._connection(),
            allow_auto_create_topics=False,
            max_block_ms=10_000,
            request_timeout_ms=15_000,
            delivery_timeout_ms=30_000,
        )

    def _connection(self) -> dict[str, object]:
        return {
            "bootstrap_servers": [host.strip() for host in self._hosts.split(",")],
            "client_id": self._prefix,
            "bootstrap_timeout_ms": 10_000,
            "reconnect_backoff_max_ms": 2000,
        }


def _await(sent: list[Any]) -> None:
    for future in sent:
        future.get(timeout=45)


class GroupReader(ConsumerRebalanceListener):  # type: ignore[misc]
    """The listener's methods run on the consumer's own thread, so they only take note."""

    def __init__(self, log: KafkaLog, consumer: Any) -> None:
        self._log, self._consumer, self._topic = log, consumer, log.name("events")
        self._assigned: set[int] = set()
        self._placed: set[int] = set()
        self.joined = False
        consumer.subscribe([self._topic], listener=self)

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        numbers = {each.partition for each in revoked}
        self._assigned -= numbers
        self._placed -= numbers

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        numbers = {each.partition for each in assigned}
        self._placed -= numbers
        self._assigned |= numbers
        self.joined = True

    def assigned(self) -> set[int]:
        return self._assigned.copy()

    def placed(self) -> set[int]:
        return self._placed.copy()

    def seek(self, partition: int, offset: int | None) -> None:
        where = TopicPartition(self._topic, partition)
        self._placed.add(partition)  # first, so that a rebalance from here on undoes it
        try:
            if offset is None:
                self._consumer.seek_to_beginning(where)
            else:
                self._consumer.seek(where, offset)
        except (ValueError, KeyError):  # it has just been taken away
            self._placed.discard(partition)

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        with self._log.explained():
            try:
                polled = self._consumer.poll(timeout_ms=int(1000 * timeout))
            except kafka_errors.NoOffsetForPartitionError:  # assigned, and not yet placed
                return {}
            except kafka_errors.OffsetOutOfRangeError as error:
                self._check_range(error.args[0])
                return {}
        return {
            where.partition: [_record(each) for each in records]
            for where, records in polled.items()
            if where.partition in self._placed
        }

    def acknowledge(self, partition: int, offset: int) -> None:
        mirror = {TopicPartition(self._topic, partition): OffsetAndMetadata(offset, "", -1)}
        with suppress(kafka_errors.KafkaError):
            self._consumer.commit_async(mirror, callback=lambda *_: None)

    def close(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=3000)

    def _check_range(self, missed: dict[Any, int]) -> None:
        for where, offset in missed.items():
            if where.partition in self._placed:
                raise DriftlineError(
                    f"Redis has applied {self._topic} partition {where.partition} up to offset "
                    f"{offset}, which Kafka does not have: records expired unread, or the topic "
                    "was replaced. Restore the topic, or start afresh under another --prefix"
                )


def _record(record: Any) -> Record:
    headers = {name: (text or b"").decode(errors="replace") for name, text in record.headers}
    return Record(record.offset, record.key, record.value, headers)
