"""What one would do without Driftline: `python -m benchmarks.peer PLAN` finds a longest path."""

import json
import sys
from pathlib import Path

import networkx as nx


def load(events):
    graph, last = nx.DiGraph(), {}
    for event in events:
        if event["type"] == "task.set" and (parent := event.get("parent")):
            if parent in last:
                graph.add_edge(last[parent], event["task"], weight=event["work"])
            last[parent] = event["task"]
        if event["type"] == "task.set":
            graph.add_node(event["task"])
            for before in event["after"]:
                graph.add_edge(before, event["task"], weight=event["work"])
    graph.add_edges_from(((task, parent) for parent, task in last.items()), weight=0)
    return graph


if __name__ == "__main__":
    with Path(sys.argv[1]).open() as lines:
        print(nx.dag_longest_path_length(load(map(json.loads, lines))))
