"""Backing up, restoring and deleting; and state that earlier versions stored."""

import json
import os
import threading
import zipfile
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor

import pytest
from kafka import TopicPartition

from consumers import Client
from consumers.backup import file, taking
from consumers.store import connect
from stream.wire.errors import NewerFormatError
from tests.edits import Edits
from tests.events import as_today, edge
from tests.servers.processes import ROOT, driftline, eventually
from tests.servers.service import problem
from tests.story import Story

STORED = ROOT / "tests/stored"


def content(snapshot):
    """Return the parts of a snapshot that a new generation keeps."""
    return {key: snapshot[key] for key in ("now", "schedule", "matching", "components")}


def test_embedded_to_another_folder_and_on_to_kafka(serve, worker, redis, name, tmp_path):
    data, backup = tmp_path / ("long " * 25), tmp_path / "backup.zip"
    service = serve("--data", data)
    for seed, workspace in enumerate(["a", "A"]):
        service.publish(workspace, [*Edits(seed).opening(), edge("x", "y") | {"event_id": 7}])
    before = {workspace: service.snapshot(workspace) for workspace in "aA"}
    assert "2 workspaces" in driftline("backup", backup, "--data", data).stderr
    service.stop()
    driftline("backup", backup, "--data", data)
    assert backup.stat().st_mode & 0o077 == 0

    assert "start the service" in driftline("restore", backup, "--data", tmp_path / "new").stderr
    driftline("backup", backup, "--data", tmp_path / "new")  # before any service has taken it up
    on_kafka = worker()
    driftline("restore", backup, "--redis", redis.url, "--prefix", name)
    for service in (serve("--data", tmp_path / "new"), on_kafka):
        for workspace, old in before.items():
            assert service.publish(workspace, edge("p", "q") | {"event_id": 7})["skipped"] == 1
            new = service.snapshot(workspace)
            assert (content(new), new["generation"] != old["generation"]) == (content(old), True)


def test_one_workspace_goes_back_while_it_is_followed(serve, tmp_path):
    service, backup = serve(), tmp_path / "backup.zip"
    for workspace in "vw":
        service.publish(workspace, edge("a", "b"))
    driftline("backup", backup, cwd=tmp_path)
    for workspace in "vw":
        service.publish(workspace, edge("c", "d"))
    one = ["restore", backup, "--workspace", "w"]
    assert "overwrite w: say --replace" in driftline(*one, cwd=tmp_path, status=2).stderr
    assert "only v, w" in driftline(*one, "--workspace", "x", cwd=tmp_path, status=2).stderr
    with Client(service.url, workspace="w") as client:
        copies, updates = client.follow(), client.updates(2)
        waiting = ThreadPoolExecutor().submit(next, updates)
        eventually(lambda: service.metric("subscribers") == 1)
        assert next(copies).weight == 2
        driftline(*one, "--replace", cwd=tmp_path)
        assert next(copies).snapshot() == client.snapshot()
        assert (waiting.result(60)["seq"], client.snapshot()["matching"]["weight"]) == (1, 1)
    driftline(*one, "--as", "copy", cwd=tmp_path)
    assert service.publish("copy", edge("e", "f", 5) | {"workspace": "copy"})["applied"] == 1
    assert [service.snapshot(w)["matching"]["weight"] for w in ("v", "w", "copy")] == [2, 1, 6]


def test_a_backup_and_the_rest_of_the_log_make_up_for_a_lost_redis(
    worker, own_redis, produce, caught_up, topic, admin, name, tmp_path
):
    often = "from consumers.store import claim; claim.JOURNAL_PIECES = 2"
    service = worker("--redis", own_redis.url, patch=often)
    story = Story(produce, ["north", "south", "east", "west"])
    caught_up()
    meanwhile = threading.Thread(target=story.go_on, args=[60])
    meanwhile.start()
    with connect(own_redis.url) as redis:
        eventually(lambda: service.snapshot("north")["seq"] > 10)
        manifest = taking.take(redis, name, tmp_path / "backup.zip", ())
    meanwhile.join()
    story.go_on(5)
    caught_up()
    offsets = {n: each.progress.offset for n, each in manifest.partitions.items()}
    admin.delete_records({TopicPartition(f"{name}.events", n): at for n, at in offsets.items()})
    own_redis.client.flushall()
    assert service.ended()[0] == 2

    told = driftline("restore", tmp_path / "backup.zip", "--redis", own_redis.url, "--prefix", name)
    assert "applied again" in told.stderr
    service.start()
    for workspace in story.facts:
        service.publish(workspace, {"type": "reschedule"})
    story.check(service, topic)


def test_a_restore_that_the_log_cannot_bear_out_is_refused(
    serve, worker, own_redis, produce, admin, name, tmp_path
):
    service, there = worker("--redis", own_redis.url), ["--redis", own_redis.url, "--prefix", name]
    service.publish("w", edge("a", "b"))
    driftline("backup", backup := tmp_path / "backup.zip", *there)
    later = produce("w", edge("c", "d"))
    eventually(lambda: service.metric("events_total") == 2)
    admin.delete_records({TopicPartition(later.topic, later.partition): later.offset + 1})
    key = f"{name}:{{p{later.partition}}}:partition"
    eventually(lambda: own_redis.client.hget(key, "first_kept") == b"2")
    assert "no longer has all" in driftline("restore", backup, *there, "--replace", status=2).stderr
    elsewhere = ["--redis", f"{own_redis.url}/1", "--prefix", name, "--workspace", "w"]
    assert "applied twice" in driftline("restore", backup, *elsewhere, status=2).stderr
    assert service.snapshot("w")["matching"]["weight"] == 2
    driftline("restore", backup, "--data", tmp_path / "data")
    assert serve("--data", tmp_path / "data").snapshot("w")["matching"]["weight"] == 1


def test_losing_what_came_from_a_backup_is_not_made_up_for_by_kafka(worker, own_redis, topic, name):
    service = worker("--redis", own_redis.url)
    driftline("restore", STORED / "backup-1/backup.zip", "--redis", own_redis.url, "--prefix", name)
    eventually(lambda: topic("updates"))
    own_redis.client.flushall()
    assert "came from a backup" in service.ended()[1]


def test_a_bad_backup_changes_nothing(tmp_path, monkeypatch):
    good, bad, data = STORED / "backup-1/backup.zip", tmp_path / "bad.zip", tmp_path / "data"
    whole = good.read_bytes()
    for damaged in (b"", whole[:-40], whole[:99] + bytes([whole[99] ^ 1]) + whole[100:]):
        bad.write_bytes(damaged)
        assert "is damaged" in driftline("restore", bad, "--data", data, status=2).stderr
    with zipfile.ZipFile(bad, "w") as newer:
        newer.writestr("manifest.json", '{"format": 99}')
    with pytest.raises(NewerFormatError, match="format 99"), file.opened(bad):
        pass
    assert "exclude" in driftline("restore", good, "--data", data, "--redis", "x", status=2).stderr
    assert "no service has kept" in driftline("backup", bad, "--data", data, status=2).stderr
    assert not data.exists()


def test_a_backup_overwrites_only_a_backup_and_never_with_nothing(serve, redis, name, tmp_path):
    service, there = (
        serve("--redis", redis.url, "--prefix", name),
        ["--redis", redis.url, "--prefix", name],
    )
    assert "no workspaces" in driftline("backup", tmp_path / "b", *there, status=2).stderr
    service.publish("w", edge("a", "b"))
    (tmp_path / "notes").write_text("precious")
    assert "not a backup" in driftline("backup", tmp_path / "notes", *there, status=2).stderr
    driftline("backup", tmp_path / "b", *there)

    live = os.environ | {"DRIFTLINE_REDIS": redis.url, "DRIFTLINE_PREFIX": name}
    assert "to trial" in driftline("restore", "b", "--data", "trial", env=live, cwd=tmp_path).stderr


def test_deleting(worker, kafka, redis, name):
    service = worker()
    with (
        Client(service.url, workspace="w") as near,
        Client(kafka=kafka.hosts, workspace="w", prefix=name) as far,
    ):
        near.publish(edge("a", "b") | {"event_id": 1}, wait=True)
        followers = near.follow(), far.follow()
        old = [next(each).generation for each in followers]
        assert "Deleted w" in driftline("delete", "w", "--url", service.url).stderr
        assert "no workspace" in problem(service.http.get("/v1/workspaces/w"), 404)
        assert "no workspace" in problem(service.http.delete("/v1/workspaces/w"), 404)
        assert not redis.client.keys(f"{name}:*:w*")
        assert [next(each).pairs for each in followers] == [{}, {}]

        assert near.publish(edge("c", "d") | {"event_id": 1}, wait=True)["seq"] == 1
        assert [next(each).snapshot() for each in followers] == [near.snapshot()] * 2
        assert near.snapshot()["generation"] not in old


def test_the_keys_of_format_1_open_whole(serve, own_redis):
    """The folder has all that the first version to store format 1 left in Redis, and showed."""
    stored = json.loads((STORED / "keys-1/keys.json").read_text())
    for key, fields in stored["hashes"].items():
        own_redis.client.hset(key, mapping={n: b64decode(value) for n, value in fields.items()})
    for key, (last, entries) in stored["streams"].items():
        own_redis.client.xadd(key, {"trimmed": ""}, last, maxlen=0, approximate=False)
        for entry, fields in entries:
            own_redis.client.xadd(key, fields, entry)
    service = serve("--redis", own_redis.url)
    shown = json.loads((STORED / "keys-1/snapshot.json").read_text())
    assert service.snapshot("house") == as_today(shown)
    with Client(service.url, workspace="house") as client:
        assert [update["seq"] for update in client.updates(0, timeout=0.3)] == [
            *range(1, shown["seq"] + 1)
        ]
    assert service.publish("house", edge("u", "v"))["seq"] == shown["seq"] + 1
    assert service.snapshot("unread")["matching"]["pairs"] == [["a", "b", 1]]


def test_a_backup_of_format_1_opens_whole(serve, tmp_path):
    driftline("restore", STORED / "backup-1/backup.zip", cwd=tmp_path)
    shown = json.loads((STORED / "backup-1/snapshot.json").read_text())
    assert content(serve().snapshot("site")) == content(as_today(shown))
