"""Events through Kafka, a worker and Redis, and back: `python -m benchmarks.throughput`.

A probe is an event that is rejected, so that an update names it.
"""

import json
import random
import signal
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from confluent_kafka import Consumer, Producer, TopicPartition
from kafka import KafkaConsumer
from kafka import TopicPartition as KafkaPartition

from benchmarks import plans
from benchmarks.measuring import heading, row
from consumers.common.config import DEFAULT
from consumers.eventlog import BATCH_BYTES, BATCH_RECORDS
from tests.servers.kafka import Kafka
from tests.servers.redis import Redis
from tests.servers.service import Service

PARTITIONS = range(DEFAULT.partitions)
WORKSPACES, TASKS, VERTICES = 100, 1000, 100_000
PAUSE, PROBES = 0.02, 500
TICK = 0.001  # the consumer waits this long for more, even if it has an update


class Load:
    """Publishes and subscribes with librdkafka, which leaves the cores to what is measured."""

    def __init__(self, hosts, prefix):
        self.hosts, self._topic = hosts, f"{prefix}.events"
        servers = {"bootstrap.servers": hosts}
        options = {"partitioner": "murmur2_random", "queue.buffering.max.messages": 10**6}
        self._producer = Producer(servers | options | {"linger.ms": 2})
        self._consumer = Consumer(servers | {"group.id": "bench", "enable.auto.commit": False})
        self._consumer.assign([TopicPartition(f"{prefix}.updates", n, 0) for n in PARTITIONS])
        self._sent, self._answered, self.waits = {}, {}, []

    def send(self, records):
        for workspace, value in records:
            self._producer.produce(self._topic, value, workspace)

    def probe(self, workspace):
        self._sent[name := f"probe-{time.perf_counter_ns()}"] = time.perf_counter()
        self.send([(workspace, json.dumps({"type": "probe", "event_id": name}))])

    def mark_end(self, workspaces):
        for workspace in workspaces:
            self.probe(workspace)
        self._producer.flush()

    def listen(self, seconds):
        """A probe counts as answered with the last update of its batch."""
        for message in self._consumer.consume(1000, seconds):
            head, answered = message.value()[:400], self._answered.setdefault(message.key(), [])
            if b"probe-" in head:
                answered.append(json.loads(message.value())["event_id"])
            while answered and b'"last":true' in head:
                self.waits.append(time.perf_counter() - self._sent.pop(answered.pop()))

    def drain(self):
        while self._sent:
            self.listen(TICK)

    def bare_rate(self, records):
        """Of a consumer that only parses them, from the start of the topic."""
        sizes = {"max_poll_records": BATCH_RECORDS, "max_partition_fetch_bytes": BATCH_BYTES}
        with closing(KafkaConsumer(bootstrap_servers=self.hosts, **sizes)) as consumer:
            consumer.assign([KafkaPartition(self._topic, n) for n in PARTITIONS])
            consumer.seek_to_beginning()
            consumer.end_offsets(list(consumer.assignment()))  # so that it has connected
            began, seen = time.perf_counter(), 0
            while seen < records:
                for some in consumer.poll(100).values():
                    seen += len([json.loads(each.value) for each in some])
            return seen / (time.perf_counter() - began)

    def close(self):
        self._producer.flush()
        self._consumer.close()


def measure(title, load, worker, opening, draw, count):
    load.send(opening)
    load.mark_end(workspaces := {workspace for workspace, _ in opening})
    load.drain()
    records = [draw() for _ in range(count)]
    worker.process.send_signal(signal.SIGSTOP)  # so that it finds a backlog, as the peer does
    load.send(records)
    load.mark_end(workspaces)
    worker.process.send_signal(signal.SIGCONT)
    began = time.perf_counter()
    load.drain()
    rate = count / (time.perf_counter() - began)
    bare = max(load.bare_rate(count) for _ in range(2))
    waits = (latency(load, draw, rate * share) for share in (1 / 2, 1 / 100))
    row(title, f"{rate:,.0f}", f"{bare:,.0f}", f"{rate / bare:.0%}", *waits)


def latency(load, draw, rate):
    """The median and the 99th percentile."""
    steps = [[draw() for _ in range(round(rate * PAUSE))] for _ in range(PROBES)]
    began, load.waits = time.perf_counter(), []
    for number, records in enumerate(steps):
        while (early := began + number * PAUSE - time.perf_counter()) > 0:
            load.listen(min(early, TICK))
        load.send(records)
        load.probe(records[0][0])
    load.drain()
    waits = statistics.quantiles(load.waits, n=100)
    return f"{1000 * waits[49]:,.0f} and {1000 * waits[98]:,.0f} ms"


def main(folder, stack):
    rng = random.Random(2)

    def edge():
        u, v = rng.sample(range(VERTICES), 2)
        event = {"type": "edge.set", "u": f"v{u}", "v": f"v{v}", "weight": rng.random()}
        return "graph", json.dumps(event)

    def estimate():
        return f"w{rng.randrange(WORKSPACES)}", json.dumps(plans.new_estimate(rng, TASKS))

    plan = json.dumps(list(plans.generate(TASKS)))
    edges = "Edge events", [edge()], edge, 300_000
    edits = "Task edits", [(f"w{n}", plan) for n in range(WORKSPACES)], estimate, 100_000
    stack.callback((kafka := Kafka(folder).start()).kill)
    stack.callback((redis := Redis(folder / "redis").start()).kill)
    heading(
        "One to a record",
        "A second",
        "Bare consumer",
        "Share",
        "Latency at half that",
        "At a hundredth",
    )
    for prefix, (title, *work) in {"edges": edges, "edits": edits}.items():
        flags = "--kafka", kafka.hosts, "--redis", redis.url, "--prefix", prefix
        with ExitStack() as turn:
            turn.callback((worker := Service(folder, *flags, "--only", "worker").start()).kill)
            measure(title, turn.enter_context(closing(Load(kafka.hosts, prefix))), worker, *work)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made, ExitStack() as servers:
        main(Path(made), servers)
