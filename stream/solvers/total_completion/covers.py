"""Splits a directed multigraph into covers: in each, a vertex has one edge in and one out at most.

That is an edge colouring of the bipartite graph of tails and heads. Splitting along trails halves
an even degree, and removing a matching makes an odd degree even. All subgraphs at one depth of the
recursion are split together, so d covers take log d rounds.
"""

import numpy as np
import scipy

from stream.solvers.total_completion.steps import renumbered
from stream.solvers.total_completion.trails import trails
from stream.storage.table import Indices


def covers(tail: Indices, head: Indices, degree: int) -> Indices:
    """Return each edge's cover, below `degree`. No in-degree or out-degree may exceed that."""
    cover, edges = np.zeros(len(tail), np.int64), np.arange(len(tail))
    while degree > 1:
        tail, head = renumbered(tail), renumbered(head)
        if degree % 2:
            degree -= 1
            matched = _matching(tail, head, degree + 1)
            cover[edges[matched]] += degree
            edges, tail, head = (np.delete(each, matched) for each in (edges, tail, head))
            if not len(edges):
                break
        degree //= 2
        half = trails(tail, head + tail.max() + 1)[0]
        cover[edges] += degree * half
        tail, head = 2 * tail + half, 2 * head + half
    return cover


def _matching(tail: Indices, head: Indices, degree: int) -> Indices:
    """Return a matching that covers every vertex of the full degree.

    Take a mirror image of the graph, and join each vertex of lower degree to its twin. With enough
    such edges the whole would be regular, so it has a perfect matching.
    """
    tails, heads = tail.max() + 1, head.max() + 1
    spare_tails, spare_heads = (np.flatnonzero(np.bincount(each) < degree) for each in (tail, head))
    rows = np.concatenate([tail, tails + head, spare_tails, tails + spare_heads])
    columns = np.concatenate([head, heads + tail, heads + spare_tails, spare_heads])
    links = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), (tails + heads,) * 2)
    parallel = np.flatnonzero(
        scipy.sparse.csgraph.maximum_bipartite_matching(links, "column")[tail] == head
    )
    return parallel[np.unique(tail[parallel], return_index=True)[1]]
