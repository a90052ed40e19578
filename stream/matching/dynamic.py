"""A workspace's matching on its own, for integer vertices in arrays: no events, and no ids."""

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
    """Vertices are numbered from 0, and each number up to the highest takes memory."""

    def __init__(self, mode: Literal["incremental", "localmax"] = "incremental") -> None:
        if mode not in ("incremental", "localmax"):
            raise BadValueError(f'the mode is "incremental" or "localmax", not {quoted(mode)}')
        self._localmax, self._network, self._count = mode == "localmax", Network(), 0

    def update(self, u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> Changes:
        """Set the weights of these edges, in order; 0 or less removes one. All or none are set."""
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
        """Sorted, with `u` below `v`."""
        return _from_zero(self._network.pairs())

    def weight(self) -> float:
        return math.fsum(self._network.pairs().weight.tolist())

    def upper_bound(self) -> float:
        """No matching weighs more. It is worked out now, in some passes over all edges."""
        return dual.upper_bound(self._count + 1, self._network.all_edges(), self.weight())


def _from_zero(edges: Edges) -> Edges:
    return Edges(edges.u - 1, edges.v - 1, edges.weight)
