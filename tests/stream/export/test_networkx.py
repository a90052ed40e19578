"""networkx graphs in and out."""

import networkx as nx

from stream import Workspace, events_from_graph, read_events
from tests.edits import START
from tests.events import link, task
from tests.servers.processes import ROOT


def test_a_directed_graph_is_a_plan_and_comes_back():
    graph = nx.DiGraph([("dig", "pour"), ("order", "pour")])
    nx.set_node_attributes(graph, {"dig": 60, "order": 90, "pour": 30}, "work")
    nx.set_node_attributes(graph, {"dig": "crew", "pour": "crew"}, "role")
    graph.nodes["dig"]["colour"] = "not a field of a task"
    workspace, again = Workspace(), Workspace()
    workspace.apply(events_from_graph(graph), START)

    plan = workspace.plan_graph()
    assert set(plan.edges) == set(graph.edges)
    assert plan.nodes["pour"]["start"] == plan.nodes["order"]["end"] == "2027-01-04T00:01:30Z"
    again.apply(events_from_graph(plan), START)
    assert again.snapshot() == workspace.snapshot()


def test_deliverables_and_their_sequences_come_back():
    workspace, again = Workspace(), Workspace()
    house = {"type": "deliverable.set", "deliverable": "house", "priority": 2}
    nested = {"type": "deliverable.set", "deliverable": "shell", "parent": "house"}
    workspace.apply(read_events(ROOT / "examples/house.ndjson"))
    workspace.apply([house, nested, task("move in", work="1h", parent="house")])
    again.apply(events_from_graph(workspace.plan_graph()), workspace.snapshot()["now"])
    assert again.snapshot()["schedule"] == workspace.snapshot()["schedule"]


def test_kinds_of_link_estimates_and_appointments_come_back():
    workspace, again = Workspace(), Workspace()
    tasks = [task("a", work="2h", work_high="3h"), task("b", work="1h", fixed_start=START + 9000)]
    links = [link("a", "c", kind="SS", lag="3h"), link("a", "c", kind="FF", lag=-5, elapsed=True)]
    workspace.apply([*tasks, task("c", work="1h"), *links], START)
    again.apply(events_from_graph(workspace.plan_graph()), START)
    assert [again.task(name) for name in "abc"] == [workspace.task(name) for name in "abc"]


def test_an_undirected_graph_is_matched():
    graph, workspace = nx.les_miserables_graph(), Workspace()
    workspace.apply(events_from_graph(graph))

    result = workspace.matching_graph()
    pairs = {(u, v) for u, v, matched in result.edges(data="matched") if matched}
    assert nx.is_maximal_matching(graph, pairs)
    assert result.size("weight") == graph.size("weight")
    weight = sum(graph.edges[pair]["weight"] for pair in pairs)
    assert weight == workspace.snapshot()["matching"]["weight"]
