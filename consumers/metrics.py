"""What a service counts, for Prometheus. No label takes a value that a publisher can invent."""

from collections import Counter as Tally
from collections.abc import Mapping, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from stream.decode import Sourced, type_of
from stream.updates import Update
from stream.workspace import Fate

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"driftline_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"driftline_{name}", meaning, labels, registry=registry)

        def timer(name: str, meaning: str) -> Histogram:
            return Histogram(f"driftline_{name}", meaning, buckets=_SECONDS, registry=registry)

        self._events = counter("events", "Events committed", "type", "outcome")
        self._updates = counter("updates", "Updates committed", "type")
        self._steps = counter("reschedules", "Steps of the drift ladder", "scope", "reason")
        self._moved = counter("tasks_moved", "Slots sent to subscribers")
        self.forwarded = counter("records_forwarded", "Records sent on to their home partition")
        self.retries = counter("worker_retries", "Times that a partition started over from Redis")
        self.engine_failures = counter("engine_failures", "Times that a batch met a bug")
        self.lag = gauge("lag_records", "Records that wait in this worker's partitions")
        self.loaded = gauge("workspaces_loaded", "Workspaces in memory", "by")
        self.batch_seconds = timer("batch_duration_seconds", "Decoding and applying one batch")
        self.commit_seconds = timer("commit_duration_seconds", "Committing one batch to Redis")
        self.partitions = gauge("partitions", "Partitions that this worker holds")
        self.subscribers = gauge("subscribers", "Open streams of server-sent updates")

    def count(
        self, events: Sequence[Sourced], fates: Sequence[Fate], updates: list[Update]
    ) -> None:
        """Take account of one workspace's batch."""
        outcomes = ("rejected" if isinstance(fate, Mapping) else fate for fate in fates)
        kinds = (type_of(each.event) or "unknown" for each in events)
        for labels, count in Tally(zip(kinds, outcomes, strict=True)).items():
            self._events.labels(*labels).inc(count)
        steps = set()
        for update in updates:
            self._updates.labels(update["type"]).inc()
            if update["type"] == "schedule.updated":
                self._moved.inc(len(update["slots"]))
                steps.add((update["scope"], update["reason"]))
        for step in steps:
            self._steps.labels(*step).inc()
