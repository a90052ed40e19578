"""Workers and HTTP servers apart, on a Redis Cluster of three."""

import subprocess

import pytest

from consumers import Client
from tests.events import CLOCK, edge, role, task
from tests.servers import redis as servers
from tests.servers.processes import driftline, eventually
from tests.story import Story


@pytest.fixture
def cluster(tmp_path):
    with servers.cluster(tmp_path) as nodes:
        yield nodes


def test_any_server_answers_for_any_workspace(
    serve, cluster, kafka, produce, topic, caught_up, name, tmp_path
):
    flags = ["--kafka", kafka.hosts, "--prefix", name, "--partitions", 6]
    parts = ["http", "http", "worker", "worker"]
    one, other, *workers = started = [
        serve(*flags, "--redis", cluster[n % 3].url, "--only", part, wait=not n)
        for n, part in enumerate(parts)
    ]
    for each in started:
        each.wait()
    eventually(lambda: [each.metric("partitions") for each in started] == [0, 0, 3, 3])
    assert workers[0].http.get("/v1/workspaces").status_code == 404

    story = Story(produce, [f"w{n}" for n in range(10)])
    story.go_on(5)
    assert all(node.client.dbsize() for node in cluster)
    source, target = (node.client.cluster("myid").decode() for node in cluster[:2])
    moving = ["--cluster-from", source, "--cluster-to", target, "--cluster-slots", "2000"]
    address = f"127.0.0.1:{cluster[0].port}"
    reshard = ["redis-cli", "--cluster", "reshard", address, *moving, "--cluster-yes"]
    with subprocess.Popen(reshard, stdout=subprocess.DEVNULL) as resharding:
        story.go_on(10)
    assert resharding.returncode == 0
    cluster[1].kill()
    story.go_on(5)
    assert not one.is_ready()
    cluster[1].start()
    caught_up()
    eventually(lambda: all(each.is_ready() for each in started))
    story.check(one, topic)
    assert [one.snapshot(w) for w in story.facts] == [other.snapshot(w) for w in story.facts]

    with Client(other.url, workspace="fresh") as client:
        updates = client.updates(0)
        one.publish("fresh", [CLOCK, role("r"), task("t", "r", "1h")])
        assert next(updates)["slots"][0]["task"] == client.explain()["item"] == "t"

    there = ["--redis", cluster[2].url, "--prefix", name]
    assert "11 workspaces" in driftline("backup", tmp_path / "b", *there).stderr
    driftline("restore", tmp_path / "b", *there, "--replace")
    eventually(lambda: len(one.http.get("/v1/workspaces").json()["workspaces"]) == 11)
    story.check(one, topic)


def test_apart_without_kafka(serve, cluster):
    front = serve("--redis", cluster[0].url, "--only", "http")
    assert front.http.post("/v1/workspaces/w/events", json=edge("a", "b")).status_code == 202
    assert front.http.get("/v1/workspaces/w").status_code == 404
    serve("--redis", cluster[1].url, "--only", "worker")
    assert front.publish("w", [edge("c", "d"), {"type": "?"}])["applied"] == 1
    assert front.snapshot("w")["matching"]["weight"] == 2


def test_an_embedded_redis_is_not_shared(tmp_path):
    assert "needs --redis" in driftline("serve", "--only", "http", cwd=tmp_path, status=2).stderr


def test_a_worker_with_another_redis_stays_out(worker, kafka, topic, name, tmp_path):
    worker().publish("w", edge("a", "b"))
    eventually(lambda: topic("updates"))
    flags = ["--kafka", kafka.hosts, "--prefix", name, "--port", 0]
    assert "another Redis" in driftline("serve", *flags, cwd=tmp_path, status=2, timeout=60).stderr
