"""A graph as three arrays, and the conversions of users' graphs to that form."""

from collections.abc import Hashable, Iterable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.jit.decorators import jit_entry
from stream.matching.model import Weights
from stream.storage.table import Indices
from stream.wire.errors import BadValueError, quoted
from stream.wire.events import LARGEST_WEIGHT


class Edges(NamedTuple):
    u: Indices
    v: Indices
    weight: Any  # an array of floats, or of integers in partitioning

    def take(self, which: Any) -> "Edges":
        return Edges(self.u[which], self.v[which], self.weight[which])

    def rows(self) -> Iterable[tuple[int, int, float]]:
        return zip(self.u.tolist(), self.v.tolist(), self.weight.tolist(), strict=True)


class Adjacency(NamedTuple):
    """The neighbours of vertex `n` are at `starts[n]` up to `starts[n + 1]`."""

    starts: Indices
    neighbours: Indices
    weights: Any


class Labelled(NamedTuple):
    """A graph whose vertices have labels.

    Vertices are numbered in the order that breaks ties. Each pair has at most one edge.
    """

    labels: Sequence[Any]
    edges: Edges


def tie_breaker(name: str) -> tuple[int, int]:
    """Return two 64-bit integers that order ids: by their first eight bytes, and then by a hash."""
    text = name.encode(errors="surrogatepass")
    digest = int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)
    return int.from_bytes(text[:8].ljust(8, b"\0")) - 2**63, digest


def checked(u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> Edges:
    """Turn a caller's arrays into `Edges`, or raise `BadValueError`."""
    first, second = np.atleast_1d(u), np.atleast_1d(v)
    if first.ndim != 1 or first.shape != second.shape:
        raise BadValueError(f"u and v need the same length, not {first.shape} and {second.shape}")
    if len(first) and not all(each.dtype.kind in "iu" for each in (first, second)):
        raise BadValueError(f"vertices are integers here, not {first.dtype} and {second.dtype}")
    weights: Weights = np.empty(len(first))
    try:
        weights[:] = weight
    except (TypeError, ValueError, OverflowError):
        raise BadValueError(f"weight is one number, or {len(first):,} of them") from None
    edges = Edges(first.astype(np.int64), second.astype(np.int64), weights)
    _reject_if(edges.u == edges.v, "joins a vertex to itself")
    _reject_if(~(np.abs(weights) <= LARGEST_WEIGHT), "needs a weight that is a number, up to 1e100")
    if np.uint64 in (first.dtype, second.dtype):
        _reject_if((first >= 2**63) | (second >= 2**63), "has a vertex of more than 63 bits")
    return edges


def labelled(graph: Any) -> Labelled:
    """Convert a networkx graph, or a tuple `(u, v)` or `(u, v, weight)` with integer vertices."""
    if isinstance(graph, Labelled):
        return graph
    if hasattr(graph, "is_directed"):
        triples = graph.edges(data="weight", default=1)
        return from_triples(graph, (each for each in triples if each[0] != each[1]))
    if not isinstance(graph, tuple) or len(graph) not in (2, 3):
        kind = quoted(type(graph).__name__)
        raise BadValueError(f"give a networkx graph, or a tuple (u, v, weight), not this {kind}")
    u, v, weight = checked(*graph)
    labels, numbers = np.unique(np.concatenate([u, v]), return_inverse=True)
    edges = Edges(numbers[: len(u)], numbers[len(u) :], weight)
    return Labelled(labels.tolist(), deduplicated(edges))


def from_triples(vertices: Iterable[Hashable], triples: Iterable[tuple[Any, Any, Any]]) -> Labelled:
    """Build a graph that breaks ties as a workspace would, with each vertex's `str` as its id."""
    labels = sorted(vertices, key=lambda label: tie_breaker(str(label)))
    number = {label: position for position, label in enumerate(labels)}
    u, v, weight = [], [], []
    for one, other, each in triples:
        u.append(number[one])
        v.append(number[other])
        weight.append(each)
    return Labelled(labels, deduplicated(checked(u, v, weight)))


def deduplicated(edges: Edges) -> Edges:
    """Return one edge for each pair, sorted, with `u` below `v`.

    The last edge given for a pair counts. If that weighs 0 or less, the pair is left out.
    """
    u, v = np.minimum(edges.u, edges.v), np.maximum(edges.u, edges.v)
    keys = u * (v.max(initial=0) + 1) + v
    order = np.argsort(keys, kind="stable")
    last = order[np.diff(keys[order], append=-1) != 0]
    return Edges(u, v, edges.weight).take(last[edges.weight[last] > 0])


def summed(edges: Edges) -> Edges:
    """Drop loops, and merge the edges of each pair into one that has their total weight."""
    u, v, weight = edges.take(edges.u != edges.v)
    base = max(u.max(initial=0), v.max(initial=0)) + 1
    keys, which = np.unique(np.minimum(u, v) * base + np.maximum(u, v), return_inverse=True)
    return Edges(keys // base, keys % base, np.bincount(which, weight).astype(weight.dtype))


def adjacency(count: int, edges: Edges) -> Adjacency:
    """Build adjacency lists. If the edges are `deduplicated`, each list is in ascending order."""
    return Adjacency(*_both_ways(count, *edges))


@jit_entry
def _both_ways(count: int, u: Indices, v: Indices, weight: Any) -> tuple[Indices, Indices, Any]:
    starts = np.zeros(count + 2, np.int64)
    for position in range(len(u)):
        starts[u[position] + 2] += 1
        starts[v[position] + 2] += 1
    for vertex in range(count):
        starts[vertex + 2] += starts[vertex + 1]
    neighbours, weights = np.empty(2 * len(u), np.int64), np.empty(2 * len(u), weight.dtype)
    for position in range(len(u)):
        for one, other in ((u[position], v[position]), (v[position], u[position])):
            neighbours[starts[one + 1]], weights[starts[one + 1]] = other, weight[position]
            starts[one + 1] += 1
    return starts[:-1], neighbours, weights


def _reject_if(wrong: Any, why: str) -> None:
    if wrong.any():
        raise BadValueError(f"the edge at position {wrong.argmax()} {why}")
