"""Matches a whole graph at once."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from stream.jit.decorators import jit_entry
from stream.matching import dual
from stream.matching.dynamic import DynamicMatching
from stream.matching.edge_lists import Edges, Labelled, labelled
from stream.matching.shard import Shard
from stream.storage.table import Indices
from stream.wire.errors import BadValueError, quoted
from stream.wire.updates import Matching

Method = Literal["incremental", "localmax", "greedy", "exact"]

LARGEST_EXACT = 2000  # the most vertices in one component, since the time is cubic in them


def find_matching(graph: Any, method: Method = "incremental") -> Matching:
    """Match a networkx graph, or a tuple of arrays `(u, v, weight)` with integer vertices."""
    if method not in _METHODS:
        raise BadValueError(f"the method is one of {', '.join(_METHODS)}, not {quoted(method)}")
    given = labelled(graph)
    pairs = _METHODS[method](len(given.labels), given.edges)
    return labelled_matching(given, pairs, exact=method == "exact")


def labelled_matching(graph: Labelled, pairs: Edges, *, exact: bool = False) -> Matching:
    """Return a matching with its vertices' labels, its weight, and an upper bound."""
    labels, weight = graph.labels, math.fsum(pairs.weight.tolist())
    return Matching(
        pairs=[[labels[u], labels[v], each] for u, v, each in sorted(pairs.rows())],
        weight=weight,
        upper_bound=weight if exact else dual.upper_bound(len(labels), graph.edges, weight),
    )


def greedy(count: int, edges: Edges) -> Edges:
    """Match the heaviest edges first, by their effective weight triplet (Algorithm 3.1)."""
    heaviest_first = edges.take(np.lexsort((edges.u, edges.v, edges.weight))[::-1])
    return heaviest_first.take(_first_come(count, heaviest_first.u, heaviest_first.v))


def _incremental(count: int, edges: Edges) -> Edges:
    matching = DynamicMatching()
    matching.update(*edges.take(np.argsort(-edges.weight, kind="stable")))
    return matching.pairs()


def _localmax(count: int, edges: Edges) -> Edges:
    """Run LocalMax (Algorithm 3.2) as Algorithm 3.3 on one shard. Only adjacent edges compete."""
    shard = Shard(0, 1)
    shard.add(edges, np.zeros((2, len(edges.u)), np.int64))
    shard.step()
    return shard.pairs()


def _exact(count: int, edges: Edges) -> Edges:
    import networkx as nx

    graph: nx.Graph[int] = nx.Graph()
    for position, (u, v, weight) in enumerate(edges.rows()):
        graph.add_edge(u, v, weight=weight, position=position)
    parts = list(nx.connected_components(graph))
    if (largest := max(map(len, parts), default=0)) > LARGEST_EXACT:
        raise BadValueError(
            f"exact takes {LARGEST_EXACT:,} connected vertices, and this graph has {largest:,}: "
            "use incremental, whose upper_bound says how near it comes"
        )
    pairs = (pair for part in parts for pair in nx.max_weight_matching(graph.subgraph(part).copy()))
    return edges.take(np.array([graph.edges[pair]["position"] for pair in pairs], np.int64))


@jit_entry
def _first_come(count: int, u: Indices, v: Indices) -> Any:
    """Return a mask of the edges that are matched if each is taken in turn when it is free."""
    taken, chosen = np.zeros(count, np.bool_), np.zeros(len(u), np.bool_)
    for position in range(len(u)):
        if not (taken[u[position]] or taken[v[position]]):
            taken[u[position]] = taken[v[position]] = chosen[position] = True
    return chosen


_METHODS: dict[str, Callable[[int, Edges], Edges]] = {
    "incremental": _incremental,
    "localmax": _localmax,
    "greedy": greedy,
    "exact": _exact,
}
