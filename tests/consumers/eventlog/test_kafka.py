"""The service between a real Kafka broker and a real Redis, with plain producers and consumers."""

import csv
import json
import signal
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from consumers import Client
from consumers.eventlog import Message, UnavailableError
from consumers.eventlog.kafka import KafkaLog
from stream import LiveCopy
from tests.choosing import ChoosingEdits, check_all
from tests.edits import Edits
from tests.events import edge
from tests.oracles.choices import ChoiceFacts
from tests.oracles.job_shop import check_job_shop
from tests.oracles.promises import check_matching
from tests.servers.kafka import compose
from tests.servers.processes import driftline, eventually
from tests.story import Story, fold, rejections


def test_folded_updates_equal_the_snapshot_across_restarts(worker, produce, topic, caught_up):
    service = worker()
    story = Story(produce, ["north", "south", "east"])
    story.go_on(60)
    service.kill()  # with records in flight
    story.go_on(20)
    service.start()
    story.go_on(60)
    caught_up()
    generation = service.snapshot("north")["generation"]
    assert service.stop() == 0

    last = [{"type": "edge.set", "u": "late", "v": "comer"}]
    story.send("north", last)
    service.start()
    caught_up()
    assert service.metric("events_total") == len(last), "history is not replayed"
    assert service.snapshot("north")["generation"] == generation
    story.check(service, topic)


def test_options_requests_and_routes_outlive_a_restart(worker, produce, topic, caught_up):
    service, edits, facts = worker(), ChoosingEdits(53), ChoiceFacts()
    for number in range(90):
        batch = edits.batch() if number else edits.opening(objective="total_completion")
        produce("w", batch)
        for event in batch:
            facts.apply(event)
        if number == 45:
            caught_up()
            service.stop()
    service.start()
    caught_up()
    eventually(lambda: fold(topic("updates"), "w").snapshot() == service.snapshot("w"))
    snapshot = service.snapshot("w")
    tasks = SimpleNamespace(
        task=lambda name: service.http.get(f"/v1/workspaces/w/tasks/{name}").json()
    )
    check_all(facts, snapshot, tasks)
    name = min(facts.requests)
    assert (
        service.http.get("/v1/workspaces/w/explain", params={"item": name})
        .json()["text"]
        .startswith(f"{name} is ")
    )


def test_workers_share_the_partitions_and_take_over(worker, produce, topic, caught_up):
    first = worker()
    story = Story(produce, ["a", "b", "c", "d"])
    story.go_on(20)
    second = worker()
    story.go_on(20)
    eventually(lambda: sorted(each.metric("partitions") for each in (first, second)) == [1, 2])
    story.go_on(20)
    assert first.stop() == 0
    story.go_on(20)
    caught_up()
    story.check(second, topic)


def test_bad_records_are_kept_and_the_partition_moves_on(worker, produce, topic, caught_up):
    service = worker()
    good = b'{"type": "edge.set", "u": "a", "v": "b"}'
    cut, latin = b'{"type": "edge.set", "u":', b'{"type": "role.set", "role": "caf\xe9"}'
    unknown = b'{"type":"task.set","task":"t","role":"nobody","event_id":"e7"}'
    first = produce("w", cut)
    for value in (latin, None, b"\n".join([cut, good, unknown])):
        produce("w", value)
    produce("no spaces, please", good, partition=first.partition)
    produce(None, good, partition=first.partition)
    produce(None, edge("a", "c") | {"workspace": "named"})
    caught_up()

    kept = sorted(topic("rejected"), key=lambda record: record.key != b"w")
    assert [record.value for record in kept] == [cut, latin, b"", cut, unknown, good, good]
    assert dict(kept[4].headers) == {
        "code": b"unknown_role",
        "message": rejections(topic("updates"), "w")[4]["message"].encode(),
        "event_id": b"e7",
        "source": f"partition {first.partition} offset 3 line 3".encode(),
    }
    assert b"the record's key" in dict(kept[5].headers)["message"]
    assert service.snapshot("w")["matching"]["pairs"] == [["a", "b", 1.0]]
    assert b"key: it has none" in dict(kept[6].headers)["message"]
    assert service.snapshot("default")["matching"]["pairs"] == []
    assert service.snapshot("named")["matching"]["pairs"] == [["a", "c", 1.0]]


def test_a_record_away_from_home_is_applied_once(worker, produce, topic, caught_up):
    service, workspaces = worker(), ["a", "b", "c", "d"]
    for partition in range(3):
        events = [{"type": "edge.set", "u": partition, "v": f"x{partition}"}, {"type": "?"}]
        produce(
            "a", [{**e, "workspace": w} for w in workspaces for e in events], partition=partition
        )
    eventually(lambda: service.metric("events_total") == 3 * 4 * 2)
    copies = [record for record in topic("events") if record.headers]
    assert len(copies) == service.metric("records_forwarded_total") > 0
    for copy in copies:  # as the relay would after a crash
        produce("a", copy.value, partition=copy.partition, headers=copy.headers)
    caught_up()
    for workspace in workspaces:
        assert service.snapshot(workspace)["matching"]["weight"] == 3
        assert len(rejections(topic("updates"), workspace)) == 3


def test_transactions_count_if_committed_and_their_markers_may_expire(
    worker, caught_up, kafka, name
):
    service = worker()
    with closing(KafkaProducer(bootstrap_servers=kafka.hosts, transactional_id=name)) as producer:
        producer.init_transactions()
        for u, conclude in [("a", producer.commit_transaction), ("b", producer.abort_transaction)]:
            producer.begin_transaction()
            last = producer.send(f"{name}.events", json.dumps(edge(u, u * 2)).encode(), b"w").get()
            conclude()
    where = TopicPartition(last.topic, last.partition)
    with closing(KafkaConsumer(bootstrap_servers=kafka.hosts)) as consumer:
        eventually(lambda: consumer.end_offsets([where])[where] == last.offset + 2)
    caught_up()
    service.stop()
    with closing(KafkaAdminClient(bootstrap_servers=kafka.hosts)) as admin:
        admin.delete_records({where: last.offset + 2})
    service.start().publish("w", edge("c", "cc"))
    assert [u for u, _, _ in service.snapshot("w")["matching"]["pairs"]] == ["a", "c"]


def test_appending_works_again_after_the_broker_has_stalled(kafka, name, monkeypatch):
    monkeypatch.setattr("consumers.eventlog.kafka.DELIVERY_MS", 3000)
    with closing(KafkaLog(kafka.hosts, name, 1)) as log:
        log.prepare()
        log.append([message := Message("events", 0, b"w", b"{}", {})])
        kafka.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(UnavailableError):
                log.append([message])
        finally:
            kafka.process.send_signal(signal.SIGCONT)
        log.append([message])


def test_the_client_drops_repeats_and_keeps_a_copy(worker, kafka, topic, caught_up, name):
    with Client(kafka=kafka.hosts, workspace="w", prefix=name) as client:
        receipt = client.publish([*Edits(1).opening(), {"type": "task.sett"}])  # no worker yet
        assert [rejected["code"] for rejected in receipt["rejected"]] == ["invalid"]
        service = worker()
        caught_up()
        with closing(KafkaProducer(bootstrap_servers=kafka.hosts)) as producer:
            for record in topic("updates"):
                producer.send(record.topic, record.value, record.key, None, record.partition).get()
        service.publish("w", {"type": "edge.set", "u": "a", "v": "b"})
        caught_up()

        snapshot = service.snapshot("w")
        seqs = [update["seq"] for update in client.updates(timeout=0.5)]
        assert seqs == list(range(1, snapshot["seq"] + 1))
        assert [update["seq"] for update in client.updates(2, timeout=0.5)] == seqs[2:]
        *_, copy = client.follow(timeout=0.5)
        assert copy.snapshot() == snapshot


def test_a_job_shop_and_a_trust_network_reach_a_subscriber(
    public_data, worker, kafka, caught_up, name
):
    shop, trust = public_data / "jobshop/ta71.txt", public_data / "graphs/soc-sign-bitcoinotc.csv"
    service, through = worker(), ["--kafka", kafka.hosts, "--prefix", name]
    driftline("publish", shop, trust, *through)
    caught_up()
    copy = LiveCopy()
    for line in driftline("subscribe", *through, "--timeout", 2).stdout.splitlines():
        copy.fold(json.loads(line))

    assert copy.snapshot() == service.snapshot("default")
    assert 5464 <= check_job_shop(shop, copy.snapshot()) <= 1.15 * 5464
    rows = csv.reader(trust.read_text().splitlines())
    edges = {(min(u, v), max(u, v)): float(weight) for u, v, weight, _ in rows}
    check_matching(edges, copy.snapshot()["matching"], exact=False)
    assert 0.9 * 5197 <= copy.weight <= 5197


def test_kafka_with_the_embedded_redis(serve, kafka, produce, caught_up, name):
    service = serve("--kafka", kafka.hosts, "--prefix", name)
    produce("w", edge("a", "b"))
    caught_up()
    assert service.snapshot("w")["matching"]["weight"] == 1


def test_the_command_variables_and_health_check_of_the_compose_file(serve, kafka, redis):
    ours = compose()["services"]["driftline"]
    here = {"kafka:19092": kafka.inside, "redis://redis:6379": redis.url}
    variables = {name: here.get(value, value) for name, value in ours["environment"].items()}
    service = serve(command=ours["command"], **variables)

    *how, script = ours["healthcheck"]["test"]
    assert how == ["CMD", "python", "-c"]
    script = script.replace("http://127.0.0.1:8420", service.url)
    subprocess.run([sys.executable, "-c", script], check=True)
    with Client(service.url, kafka=kafka.hosts) as client:
        client.publish({"type": "edge.set", "u": "a", "v": "b", "weight": 2})
        assert next(client.follow()).weight == 2
