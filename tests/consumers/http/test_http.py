"""The routes, on the embedded service."""

import json
from urllib.parse import quote

import pytest
import vobject

from consumers import Client
from consumers.client.over_http import NotFoundError
from stream import Workspace
from tests.edits import START
from tests.events import CLOCK, HOUR, edge, role, task
from tests.servers.processes import driftline, eventually
from tests.servers.service import problem


@pytest.fixture
def path(name):
    return f"/v1/workspaces/{name}"


def server_sent(lines):
    """Yield the id and the data of each server-sent event."""
    fields = {}
    for line in lines:
        if line:
            fields.update([line.split(": ", 1)])
        elif "data" in fields:
            yield int(fields.pop("id")), json.loads(fields.pop("data"))


def test_an_object_an_array_and_ndjson_are_accepted(embedded, name, path):
    lines = [json.dumps(edge(f"u{n}", f"v{n}")) for n in range(5)]
    bodies = [lines[0], f"[{lines[1]},\n{lines[2]}]", f"{lines[3]}\r\n{lines[4]}\r\n"]
    answers = [embedded.http.post(f"{path}/events", content=body) for body in bodies]
    assert [(a.status_code, a.json()["accepted"]) for a in answers] == [
        (202, 1),
        (202, 2),
        (202, 2),
    ]
    eventually(lambda: embedded.http.get(path).json().get("matching", {}).get("weight") == 5)
    listed = embedded.http.get("/v1/workspaces").json()["workspaces"]
    assert {
        key: embedded.snapshot(name)[key] for key in ("workspace", "seq", "generation")
    } in listed


def test_waiting_tells_what_became_of_each_event(embedded, name):
    once, elsewhere = edge("a", "b") | {"event_id": 1}, edge("x", "y") | {"workspace": f"{name}.2"}
    receipt = embedded.publish(name, [elsewhere, once, task("t", "nobody"), once, [role("r")]])
    assert (receipt["accepted"], receipt["applied"], receipt["skipped"]) == (5, 2, 1)
    assert [(r["index"], r["code"]) for r in receipt["rejected"]] == [
        (2, "unknown_role"),
        (4, "invalid"),
    ]
    assert embedded.snapshot(name)["seq"] == receipt["seq"]
    assert embedded.snapshot(f"{name}.2")["matching"]["pairs"] == [["x", "y", 1]]


def test_a_body_larger_than_a_record(embedded, name):
    events = [edge(f"u{n}", f"v{n}") | {"meta": {"pad": "x" * 900}} for n in range(3000)]
    receipt = embedded.publish(name, [*events, edge("u", "u")])
    assert (receipt["applied"], receipt["rejected"][0]["index"]) == (3000, 3000)
    assert embedded.snapshot(name)["matching"]["weight"] == 3000


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "empty"),
        (b'{"type": "reschedule"}\n{"type": ', 400, "body line 2: not valid JSON"),
        (b'{"type": "role.set", "role": "\xff"}', 400, "byte 0xff"),
        (b'{"type": "task.set", "name": "%b"}' % (b"x" * 1_000_000), 413, "an event may take"),
    ],
    ids=["empty", "cut short", "not utf-8", "huge"],
)
def test_a_body_that_cannot_be_parsed_is_refused_whole(embedded, name, path, body, status, words):
    assert words in problem(embedded.http.post(f"{path}/events", content=body), status)
    assert embedded.publish(name, edge("a", "b"))["seq"] == 1


def test_errors_are_problem_documents(embedded, name, path):
    get = embedded.http.get
    assert "no workspace" in problem(get(path), 404)
    embedded.publish(name, role("r"))
    assert "not a workspace name" in problem(get("/v1/workspaces/-"), 400)
    assert "no role" in problem(get(f"{path}/schedule?role=x"), 404)
    assert "no task" in problem(get(f"{path}/tasks/x"), 404)
    assert "from: " in problem(get(f"{path}/schedule?from=noon"), 400)
    assert "limit: " in problem(get(f"{path}/matching?limit=0"), 400)
    assert "cursor: " in problem(get(f"{path}/components?cursor=é"), 400)
    assert "has not happened" in problem(get(f"{path}/updates?after=99"), 410)
    assert problem(get("/nowhere"), 404)
    assert problem(get(f"{path}/events"), 405)


def test_pages_add_up_to_the_snapshot(embedded, name, path):
    events = [CLOCK, role("gone", end=START), *(role(f"r{n}") for n in range(7))]
    events += [task(f"t/{n}", f"r{n % 7}", HOUR) for n in range(30)]
    events += [task(f"late{n}", "gone", HOUR) for n in range(9)]
    events += [{"type": "deliverable.set", "deliverable": f"d{n}"} for n in range(5)]
    embedded.publish(name, events + [edge(f"u{n}", f"v{n}") for n in range(8)])

    def gather(part, field, **query):
        page = embedded.http.get(f"{path}/{part}", params=query | {"limit": 4}).json()
        assert len(page[field]) <= 4
        rest = gather(part, field, **query | {"cursor": page["next"]}) if page["next"] else []
        return page[field] + rest

    snapshot = embedded.snapshot(name)
    for field in ("slots", "unscheduled", "deliverables"):
        assert gather("schedule", field) == snapshot["schedule"][field] != []
    assert gather("matching", "pairs") == snapshot["matching"]["pairs"]
    assert sorted(c["tasks"] for c in gather("components", "components")) == [4] * 5 + [5, 5, 9]
    window = {"role": "r1", "from": "2027-01-04T01:30:00Z", "to": START + 3 * HOUR}
    slots = gather("schedule", "slots", **window)
    assert [(slot["role"], slot["start"][11:16]) for slot in slots] == [
        ("r1", "01:00"),
        ("r1", "02:00"),
    ]
    assert embedded.http.get(f"{path}/tasks/{slots[0]['task']}").json()["slot"] == slots[0]


def test_updates_are_pushed_and_can_be_resumed(embedded, name, path):
    with embedded.http.stream("GET", f"{path}/updates") as answer:  # before there is a workspace
        assert answer.headers["content-type"].startswith("text/event-stream")
        events = server_sent(answer.iter_lines())
        for weight in (1, 2, 3):
            embedded.publish(name, edge("a", "b", weight))
            seq, update = next(events)
            assert (seq, update["seq"], update["weight"]) == (weight, weight, weight)
    for headers, first in [({}, 2), ({"Last-Event-ID": "2"}, 3)]:
        with embedded.http.stream("GET", f"{path}/updates?after=1", headers=headers) as answer:
            assert next(server_sent(answer.iter_lines()))[0] == first
    eventually(lambda: embedded.metric("subscribers") == 0)


def test_an_idle_worker_replans_stale_work_and_splits_components(embedded, name):
    plan = [role("a"), role("b"), task("x", "a", "1h"), task("y", "b", "1h", after=["x"])]
    embedded.publish(name, [{"type": "settings.set", "full_threshold": "1w"}, *plan])
    embedded.publish(name, task("y", after=[]))
    eventually(lambda: embedded.snapshot(name)["components"]["count"] == 2)

    embedded.publish(name, {"type": "settings.set", "stale_threshold": 1})
    began = embedded.snapshot(name)["schedule"]["slots"][0]["start"]
    eventually(lambda: embedded.snapshot(name)["schedule"]["slots"][0]["start"] > began)
    embedded.publish(name, CLOCK)


def test_metrics_probes_and_schema(embedded, name):
    counted = 'events_total{outcome="rejected",type="unknown"}'
    before = embedded.metric(counted)
    embedded.publish(name, [{"type": "made up"}, {"type": "also made up"}])
    eventually(lambda: embedded.metric(counted) == before + 2)
    assert [embedded.http.get(probe).status_code for probe in ("/healthz", "/readyz")] == [200, 200]
    schema = embedded.http.get("/openapi.json").json()
    assert "/v1/workspaces/{workspace}/events" in schema["paths"]
    assert {"Event", "TaskSet", "Snapshot"} <= schema["components"]["schemas"].keys()


def test_the_client_exports_events_that_rebuild_the_workspace(embedded, name):
    with Client(embedded.url, workspace=name) as client:
        with pytest.raises(NotFoundError):
            client.export("events")
        events = [CLOCK, role("r"), task("t", "r", "1h")]
        client.publish(events, wait=True)
        lines = client.export("events").splitlines()
        assert [json.loads(line) for line in lines[2:]] == events[1:]
        with pytest.raises(NotFoundError, match='no role "nobody"'):
            client.export("csv", role="nobody")


def test_an_export_comes_as_a_named_file_that_can_run_nothing(embedded, name, path):
    events, local = [CLOCK, role("r"), task("t", "r", "1h")], Workspace(name)
    embedded.publish(name, events)
    local.apply(events)
    for format, suffix, kind in [
        ("csv", "csv", "text/csv; charset=utf-8"),
        ("xlsx", "xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        ("mspdi", "xml", "application/xml"),
        ("svg", "svg", "image/svg+xml"),
    ]:
        answer = embedded.http.get(f"{path}/export", params={"format": format})
        assert (answer.content, answer.headers["content-type"]) == (local.export(format), kind)
        assert answer.headers["content-disposition"].endswith(f'; filename="{name}.{suffix}"')
        assert answer.headers["content-security-policy"].startswith("default-src 'none'")
        assert answer.headers["x-content-type-options"] == "nosniff"
    assert "use csv" in problem(embedded.http.get(f"{path}/export?format=pdf"), 400)
    assert "no parameter" in problem(embedded.http.get(f"{path}/export?format=csv&rol=r"), 400)
    flags = ["--url", embedded.url, "--workspace", name, "--format", "svg"]
    assert driftline("export", *flags).stdout == local.export("svg").decode()


def test_each_role_has_a_calendar(embedded, name, path):
    who = 'night/"shift"\r\n屋'
    embedded.publish(name, [CLOCK, role(who), task("mine", who, "1h"), task("other", work="1h")])
    answer = embedded.http.get(f"{path}/roles/{quote(who, '')}/calendar.ics")
    assert answer.headers["content-type"] == "text/calendar; charset=utf-8"
    assert answer.headers["content-disposition"].endswith('-night-shift.ics"')
    assert [each.summary.value for each in vobject.readOne(answer.text).vevent_list] == ["mine"]
    assert "no role" in problem(embedded.http.get(f"{path}/roles/nobody/calendar.ics"), 404)
