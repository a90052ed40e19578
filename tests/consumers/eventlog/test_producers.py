"""Other people's producers: librdkafka hashes keys differently, and compresses for itself."""

import json
import subprocess

from confluent_kafka import Producer

from consumers.eventlog import home_of
from tests.events import edge
from tests.servers.processes import eventually, require
from tests.story import Story, fold

CODECS = ["gzip", "snappy", "lz4", "zstd"]


def kcat(kafka, name, *flags, text):
    require("kcat")
    command = ["kcat", "-P", "-b", kafka.hosts, "-t", f"{name}.events", *flags]
    subprocess.run(command, input=text, check=True, timeout=60)


def confluent(kafka, name, **settings):
    producer = Producer({"bootstrap.servers": kafka.hosts, **settings})

    def send(key, value, **options):
        value = value if isinstance(value, bytes) else json.dumps(value).encode()
        producer.produce(f"{name}.events", value, key, **options)
        assert producer.flush(30) == 0

    return producer, send


def test_confluent_kafka_with_each_codec(worker, kafka, topic, caught_up, name):
    service = worker()
    senders = {codec: confluent(kafka, name, **{"compression.type": codec})[1] for codec in CODECS}
    workspaces = [f"{codec}.{number}" for codec in CODECS for number in range(2)]
    story = Story(lambda key, value: senders[key.partition(".")[0]](key, value), workspaces)
    story.go_on(8)
    strays = [r for r in topic("events") if r.partition != home_of(r.key.decode(), 3)]
    eventually(lambda: service.metric("records_forwarded_total") == len(strays) > 0)
    caught_up()
    story.check(service, topic)


def test_kcat_with_each_codec_and_a_header_name_that_is_not_utf8(worker, kafka, topic, name):
    service = worker()
    for codec in CODECS:
        events = [json.dumps(edge(f"u {codec} {n}", f"v {codec} {n}")) for n in range(50)]
        lines = [f"{workspace}\t{event}\n" for workspace in "abc" for event in events]
        flags = ["-K", "\t", "-X", f"compression.codec={codec}", "-H", b"caf\xe9=1"]
        kcat(kafka, name, *flags, text="".join(lines).encode())
    kcat(kafka, name, "-K", "\t", "-Z", text=b"a\t\n")  # a null value
    eventually(lambda: service.metric("events_total") == 4 * 150 + 1)
    assert [service.snapshot(w)["matching"]["weight"] for w in "abc"] == [200] * 3
    assert service.metric("records_forwarded_total") > 0
    assert [record.key for record in eventually(lambda: topic("rejected"))] == [b"a"]


def test_aborted_and_open_transactions_are_not_applied(worker, kafka, name):
    service = worker()
    producer, send = confluent(kafka, name, **{"transactional.id": name})
    producer.init_transactions(60)
    for u in ("aborted", "committed"):
        producer.begin_transaction()
        send("w", edge(u, f"{u}."))
        assert service.metric("events_total") == 0
        (producer.abort_transaction if u == "aborted" else producer.commit_transaction)(30)
    eventually(lambda: service.metric("events_total"))
    assert service.snapshot("w")["matching"]["pairs"] == [["committed", "committed.", 1]]


def test_a_record_that_unpacks_to_too_much_is_rejected(worker, kafka, topic, name):
    service = worker()
    _, send = confluent(kafka, name, **{"compression.type": "zstd", "message.max.bytes": 10**8})
    send("w", b"0\n" * (9 << 20), partition=home_of("w", 3))
    assert service.publish("w", edge("a", "b"))["seq"] == 2
    [kept] = eventually(lambda: topic("rejected"))
    assert dict(kept.headers)["code"] == b"too_large"


def test_partitions_that_are_added_while_it_runs(worker, produce, kafka, admin, topic, name):
    service = worker()
    service.publish("w", edge("a", "b"))
    admin.create_partitions({f"{name}.{each}": 6 for each in ("events", "updates", "rejected")})
    admin.wait_for_topics([f"{name}.events"])
    _, send = confluent(kafka, name)
    for partition in range(6):
        send("w", [edge(partition, f"x{partition}"), {"type": "?"}], partition=partition)
    eventually(lambda: service.metric("events_total") == 1 + 6 * 2)
    assert (service.snapshot("w")["matching"]["weight"], service.metric("partitions")) == (7, 6)
    eventually(lambda: fold(topic("updates"), "w").snapshot() == service.snapshot("w"))
    assert len({record.partition for record in topic("updates")}) == 1, "so they stay in order"
