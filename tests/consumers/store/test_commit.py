"""The commit, on a real Redis, with crashes as test input."""

import json
import threading

import pytest
from fastapi.testclient import TestClient
from redis import ConnectionError as RedisConnectionError
from redis.commands.core import Script

from consumers.common.config import DEFAULT
from consumers.eventlog import COMMAND, DELETE, Record, UnavailableError
from consumers.http import Backend, create_app
from consumers.http.access import Access
from consumers.metrics import Metrics
from consumers.store import FencedError, Store, claim, connect, fence
from consumers.worker import routing
from consumers.worker.partition import Partition
from stream import DriftlineError, LiveCopy, Workspace
from stream.hosted import HostedWorkspace
from stream.matching.matcher import Matcher
from stream.storage import checkpoint
from stream.wire.errors import NewerFormatError
from tests.edits import START, Edits
from tests.events import edge, of_type


class Relay:
    """A stand-in for Kafka that can be taken down at a chosen moment."""

    topics = frozenset({"updates", "rejected"})

    def __init__(self):
        self.updates, self.rejected, self.down = [], [], False

    def append(self, messages):
        for message in messages:
            if self.down:
                raise UnavailableError("down")
            self.updates += [json.loads(message.value)] * (message.topic == "updates")
            self.rejected += [message.value] * (message.topic == "rejected")


@pytest.fixture
def store(redis, name):
    return Store(connect(redis.url), name, "kafka", 1)


@pytest.fixture
def relay():
    return Relay()


@pytest.fixture
def worker(store, relay):
    return lambda: Partition(store.claim(0), store, relay, Metrics())


def record(offset, events):
    return [Record(offset, b"w", json.dumps(events).encode(), {})]


def plain(updates):
    """Return each update once, without the fields that differ between service and library."""
    once = {update["seq"]: update | {"generation": "", "source": ""} for update in updates}
    return list(once.values())


def test_a_worker_that_lost_its_partition_writes_nothing(worker, store, relay):
    old = worker()
    old.process(record(0, edge("a", "b", 1)), START)
    new = worker()
    with pytest.raises(FencedError):
        old.process(record(1, edge("a", "b", 2)), START)
    assert (store.head("w").seq, new.offset, len(relay.updates)) == (1, 1, 1)


def test_the_next_owner_relays_what_was_committed_and_not_sent(worker, relay):
    relay.down = True
    with pytest.raises(UnavailableError):
        worker().process(record(0, edge("a", "b")), START)
    relay.down = False
    assert worker().offset == 1
    worker()
    assert [update["seq"] for update in relay.updates] == [1]


@pytest.mark.parametrize("fault", ["before", "reply lost", "sent twice"])
def test_a_crash_at_any_step_changes_no_update(worker, store, relay, monkeypatch, fault):
    """Tiny limits make every commit a staged one, and checkpoints frequent."""
    monkeypatch.setattr(fence, "STEP_COMMANDS", 2)
    monkeypatch.setattr(claim, "JOURNAL_PIECES", 5)
    edits, twin, expected, run = Edits(7), Workspace("w"), [], Script.__call__
    countdown = 0

    def faulty(*arguments):
        nonlocal countdown
        countdown -= 1
        if countdown == 0:
            if fault != "before":
                run(*arguments)
            if fault != "sent twice":
                raise RedisConnectionError
        return run(*arguments)

    monkeypatch.setattr(Script, "__call__", faulty)
    partition, copy = worker(), None
    for offset in range(60):
        batch = edits.batch() if offset else edits.opening()
        before = twin.snapshot()
        expected += twin.apply(batch, START)
        countdown = offset % 7
        try:
            partition.process(record(offset, batch), START)
        except RedisConnectionError:
            partition = worker()
            seen = store.load("w").workspace.snapshot() | {"generation": "local"}
            assert seen == (twin.snapshot() if partition.offset > offset else before)
            partition.process(record(offset, batch), START)
        countdown = 0
        copy = store.load("w", copy)
        assert copy.workspace.snapshot() | {"generation": "local"} == twin.snapshot()
    assert plain(relay.updates) == plain(expected)
    assert plain(map(json.loads, store.updates("w", store.head("w"), 1))) == plain(expected)
    assert store.head("w").checkpoint > 5


def test_an_event_that_trips_a_bug_is_rejected_and_leaves_nothing(
    worker, store, relay, monkeypatch
):
    set_edge = Matcher.set_edge

    def buggy(matcher, u, v, weight):
        set_edge(matcher, u, v, weight)
        assert weight != 13

    monkeypatch.setattr(Matcher, "set_edge", buggy)
    partition = worker()
    partition.process(record(0, edge("x", "y")), START)
    partition.process(record(1, [edge(f"u{n}", f"v{n}", n) for n in range(10, 17)]), START)
    [rejected] = of_type("event.rejected", relay.updates)
    assert rejected["source"] == "partition 0 offset 1 line 1 item 4"
    assert [update["seq"] for update in relay.updates] == list(range(1, len(relay.updates) + 1))
    pairs = store.load("w").workspace.snapshot()["matching"]["pairs"]
    assert [weight for _, _, weight in pairs] == [10, 11, 12, 14, 15, 16, 1]


def test_a_workspace_that_the_engine_always_fails_on_holds_up_no_other(
    worker, store, relay, monkeypatch
):
    partition, process = worker(), HostedWorkspace.process
    partition.process(record(0, edge("a", "b")), START)
    with monkeypatch.context() as buggy:
        buggy.setattr(
            HostedWorkspace, "process", lambda w, *a: 1 / 0 if w.name == "w" else process(w, *a)
        )
        partition.process(record(1, [edge("c", "d"), edge("e", "f") | {"workspace": "x"}]), START)
    assert [json.loads(each) for each in relay.rejected] == [edge("c", "d")]
    partition.process(record(2, edge("g", "h")), START)
    assert [store.load(name).workspace.snapshot()["matching"]["weight"] for name in "wx"] == [2, 1]


@pytest.mark.parametrize("seed", range(4))
def test_a_new_generation_begins_with_the_whole_state(worker, store, relay, seed):
    partition, edits = worker(), Edits(seed)
    for offset in range(30):
        partition.process(record(offset, edits.batch() if offset else edits.opening()), START)
    before, copy = store.load("w").workspace.snapshot(), LiveCopy("w")
    relay.updates.clear()
    partition.claim.amend(partition.claim.progress, renew_all=True)
    partition.process([], START)
    assert all(map(copy.fold, relay.updates))
    assert copy.generation != before["generation"]
    assert copy.snapshot() == before | {"seq": copy.seq, "generation": copy.generation}

    for offset in range(30, 40):
        partition.process(record(offset, edits.batch()), START)
    kept = list(map(json.loads, store.updates("w", store.head("w"), 1)))
    assert kept == relay.updates
    list(map(copy.fold, kept))
    assert copy.snapshot() == store.load("w").workspace.snapshot()


def test_a_deletion_takes_its_turn_among_the_events(worker, store, relay, redis, name):
    deletion = Record(1, b"w", b"", {COMMAND: DELETE})
    partition = worker()
    partition.process([*record(0, edge("a", "b")), deletion, *record(2, edge("c", "d"))], START)
    assert [(u["seq"], u["type"]) for u in relay.updates] == [
        (1, "matching.updated"),
        (2, "workspace.deleted"),
        (1, "matching.updated"),
    ]
    assert store.load("w").workspace.snapshot()["matching"]["pairs"] == [["c", "d", 1]]
    partition.process([deletion._replace(offset=3)], START)
    assert sorted(redis.client.keys(f"{name}:*")) == [
        f"{name}:{key}".encode() for key in ("meta", "{p0}:partition")
    ]


def test_junk_is_taken_a_little_at_a_time(worker, store, relay, monkeypatch):
    monkeypatch.setattr(routing, "BATCH_EVENTS", 100)
    monkeypatch.setattr(routing, "MAX_IN_RECORD", 20)
    partition = worker()
    partition.process([*(record(n, [0] * 10)[0] for n in range(6)), *record(6, [0] * 21)], START)
    assert [update["seq"] for update in relay.updates if update["last"]] == [20, 40, 60, 61]
    assert (relay.updates[-1]["code"], partition.offset) == ("too_large", 7)


def test_damaged_state_names_its_workspace(worker, store, redis, name):
    worker().process(record(0, edge("a", "b")), START)
    redis.client.hdel(f"{name}:{{p0}}:state:w:1", 0)
    with pytest.raises(DriftlineError, match=r"workspace w: .* damaged.* Restore it"):
        store.load("w")


def test_state_of_a_newer_format_is_not_taken_for_damaged(worker, store, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "FORMAT", 99)
        worker().process(record(0, edge("a", "b")), START)
    with pytest.raises(NewerFormatError, match=r"^workspace w: .* format 99.*: upgrade it$"):
        store.load("w")


def test_a_commit_during_a_read_does_not_make_it_start_over(worker, store, monkeypatch):
    partition, read, reads = worker(), Store._pieces, []
    partition.process(record(0, edge("a", "b")), START)

    def overtaken(*arguments):
        reads.append(list(read(*arguments)))
        if len(reads) < 5:
            partition.process(record(len(reads), edge("a", "b", len(reads) + 1)), START)
        return reads[-1]

    monkeypatch.setattr(Store, "_pieces", overtaken)
    assert (store.load("w").workspace.seq, len(reads)) == (1, 1)


def test_old_updates_are_dropped_and_asking_for_them_is_a_410(worker, store, relay, monkeypatch):
    monkeypatch.setattr(claim, "BLOCK_UPDATES", 2)
    partition = worker()
    for offset in range(40):
        partition.process(record(offset, edge("a", "b", offset + 1)), START)
    assert store.head("w").oldest_kept == 1, "a subscriber gets a minute to catch up"
    partition.process(record(40, edge("a", "b", 99)), START + 61)
    head = store.head("w")
    assert (head.oldest_kept, store.updates("w", head, 20)) == (21, [])
    assert len(store.updates("w", head, 21)) == 21

    stopping = threading.Event()
    stopping.set()  # so that a stream ends at once
    backend = Backend(DEFAULT, store, relay, None, Metrics(), None, Access(), stopping)
    http = TestClient(create_app(backend), "http://localhost")
    assert [http.get(f"/v1/workspaces/w/updates?after={n}").status_code for n in (19, 20)] == [
        410,
        200,
    ]


def test_state_belongs_to_its_log(store, redis, name):
    assert Store(connect(redis.url), name, "kafka", 5).partitions == store.partitions == 1
    with pytest.raises(DriftlineError, match="stored with --kafka"):
        Store(connect(redis.url), name, "streams", 1)
    connect(redis.url).hset(f"{name}:meta", "format", 99)
    with pytest.raises(NewerFormatError, match="format 99"):
        Store(connect(redis.url), name, "kafka", 1)
