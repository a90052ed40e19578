"""The Python client over HTTP, and the commands that are built on it."""

import json
import subprocess
from datetime import timedelta

import httpx
import pytest

from consumers import Client
from consumers.client.over_http import NotFoundError
from stream import DriftlineError, GapError
from tests.edits import Edits
from tests.events import edge, role, task
from tests.servers.processes import DRIFTLINE, driftline, free_port


def test_a_live_copy_follows_batch_by_batch(embedded, name):
    edits = Edits(2)
    with Client(embedded.url, workspace=name) as client:
        copies = client.follow()
        for number in range(25):
            batch = (
                [*edits.batch(), edge("a\u2028", "b", number + 1)] if number else edits.opening()
            )
            seq = client.publish(batch, wait=True)["seq"]
            copy = next(copy for copy in copies if copy.seq >= seq)
            assert copy.snapshot() == client.snapshot()


def test_a_receipt_counts_events_as_the_caller_does(embedded, name):
    with Client(embedded.url, workspace=name) as client:
        receipt = client.publish([role(object()), role("r"), task("t", "x")], wait=True)
        assert (receipt["accepted"], receipt["applied"]) == (2, 1)
        assert [(r["index"], r["source"]) for r in receipt["rejected"]] == [
            (0, "event 1"),
            (2, "event 3"),
        ]
        assert client.publish([], wait=True)["seq"] == receipt["seq"]
        with pytest.raises(GapError):
            next(client.updates(after=receipt["seq"] + 1))


def test_python_values_and_odd_ids_arrive_as_they_are(embedded, name):
    with Client(embedded.url, workspace=name) as client:
        client.publish([task("a", work=1), task("a\n", work=timedelta(hours=36))], wait=True)
    found = embedded.http.get(f"/v1/workspaces/{name}/tasks/a%0A").json()
    assert found["work_seconds"] == 36 * 3600


def test_no_service_is_a_clear_error():
    url = f"http://127.0.0.1:{free_port()}"
    with Client(url) as client, pytest.raises(DriftlineError, match="cannot reach"):
        next(client.updates())
    assert "cannot reach" in driftline("publish", "-", "--url", url, input="a b", status=2).stderr


def test_a_wrong_url_is_not_taken_for_a_missing_workspace(embedded, name):
    missing, wrong = (embedded.http.get(f"{at}/v1/workspaces/{name}").json() for at in ("", "/x"))
    assert (missing["type"], wrong["type"]) == ("/problems/not-found", "/problems/unknown-route")
    assert wrong["detail"] == "Not Found", "older clients rely on this"
    with Client(embedded.url, workspace=name) as client, pytest.raises(NotFoundError):
        client.snapshot()
    with Client(f"{embedded.url}/x") as client, pytest.raises(DriftlineError, match="a path"):
        client.snapshot()


@pytest.mark.parametrize(
    ("kind", "detail", "expected"),
    [
        ("/problems/not-found", "Not Found", NotFoundError),
        ("/problems/unknown-route", "in other words", DriftlineError),
        ("about:blank", 'there is no workspace "w"', NotFoundError),
        ("about:blank", "Not Found", DriftlineError),
    ],
)
def test_a_404_is_known_by_its_type_unless_an_older_server_gives_none(
    monkeypatch, kind, detail, expected
):
    def answer(transport, request):
        problem = {"type": kind, "title": "Not Found", "status": 404, "detail": detail}
        headers = {"content-type": "application/problem+json"}
        return httpx.Response(404, json=problem, headers=headers)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    with (
        Client(f"http://127.0.0.1:{free_port()}") as client,
        pytest.raises(DriftlineError) as raised,
    ):
        client.snapshot()
    assert raised.type is expected


def test_publish_names_the_line_and_subscribe_resumes(embedded, name, tmp_path):
    there = ["--url", embedded.url, "--workspace", name]
    (tmp_path / "edges.csv").write_text("u,v,weight\na,b,2\nc,c,1\nd,e,?\n")
    told = driftline("publish", "edges.csv", *there, cwd=tmp_path, status=1).stderr
    assert "edges.csv line 3: edge.set: an edge needs two different vertices" in told
    assert 'edges.csv line 4: weight "?" is not a number' in told
    printed = driftline("subscribe", *there, "--after", 1, "--timeout", 0.5).stdout
    assert [json.loads(line)["added"] for line in printed.splitlines()] == [[["a", "b", 2]]]


def test_a_pipe_is_published_as_it_comes(embedded, name):
    command = [DRIFTLINE, "publish", "-", "--url", embedded.url, "--workspace", name]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as process,
        Client(embedded.url, workspace=name) as client,
    ):
        updates = client.updates(timeout=60)
        for weight in (1, 2):
            print(json.dumps(edge("a", "b", weight)), file=process.stdin, flush=True)
            assert next(updates)["weight"] == weight
    assert process.returncode == 0
