"""How near the optimum the matching comes, and how well graphs are cut. It needs DRIFTLINE_DATA."""

import os
import random
import statistics
import sys
from pathlib import Path

import networkit as nk
import pymetis
import rustworkx as rx

from benchmarks.baselines import AsPrinted, Levelled
from benchmarks.measuring import heading, row, timed
from stream import Workspace, partition, read_events
from tests.events import edge
from tests.graphs import columns, final, random_edges, triples_of, with_optima

EACH, MEAN = 0.96, 0.98


def numbered(edges):
    numbers = {v: n for n, v in enumerate(dict.fromkeys(v for pair in edges for v in pair))}
    return len(numbers), [(numbers[u], numbers[v], weight) for (u, v), weight in edges.items()]


def optimum_of(edges):
    count, triples = numbered(edges)
    graph = rx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from(triples)
    pairs = rx.max_weight_matching(graph, weight_fn=lambda weight: round(1e9 * weight))
    return sum(graph.get_edge_data(u, v) for u, v in pairs)


def suitor(edges):
    count, triples = numbered(edges)
    graph = nk.Graph(count, weighted=True)
    for triple in triples:
        graph.addEdge(*triple)
    matcher = nk.matching.DynamicBSuitorMatcher(graph, 1)
    matcher.run()
    return matcher.getBMatching().weight()


def streamed(workspace, events):
    """The number of pairs that each event removes or adds."""
    updates = ([u for u in workspace.apply(event) if "added" in u] for event in events)
    return [sum(len(u["removed"]) + len(u["added"]) for u in each) for each in updates]


def measure(events, optimum):
    triples, stream, batch = triples_of(events), Workspace(), Workspace()
    edges = final(triples)
    gone = random.Random(1).sample(sorted(edges), len(edges) // 3)
    deletions, optimum = [edge(u, v, 0) for u, v in gone], optimum or optimum_of(edges)
    later = optimum_of(final([*triples, *triples_of(deletions)]))

    changes = streamed(stream, events)
    batch.apply(events)
    live, loaded = (each.snapshot()["matching"] for each in (stream, batch))
    changes += streamed(stream, deletions)
    shares = [live["weight"] / optimum, loaded["weight"] / optimum]
    shares.append(stream.snapshot()["matching"]["weight"] / later)
    shares += [each["weight"] / each["upper_bound"] for each in (loaded, live)]
    shares.append(suitor(edges) / optimum)
    for baseline in (AsPrinted(), Levelled()):
        for triple in triples:
            baseline.set(*triple)
        shares.append(baseline.weight() / optimum)
    return shares, f"{statistics.mean(changes):.2f}, {max(changes)}"


def matchings(data):
    heading(
        "Graph",
        "Streamed",
        "One batch",
        "A third deleted",
        "Proven",
        "Proven, streamed",
        "Suitor",
        "Algorithm 3.8",
        "Anand et al.",
        "Pairs changed: mean, most",
    )
    generated = (
        "Random, 3,000 and 15,000",
        [edge(str(u), str(v), w) for u, v, w in random_edges(1, 3000, 15_000)],
        None,
    )
    rows = []
    for name, events, optimum in [*with_optima(data), generated]:
        shares, changes = measure(events, optimum)
        rows.append(shares)
        row(name, *(f"{share:.1%}" for share in shares), changes)
    means = [statistics.mean(column) for column in zip(*rows, strict=True)]
    row("Mean", *(f"{share:.1%}" for share in means), "")
    return min(min(shares[:3]) for shares in rows) >= EACH and min(means[:3]) >= MEAN


def cuts(data):
    heading("4elt", "Cut", "METIS", "Ratio", "Time", "METIS", "Ratio")
    count, triples = numbered(
        final(triples_of(e.event for e in read_events(data / "graphs/4elt.graph")))
    )
    neighbours = [[] for _ in range(count)]
    for u, v, _ in triples:
        neighbours[u].append(v)
        neighbours[v].append(u)
    partition(columns(triples), 2)
    for parts in (2, 8, 32):
        seconds, ours = timed(partition, columns(triples), parts)
        theirs, (cut, _) = timed(pymetis.part_graph, parts, neighbours)
        cells = f"{ours['cut']:,.0f}", f"{cut:,}", f"{ours['cut'] / cut:.2f}"
        row(
            f"{parts} parts",
            *cells,
            f"{seconds:.2f} s",
            f"{theirs:.3f} s",
            f"{seconds / theirs:.0f}",
        )


if __name__ == "__main__":
    if "DRIFTLINE_DATA" in os.environ:
        folder = Path(os.environ["DRIFTLINE_DATA"])
        good = matchings(folder)
        cuts(folder)
        if not good:
            sys.exit(f"A matching is below {EACH:.0%} of the optimum, or a mean below {MEAN:.0%}.")
