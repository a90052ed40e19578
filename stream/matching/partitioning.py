"""Splits a graph into parts of about equal size, with little weight between them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypedDict

from stream.matching.bisection import SizedGraph, bisect
from stream.matching.edge_lists import Edges, Labelled, labelled
from stream.storage.table import Indices
from stream.wire.errors import BadValueError
from stream.wire.values import parse_count

IMBALANCE = 0.03
_EDGE_BUDGET = 400_000  # a smaller graph is split several times, and the best split is kept
_MAX_TRIES = 6
_MAX_SWAPS, _CANDIDATES = 200, 500


class Partition(TypedDict):
    parts: list[list[Any]]
    sizes: list[float]
    cut: float  # the weight of the edges between parts
    imbalance: float  # how far the largest part is above the mean, as a fraction of the mean


def partition(graph: Any, parts: int, *, seed: int = 0) -> Partition:
    """Split a graph into `parts` parts of about equal size, with little weight between them.

    The graph is given as for `find_matching`. A networkx node may have a `size`; the default is 1.
    """
    given, nodes = labelled(graph), getattr(graph, "nodes", None)
    sizes = [nodes[each].get("size", 1) if nodes else 1 for each in given.labels]
    return split(given, sizes, parts, seed)


def split(graph: Labelled, sizes: ArrayLike, parts: int, seed: int) -> Partition:
    """Partition a labelled graph. A vertex whose label is None takes part, but is not listed."""
    parts = parse_count("parts", parts, 1)
    rng = np.random.default_rng(parse_count("seed", seed, 0))
    listed = np.array([label is not None for label in graph.labels])
    if parts > listed.sum():
        raise BadValueError(f"there are only {listed.sum():,.0f} to split into {parts:,} parts")
    amounts, (u, v, weight) = np.asarray(sizes), graph.edges
    if amounts.dtype.kind not in "iuf" or not ((amounts >= 0) & (amounts < math.inf)).all():
        raise BadValueError("a size is a number that is not negative")
    edges = Edges(u, v, _as_integers(weight))
    whole = SizedGraph(_as_integers(amounts if amounts.any() else listed), edges)
    mean = whole.sizes.sum() / parts
    largest = max(math.floor((1 + IMBALANCE) * mean), math.ceil(mean), int(whole.sizes.max()))
    tries = min(max(_EDGE_BUDGET // (len(u) + len(amounts)), 1), _MAX_TRIES)
    part_of = _divide(whole, parts, largest, tries, rng)
    _fill_empty(part_of, whole.sizes, listed, parts)
    _even_out(part_of, whole.sizes, parts, largest)

    members: list[list[Any]] = [[] for _ in range(parts)]
    for label, part in zip(graph.labels, part_of.tolist(), strict=True):
        members[part] += [label] * (label is not None)
    totals = np.bincount(part_of, amounts, parts)
    return Partition(
        parts=members,
        sizes=totals.tolist(),
        cut=math.fsum(weight[part_of[u] != part_of[v]].tolist()),
        imbalance=max(float(totals.max() / totals.mean()) - 1, 0.0) if totals.any() else 0.0,
    )


def _divide(
    graph: SizedGraph, parts: int, largest: int, tries: int, rng: np.random.Generator
) -> Indices:
    """Return each vertex's part, by recursive bisection.

    Each level of bisection uses an equal share of the imbalance that is still allowed.
    """
    part_of, total = np.zeros(len(graph.sizes), np.int64), int(graph.sizes.sum())
    if parts == 1 or len(part_of) < 2:
        return part_of
    halves = np.array([parts // 2, parts - parts // 2])
    room = min(max(largest * parts / max(total, 1), 1), 1 + 3 * IMBALANCE)
    fair = total * halves / parts
    levels = math.ceil(math.log2(parts))
    with_slack = np.floor(np.minimum(fair * room ** (1 / levels), largest * halves))
    limits = np.maximum(with_slack, np.ceil(fair)).astype(np.int64)
    _, sides = min((bisect(graph, limits, rng) for _ in range(tries)), key=lambda each: each[0])
    for side, half in enumerate(halves.tolist()):
        inside = sides == side
        number = np.cumsum(inside) - 1
        u, v, weight = graph.edges.take(inside[graph.edges.u] & inside[graph.edges.v])
        part = SizedGraph(graph.sizes[inside], Edges(number[u], number[v], weight))
        part_of[inside] = side * halves[0] + _divide(part, half, largest, tries, rng)
    return part_of


def _fill_empty(part_of: Indices, sizes: Indices, listed: Any, parts: int) -> None:
    """Give each empty part the smallest vertex of the largest part that can spare one."""
    for empty in np.flatnonzero(np.bincount(part_of[listed], minlength=parts) == 0):
        counts = np.bincount(part_of[listed], minlength=parts)
        totals = np.bincount(part_of, sizes, parts)
        movable = np.flatnonzero(listed & (part_of == np.where(counts > 1, totals, -1).argmax()))
        part_of[movable[sizes[movable].argmin()]] = empty


def _even_out(part_of: Indices, sizes: Indices, parts: int, largest: int) -> None:
    """Shrink the parts that bisection left above `largest`, by swapping or moving vertices."""
    for _ in range(_MAX_SWAPS):
        totals = np.bincount(part_of, sizes, parts)
        if totals[full := totals.argmax()] <= largest:
            return
        ours = np.flatnonzero((part_of == full) & (sizes > 0))[:_CANDIDATES]
        others = np.flatnonzero((part_of != full) & (sizes > 0))
        others = others[np.argsort(totals[part_of[others]], kind="stable")[:_CANDIDATES]]
        targets = np.append(part_of[others], totals.argmin())
        shifts = sizes[ours, None] - np.append(sizes[others], 0)
        peaks = np.maximum(totals[full] - shifts, totals[targets] + shifts)
        row, column = divmod(int(peaks.argmin()), len(targets))
        if peaks[row, column] >= totals[full]:
            return
        part_of[ours[row]], part_of[others[column : column + 1]] = targets[column], full


def _as_integers(amounts: Any) -> Any:
    """Convert amounts to integers, scaled if need be so that a float holds their sum exactly."""
    amounts = amounts.astype(np.float64)
    if (total := amounts.sum()) > 2**50 or (amounts != np.floor(amounts)).any():
        amounts = np.ceil(amounts / total * 2**40)
    return amounts.astype(np.int64)
