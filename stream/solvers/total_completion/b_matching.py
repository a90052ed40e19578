"""Finds a maximum b-matching: the most edges of a multigraph with at most b at any vertex.

A maximum flow between two copies of the vertices gives a half-integral solution. Along each trail
of half edges, every second one is then rounded up. Each closed trail of odd length loses a half.
"""

import numpy as np
import scipy

from stream.solvers.total_completion.trails import trails
from stream.storage.table import Indices


def b_matching(one: Indices, other: Indices, limit: int, *, exact: bool) -> Indices:
    """Return the positions of a b-matching's edges, where b is `limit`.

    With `exact`, an integer program wins back what the rounding lost.
    """
    vertices = int(max(one.max(), other.max())) + 1
    keys = np.minimum(one, other) * vertices + np.maximum(one, other)
    order = np.argsort(keys, kind="stable")
    pairs, first, copies = np.unique(keys[order], return_index=True, return_counts=True)
    low, high = np.divmod(pairs, vertices)
    halves = _halves(low, high, copies, limit)
    taken, split = halves // 2, np.flatnonzero(halves % 2)
    taken[split] += trails(low[split], high[split])[1]
    if exact and taken.sum() < halves.sum() // 2:
        taken = _whole(low, high, copies, limit)
    return order[np.arange(len(order)) < np.repeat(first + taken, copies)]


def _halves(low: Indices, high: Indices, copies: Indices, limit: int) -> Indices:
    """Return how many half edges each pair of vertices has in a half-integral optimum."""
    count = int(high.max()) + 1
    each, source = np.arange(count), 2 * count
    tails = np.concatenate([low, high, np.full(count, source), count + each])
    heads = np.concatenate([count + high, count + low, each, np.full(count, source + 1)])
    capacities = np.concatenate([copies, copies, np.full(2 * count, limit)]).astype(np.int32)
    ends = tails.astype(np.int32), heads.astype(np.int32)
    flow = scipy.sparse.csgraph.maximum_flow(
        scipy.sparse.csr_array((capacities, ends), (source + 2,) * 2), source, source + 1
    ).flow
    both = flow[tails[: 2 * len(low)], heads[: 2 * len(low)]].reshape(2, -1)
    return np.asarray(both.sum(axis=0), np.int64)


def _whole(low: Indices, high: Indices, copies: Indices, limit: int) -> Indices:
    """Return how many edges each pair of vertices has in an optimum, by an integer program."""
    ones, pairs = np.ones(len(low)), np.tile(np.arange(len(low)), 2)
    meets = scipy.sparse.csr_array((np.tile(ones, 2), (np.append(low, high), pairs)))
    result = scipy.optimize.milp(
        -ones,
        integrality=ones,
        bounds=scipy.optimize.Bounds(0, copies),
        constraints=scipy.optimize.LinearConstraint(meets, ub=limit),
        options={"mip_rel_gap": 0},
    )
    return np.asarray(np.rint(result.x), np.int64)
