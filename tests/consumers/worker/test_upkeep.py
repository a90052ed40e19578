"""What a service that is left running meets: bugs, slow work, slow readers, and growth."""

import json
import signal
import socket
from pathlib import Path

from consumers import Client
from stream import Workspace, workspace
from tests.events import CLOCK, edge, role, task
from tests.servers.processes import eventually
from tests.servers.service import problem

PLANTED = """
import time
from kafka import KafkaConsumer
from stream.matching.matcher import Matcher
KafkaConsumer.DEFAULT_CONFIG["max_poll_interval_ms"] = 4000  # so that a batch can outlast it
set_edge = Matcher.set_edge
def planted(matcher, u, v, weight):
    set_edge(matcher, u, v, weight)
    time.sleep(weight * (u == "slow"))
    assert u != "bug"
Matcher.set_edge = planted
"""
DEAF_ONCE = """
from consumers.eventlog.group import GroupReader
from consumers.worker import loop
loop.REBALANCE_SECONDS, heard, readers = 3, GroupReader.on_partitions_assigned, []
def deaf(reader, assigned):
    readers.append(reader)
    if reader is not readers[0]:
        heard(reader, assigned)
GroupReader.on_partitions_assigned = deaf
"""


def resident_bytes(service):
    return int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[1]) * 4096


def test_an_engine_bug_is_isolated_kept_and_counted(worker, topic):
    service = worker(patch=PLANTED)
    receipt = service.publish("w", [edge("a", "b"), edge("bug", "x"), edge("c", "d")])
    assert (receipt["applied"], [each["index"] for each in receipt["rejected"]]) == (2, [1])
    assert service.snapshot("w")["matching"]["pairs"] == [["a", "b", 1], ["c", "d", 1]]
    assert [json.loads(r.value) for r in eventually(lambda: topic("rejected"))] == [
        edge("bug", "x")
    ]
    assert service.metric("engine_failures_total") == 1


def test_a_slow_batch_is_left_to_finish_and_shows_in_health(worker, produce, tmp_path):
    (tmp_path / "kafka.conf").write_text("session.timeout.ms=2000")
    flags = "--kafka-config", "kafka.conf", "--stall-after", 3
    slow = worker(*flags, patch=PLANTED)
    produce("w", edge("slow", "x", 12))
    joiner = worker(*flags, patch=PLANTED, wait=False)  # so that a rebalance waits for it
    eventually(lambda: slow.http.get("/healthz").status_code == 503)
    assert "over 3 seconds" in problem(slow.http.get("/readyz"), 503)
    assert slow.metric("lag_records") == 1

    both = slow, joiner
    eventually(lambda: joiner.ready() and sorted(w.metric("partitions") for w in both) == [1, 2])
    assert [each.metric("events_total") for each in both] == [1, 0]
    assert [each.metric("worker_retries_total") for each in both] == [0, 0]
    eventually(lambda: slow.http.get("/healthz").status_code == 200)


def test_a_worker_that_is_stuck_in_joining_starts_over(worker):
    service = worker(patch=DEAF_ONCE)
    assert "starting that over" in service.output()
    assert service.publish("w", edge("a", "b"))["seq"] == 1


def test_a_bug_that_cannot_be_isolated_shows_in_health(serve):
    patch = "from stream.hosted import HostedWorkspace; HostedWorkspace.due = None"
    service = serve("--stall-after", 2, patch=patch)
    service.http.post("/v1/workspaces/w/events", json=edge("a", "b")).raise_for_status()
    eventually(lambda: service.http.get("/healthz").status_code == 503)
    assert (service.metric("lag_records"), service.metric("engine_failures_total") > 0) == (1, True)


def test_a_service_is_not_ready_while_kafka_does_not_answer(worker, kafka):
    service = worker()
    kafka.process.send_signal(signal.SIGSTOP)
    try:
        eventually(lambda: "Kafka at" in service.http.get("/readyz").text)
        assert service.http.get("/healthz").status_code == 200
    finally:
        kafka.process.send_signal(signal.SIGCONT)
    eventually(service.is_ready)


def test_subscribers_that_read_nothing_cost_little_and_hold_up_nobody(serve):
    service = serve("--max-subscribers", 21)
    names = [f"{n:0200}" for n in range(2000)]
    service.publish("w", [CLOCK, role("r"), *(task(name, "r", 60) for name in names)])
    stuck = [socket.create_connection(("127.0.0.1", service.http.base_url.port)) for _ in range(20)]
    for each in stuck:
        each.sendall(b"GET /v1/workspaces/w/updates HTTP/1.1\r\nHost: localhost\r\n\r\n")
    before = resident_bytes(service)
    with Client(service.url, workspace="w") as client:
        updates = client.updates(0)
        sent = len(json.dumps(next(updates)))
        assert "21 subscribers" in problem(service.http.get("/v1/workspaces/w/updates"), 503)
        for speed in range(60):
            seq = service.publish("w", role("r", speed=0.01 + speed / 100))["seq"]
            for update in updates:
                sent += len(json.dumps(update))
                if update["seq"] == seq:
                    break
    assert sent > 30 << 20
    assert resident_bytes(service) - before < len(stuck) * (8 << 20), "not a copy for each"
    for each in stuck:
        each.close()
    eventually(lambda: service.metric("subscribers") == 0)


def test_idle_workspaces_leave_memory_and_come_back(serve):
    service = serve("--unload-after", 1)
    service.publish("w", [CLOCK, role("r"), task("a", "r", "1h") | {"event_id": "once"}])
    before = service.snapshot("w")
    assert service.metric("workspaces_loaded") == 2
    eventually(lambda: service.metric("workspaces_loaded") == 0)
    assert service.snapshot("w") == before
    receipt = service.publish("w", [task("b", "r", "1h"), role("x") | {"event_id": "once"}])
    assert (receipt["applied"], receipt["skipped"]) == (1, 1)
    assert service.snapshot("w")["schedule"]["makespan_seconds"] == 7200


def test_the_log_the_outbox_and_the_rejected_events_are_trimmed(serve, redis, name):
    service = serve("--redis", redis.url, "--prefix", name)
    service.publish("w", [{"type": "?"}] * 12_000)
    eventually(lambda: redis.client.xlen(f"{name}:{{log}}:events") == 0)
    assert 10_000 <= redis.client.xlen(f"{name}:{{log}}:rejected") < 11_000
    assert not redis.client.exists(f"{name}:{{p0}}:outbox")
    [receipt] = redis.client.keys(f"{name}:*:receipt:*")
    assert redis.client.ttl(receipt) > 0


def test_only_the_latest_event_ids_are_remembered(monkeypatch):
    monkeypatch.setattr(workspace, "REMEMBERED_IDS", 10)
    kept = Workspace()
    kept.apply(edge(n, "hub", 1) | {"event_id": n} for n in range(25))
    kept = Workspace.restore(kept.save().pieces)
    assert not kept.apply(edge("a", "b") | {"event_id": 15})
    assert kept.apply(edge("a", "b") | {"event_id": 14})
