"""Every metric. No label takes a value that a publisher can invent.

Each series exists from the start, since Prometheus misses the first increase of a new series.
"""

from collections import Counter as Tally
from collections.abc import Sequence
from itertools import product
from typing import get_args, get_type_hints

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from consumers.metrics.latency import Latency
from stream.wire.decode import EVENT_TYPES, RawEvent, type_of
from stream.wire.errors import Code
from stream.wire.updates import Reason, Scope, Update
from stream.workspace import EventOutcome

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_UPDATE_TYPES = [
    kind for update in get_args(Update) for kind in get_args(get_type_hints(update)["type"])
]
# For each of `HostedWorkspace.measures`: its gauge, and what that sums.
_MEASURES = {
    "broken": ("drift_broken_dependencies", "Dependencies that do not hold"),
    "broken_seconds": ("drift_broken_seconds", "By how much dependencies do not hold"),
    "misfit_seconds": ("drift_misfit_seconds", "How far slots differ from their tasks"),
    "stale_seconds": ("drift_stale_seconds", "Planned work in the past with no progress"),
    "accrued_seconds": ("drift_accrued_seconds", "Drift that counts toward a full reschedule"),
    "weight": ("matching_weight", "The weight of the matchings"),
    "upper_bound": ("matching_upper_bound", "The most that any matchings could weigh"),
    "components": ("components", "Components"),
    "unscheduled": ("unscheduled_tasks", "Tasks that have no slot"),
    "weighted_late_seconds": ("weighted_late_seconds", "Weight times seconds past a deadline"),
}


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, **labels: Sequence[str]) -> Counter:
            made = Counter(f"driftline_{name}", meaning, list(labels), registry=registry)
            for values in product(*labels.values()) if labels else ():
                made.labels(*values)
            return made

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"driftline_{name}", meaning, labels, registry=registry)

        def timer(name: str, meaning: str) -> Histogram:
            return Histogram(f"driftline_{name}", meaning, buckets=_SECONDS, registry=registry)

        kinds, outcomes = [*EVENT_TYPES, "unknown"], ["applied", "skipped", "rejected"]
        self._events = counter("events", "Events committed", type=kinds, outcome=outcomes)
        self._rejections = counter("rejections", "Events rejected", code=get_args(Code))
        self._updates = counter("updates", "Updates committed", type=_UPDATE_TYPES)
        self._steps = counter(
            "reschedules",
            "Steps of the drift ladder",
            scope=get_args(Scope),
            reason=get_args(Reason),
        )
        self._moved = counter("tasks_moved", "Slots sent to subscribers")
        self._pairs = counter(
            "matching_changes", "Pairs sent to subscribers", change=["added", "removed"]
        )
        self.forwarded = counter("records_forwarded", "Records sent on to their home partition")
        self.retries = counter("worker_retries", "Times that a partition started over from Redis")
        self.engine_failures = counter("engine_failures", "Times that a batch met a bug")

        self.batch_seconds = timer("batch_duration_seconds", "Decoding and applying one batch")
        self.commit_seconds = timer("commit_duration_seconds", "Committing one batch to Redis")
        self.latency = Latency(
            "driftline_end_to_end_latency_seconds",
            "From a record's timestamp until its updates are committed and relayed",
            (*_SECONDS, 300, 900, 3600),
        )
        registry.register(self.latency)

        self.ready = gauge("ready", "1 if /readyz passes")
        self.stalled = gauge("stalled", "1 if /healthz fails")
        self.lag = gauge("lag_records", "Records that wait in this worker's partitions")
        self.outbox = gauge("outbox_messages", "Messages that are committed, and not relayed yet")
        self.partitions = gauge("partitions", "Partitions that this worker holds")
        self.log_partitions = gauge("log_partitions", "Partitions that the log of events has")
        self.held = gauge("workspaces_held", "Workspaces in this worker's partitions")
        self.loaded = gauge("workspaces_loaded", "Workspaces in memory", "by")
        self.subscribers = gauge("subscribers", "Open streams of server-sent updates")
        self.measures = {
            measure: gauge(name, f"{meaning}, over all workspaces in this worker's partitions")
            for measure, (name, meaning) in _MEASURES.items()
        }

    def count(
        self, events: Sequence[RawEvent], outcomes: Sequence[EventOutcome], updates: list[Update]
    ) -> None:
        """Count the events, rejections and updates of one workspace's batch."""
        labelled = (each if isinstance(each, str) else "rejected" for each in outcomes)
        kinds = (type_of(each.event) or "unknown" for each in events)
        for labels, count in Tally(zip(kinds, labelled, strict=True)).items():
            self._events.labels(*labels).inc(count)
        for code, count in Tally(o["code"] for o in outcomes if not isinstance(o, str)).items():
            self._rejections.labels(code).inc(count)
        steps = set()
        for update in updates:
            self._updates.labels(update["type"]).inc()
            if update["type"] == "schedule.updated":
                self._moved.inc(len(update["slots"]))
                steps.add((update["scope"], update["reason"]))
            elif update["type"] == "matching.updated":
                self._pairs.labels("added").inc(len(update["added"]))
                self._pairs.labels("removed").inc(len(update["removed"]))
        for step in steps:
            self._steps.labels(*step).inc()
