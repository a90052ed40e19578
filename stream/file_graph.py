"""Builds the graph that a file describes, for matching or partitioning it as a whole."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from stream.hosted import HostedWorkspace
from stream.matching.edge_lists import Labelled, from_triples
from stream.readers.graphs import GraphFile
from stream.wire.decode import RawEvent, type_of, workspace_of
from stream.wire.errors import DriftlineError, RejectedError
from stream.wire.updates import Rejection, rejection_in


def graph_of_file(
    content: GraphFile | Iterable[RawEvent], reject: Callable[[Rejection], None], *, roles: bool
) -> tuple[Labelled, Any]:
    """Return the file's graph and the sizes of its vertices. Invalid events go to `reject`.

    With `roles`, a file that holds a plan gives the graph of its roles.
    """
    if isinstance(content, GraphFile):
        graph = from_triples(content.sizes, (edge[1:] for edge in content.edges))
        return graph, [content.sizes[label] for label in graph.labels]

    neighbours: dict[str, dict[str, float]] = {}
    others, names = [], set()
    for given in content:
        names.add(workspace_of(given.event, "default"))
        try:
            event = given.decoded()
        except RejectedError as error:
            reject(given.rejection(error))
            continue
        if event["type"] == "edge.set" or event["type"] == "edge.remove":
            weight: Any = event.get("weight") if event["type"] == "edge.set" else 0
            for one, other in ((event["u"], event["v"]), (event["v"], event["u"])):
                neighbours.setdefault(one, {})[other] = 1 if weight is None else weight
        elif event["type"] == "vertex.remove":
            for other in neighbours.pop(event["vertex"], ()):
                del neighbours[other][event["vertex"]]
        elif roles:
            others.append(given)
    if len(names - {"default"}) > 1:
        raise DriftlineError(f"it has several workspaces: {', '.join(sorted(names))}")

    if any(type_of(each.event) == "role.set" for each in others):
        workspace = HostedWorkspace(min(names - {"default"}, default="default"))
        for update in workspace.apply(others):
            if update["type"] == "event.rejected":
                reject(rejection_in(update))
        return workspace.role_graph()
    triples = [
        (u, v, w) for u, row in neighbours.items() for v, w in row.items() if u < v and w > 0
    ]
    graph = from_triples({end for triple in triples for end in triple[:2]}, triples)
    return graph, np.ones(len(graph.labels))
