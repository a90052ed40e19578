"""The client's Kafka half."""

import math
import time
from collections.abc import Generator
from contextlib import closing
from functools import cached_property
from pathlib import Path

from kafka import TopicPartition
from pydantic_core import from_json

from consumers.common.config import DEFAULT
from consumers.eventlog.kafka import KafkaLog
from consumers.eventlog.packing import pack
from stream.wire.live_copy import GapError
from stream.wire.updates import Update


class OverKafka:
    def __init__(self, hosts: str, prefix: str, workspace: str, properties: Path | None) -> None:
        self._log = KafkaLog(hosts, prefix, DEFAULT.partitions, properties)
        self._workspace = workspace

    def publish(self, events: list[tuple[object, bytes]]) -> None:
        partitions = self._partitions
        self._log.append(record.message(partitions, {}) for record in pack(events, self._workspace))

    def updates(self, generation: str | None, timeout: float | None) -> Generator[Update]:
        """Yield the workspace's updates in the topic, from a generation on, repeats included."""
        earlier = set[str]()
        topic, key = self._log.name("updates"), self._workspace.encode()
        idle_timeout = math.inf if timeout is None else timeout
        self._log.prepare()
        with (
            closing(self._log.consumer(auto_offset_reset="earliest")) as consumer,
            self._log.explained(),
        ):
            # Which partition is home depends on a count that only Redis knows for certain.
            consumer.assign(
                [TopicPartition(topic, n) for n in consumer.partitions_for_topic(topic)]
            )
            backlog = consumer.end_offsets(list(consumer.assignment()))
            deadline = time.monotonic() + idle_timeout
            while backlog or time.monotonic() < deadline:
                for records in consumer.poll(timeout_ms=100).values():
                    for record in records:
                        if record.key != key:
                            continue
                        update: Update = from_json(record.value)
                        if generation in (None, update["generation"]):
                            generation = None
                            if update["generation"] not in earlier:
                                yield update
                                deadline = time.monotonic() + idle_timeout
                        else:
                            earlier.add(update["generation"])
                backlog = {p: end for p, end in backlog.items() if consumer.position(p) < end}
                if generation and earlier and not backlog:
                    raise GapError(f"{topic} has no update of that generation: read the snapshot")

    def close(self) -> None:
        self._log.close()

    @cached_property
    def _partitions(self) -> int:
        return self._log.prepare()
