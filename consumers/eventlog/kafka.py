"""The log on Kafka: its topics, and writing to them."""

import logging
import re
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, get_args

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka import errors as kafka_errors
from kafka.admin import ConfigResource, ConfigResourceType

from consumers.eventlog import (
    BATCH_BYTES,
    BATCH_RECORDS,
    Extent,
    Message,
    Stamp,
    Topic,
    UnavailableError,
    header_names,
)
from consumers.eventlog.causes import cause_recorder
from consumers.eventlog.group import GroupReader
from consumers.eventlog.properties import read_properties
from consumers.eventlog.survey import Survey
from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)

DELIVERY_MS = 30_000
SESSION_MS = 10_000
_WEEKS_MS = 2_000_000_000  # near the most that the protocol can say
_ONE_RECORD_SETTINGS = {"fetch_max_wait_ms": 20, "fetch_max_bytes": 1, "auto_offset_reset": "none"}
_IN_FLIGHT = 8 << 20  # bytes handed to the producer before waiting for the broker


class KafkaLog:
    kind = "kafka"
    topics: frozenset[Topic] = frozenset(get_args(Topic))
    first_offset = 0
    outlives_redis = True

    def __init__(
        self, hosts: str, prefix: str, partitions: int, properties: Path | None = None
    ) -> None:
        self._hosts, self._prefix, self._partitions_to_create = hosts, prefix, partitions
        self._security = read_properties(properties) if properties else {}
        self._session_ms = self._security.pop("session_timeout_ms", SESSION_MS)
        self._survey = Survey(self._admin, lambda: self.consumer(**_ONE_RECORD_SETTINGS))
        self._partitions: dict[Topic, int] = {}
        self._producer: Any = None
        self._lock = threading.Lock()
        if not all(re.fullmatch(r" *(\[.+\]|[^: ]+)(:[0-9]{1,5})? *", h) for h in hosts.split(",")):
            raise DriftlineError(f"Kafka's brokers are written like a:9092,b:9092, not {hosts}")

    def name(self, topic: Topic) -> str:
        return f"{self._prefix}.{topic}"

    def prepare(self) -> int:
        names = {self.name(topic): topic for topic in sorted(self.topics)}
        with self.explained(), closing(self._admin()) as admin:
            for name in names.keys() - set(admin.list_topics()):
                with suppress(kafka_errors.TopicAlreadyExistsError):  # another process was first
                    admin.create_topics({name: {"num_partitions": self._partitions_to_create}})
                    log.info(
                        "Created the topic %s, with %d partitions", name, self._partitions_to_create
                    )
            admin.wait_for_topics(list(names), timeout_ms=30_000)
            for description in admin.describe_topics(list(names)):
                self._partitions[names[description["name"]]] = len(description["partitions"])
            _refuse_compaction(admin, self.name("events"))
        return self._partitions["events"]

    def append(self, messages: Iterable[Message]) -> None:
        with self.explained(), self._producing() as producer:
            sent, size = [], 0
            for topic, partition, key, value, headers in messages:
                pairs = [(name, text.encode()) for name, text in headers.items()]
                partition %= self._partitions[topic]
                sent.append(producer.send(self.name(topic), value, key, pairs, partition))
                size += len(value)
                if size > _IN_FLIGHT:
                    _await(sent)
                    sent, size = [], 0
            _await(sent)

    def wait_for_empty_group(self) -> bool:
        """Wait for the group to empty.

        Return False if workers stay in it for longer than dead ones would.
        """
        group, deadline = f"{self._prefix}.workers", time.monotonic() + self._session_ms / 1000 + 2
        with self.explained(), closing(self._admin()) as admin:
            while admin.describe_groups([group])[group]["members"]:
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.5)
        return True

    def extents(self) -> dict[int, Extent]:
        with self.explained():
            return self._survey.extents(self.name("events"))

    def last_stamp(self, partition: int) -> Stamp | None:
        with self.explained():
            return self._survey.last_stamp(
                self.name("updates"), partition % self._partitions["updates"]
            )

    def has(self, partition: int, offset: int, timestamp: int) -> bool:
        with self.explained():
            record = self._survey.record_at(TopicPartition(self.name("events"), partition), offset)
        return record is not None and record.timestamp == timestamp

    def first_after(self, partition: int, timestamp: int) -> int:
        with self.explained():
            return self._survey.first_after(
                TopicPartition(self.name("events"), partition), timestamp
            )

    def reader(self) -> GroupReader:
        header_names.read_leniently()
        consumer = self.consumer(
            group_id=f"{self._prefix}.workers",
            auto_offset_reset="none",
            session_timeout_ms=self._session_ms,
            heartbeat_interval_ms=min(1000, self._session_ms // 4),
            # Handing a slow batch to another worker would start it over, again and again.
            max_poll_interval_ms=_WEEKS_MS,
            metadata_max_age_ms=5000,  # so that added partitions are noticed
        )
        return GroupReader(consumer, self.name("events"), self.explained)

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
        self._survey.close()
        if self._producer:
            _close(self._producer, 2)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn an error of Kafka's into an `UnavailableError` that names the cause."""
        causes = cause_recorder()
        try:
            yield
        except kafka_errors.KafkaError as error:
            cause = causes.cause_of(error)
            raise UnavailableError(f"Kafka at {self._hosts} cannot be used: {cause}") from error

    @contextmanager
    def _producing(self) -> Iterator[Any]:
        """Yield the shared producer, and replace it after a failure.

        A producer whose delivery has timed out never sends again.
        """
        with self._lock:
            producer = self._producer = self._producer or KafkaProducer(
                **self._connection(),
                allow_auto_create_topics=False,
                max_block_ms=10_000,
                request_timeout_ms=DELIVERY_MS // 2,
                delivery_timeout_ms=DELIVERY_MS,
            )
        try:
            yield producer
        except kafka_errors.KafkaError:
            with self._lock:
                if producer is self._producer:
                    self._producer = None
                    # It can be closed only once all that it was given has timed out.
                    patience = 2 * DELIVERY_MS / 1000
                    threading.Thread(target=_close, args=[producer, patience], daemon=True).start()
            raise

    def _admin(self) -> Any:
        return KafkaAdminClient(**self._connection(), request_timeout_ms=10_000)

    def _connection(self) -> dict[str, object]:
        return {
            "bootstrap_servers": [host.strip() for host in self._hosts.split(",")],
            "client_id": self._prefix,
            "bootstrap_timeout_ms": 10_000,
            "reconnect_backoff_max_ms": 2000,
            **self._security,
        }


def _refuse_compaction(admin: Any, topic: str) -> None:
    with suppress(kafka_errors.TopicAuthorizationFailedError):
        asked = ConfigResource(ConfigResourceType.TOPIC, topic, ["cleanup.policy"])
        settings = admin.describe_configs([asked], config_filter="all")["topic"][topic]
        if "compact" in settings.get("cleanup.policy", {}).get("value", ""):
            raise DriftlineError(
                f"{topic} is compacted, so Kafka may drop all but a workspace's last record "
                "before it is read: set its cleanup.policy to delete"
            )


def _close(producer: Any, seconds: float) -> None:
    with suppress(kafka_errors.KafkaError):
        producer.close(timeout=seconds)


def _await(sent: list[Any]) -> None:
    for future in sent:
        future.get(timeout=1.5 * DELIVERY_MS / 1000)
