"""The matching alone, on graphs larger than those among the random edits."""

import math
import random
import statistics
from fractions import Fraction

import networkx as nx
import pytest

from stream import LiveCopy, Workspace
from stream.matching import certificate
from stream.matching import graph as network
from stream.matching.model import Endpoint
from tests.edits import Edits
from tests.events import edge, settings
from tests.graphs import final, random_edges, triples_of, with_optima
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, greedy_matching


def trial(seed, opening):
    """Apply random batches, and yield the edges and the matching after each."""
    edits, workspace, facts, copy = Edits(seed), Workspace(), Facts(), LiveCopy()
    workspace.apply(opening)
    for _ in range(60):
        batch = [edits.edge(vertices=20) for _ in range(edits.random.choice([1, 1, 4, 15]))]
        for event in batch:
            facts.apply(event)
        for update in workspace.apply(batch):
            copy.fold(update)
        assert copy.snapshot()["matching"] == workspace.snapshot()["matching"]
        yield facts.edges, copy.snapshot()["matching"]


@pytest.fixture(params=["repaired", "out of budget"])
def _budget(request, monkeypatch):
    if request.param == "out of budget":
        monkeypatch.setattr(network, "STEPS_PER_EDGE", 0)
        monkeypatch.setattr(network, "SPARE_STEPS", 2)


@pytest.mark.usefixtures("_budget")
@pytest.mark.parametrize("seed", range(8))
def test_half_the_exact_optimum(seed):
    for edges, matching in trial(seed, []):
        check_matching(edges, matching)


@pytest.mark.usefixtures("_budget")
@pytest.mark.parametrize("seed", range(8))
def test_localmax_mode_is_the_static_matching(seed):
    for edges, matching in trial(seed, [settings(matching="localmax")]):
        assert matching["pairs"] == greedy_matching(edges)


@pytest.mark.parametrize("mode", ["incremental", "localmax"])
@pytest.mark.parametrize("seed", range(3))
def test_prices_prove_the_bound_and_a_restored_workspace_goes_on_alike(seed, mode, monkeypatch):
    monkeypatch.setattr(certificate, "SMALL", 10)
    triples = random_edges(seed, 70, 3000, [[0, 1, 2, 7], [0, 0.1, 0.7, 1 / 3], None][seed])
    workspace, copy, pieces = Workspace(), LiveCopy(), []
    workspace.apply(settings(matching=mode))
    for seen in range(25, len(triples), 25):
        pieces += workspace.save().pieces
        batch, twin = (
            [edge(*triple) for triple in triples[seen - 25 : seen]],
            Workspace.restore(pieces),
        )
        updates = workspace.apply(batch) + (workspace.idle() if seen % 200 == 0 else [])
        assert twin.apply(batch) + (twin.idle() if seen % 200 == 0 else []) == updates
        list(map(copy.fold, updates))
        assert copy.snapshot() == workspace.snapshot()

        matcher = workspace._matcher
        prices = [Fraction(price) for price in matcher.network.vertices.column(Endpoint.price)]
        for (u, v), weight in final(triples[:seen]).items():
            assert sum(prices[matcher.vertex_ids.find(str(end))] for end in (u, v)) >= weight
        assert copy.upper_bound >= min(math.floor(sum(prices)), 2 * copy.weight)
    workspace.idle()
    best = nx.max_weight_matching(graph := workspace.matching_graph())
    optimum = sum(graph.edges[pair]["weight"] for pair in best)
    assert optimum <= workspace.snapshot()["matching"]["upper_bound"] <= 1.03 * optimum


@pytest.mark.parametrize("weights", [None, [1], [1, 2, 3]])
def test_near_the_optimum_as_edges_come_and_go(weights):
    triples, workspace = random_edges(1, 300, 900, weights), Workspace()
    deletions = [(*pair, 0) for pair in list(final(triples))[::3]]
    for events in (triples, deletions):
        for triple in events:
            workspace.apply(edge(*triple))
        best = nx.max_weight_matching(graph := workspace.matching_graph())
        optimum = sum(graph.edges[pair]["weight"] for pair in best)
        assert workspace.snapshot()["matching"]["weight"] >= 0.96 * optimum


def test_the_public_graphs_come_near_their_optima_and_prove_it(public_data):
    shares = []
    for name, events, optimum in with_optima(public_data):
        workspace = Workspace()
        workspace.apply(events)
        found = workspace.snapshot()["matching"]
        check_matching(final(triples_of(events)), found, exact=False)
        assert found["weight"] - 1e-6 <= optimum <= found["upper_bound"] <= 1.03 * optimum, name
        shares.append(found["weight"] / optimum)
    assert min(shares) >= 0.96
    assert statistics.mean(shares) >= 0.98


def test_the_bound_follows_a_graph_that_shrinks():
    workspace = Workspace()
    workspace.apply([*(edge("hub", n, 50) for n in range(2000)), edge("a", "b"), edge("c", "d")])
    for event in ({"type": "vertex.remove", "vertex": "hub"}, edge("a", "b", 1000), edge("a", "b")):
        [update] = workspace.apply(event)
        assert update["upper_bound"] == update["weight"]


def test_an_edge_that_changes_nothing_gives_no_update():
    workspace = Workspace()
    workspace.apply([edge("a", "b", 9), edge("c", "d", 9), edge("a", "e", 8)])
    assert workspace.apply(edge("a", "c", 1)) == []


def test_switching_to_localmax_rematches():
    workspace = Workspace()
    workspace.apply([edge("a", "b", 2), edge("c", "d", 2), edge("b", "c", 3)])
    assert workspace.snapshot()["matching"]["weight"] == 4
    [update] = workspace.apply([settings(matching="localmax")])
    assert (update["removed"], update["added"]) == ([["a", "b", 2], ["c", "d", 2]], [["b", "c", 3]])
    assert workspace.apply([settings(matching=None)])[0]["weight"] == 4


def test_no_rounding_error_builds_up():
    rng, workspace = random.Random(0), Workspace()
    workspace.apply([edge("a", "b", 0.1)])
    for _ in range(50):
        workspace.apply([edge("c", "d", 10 ** rng.uniform(-20, 20))])
    assert workspace.apply([edge("c", "d", 0)])[0]["weight"] == 0.1
