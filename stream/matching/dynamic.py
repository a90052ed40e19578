"""The matching of a workspace as a library class, on arrays of integer vertices."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.matching import dual
from stream.matching.edge_lists import Edges, checked
from stream.matching.graph import Network
from stream.matching.model import Endpoint
from stream.wire.errors import BadValueError, quoted

MAX_VERTICES = 100_000_000


class Changes(NamedTuple):
    removed: Edges
    added: Edges


class DynamicMatching:
    """A matching that is kept up to date as edges change.

    Vertices are numbered from 0, and each number up to the highest takes memory.
    """

    def __init__(self, mode: Literal["incremental", "localmax"] = "incremental") -> None:
        if mode not in ("incremental", "localmax"):
            raise BadValueError(f'the mode is "incremental" or "localmax", not {quoted(mode)}')
        self._localmax, self._network, self._count = mode == "localmax", Network(), 0

    def update(self, u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> Changes:
        """Set the weights of these edges, in order, and return how the matching changed.

        A weight of 0 or less removes the edge. If any edge is invalid, none is set.
        """
        edges = checked(u, v, weight)
        pairs = np.column_stack(edges[:2])
        least, most = pairs.min(initial=0), int(pairs.max(initial=-1))
        if least < 0 or most >= MAX_VERTICES:
            raise BadValueError(f"vertices go from 0 to {MAX_VERTICES - 1:,}, not {least or most}")
        if most >= self._count:
            rows = self._network.vertices.extend(most + 1 - self._count)
            self._network.vertices.column(Endpoint.prefix)[rows] = rows
            self._count = most + 1
        self._network.edit(pairs + 1, edges.weight, localmax=self._localmax)
        return Changes(*map(_from_zero, self._network.take_changes(end_batch=True)))

    def pairs(self) -> Edges:
        """Return the matched edges, sorted, with `u` below `v`."""
        return _from_zero(self._network.pairs())

    def weight(self) -> float:
        return math.fsum(self._network.pairs().weight.tolist())

    def upper_bound(self) -> float:
        """Return a weight that no matching exceeds. It takes several passes over all edges."""
        return dual.upper_bound(self._count + 1, self._network.all_edges(), self.weight())


def _from_zero(edges: Edges) -> Edges:
    """Turn row numbers, which begin at 1, into the caller's vertex numbers."""
    return Edges(edges.u - 1, edges.v - 1, edges.weight)
