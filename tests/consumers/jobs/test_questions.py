"""Explain, what-if and forecast on a running service: by HTTP, the client and the command."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
from fastapi import HTTPException

from consumers import Client
from consumers.jobs import query_pool
from consumers.jobs.query_process import Address, Question
from stream import DriftlineError, Workspace, read_events
from tests.events import CLOCK, baseline, edge, role, task
from tests.servers.processes import ROOT, driftline, eventually
from tests.servers.service import problem

SITE = ROOT / "examples/site.ndjson"
DELAY = [task("walls", work="3w"), task("cellar", "nobody")]
SLOW = [CLOCK, role("r"), *(task(n, "r", 600, work_high=900) for n in range(2400))]


def query_processes_of(service):
    tasks = Path(f"/proc/{service.process.pid}/task").glob("*/children")
    children = [int(pid) for path in tasks for pid in path.read_text().split()]
    return [pid for pid in children if "query_process" in Path(f"/proc/{pid}/cmdline").read_text()]


def test_the_service_answers_as_the_library_does_and_changes_nothing(embedded, name):
    embedded.publish(name, [given.event for given in read_events(SITE)])
    before = embedded.snapshot(name)
    local = Workspace(name, generation=before["generation"])
    local.apply(read_events(SITE))
    with Client(embedded.url, workspace=name) as client:
        assert client.explain("roof") == local.explain("roof")
        assert client.explain() == local.explain()
        assert client.forecast(runs=50, seed=3) == local.forecast(runs=50, seed=3)
        assert client.what_if(DELAY) == local.what_if(DELAY)
        assert client.what_if(DELAY[1]) == local.what_if(DELAY[1])
        with pytest.raises(DriftlineError, match='no task or deliverable "cellar"'):
            client.explain("cellar")
        assert embedded.snapshot(name) == before

        client.publish(DELAY, wait=True)
        at_risk = [u["item"] for u in client.updates(before["seq"], timeout=0.5) if "item" in u]
        assert at_risk == [each["item"] for each in local.what_if(DELAY)["at_risk"]] == ["house"]
        assert client.explain("walls")["end"] > local.explain("walls")["end"]


def test_variance_by_http_the_client_and_the_command(embedded, name):
    embedded.publish(name, [*(given.event for given in read_events(SITE)), baseline("bid")])
    with Client(embedded.url, workspace=name) as client:
        shift = client.what_if(DELAY[:1])["makespan_shift_seconds"]
        client.publish(DELAY[:1], wait=True)
        answer = client.variance("bid", limit=1)
    assert (len(answer["items"]), answer["baseline"]) == (1, "bid")
    assert answer["finish_shift_seconds"] == shift == 11 * 86400
    path = f"/v1/workspaces/{name}/variance"
    assert 'the workspace has "bid"' in problem(embedded.http.get(f"{path}?baseline=x"), 404)
    flags = "--url", embedded.url, "--workspace", name, "--baseline", "bid"
    assert "11d later" in driftline("explain", *flags).stdout


def test_bad_questions(embedded, name):
    path, http = f"/v1/workspaces/{name}", embedded.http
    assert "no workspace" in problem(http.get(f"{path}/explain"), 404)
    embedded.publish(name, [edge("a", "b")])
    assert "no unfinished task" in problem(http.get(f"{path}/explain"), 404)
    assert "not an id" in problem(http.get(f"{path}/explain?item="), 400)
    assert '"task": use item' in problem(http.get(f"{path}/explain?task=a"), 400)
    assert "10,000 runs" in problem(http.get(f"{path}/forecast?runs=10001"), 400)
    assert "seed" in problem(http.get(f"{path}/forecast?seed=-1"), 400)
    assert "not valid JSON" in problem(http.post(f"{path}/what-if", content="{oops"), 400)
    assert "4 MiB" in problem(http.post(f"{path}/what-if", content=" " * (5 << 20)), 413)
    assert http.get(f"{path}/forecast").json()["finish"]["p50"] is None


def test_the_command_says_the_same_of_a_file_and_of_a_service(embedded, name, tmp_path):
    (tmp_path / "delay").write_text("".join(json.dumps(event) + "\n" for event in DELAY))
    remote = "--url", embedded.url, "--workspace", name
    driftline("publish", SITE, *remote)
    for flags, status, words in [
        (["--item", "roof"], 0, "Critical chain: "),
        (["--forecast", "--runs", 40], 0, "40 runs with seed 0"),
        (["--what-if", tmp_path / "delay"], 1, "Deadlines broken: 1"),
    ]:
        there, here = (driftline("explain", *at, *flags, status=status) for at in (remote, [SITE]))
        assert (there.stdout, there.stderr) == (here.stdout, here.stderr)
        assert words in here.stdout
    assert 'delay line 2: there is no role "nobody"' in here.stderr
    assert json.loads(driftline("explain", *remote, "--json").stdout)["critical_path"]
    assert "use --item" in driftline("explain", "roof", status=2).stderr


def test_batches_go_on_while_answers_are_stuck_and_no_query_process_outlives_the_service(serve):
    service = serve()
    service.publish("w", SLOW)
    with ThreadPoolExecutor(12) as pool:
        asked = [
            pool.submit(service.http.get, "/v1/workspaces/w/forecast?runs=10000") for _ in range(11)
        ]
        eventually(lambda: len(query_processes_of(service)) == 2 and any(a.done() for a in asked))
        [refused] = [each.result() for each in asked if each.done()]
        assert "ask again later" in problem(refused, 429)
        stuck = query_processes_of(service)
        for pid in stuck:
            os.kill(pid, signal.SIGSTOP)
        assert service.publish("w", [task(0, work=60)])["applied"] == 1
        assert service.snapshot("w")["schedule"]["makespan_seconds"] == 2399 * 600 + 60
        assert service.stop() == 0
        assert sorted(each.result().status_code for each in asked) == [429] + [503] * 10
    assert not [pid for pid in stuck if Path(f"/proc/{pid}").exists()]


def test_an_abandoned_question_gives_up_its_place(serve):
    service = serve()
    service.publish("w", SLOW)
    service.http.get("/v1/workspaces/w/explain").raise_for_status()
    [stuck] = query_processes_of(service)
    os.kill(stuck, signal.SIGSTOP)
    with pytest.raises(httpx.ReadTimeout):
        service.http.get("/v1/workspaces/w/explain", timeout=0.5)
    eventually(lambda: not Path(f"/proc/{stuck}").exists())
    assert service.http.get("/v1/workspaces/w/explain?item=7").json()["item"] == "7"


def test_an_answer_that_takes_too_long_is_cut_off_and_the_next_is_served(serve, redis, monkeypatch):
    service = serve("--redis", redis.url, "--prefix", "slow")
    service.publish("w", SLOW)
    pool = query_pool.QueryPool(Address(redis.url, "slow", "streams", 1))
    try:
        with monkeypatch.context() as hurried:
            hurried.setattr(query_pool, "LONGEST_ANSWER", 0.2)
            with pytest.raises(HTTPException, match="took more than"):
                pool.ask(Question("w", "forecast", {"runs": 10_000}))
        assert json.loads(pool.ask(Question("w", "explain", {"item": "7"})))["item"] == "7"
    finally:
        pool.close()
