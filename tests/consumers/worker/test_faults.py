"""Seeded faults, while publishers go on. `DRIFTLINE_FAULTS=N` injects each fault N times.

Each batch ends with a *marker*: an event that is always rejected, with an id of its own. The ids of
rejected events are not remembered, so a batch that took effect twice shows its marker twice. The
markers also say which batches took effect, and in what order, for the oracle to follow.
"""

import json
import os
import random
import signal
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import httpx
import pytest

from consumers import Client
from stream import DriftlineError, LiveCopy
from tests.edits import Edits
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, check_schedule
from tests.servers.processes import eventually, runs
from tests.servers.proxy import LossyProxy
from tests.story import fold

ROUNDS = int(os.environ.get("DRIFTLINE_FAULTS", 1))
SEEDS = range(1 if ROUNDS == 1 else 3)
SESSION_SECONDS = 3
MAX_BATCHES = 1500 * ROUNDS

pytestmark = pytest.mark.timeout(420 * ROUNDS)


class Publisher:
    """Sends each batch once, and notes whether it was accepted. It subscribes too."""

    def __init__(self, url, workspace, seed):
        self.url, self.workspace, self.edits = url, workspace, Edits(seed)
        self.sent, self.accepted, self.heard = [], [], []
        self.http = httpx.Client(base_url=f"{url}/v1/workspaces", timeout=60, trust_env=False)
        self.send(self.edits.opening())
        assert self.accepted
        threading.Thread(target=self._subscribe, daemon=True).start()

    def send(self, batch):
        marker = {"type": "marker", "event_id": f"batch {len(self.sent)}"}
        self.sent.append([*batch, marker])
        with suppress(httpx.TransportError):
            answer = self.http.post(f"/{self.workspace}/events", json=self.sent[-1])
            self.accepted += [len(self.sent) - 1] * (answer.status_code == 202)

    def run(self, stopping):
        while not stopping.wait(0.1) and len(self.sent) < MAX_BATCHES:
            self.send(self.edits.batch())

    def taken(self):
        ids = (update.get("event_id") or "" for update in self.heard)
        return [int(each[6:]) for each in ids if each.startswith("batch ")]

    def check(self, snapshot):
        self.send([])
        eventually(lambda: len(self.sent) - 1 in self.taken() and self.heard[-1]["last"])
        taken = self.taken()
        assert len(set(taken)) == len(taken), "a batch took effect twice"
        assert [number for number in taken if number in set(self.accepted)] == self.accepted

        facts, copy = Facts(), LiveCopy(self.workspace)
        codes = [facts.apply(e) for n in taken for e in self.sent[n][:-1]]
        rejected = [u for u in self.heard if u["type"] == "event.rejected"]
        assert [u["code"] for u in rejected if "marker" not in u["message"]] == [
            *filter(None, codes)
        ]
        check_schedule(facts, snapshot(self.workspace))
        check_matching(facts.edges, snapshot(self.workspace)["matching"])

        def all_folded():
            list(map(copy.fold, self.heard[copy.seq :]))  # which raises at a gap
            return copy.snapshot() == snapshot(self.workspace)

        eventually(all_folded)

    def _subscribe(self):
        with Client(self.url, workspace=self.workspace) as client:
            while not self.http.is_closed:
                with suppress(DriftlineError):  # the service is down, or else `check` will tell
                    for update in client.updates(len(self.heard), timeout=2):
                        self.heard.append(update)
                time.sleep(0.1)


@contextmanager
def publishing(publishers):
    stopping = threading.Event()
    threads = [threading.Thread(target=each.run, args=[stopping]) for each in publishers]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()


def inject(faults, publishers, seed):
    """Inject the faults in random order, while the publishers go on.

    After most faults, wait until all workspaces move on. The others overlap with the next fault.
    """
    rng = random.Random(seed)
    with publishing(publishers):
        for fault in rng.sample(faults * ROUNDS, len(faults) * ROUNDS):
            time.sleep(rng.random())
            print(f"{time.strftime('%X')} {fault.__name__}")
            fault(rng)
            if rng.random() < 0.7:
                marks = [(each, len(each.sent)) for each in publishers]
                eventually(lambda m=marks: all(max(p.taken()) >= n for p, n in m), 120)


@pytest.fixture
def publish():
    """Makes publishers, and ends their subscriptions after the test."""
    with ExitStack() as stack:

        def start(url, count, seed):
            publishers = [Publisher(url, f"w{n}", 10 * seed + n) for n in range(count)]
            for each in publishers:
                stack.callback(each.http.close)
            return publishers

        yield start


def restart(server, rng):
    server.kill()
    time.sleep(rng.random())
    server.start()


@pytest.mark.parametrize("seed", SEEDS)
def test_with_kafka(serve, publish, kafka, own_redis, topic, name, tmp_path, seed):
    (tmp_path / "kafka.conf").write_text(f"session.timeout.ms={1000 * SESSION_SECONDS}")
    flags = ["--kafka", kafka.hosts, "--kafka-config", "kafka.conf", "--prefix", name]
    flags += ["--partitions", 4]
    with closing(LossyProxy(own_redis.port)) as proxy:
        front = serve(*flags, "--redis", own_redis.url, "--only", "http")
        workers = [
            serve(*flags, "--redis", proxy.url, "--only", "worker", wait=False) for _ in "abc"
        ]
        workers = [each.wait() for each in workers]
        publishers = publish(front.url, 6, seed)

        def busy_worker(rng):
            return rng.choice(eventually(lambda: [w for w in workers if w.metric("partitions")]))

        def kill_a_worker(rng):
            restart(busy_worker(rng), rng)

        def freeze_a_worker(rng):
            frozen = busy_worker(rng)
            frozen.process.send_signal(signal.SIGSTOP)
            try:
                others = [each for each in workers if each is not frozen]
                eventually(lambda: sum(each.metric("partitions") for each in others) == 4, 120)
                time.sleep(1)
            finally:
                frozen.process.send_signal(signal.SIGCONT)

        def restart_redis(rng):
            restart(own_redis, rng)

        def restart_kafka(rng):
            restart(kafka, rng)

        def drop_replies(rng):
            proxy.to_drop += 3
            eventually(lambda: proxy.dropped >= proxy.to_drop, 120)

        faults = [kill_a_worker, freeze_a_worker, restart_redis, restart_kafka, drop_replies]
        inject([*faults, kill_a_worker], publishers, seed)
        eventually(lambda: all(each.is_ready() for each in (front, *workers)), 120)
        for each in publishers:
            each.check(front.snapshot)
            eventually(
                lambda w=each.workspace: fold(topic("updates"), w).snapshot() == front.snapshot(w)
            )
            key = each.workspace.encode()
            relayed = {r.value: json.loads(r.value) for r in topic("updates") if r.key == key}
            assert list(relayed.values()) == each.heard
        print(sum(len(each.accepted) for each in publishers), "batches were accepted")


@pytest.mark.parametrize("seed", SEEDS)
def test_embedded(serve, publish, tmp_path, seed):
    service = serve("--data", tmp_path / "data")
    publishers = publish(service.url, 3, seed)
    servers = set()

    def server():
        eventually(service.is_ready)
        servers.add(pid := int((tmp_path / "data/redis.pid").read_text()))
        return pid

    def kill_the_service(rng):
        server()
        restart(service, rng)

    def kill_its_redis(rng):
        os.kill(pid := server(), signal.SIGKILL)
        eventually(lambda: not runs(pid))

    def kill_both(rng):
        os.kill(server(), signal.SIGKILL)
        restart(service, rng)

    def freeze_the_service(rng):
        service.process.send_signal(signal.SIGSTOP)
        time.sleep(7)  # past its lease
        service.process.send_signal(signal.SIGCONT)

    inject([kill_the_service, kill_its_redis, kill_both, freeze_the_service], publishers, seed)
    server()
    for each in publishers:
        each.check(service.snapshot)
    service.process.send_signal(signal.SIGINT)
    assert (service.process.wait(30), [pid for pid in servers if runs(pid)]) == (0, [])
