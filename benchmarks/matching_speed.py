"""What an update of the matching costs, beside NetworKit's dynamic Suitor; and on Ray."""

import ctypes
import gc
import statistics
from pathlib import Path

import networkit as nk
import numpy as np

from benchmarks.measuring import compare, heading, row, timed
from consumers import ClusterMatching
from stream import DynamicMatching, Workspace, find_matching
from stream.matching.edge_lists import Edges, deduplicated
from stream.matching.shard import Shard

VERTICES, EDGES, UPDATES, BATCH, RUNS = 100_000, 500_000, 200_000, 1000, 9
MODES = ("localmax", "incremental")


def random_graph(vertices, edges, rng):
    u, v = rng.integers(vertices, size=(2, edges + edges // 100))
    found = deduplicated(Edges(u, v, 1 - rng.random(len(u))).take(u != v))
    return found.take(rng.permutation(len(found.u))[:edges])


def workload():
    """A graph, and batches in which insertions and deletions take turns."""
    rng = np.random.default_rng(1)
    pool = random_graph(VERTICES, EDGES + UPDATES // 2, rng)
    order = np.column_stack(
        [EDGES + np.arange(UPDATES // 2), rng.permutation(EDGES)[: UPDATES // 2]]
    )
    updates = pool.take(order.ravel())
    updates.weight[1::2] = 0
    return pool.take(slice(EDGES)), in_batches(updates)


def at_a_hub():
    """A star, whose heaviest edge is deleted again and again."""
    leaves = np.arange(1, VERTICES + 1)
    star = Edges(leaves * 0, leaves, np.random.default_rng(1).permutation(leaves).astype(float))
    return star, in_batches(
        star.take(np.argsort(-star.weight)[:20_000])._replace(weight=np.zeros(20_000))
    )


def in_batches(edges):
    return [edges.take(np.arange(n, n + BATCH)) for n in range(0, len(edges.u), BATCH)]


def each_update(apply, batches):
    """In microseconds."""
    return 1e6 * timed(lambda: [apply(batch) for batch in batches])[0] / (BATCH * len(batches))


def ours(mode, graph, batches):
    matching = DynamicMatching(mode)
    matching.update(*graph)
    return each_update(lambda batch: matching.update(*batch), batches)


def through_events(graph, batches):
    def events(edges):
        return [{"type": "edge.set", "u": u, "v": v, "weight": w} for u, v, w in edges.rows()]

    workspace = Workspace()
    workspace.apply(events(graph))
    return each_update(workspace.apply, list(map(events, batches)))


def suitor(graph, batches):
    """Its events are made beforehand. Changing its graph counts, as changing ours does."""
    theirs, kinds = nk.Graph(VERTICES + 1, weighted=True), nk.dynamics.GraphEventType
    for triple in graph.rows():
        theirs.addEdge(*triple)
    matcher, updater = (
        nk.matching.DynamicBSuitorMatcher(theirs, 1),
        nk.dynamics.GraphUpdater(theirs),
    )
    matcher.run()
    kind = {True: kinds.EDGE_ADDITION, False: kinds.EDGE_REMOVAL}
    events = [
        [nk.dynamics.GraphEvent(kind[w > 0], u, v, w) for u, v, w in b.rows()] for b in batches
    ]
    return each_update(lambda batch: (updater.update(batch), matcher.updateBatch(batch)), events)


def resident():
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or else arrays that were outgrown would count
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096


def bytes_per_edge(graph, batches):
    before, matching = resident(), DynamicMatching()
    for batch in [*in_batches(graph), *batches]:
        matching.update(*batch)
    return (resident() - before) / EDGES


def updates():
    graph, batches = workload()
    find_matching(([0], [1]))
    size = bytes_per_edge(graph, batches)
    heading("One update", "Driftline", "Beside", "Ratio")
    runs = [
        [suitor(graph, batches), *(ours(m, graph, batches) for m in MODES)] for _ in range(RUNS)
    ]
    peer, *times = map(statistics.median, zip(*runs, strict=True))
    for mode, time in zip(MODES, times, strict=True):
        compare(f"`{mode}`", time, "Suitor", peer, "µs")
    level = [each._replace(weight=np.sign(each.weight)) for each in (graph, *batches)]
    compare(
        "`incremental`, all weights 1",
        ours(MODES[1], level[0], level[1:]),
        "Suitor",
        suitor(level[0], level[1:]),
        "µs",
    )
    compare(
        "`incremental`, as events in a workspace",
        through_events(graph, batches),
        "Suitor",
        peer,
        "µs",
    )
    star, deletions = at_a_hub()
    peer = suitor(star, deletions[:2])
    for mode in MODES:
        compare(
            f"`{mode}`, at a hub of 100,000 edges",
            ours(mode, star, deletions),
            "Suitor",
            peer,
            "µs",
        )
    print(f"\nMemory: {size:.0f} bytes an edge")


def on_ray():
    rng, vertices = np.random.default_rng(1), 1_000_000
    scattered = random_graph(vertices, 5 * vertices, rng)
    near = scattered._replace(v=(scattered.u + rng.integers(1, 1000, len(scattered.u))) % vertices)
    heading(
        "5,000,000 edges", "Workers", "Supersteps", "Messages", "Time", "One process", "Speed-up"
    )
    for name, graph in [("Between any vertices", scattered), ("Between near ones", near)]:
        shard = Shard(0, 1)
        shard.add(graph, np.zeros((2, len(graph.u)), np.int64))
        alone, _ = timed(shard.step)
        for workers in (2, 4):
            with ClusterMatching(workers, owner=lambda n, w=workers: n * w // vertices) as cluster:
                seconds, traffic = timed(lambda c=cluster, g=graph: (c.add(*g), c.settle())[1])
                assert np.array_equal(cluster.pairs().v, shard.pairs().v)
            sent = str(traffic.supersteps), f"{traffic.bytes / 2**20:.3g} MiB"
            row(
                name,
                str(workers),
                *sent,
                f"{seconds:.1f} s",
                f"{alone:.1f} s",
                f"{alone / seconds:.2f}",
            )


if __name__ == "__main__":
    nk.setNumberOfThreads(1)
    updates()
    on_ray()
