"""The metrics say what happened, and publishers cannot make more of them."""

import json
import time
from random import Random

import pytest
from prometheus_client import Histogram

from consumers.backup.file import opened
from consumers.backup.restoring import Restoration
from consumers.backup.taking import take
from consumers.common.config import Config
from consumers.eventlog import COMMAND, DELETE, Message, UnavailableError
from consumers.eventlog.streams import StreamLog
from consumers.metrics import Metrics
from consumers.metrics.latency import Latency
from consumers.store import Store, connect
from consumers.worker import Worker
from tests.edits import Edits
from tests.events import CLOCK, edge, link, role, settings, task
from tests.servers.processes import eventually


class Turns:
    """A worker on a real Redis that takes one turn at a time."""

    def __init__(self, url, prefix, **options):
        redis, self.metrics = connect(url), Metrics()
        self.store = Store(redis, prefix, "streams", 1)
        self.log = StreamLog(redis, prefix, alone=True)
        self.log.prepare()  # takes the lease from any other
        self.reader = self.log.reader()
        self.worker = Worker(self.store, self.log, self.metrics, Config(**options), lambda *_: None)
        self.turn()

    def turn(self):
        self.worker._take_turn(self.reader, self.reader.poll(0.001))

    def publish(self, workspace, events, headers=None):
        value = json.dumps(events).encode()
        self.log.append([Message("events", 0, workspace.encode(), value, headers or {})])
        self.turn()

    def __call__(self, name, **labels):
        return self.metrics.registry.get_sample_value(f"driftline_{name}", labels)

    def check_sums(self):
        snapshots = [self.store.load(name).workspace.snapshot() for name in self.store.heads()]
        assert self("workspaces_held") == len(snapshots)
        assert self("components") == sum(each["components"]["count"] for each in snapshots)
        lateness = sum(each["deadlines"]["weighted_late_seconds"] for each in snapshots)
        assert self("weighted_late_seconds") == lateness
        for field in ("weight", "upper_bound"):
            total = sum(each["matching"][field] for each in snapshots)
            assert self(f"matching_{field}") == pytest.approx(total, rel=1e-12)
        for field in snapshots[0]["schedule"]["drift"]:
            gauge = "drift_broken_dependencies" if field == "broken" else f"drift_{field}"
            assert self(gauge) == sum(each["schedule"]["drift"][field] for each in snapshots)


@pytest.fixture
def start(redis, name):
    started = []

    def start(**options):
        started.append(Turns(redis.url, name, **options))
        return started[-1]

    yield start
    for each in started:
        each.reader.close()


def test_sums_follow_workspaces_that_are_unloaded_deleted_and_moved(start, monkeypatch):
    first, edits = start(unload_after=0), {name: Edits(seed) for seed, name in enumerate("abc")}
    for step in range(8):
        for name, source in edits.items():
            first.publish(name, source.batch() if step else source.opening())
        first.check_sums()
    loose = settings(role_threshold="9d", full_threshold="9d")
    plan = [role("r"), role("s"), task("t", "r", "1h"), task("u", "s", "1h")]
    first.publish("loose", [CLOCK, loose, *plan, edge("a", "b", 0.1)])
    first.publish("loose", link("t", "u"))
    assert first("drift_broken_seconds") >= 3600
    first.publish("loose", task("t", deadline=CLOCK["now"], weight=2))
    assert first("weighted_late_seconds") >= 7200
    assert first("workspaces_loaded", by="worker") == 0
    first.check_sums()

    first.publish("huge", edge("a", "b", 1e100))
    assert first("matching_weight") == 1e100
    for name in ("huge", "a"):
        first.publish(name, [], {COMMAND: DELETE})
    assert first("updates_total", type="workspace.deleted") == 2
    first.check_sums()

    monkeypatch.setattr(first.reader, "assigned", set)
    first.turn()
    assert first("matching_weight") == first("components") == first("workspaces_held") == 0
    first.reader.close()
    start().check_sums()


def test_sums_follow_a_restored_workspace(start, redis, name, tmp_path):
    metric, connection = start(), connect(redis.url)
    metric.publish("w", edge("a", "b", 5))
    take(connection, name, tmp_path / "backup.zip", ["w"])
    metric.publish("w", edge("a", "b", 70))
    assert metric("matching_weight") == 70
    with opened(tmp_path / "backup.zip") as saved:
        Restoration(connection, name, saved, embedded=False).run({"w": "w"}, rewind=False)
    eventually(lambda: metric.turn() or metric("matching_weight") == 5)
    metric.check_sums()


def test_counters_and_latency(start):
    metric, began = start(), time.time()
    metric.publish("w", [CLOCK, edge("a", "b"), role("r"), task("t", "r", "1h")])
    metric.publish("w", [edge("b", "c", 9) | {"event_id": "1"}] * 2 + [task("u", "nobody")])
    outcomes = [metric("events_total", type="edge.set", outcome=o) for o in ("applied", "skipped")]
    assert (outcomes, metric("rejections_total", code="unknown_role")) == ([2, 1], 1)
    assert [metric("matching_changes_total", change=c) for c in ("added", "removed")] == [2, 1]
    assert metric("reschedules_total", scope="workspace", reason="clock") == 1
    assert (metric("tasks_moved_total"), metric("end_to_end_latency_seconds_count")) == (1, 2)
    assert 0 < metric("end_to_end_latency_seconds_sum") < time.time() - began + 0.002


def test_the_outbox_shows_for_as_long_as_it_cannot_be_relayed(start, monkeypatch):
    def down(messages):
        raise UnavailableError("down")

    metric = start()
    metric.log.append([Message("events", 0, b"w", b"[1, 2, 3]", {})])
    with monkeypatch.context() as broken:
        broken.setattr(metric.log, "append", down)
        eventually(lambda: metric.turn() or metric("worker_retries_total") == 2)
        assert metric("outbox_messages") == 3
    eventually(lambda: metric.turn() or metric("outbox_messages") == 0)


def test_nothing_that_is_published_makes_a_new_series(start):
    def series():
        families = worker.metrics.registry.collect()
        return {(each.name, *each.labels.items()) for family in families for each in family.samples}

    worker = start()
    before = series()
    for seed in range(30):
        word, edits = f"word{seed}", Edits(seed)
        junk = [{"type": word}, {"type": [word]}, {word: 1}, word, task(word, word)]
        junk.append({"type": "reschedule", "role": word, "scope": word})
        worker.publish(word, [*edits.opening(), *junk])
        worker.publish(word, edits.batch())
    assert worker("workspaces_held") == 30
    assert series() == before
    assert len(before) < 400


def test_a_batch_of_latencies_counts_as_they_would_one_by_one():
    bounds, rng = (0, 0.5, 1, 2), Random(1)
    ours, theirs = Latency("x", "", bounds), Histogram("x", "", buckets=bounds, registry=None)
    for size in range(20):
        stamps = [rng.randrange(6000, 11_000, 250) for _ in range(size)]
        ours.observe([*stamps, 0, -1], 10)
        for stamp in stamps:
            theirs.observe(max(10 - stamp / 1000, 0))
    [got], [expected] = ours.collect(), theirs.collect()
    assert got.samples == [each for each in expected.samples if each.name != "x_created"]
