"""The weight of a deadline is shown, explained, exported and read back."""

import io
import json

import networkx as nx
import pytest

from stream import Workspace, events_from_graph, read_events
from tests.edits import START
from tests.events import CLOCK, HOUR, deliverable, of_type, role, settings, task
from tests.trial import planned

WEIGHTS = {"all": 12, "a": 2.5, "b": 0, "c": 1, "d": 1e-05, "e": 1.125, "f": 1_000_000}


def weighted_plan(*more):
    tasks = [task(name, "r", "1h", weight=WEIGHTS[name]) for name in "abcdef"]
    whole = deliverable("all", weight=12, deadline=START + HOUR, sequential=False)
    return planned(role("r"), whole, *tasks, task("a", parent="all", deadline=START), *more)


def weights_in(workspace):
    return {name: workspace.explain(name)["weight"] for name in WEIGHTS}


def read(text, **how):
    workspace = Workspace()
    workspace.apply(CLOCK)
    return workspace, workspace.apply(read_events(io.BytesIO(text), **how))


def test_a_weight_is_shown_and_told_unless_it_is_1():
    workspace = weighted_plan(task("c", deadline=START))
    assert weights_in(workspace) == WEIGHTS
    assert [workspace.task(name)["weight"] for name in "abc"] == [2.5, 0, 1]
    assert workspace.explain("a")["text"].endswith(" The deadline of a has a weight of 2.5.")
    assert "weight" not in workspace.explain("c")["text"] + workspace.explain("f")["text"]
    workspace.apply(task("a", weight=None))
    assert workspace.task("a")["weight"] == 1


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"weight": -1}, '"weight" should be greater than or equal to 0, not -1'),
        ({"weight": 2e6}, '"weight" should be less than or equal to 1000000, not 2000000.0'),
        ({"weight": "high"}, '"weight" should be a valid number, not "high"'),
        ({"weight": True}, '"weight" should be a valid number'),
        ({"weight": float("nan")}, '"weight" should be a finite number'),
        ({"penalty": 2}, 'the nearest is "weight"'),
    ],
)
def test_a_bad_weight_is_rejected(fields, words):
    updates = Workspace().apply([task("a", **fields), deliverable("d", **fields)])
    assert [words in update["message"] for update in updates] == [True, True], updates


@pytest.mark.parametrize("format", ["events", "csv", "xlsx"])
def test_weights_come_back_from_a_file(format):
    again, updates = read(weighted_plan().export(format))
    assert not of_type("event.rejected", updates)
    assert weights_in(again) == WEIGHTS


def test_the_objective_and_the_freeze_come_back():
    exported = weighted_plan(settings(objective="lateness", freeze="2d 90s")).export("events")
    assert json.loads(exported.splitlines()[0]) == settings(
        objective="lateness", freeze="48h 1m 30s"
    )
    assert read(exported)[0].export("events") == exported


def test_weights_come_back_from_a_graph_whose_own_weights_are_left_alone():
    graph, again = weighted_plan().plan_graph(), Workspace()
    nx.set_node_attributes(graph, "heavy", "weight")
    assert not of_type("event.rejected", again.apply(events_from_graph(graph), START))
    assert weights_in(again) == WEIGHTS


def test_a_plain_column_of_weights_is_read_only_on_request():
    table = b"Issue ID,Title,Due Date,Weight\n1,Log in,2027-02-01,8\n"
    assert read(table)[0].task("1")["weight"] == 1
    assert read(table, map={"weight": "Weight"})[0].task("1")["weight"] == 8


def test_a_blank_cell_clears_a_weight_and_a_bad_one_is_rejected_alone():
    workspace = planned(*(task(name, weight=5) for name in "abcde"))
    table = b"Task;Deadline weight\na;2,5\nb;\nc;high\nd;-1\ne;1000001\n"
    updates = workspace.apply(read_events(io.BytesIO(table)))
    assert [workspace.task(name)["weight"] for name in "abcde"] == [2.5, 1, 5, 5, 5]
    assert [each["message"].partition(";")[0] for each in of_type("event.rejected", updates)] == [
        '"high" is not a number',
        'the weight of a deadline is from 0 to 1,000,000, not "-1"',
        'the weight of a deadline is from 0 to 1,000,000, not "1000001"',
    ]
