"""Starting, stopping and being killed, without Kafka."""

import signal

import pytest

from consumers import Client
from tests.events import CLOCK, edge, role, task
from tests.servers.processes import driftline, eventually, free_port, runs


def test_embedded_state_and_subscribers_outlive_a_kill(serve, tmp_path):
    data = tmp_path / ("a long name with spaces, 100% and é " * 3)
    service = serve("--data", data)
    with Client(service.url) as client:
        seq = client.publish([CLOCK, role("r"), task("t", "r", "1h")], wait=True)["seq"]
        before, updates = client.snapshot(), client.updates(seq - 1)
        assert next(updates)["seq"] == seq
        assert "another service" in driftline("serve", "--data", data, "--port", 0, status=2).stderr

        client.publish(edge("a", "b"))
        service.kill()
        service.start()
        assert "left behind" in service.output()
        update = next(updates)
        assert (update["seq"], update["generation"]) == (seq + 1, before["generation"])
        assert client.snapshot()["schedule"] == before["schedule"]

    server = int((data / "redis.pid").read_text())
    service.process.send_signal(signal.SIGINT)
    assert (service.process.wait(30), runs(server)) == (0, False)


def test_a_second_service_on_one_redis_stands_by(serve, redis, name):
    first, second = (serve("--redis", redis.url, "--prefix", name) for _ in range(2))
    assert second.publish("w", edge("a", "b"))["seq"] == 1
    assert [each.metric("partitions") for each in (first, second)] == [1, 0]
    first.stop()
    assert second.publish("w", edge("c", "d"))["seq"] == 2


def test_the_service_outlasts_a_restart_of_redis(serve, own_redis):
    service = serve("--redis", own_redis.url)
    service.publish("w", edge("a", "b"))
    own_redis.kill()
    assert [service.http.get(probe).status_code for probe in ("/readyz", "/healthz")] == [503, 200]
    assert service.http.post("/v1/workspaces/w/events", json=edge("x", "y")).status_code == 503
    own_redis.start()
    eventually(service.is_ready)
    assert service.publish("w", edge("c", "d"))["seq"] == 2
    assert service.snapshot("w")["matching"]["weight"] == 2


@pytest.mark.parametrize("trouble", ["port", "redis", "redis url", "redis option", "data"])
def test_a_service_that_cannot_start_says_why(embedded, tmp_path, trouble):
    (tmp_path / "file").touch()
    flags, words = {
        "port": (["--port", embedded.url.rpartition(":")[2]], "Address already in use"),
        "redis": (["--redis", f"redis://127.0.0.1:{free_port()}"], "Redis cannot be used"),
        "redis url": (["--redis", "127.0.0.1"], "--redis needs a URL"),
        "redis option": (
            ["--redis", f"redis://127.0.0.1:{free_port()}?timeout=5"],
            "--redis needs a URL",
        ),
        "data": (["--data", "file"], "cannot keep data in"),
    }[trouble]
    told = driftline("serve", "--port", 0, *flags, cwd=tmp_path, status=2).stderr
    assert words in told
    assert "Traceback" not in told
