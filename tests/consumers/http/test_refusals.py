"""Past a limit comes a clear refusal, and no request at all gets a 5xx."""

import json
import random
import socket
from contextlib import ExitStack
from urllib.parse import quote

import pytest
from jsonschema import Draft202012Validator

from tests.edits import Edits
from tests.events import edge
from tests.fuzz import ODD_NUMBERS, ODD_TEXTS, mangled, mutated
from tests.servers.processes import eventually
from tests.servers.service import problem


def begin_body(service, length, part=b""):
    connection = socket.create_connection(("127.0.0.1", service.http.base_url.port), timeout=30)
    head = b"POST /v1/workspaces/w/events HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"
    connection.sendall(head % length + part)
    return connection


def test_bodies(embedded, name):
    path, post = f"/v1/workspaces/{name}/events", embedded.http.post
    with begin_body(embedded, 65 << 20) as connection:  # without sending any of it
        assert connection.recv(99).startswith(b"HTTP/1.1 413")
    assert "64 MiB" in problem(post(path, content=(b" " * (1 << 20) for _ in range(65))), 413)
    assert "1,000,000 events" in problem(post(path, content=b"{}\n" * 1_000_001), 413)
    assert "nested too deeply" in problem(post(path, content=b"[" * 100_000), 400)
    deep = json.dumps(edge("a", "b") | {"meta": {"x": "?"}}).replace('"?"', "[" * 300 + "]" * 300)
    assert "nested too deeply" in problem(post(path, content=deep), 400)


def test_bodies_that_never_end_are_bounded_and_given_up(serve):
    service = serve(
        patch="from consumers.common import limits as l; l.ALL_BODIES, l.LONGEST_PAUSE = 2000, 3"
    )

    def publish():
        return service.http.post("/v1/workspaces/w/events", json=edge("a", "b"))

    with ExitStack() as stack:
        slow = [stack.enter_context(begin_body(service, 5000, b" " * 990)) for _ in range(2)]
        eventually(lambda: publish().status_code == 429)
        assert [each.recv(12) for each in slow] == [b"HTTP/1.1 408"] * 2
    assert publish().status_code == 202


def test_the_number_of_workspaces(worker, produce, topic):
    service = worker("--partitions", 1, "--max-workspaces", 2)
    produce("a", [edge("u", "v") | {"workspace": name} for name in "abc"])
    [kept] = eventually(lambda: topic("rejected"))
    assert (kept.key, dict(kept.headers)["code"]) == (b"c", b"too_large")
    assert "--max-workspaces" in problem(service.http.post("/v1/workspaces/c/events", json={}), 409)
    assert service.publish("a", edge("x", "y"))["applied"] == 1
    service.http.delete("/v1/workspaces/b").raise_for_status()
    assert service.publish("c", edge("x", "y"))["applied"] == 1


@pytest.mark.parametrize("seed", range(3))
def test_every_route_answers_odd_requests_as_its_schema_says(embedded, name, seed):
    rng, edits, http = random.Random(seed), Edits(seed), embedded.http
    schema = http.get("/openapi.json").json()
    odd = [*map(str, ODD_NUMBERS), *ODD_TEXTS, "1", "7", "t1", "r0", "true", "W10", "WzEsMiwzLDRd"]
    failures = embedded.metric("engine_failures_total")
    routes = [
        (p, m, about) for p, methods in schema["paths"].items() for m, about in methods.items()
    ]
    for path, method, about in routes:
        embedded.publish(name, edits.opening())
        for _ in range(40 if "parameters" in about else 1):
            given = {"path": {}, "query": {}, "header": {}}
            for each in about.get("parameters", ()):
                if each["name"] == "workspace" and rng.random() < 0.9:
                    given["path"]["workspace"] = name
                elif each["required"] or rng.random() < 0.4:
                    given[each["in"]][each["name"]] = quote(
                        rng.choice(odd), "", errors="surrogatepass"
                    )
            if given["path"].get("workspace", name) != name and method != "get":
                given["path"]["workspace"] += "!"  # that of another test must stay as it is
            body = None
            if "requestBody" in about:
                body = json.dumps([mutated(event, rng) for event in edits.batch()]).encode()
                body = mangled(body, rng) if rng.random() < 0.3 else body
            url = (
                f"{path.format(**given['path'])}?{'&'.join(map('='.join, given['query'].items()))}"
            )
            with http.stream(method, url, content=body, headers=given["header"]) as answer:
                assert answer.status_code < 500, (url, body)
                kind = answer.headers.get("content-type", "")
                if "json" in kind:
                    documented = about["responses"].get(
                        str(answer.status_code), about["responses"]["default"]
                    )
                    shape = documented["content"][kind]["schema"] | {
                        "components": schema["components"]
                    }
                    Draft202012Validator(shape).validate(json.loads(answer.read()))
    assert embedded.metric("engine_failures_total") == failures
