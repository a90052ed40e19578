"""Components merge at once and split lazily."""

import networkx as nx
import pytest

from stream import Workspace
from stream.hosted import HostedWorkspace
from tests.edits import Edits
from tests.events import CLOCK, of_type, role, task
from tests.oracles.facts import Facts
from tests.oracles.network import Network

JOINED = [CLOCK, role("a"), role("b"), task("x", "a", "1h"), task("y", "b", "1h", after=["x"])]
PARTING = {"type": "dependency.remove", "before": "x", "after": "y"}


def true_components(facts):
    """Each one's roles and number of tasks."""
    graph = nx.Graph()
    graph.add_nodes_from(facts.roles)
    for name, job in Network(facts).jobs().items():
        graph.add_node(name)
        graph.add_edges_from((name, other) for other in [*job["after"], job["role"]] if other)
    parts = nx.connected_components(graph)
    return sorted((sorted(p & facts.roles.keys()), len(p - facts.roles.keys())) for p in parts)


@pytest.mark.parametrize("seed", range(20))
def test_never_too_fine_and_exact_when_idle(seed):
    edits, workspace, facts = Edits(seed, without=["parent"]), HostedWorkspace(), Facts()
    for number in range(60):
        batch = edits.batch() if number else edits.opening(full_threshold="30000d")
        workspace.apply(batch)
        for event in batch:
            facts.apply(event)
        expected = true_components(facts)
        found = workspace.component_page(0, 100)[0]["components"]
        for roles, _ in expected:
            assert any(set(roles) <= set(component["roles"]) for component in found)
        if number % 5 == 0:
            workspace.idle()
            page = workspace.component_page(0, 100)[0]
            assert sorted((c["roles"], c["tasks"]) for c in page["components"]) == expected
            assert page["count"] == len(expected)


@pytest.mark.parametrize("occasion", ["idle", "reschedule"])
def test_a_split_waits_for_an_occasion(occasion):
    workspace = Workspace()
    workspace.apply([*JOINED, {"type": "settings.set", "full_threshold": "1w"}])
    assert not of_type("components.updated", workspace.apply([PARTING]))
    updates = workspace.idle() if occasion == "idle" else workspace.apply([{"type": "reschedule"}])
    [split] = of_type("components.updated", updates)
    assert (split["count"], len(split["split"]), split["merged"]) == (2, 1, [])

    [merged] = of_type("components.updated", workspace.apply([task("y", after=["x"])]))
    assert merged["count"] == 1
    assert set(merged["merged"][0].values()) == set(split["split"][0].values())
