"""Redis and the log disagree, or Redis cannot write: nothing is skipped in silence."""

import json
import resource
import shutil
import subprocess
from contextlib import closing, suppress

import pytest
from kafka import KafkaProducer, TopicPartition

from consumers import Client
from consumers.eventlog import home_of
from stream import GapError
from tests.events import edge, role
from tests.servers.kafka import Kafka
from tests.servers.processes import driftline, eventually
from tests.servers.service import problem
from tests.story import Story, fold

UNLIMITED = (resource.RLIM_INFINITY,) * 2


def pairs(service, workspace="w"):
    return [u for u, _, _ in service.snapshot(workspace)["matching"]["pairs"]]


def pair(u):
    return edge(u, f"{u}{u}")


@pytest.mark.parametrize("meanwhile", ["running", "stopped"])
def test_redis_goes_back_in_time_and_kafka_makes_up_for_it(
    worker, own_redis, produce, caught_up, topic, kafka, name, meanwhile
):
    service = worker("--redis", own_redis.url)
    story = Story(produce, ["north", "south"])
    story.go_on(10)
    caught_up()
    own_redis.copy_data()
    story.go_on(10)
    caught_up()
    old = service.snapshot("north")
    if meanwhile == "stopped":
        service.kill()
    own_redis.go_back()
    if meanwhile == "stopped":
        service.start()

    eventually(lambda: "gone back in time" in service.output() and service.is_ready())
    for workspace in story.facts:
        service.publish(workspace, {"type": "reschedule"})
    story.check(service, topic)
    new = service.snapshot("north")
    assert new["generation"] != old["generation"]
    stale = {"after": 1, "generation": old["generation"]}
    assert "replaced" in problem(
        service.http.get("/v1/workspaces/north/updates", params=stale), 410
    )
    with Client(kafka=kafka.hosts, workspace="north", prefix=name) as client:
        *_, copy = client.follow(timeout=0.5)
        assert copy.snapshot() == service.snapshot("north")
        later = client.updates(1, generation=new["generation"], timeout=0.5)
        assert [(u["generation"], u["seq"]) for u in later] == [
            (new["generation"], seq) for seq in range(2, copy.seq + 1)
        ]
        with pytest.raises(GapError):
            next(client.updates(1, generation="never"))


def test_without_kafka_going_back_is_a_loss_that_must_be_accepted(serve, own_redis):
    service = serve("--redis", own_redis.url)
    service.publish("w", pair("a"))
    own_redis.copy_data()
    service.publish("w", pair("b"))
    old = service.snapshot("w")["generation"]
    own_redis.go_back()
    for _ in range(2):  # starting again does not make it forget
        status, words = service.ended()
        assert (status, "gone back in time" in words, "--accept-loss" in words) == (2, True, True)
        service.start(wait=False)
    service.ended()
    service = serve("--redis", own_redis.url, "--accept-loss")
    assert (pairs(service), service.snapshot("w")["generation"] != old) == (["a"], True)


def test_records_that_expired_unread_stop_the_service(worker, produce, caught_up, admin):
    service = worker()
    produce("w", pair("a"))
    caught_up()
    old = service.snapshot("w")["generation"]
    service.stop()
    lost = produce("w", pair("b"))
    produce("w", pair("c"))
    admin.delete_records({TopicPartition(lost.topic, lost.partition): lost.offset + 1})
    status, words = service.start(wait=False).ended()
    assert (status, "records expired unread, from offset 1 to 1" in words) == (2, True)

    service = worker("--accept-loss")
    caught_up()
    assert (pairs(service), service.snapshot("w")["generation"] != old) == (["a", "c"], True)


def test_an_empty_redis_is_filled_from_the_log_only_if_that_is_whole(
    worker, own_redis, produce, caught_up, topic, admin, name
):
    service = worker("--redis", own_redis.url)
    first = produce("w", pair("a"))
    caught_up()
    old = service.snapshot("w")["generation"]
    service.stop()
    own_redis.client.flushall()
    admin.create_partitions({f"{name}.events": 7})
    service.start().publish("w", pair("b"))
    assert (pairs(service), service.snapshot("w")["generation"] != old) == (["a", "b"], True)
    assert service.metric("records_forwarded_total") == 0, "its home is where it was"
    eventually(lambda: fold(topic("updates"), "w").snapshot() == service.snapshot("w"))

    admin.delete_records({TopicPartition(first.topic, first.partition): 1})
    own_redis.client.flushall()
    status, words = service.ended()
    assert (status, "expired unread" in words, "driftline restore" in words) == (2, True, True)


def test_a_replaced_topic_is_noticed_though_it_has_the_offset(worker, produce, kafka, admin, name):
    service = worker()
    away = (produce("w", pair("a")).partition + 1) % 3
    for u in "bc":
        produce("w", pair(u), partition=away)
    eventually(lambda: service.metric("events_total") == 3)
    service.stop()
    admin.delete_topics([f"{name}.events"])
    eventually(lambda: f"{name}.events" not in admin.list_topics())
    admin.create_topics({f"{name}.events": {"num_partitions": 3}})
    admin.wait_for_topics([f"{name}.events"])
    with closing(KafkaProducer(bootstrap_servers=kafka.hosts)) as producer:
        for u, partition in zip("defgh", [away, away, away, None, None], strict=True):
            producer.send(
                f"{name}.events", json.dumps(pair(u)).encode(), b"w", None, partition
            ).get()
    status, words = service.start(wait=False).ended()
    assert (status, "topic was replaced" in words) == (2, True)

    service = worker("--accept-loss")
    eventually(lambda: pairs(service) == list("abcdefgh"))


def test_kafka_loses_records(serve, redis, name, tmp_path):
    """One partition grows past its stored offset before a worker sees it, and one does not."""
    kafka, home = Kafka(tmp_path).start(), home_of("w", 2)
    flags = ["--kafka", kafka.hosts, "--redis", redis.url, "--prefix", name, "--partitions", 2]

    def produce(names, partition):
        with closing(KafkaProducer(bootstrap_servers=kafka.hosts)) as producer:
            for u in names:
                producer.send(
                    f"{name}.events", json.dumps(pair(u)).encode(), b"w", None, partition
                ).get()

    try:
        service = serve(*flags)
        produce("a", home)
        kafka.kill()
        subprocess.run(["cp", "-R", tmp_path / "data", tmp_path / "earlier"], check=True)
        kafka.start()
        produce("bcd", 1 - home)
        eventually(lambda: service.metric("events_total") == 4)
        service.stop()
        kafka.kill()
        shutil.rmtree(tmp_path / "data")
        (tmp_path / "earlier").rename(tmp_path / "data")
        kafka.start()
        produce("efghi", home)
        produce("j", 1 - home)
        status, words = service.start(wait=False).ended()
        assert (status, "partition 0: the log has lost records" in words) == (2, True)

        service = serve(*flags, "--accept-loss")
        produce("k", 1 - home)
        eventually(lambda: pairs(service) == list("abcdefghijk"))
        assert service.metric("events_total") == 7
        service.stop()
    finally:
        kafka.kill()


def test_settings_that_would_lose_data_are_refused(kafka, admin, own_redis, name):
    compacted = {"num_partitions": 1, "configs": {"cleanup.policy": "compact"}}
    admin.create_topics({f"{name}.events": compacted})
    flags = ["serve", "--port", 0, "--redis", own_redis.url, "--prefix", name]
    assert "is compacted" in driftline(*flags, "--kafka", kafka.hosts, status=2).stderr
    own_redis.client.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    assert "noeviction" in driftline(*flags, status=2).stderr


@pytest.mark.parametrize("full", ["memory", "disk"])
def test_a_full_redis_is_waited_for(worker, own_redis, produce, caught_up, topic, full):
    service = worker("--redis", own_redis.url)
    story = Story(produce, ["north", "south"])
    caught_up()
    if full == "memory":
        own_redis.client.config_set("maxmemory", 1)
    else:
        own_redis.client.config_set("appendfsync", "everysec")  # with "always" it would end
        resource.prlimit(own_redis.process.pid, resource.RLIMIT_FSIZE, (1, UNLIMITED[1]))
    story.go_on(10)
    words = {"memory": "maxmemory", "disk": "MISCONF"}[full]
    eventually(lambda: words in service.http.get("/readyz").text)
    story.go_on(10)
    eventually(lambda: service.metric("worker_retries_total") >= 4)
    assert service.http.get("/healthz").status_code == 200
    assert service.snapshot("north")["seq"], "reading goes on"

    resource.prlimit(own_redis.process.pid, resource.RLIMIT_FSIZE, UNLIMITED)
    own_redis.client.config_set("maxmemory", 0)
    caught_up()
    eventually(service.is_ready)
    story.check(service, topic)


def test_the_embedded_service_outlasts_a_full_disk(serve, tmp_path):
    service = serve("--data", tmp_path / "data")
    server = int((tmp_path / "data/redis.pid").read_text())
    for pid in (service.process.pid, server):  # the servers that it starts later inherit this
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (200_000, UNLIMITED[1]))
    accepted = []
    for number in range(100):
        events = [pair(f"{number:02}"), role(number) | {"meta": {"pad": "x" * 9000}}]
        if service.http.post("/v1/workspaces/w/events", json=events).status_code != 202:
            break
        accepted.append(f"{number:02}")
    assert 0 < len(accepted) < 100
    assert not service.is_ready()

    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, UNLIMITED)
    with suppress(OSError):  # one that was started meanwhile
        resource.prlimit(
            int((tmp_path / "data/redis.pid").read_text()), resource.RLIMIT_FSIZE, UNLIMITED
        )
    eventually(service.is_ready)
    service.publish("w", {"type": "reschedule"})
    assert pairs(service)[: len(accepted)] == accepted
