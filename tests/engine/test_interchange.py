"""networkx graphs in and out."""

import networkx as nx

from stream import Workspace, events_from_graph
from tests.edits import START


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


def test_an_undirected_graph_is_matched():
    graph, workspace = nx.les_miserables_graph(), Workspace()
    workspace.apply(events_from_graph(graph))

    result = workspace.matching_graph()
    pairs = {(u, v) for u, v, matched in result.edges(data="matched") if matched}
    assert nx.is_maximal_matching(graph, pairs)
    assert result.size("weight") == graph.size("weight")
    weight = sum(graph.edges[pair]["weight"] for pair in pairs)
    assert weight == workspace.snapshot()["matching"]["weight"]
