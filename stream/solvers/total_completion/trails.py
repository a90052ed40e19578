"""Covers a multigraph with trails, in time linear in its edges.

One trail ends at each vertex of odd degree, and the other trails are closed. So if each edge is
directed along its trail, the in-degree and out-degree of a vertex differ by at most one.
"""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.storage.table import Indices


def trails(one: Indices, other: Indices) -> tuple[Indices, Indices]:
    """Return two arrays of 0 or 1 for each edge: its direction, and whether it is taken.

    The direction is 1 if the edge's trail runs from `one` to `other`. Every second edge of a trail
    is taken, which is at most half of a vertex's edges, rounded up.
    """
    ends = np.column_stack([one, other]).ravel()
    degrees = np.bincount(ends)
    forward, taken = np.full(len(one), -1), np.zeros(len(one), np.int64)
    _walk(ends, np.argsort(ends, kind="stable"), np.cumsum(degrees), degrees, forward, taken)
    return forward, taken


@jit_entry
def _walk(
    ends: Indices, by_vertex: Indices, top: Indices, left: Indices, forward: Indices, taken: Indices
) -> None:
    """Walk the open trails and then the closed ones, filling `forward` and `taken`.

    A vertex has `left` edges that are on no trail yet, among its ends in `by_vertex` below `top`.
    """
    for closed in range(2):
        for start in range(len(left)):
            if left[start] == 0 or not (closed or left[start] & 1):
                continue
            vertex, edge, length = start, 0, 0
            while left[vertex]:
                top[vertex] -= 1
                end = by_vertex[top[vertex]]
                if forward[end >> 1] < 0:
                    edge, length = end >> 1, length + 1
                    forward[edge], taken[edge] = 1 - (end & 1), length & 1
                    left[vertex] -= 1
                    vertex = ends[end ^ 1]
                    left[vertex] -= 1
            if closed:
                taken[edge] = 0  # a closed trail's last edge is next to its first
