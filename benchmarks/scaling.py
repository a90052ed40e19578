"""How rescheduling and repairing grow with a plan: `python -m benchmarks.scaling [TASKS]`."""

import gc
import random
import statistics
import sys
from math import log

import networkx as nx

from benchmarks import organisations, peer, plans
from benchmarks.measuring import heading, row, timed
from stream import Workspace
from stream.warmup import warm_up

EDITS = 200


def measure(events, tasks):
    """Seconds: of a full reschedule, of networkx's longest path, and of the median edit."""
    workspace, rng = Workspace(), random.Random(2)
    workspace.apply(events)
    full = min(timed(workspace.apply, {"type": "reschedule"})[0] for _ in range(3))
    edits = [timed(workspace.apply, plans.new_estimate(rng, tasks))[0] for _ in range(EDITS)]
    longest, _ = timed(nx.dag_longest_path_length, peer.load(events))
    return full, longest, statistics.median(edits)


def table(title, component, sizes):
    heading(
        title,
        "Full reschedule",
        "networkx",
        "Times faster",
        "Growth",
        "One estimate",
        "Times cheaper",
    )
    first = None
    for tasks in sizes:
        full, longest, edit = measure(list(organisations.generate(tasks, component)), tasks)
        gc.collect()
        growth = f"{log(full / first) / log(tasks / sizes[0]):.2f}" if first else ""
        first = first or full
        times = f"{full:.3g} s", f"{longest:.3g} s", f"{longest / full:.1f}", growth
        row(f"{tasks:,}", *times, f"{1000 * edit:.2f} ms", f"{full / edit:,.0f}")


if __name__ == "__main__":
    largest = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    warm_up()
    gc.disable()  # for both: the events in memory would slow every collection
    table("Tasks, in one component", None, [largest // 100, largest // 10, largest])
    table("Tasks, in components of 1,000", 1000, [largest // 100, largest // 10, largest])
