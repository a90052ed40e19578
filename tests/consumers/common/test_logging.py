"""The log: one record a line, with its fields and without credentials."""

import json
import logging
import re
import socket
from datetime import datetime

import pytest

from consumers.common.logging_setup import JsonFormatter, TextFormatter, about
from tests.events import edge
from tests.servers.redis import Redis

TOKEN, PASSWORD = "token-of-the-operator", "password-of-redis"
PLANTED = """
import threading, warnings
from consumers.jobs import query_pool
from stream.matching.matcher import Matcher
set_edge = Matcher.set_edge
def planted(matcher, u, v, weight):
    if u == "noise":
        warnings.warn("a warning")
        threading.Thread(target=lambda: 1 / 0).start()
    assert u != "bug", "two\\nlines"
    set_edge(matcher, u, v, weight)
Matcher.set_edge = planted
query_pool._PROGRAM = '''
from consumers.jobs import query_process
def connect(url):
    raise RuntimeError(url)
query_process.warm_up_answers, query_process.connect = lambda: None, connect
query_process.main()
'''
"""


@pytest.fixture
def guarded_redis(tmp_path):
    server = Redis(tmp_path / "redis", "--requirepass", PASSWORD).start()
    server.client.connection_pool.connection_kwargs["password"] = PASSWORD
    yield server
    server.kill()


def test_all_that_a_service_writes_is_json(guarded_redis, serve, tmp_path):
    (tmp_path / "tokens").write_text(f"{TOKEN} write")
    url = guarded_redis.url.replace("//", f"//:{PASSWORD}@")
    flags = "--log-format", "json", "--redis", url, "--tokens", "tokens", "--unload-after", 0
    service = serve(*flags, patch=PLANTED)
    service.http.headers["Authorization"] = f"Bearer {TOKEN}"
    service.publish("w", edge("noise", "b"))
    service.publish("w", edge("bug", "b"))
    assert service.http.get("/v1/workspaces/w/explain").status_code == 500
    with socket.create_connection(("127.0.0.1", service.http.base_url.port)) as connection:
        connection.sendall(b"this is not HTTP\r\n\r\n")
        connection.recv(1)
    guarded_redis.client.delete("driftline:{p0}:state:w:1")
    service.http.post("/v1/workspaces/w/events", json=edge("c", "d"))
    assert service.ended()[0] == 2

    assert not re.search(f"{TOKEN}|{PASSWORD}", service.output())
    records = [json.loads(line) for line in service.output().splitlines()]
    assert all(datetime.fromisoformat(each["time"]).tzinfo for each in records)

    def saying(words):
        [found] = [each for each in records if words in each["message"]]
        return found

    failure, question = saying("engine failed"), saying("question could not")
    assert [failure[field] for field in ("partition", "workspace", "offset")] == [0, "w", 2]
    assert failure["source"].startswith("partition 0 offset 2")
    assert failure["exception"].endswith("AssertionError: two\nlines")
    assert (question["workspace"], "redis://:***@" in question["exception"]) == ("w", True)
    assert saying("Invalid HTTP")["logger"] == "uvicorn.error"
    assert "ZeroDivisionError" in saying("thread failed")["exception"]
    assert (saying("Ready:")["level"], saying("a warning")["level"]) == ("info", "warning")
    assert (saying("damaged")["level"], saying("damaged")["workspace"]) == ("critical", "w")


def test_text_has_the_fields_and_a_message_stays_on_its_line():
    record = logging.makeLogRecord({"msg": "a\nb\x1b", "levelname": "INFO", "offset": 0})
    with about(partition=3), about(workspace="w"):
        line = TextFormatter().format(record)
    assert line.endswith(r' INFO a\nb\x1b partition=3 workspace="w" offset=0')
    assert "partition" not in TextFormatter().format(record)


@pytest.mark.parametrize("formatter", [TextFormatter, JsonFormatter])
@pytest.mark.parametrize(
    "message",
    ["rediss://me:secret@host", "redis://:a@secret@host", "?password=secret&db=1", "Bearer secret"],
)
def test_credentials_are_masked(formatter, message):
    line = formatter().format(logging.makeLogRecord({"msg": message, "levelname": "INFO"}))
    assert "secret" not in line
    assert "***" in line
