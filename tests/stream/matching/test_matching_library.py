"""Matching without events: arrays, whole graphs, supersteps, and partitioning."""

import math
import os
import random

import networkx as nx
import numpy as np
import pytest

from stream import (
    DriftlineError,
    DynamicMatching,
    Workspace,
    events_from_graph,
    find_matching,
    partition,
    read_events,
)
from stream.matching import graph as network
from stream.matching.edge_lists import checked
from stream.matching.shard import Shard, concatenate, split_by_owner
from tests.graphs import columns, final, random_edges, triples_of
from tests.oracles.promises import check_matching, greedy_matching

SEEDS = range(int(os.environ.get("DRIFTLINE_SEEDS", 12)))
WEIGHTS = [
    None,
    [1],
    [1, 2, 3],
    [0, 0, 0.1, 0.2, 0.3, 0.30000000000000004],
    [0, 5e-324, 1e-300, 1, 1e100],
]


def as_matching(pairs, upper_bound=math.inf):
    rows = sorted(map(list, pairs.rows()))
    return {"pairs": rows, "weight": math.fsum(pairs.weight), "upper_bound": upper_bound}


@pytest.mark.parametrize("mode", ["incremental", "localmax"])
@pytest.mark.parametrize("seed", SEEDS)
def test_changes_add_up_to_a_matching_that_keeps_its_promise(seed, mode):
    """Some of these graphs are so dense that every vertex is a hub."""
    rng, matching, shown = random.Random(seed), DynamicMatching(mode), set()
    triples, seen = random_edges(seed, rng.choice([6, 25, 60]), 2500, WEIGHTS[seed % 5]), 0
    while batch := triples[seen : seen + rng.choice([1, 1, 5, 200])]:
        removed, added = matching.update(*columns(batch))
        assert shown >= set(removed.rows())
        shown, seen = shown - set(removed.rows()) | set(added.rows()), seen + len(batch)
        assert sorted(shown) == list(matching.pairs().rows())
        edges, found = final(triples[:seen]), as_matching(matching.pairs(), matching.upper_bound())
        check_matching(edges, found, exact=len(edges) < 150 and seed % 5 < 3)
        assert mode != "localmax" or found["pairs"] == greedy_matching(edges)


@pytest.mark.parametrize("mode", ["incremental", "localmax"])
@pytest.mark.parametrize("leaves", ["free", "taken"])
def test_an_update_at_a_hub_takes_few_steps(mode, leaves, monkeypatch):
    """The budget counts steps, and one that ran out would match the graph anew."""
    count, matching = 5000, DynamicMatching(mode)
    spokes = np.arange(2, count + 2)
    if leaves == "taken":
        matching.update(spokes, spokes + count, 3.0 * count)
    matching.update(spokes * 0, spokes, spokes)
    for weight in (2 * count, 0):  # the first fall may move each edge once
        matching.update(0, 1, weight)
    monkeypatch.setattr(network, "STEPS_PER_EDGE", 0)
    monkeypatch.setattr(network, "SPARE_STEPS", 20)
    monkeypatch.setattr(network.Network, "match_greedily", None)
    for spoke in spokes[:-50:-1]:
        for other, weight in [(1, 2 * count), (1, 0), (spoke, 0)]:
            matching.update(0, other, weight)
        if leaves == "free":
            assert list(matching.pairs().rows()) == [(0, spoke - 1, spoke - 1)]
    assert len(matching.pairs().u) == (1 if leaves == "free" else count)


@pytest.mark.parametrize("seed", SEEDS)
def test_static_methods(seed):
    triples = random_edges(seed, 30, 90, WEIGHTS[seed % 3])
    edges, graph = final(triples), nx.Graph((u, v, {"weight": w}) for u, v, w in triples)
    found = {
        m: find_matching(columns(triples), m)
        for m in ("incremental", "localmax", "greedy", "exact")
    }
    for each in found.values():
        check_matching(edges, each, exact=each is not found["exact"])
        assert each["weight"] <= found["exact"]["weight"] + 1e-9 <= each["upper_bound"] + 2e-9
    assert found["localmax"]["pairs"] == found["greedy"]["pairs"] == greedy_matching(edges)

    workspace = Workspace()
    workspace.apply([{"type": "settings.set", "matching": "localmax"}, *events_from_graph(graph)])
    named = [
        [*sorted(map(str, pair[:2])), pair[2]] for pair in find_matching(graph, "localmax")["pairs"]
    ]
    assert sorted(named) == workspace.snapshot()["matching"]["pairs"]


@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_trying_everything(seed):
    def best(edges):
        if not edges:
            return 0
        (pair, weight), *rest = edges
        return max(best(rest), weight + best([e for e in rest if not set(e[0]) & set(pair)]))

    triples = random_edges(seed, 10, 22, [1, 2, 3, 5, 8])
    assert find_matching(columns(triples), "exact")["weight"] == best(list(final(triples).items()))


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: find_matching(([1], [1])), "position 0 joins a vertex to itself"),
        (lambda: find_matching(([1, 2], [3, 4], [1, math.nan])), "position 1 needs a weight"),
        (lambda: find_matching(([1, 2], [3])), "same length"),
        (lambda: find_matching(([1.5], [3])), "integers"),
        (lambda: find_matching([(1, 2)]), "networkx graph"),
        (lambda: find_matching(nx.path_graph(3), "best"), "one of incremental"),
        (lambda: find_matching(nx.path_graph(2001), "exact"), "has 2,001"),
        (lambda: DynamicMatching().update(-1, 2), "not -1"),
        (lambda: DynamicMatching().update(1, 2, [1, 2]), "weight is one number"),
        (lambda: partition(nx.path_graph(3), 4), "only 3"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(DriftlineError, match=words):
        attempt()


def test_nothing_to_match():
    for method in ("incremental", "localmax", "greedy", "exact"):
        assert find_matching(nx.empty_graph(3), method) == {
            "pairs": [],
            "weight": 0,
            "upper_bound": 0,
        }


def settle(shards, triples, owner):
    edges = checked(*columns(triples))
    for shard, theirs in zip(
        shards, split_by_owner(edges, owner[np.stack(edges[:2])], len(shards)), strict=True
    ):
        shard.add(*theirs)
    inboxes = [()] * len(shards)
    for _ in range(10_000):
        inboxes = list(
            zip(*(s.step(*i) for s, i in zip(shards, inboxes, strict=True)), strict=True)
        )
        if not any(len(messages) for inbox in inboxes for messages in inbox):
            return as_matching(concatenate(shard.pairs() for shard in shards))
    raise AssertionError("the messages never end")


@pytest.mark.parametrize("seed", range(5 * len(SEEDS)))
def test_supersteps_give_localmax_for_any_partition_and_then_keep_half(seed):
    rng = random.Random(seed)
    workers, vertices = rng.choice([1, 2, 3, 7]), rng.choice([5, 20, 60])
    owner = np.array([rng.randrange(workers) for _ in range(vertices)])
    shards = [Shard(number, workers) for number in range(workers)]
    triples, seen = random_edges(seed, vertices, 300, WEIGHTS[seed % 5]), 80
    assert settle(shards, triples[:seen], owner)["pairs"] == greedy_matching(final(triples[:seen]))
    for number, shard in enumerate(shards):
        assert shard.size()[1] == sum(number in owner[list(pair)] for pair in final(triples[:seen]))
    while batch := triples[seen : seen + rng.choice([1, 4, 40])]:
        batch, seen = (
            [(u, v, w * (1 + seed % 2 * seen / 1e3) % 1e100) for u, v, w in batch],
            seen + len(batch),
        )
        triples[seen - len(batch) : seen] = batch
        check_matching(final(triples[:seen]), settle(shards, batch, owner), exact=False)


def test_an_edge_that_comes_back_meets_no_stale_copy():
    shards, owner = [Shard(0, 2), Shard(1, 2)], np.arange(4) % 2
    for batch in ([(0, 2, 10), (1, 3, 10), (0, 1, 1)], [(0, 1, 0)], [(0, 2, 0), (1, 3, 0)]):
        settle(shards, batch, owner)
    assert settle(shards, [(0, 1, 5)], owner)["pairs"] == [[0, 1, 5]]


@pytest.mark.parametrize("seed", SEEDS)
def test_supersteps_keep_half_while_most_edges_go(seed):
    shards, owner = [Shard(n, 3) for n in range(3)], np.arange(7) % 3
    triples = random_edges(seed, 7, 300, [0, 0, 0, 0, 1, 2, 9])
    for seen in range(2, 300, 2):
        check_matching(
            final(triples[:seen]), settle(shards, triples[seen - 2 : seen], owner), False
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_uneven_vertices_leave_no_part_empty(seed):
    rng, graph = random.Random(seed), nx.gnm_random_graph(12, 20, seed=seed)
    nx.set_node_attributes(graph, {v: rng.lognormvariate(0, 2) for v in graph}, "size")
    assert all(partition(graph, 6)["parts"])


def test_a_part_that_halving_strands_is_evened_out():
    graph = nx.empty_graph(9)
    nx.set_node_attributes(graph, dict(enumerate([4, 13, 14, 34, 3, 5, 21, 24, 2])), "size")
    for seed in range(8):
        check_partition(graph, 3, partition(graph, 3, seed=seed))


def check_partition(graph, parts, found):
    home = {vertex: number for number, members in enumerate(found["parts"]) for vertex in members}
    assert (sorted(home), sum(map(len, found["parts"]))) == (sorted(graph), len(graph))
    sizes = [sum(graph.nodes[v].get("size", 1) for v in members) for members in found["parts"]]
    assert (found["sizes"], len(sizes)) == (pytest.approx(sizes), parts)
    assert max(sizes) <= max(1.03 * sum(sizes) / parts, math.ceil(sum(sizes) / parts))
    crossing = [w for u, v, w in graph.edges(data="weight", default=1) if home[u] != home[v]]
    assert found["cut"] == math.fsum(crossing)


@pytest.mark.parametrize("parts", [1, 2, 3, 5, 16])
@pytest.mark.parametrize("shape", ["grid", "star", "dust", "sized", "small"])
def test_parts_are_balanced(shape, parts):
    graph = {
        "grid": nx.grid_2d_graph(20, 31),
        "star": nx.star_graph(900),
        "dust": nx.gnm_random_graph(700, 200, seed=1),
        "sized": nx.Graph((u, v, {"weight": w}) for u, v, w in random_edges(1, 900, 3000)),
        "small": nx.cycle_graph(17),
    }[shape]
    if shape == "sized":
        nx.set_node_attributes(graph, {v: 0.5 + v % 7 for v in graph}, "size")
    check_partition(graph, parts, partition(graph, parts))


def test_a_planted_split_is_found():
    graph = nx.ring_of_cliques(8, 20)
    assert [partition(graph, parts)["cut"] for parts in (2, 4, 8)] == [2, 4, 8]


@pytest.mark.parametrize(("parts", "metis"), [(2, 151), (8, 640), (32, 1690)])
def test_4elt_is_cut_about_as_well_as_by_metis(public_data, parts, metis):
    events = [given.event for given in read_events(public_data / "graphs/4elt.graph")]
    graph = nx.Graph(triple[:2] for triple in triples_of(events))
    found = partition(graph, parts)
    check_partition(graph, parts, found)
    assert found["cut"] <= 1.15 * metis
