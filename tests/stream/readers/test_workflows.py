"""Recorded runs of workflows, in WfFormat."""

import gzip
import json
import math

import pytest

from stream import DriftlineError, Workspace, read_events
from tests.events import of_type
from tests.files import events, read

TASKS = [
    {"id": "b", "name": "B", "parents": ["a", "gone"]},
    {"id": "a", "children": ["b", "c"]},
    {"id": "c"},
]
RUN = {
    "tasks": [{"id": "a", "runtimeInSeconds": 1.2}, {"id": "b", "runtimeInSeconds": 0}],
    "machines": [{"nodeName": "one"}, {"nodeName": "two"}],
}
INSTANCE = {
    "schemaVersion": "1.5",
    "workflow": {"specification": {"tasks": TASKS}, "execution": RUN},
}


@pytest.mark.parametrize(
    "content",
    [json.dumps(INSTANCE), gzip.compress(json.dumps(INSTANCE, indent=1).encode("utf-16"))],
    ids=["line", "packed"],
)
def test_tasks_links_and_machines(content, caplog):
    workspace = Workspace()
    workspace.apply(read(content, "run.json", default_work="5s"))
    found = [workspace.task(name) for name in "abc"]
    assert [(each["work_seconds"], each["after"]) for each in found] == [
        (2, []),
        (0, ["a"]),
        (5, ["a"]),
    ]
    assert [each["roles"] for each in found[0]["options"]] == [["one"], ["two"]]
    assert "outside the file, skipped: 1 (task 1)" in caplog.text


def test_versions_before_1_5_and_roles_of_ones_own():
    tasks = [{"name": "a", "id": "1", "runtime": 3}, {"name": "b", "runtime": 4, "parents": ["a"]}]
    *roles, first, _, link, _ = events(json.dumps({"workflow": {"tasks": tasks}}), roles=3)
    assert (
        [each["role"] for each in roles]
        == [each["role"] for each in first["options"]]
        == ["r1", "r2", "r3"]
    )
    assert (first["work"], link["before"], link["after"]) == (3, "a", "b")


def test_an_event_that_mentions_a_workflow_is_an_event():
    event = {"type": "task.set", "task": "a", "meta": {"workflow": {}, "schemaVersion": 1}}
    assert events(json.dumps(event), "a.json") == [event]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"workflow": {"tasks": [{"name": "a", "runtime": -1}]}}', r"workflow.tasks\[0\].runtime"),
        (
            '{"workflow": {"tasks": [{"name": "a"}, {"name": "a"}]}}',
            "task 2: it needs an id of its",
        ),
        ('{"workflow": {\n"tasks": [}}', "line 2 column 11: not valid JSON"),
    ],
)
def test_a_mistake_has_a_place(text, words):
    with pytest.raises(DriftlineError, match=words):
        read(text)


@pytest.mark.parametrize(
    "name", ["1000genome-chameleon-22ch-250k", "blast-chameleon-large", "rnaseq-dirt02"]
)
def test_public_runs(name, public_data):
    path, workspace = public_data / f"workflows/{name}-001.json", Workspace()
    assert not of_type("event.rejected", workspace.apply(read_events(path)))
    recorded, schedule = json.loads(path.read_text())["workflow"], workspace.snapshot()["schedule"]
    slots = {slot["task"]: slot for slot in schedule["slots"]}
    for task in recorded["specification"]["tasks"]:
        assert all(slots[each]["end"] <= slots[task["id"]]["start"] for each in task["parents"])
    work = sum(math.ceil(each["runtimeInSeconds"]) for each in recorded["execution"]["tasks"])
    assert work / len(recorded["execution"]["machines"]) <= schedule["makespan_seconds"] <= work
