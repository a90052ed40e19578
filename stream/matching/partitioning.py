"""Splits a graph into parts of about equal size, with little weight between them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypedDict

from stream.matching.bisection import Sized, bisect
from stream.matching.edge_lists import Edges, Labelled, labelled
from stream.storage.table import Indices
from stream.wire.errors import BadValueError
from stream.wire.values import parse_count

IMBALANCE = 0.03
_EDGES_FOR_TRIES = 400_000  # so a graph that has fewer is split several times, and the best kept
_MAX_TRIES = 6
_MAX_SWAPS, _CANDIDATES = 200, 500


class Partition(TypedDict):
    parts: list[list[Any]]
    sizes: list[float]
    cut: float  # the weight of the edges between parts
    imbalance: float  # how far the largest part is above the mean, as a share of that


def partition(graph: Any, parts: int, *, seed: int = 0) -> Partition:
    """Of what `find_matching` takes. A networkx node may have a `size`, which is 1 otherwise."""
    given, nodes = labelled(graph), getattr(graph, "nodes", None)
    sizes = [nodes[each].get("size", 1) if nodes else 1 for each in given.labels]
    return split(given, sizes, parts, seed)


def split(graph: Labelled, sizes: ArrayLike, parts: int, seed: int) -> Partition:
    """A vertex whose label is None takes part, but is not listed."""
    parts, rng = (
        parse_count("parts", parts, 1),
        np.random.default_rng(parse_count("seed", seed, 0)),
    )
    listed = np.array([label is not None for label in graph.labels])
    if parts > listed.sum():
        raise BadValueError(f"there are only {listed.sum():,.0f} to split into {parts:,} parts")
    amounts, (u, v, weight) = np.asarray(sizes), graph.edges
    if amounts.dtype.kind not in "iuf" or not ((amounts >= 0) & (amounts < math.inf)).all():
        raise BadValueError("a size is a number that is not negative")
    whole = Sized(
        _as_integers(amounts if amounts.any() else listed), Edges(u, v, _as_integers(weight))
    )
    mean = whole.sizes.sum() / parts
    largest = max(math.floor((1 + IMBALANCE) * mean), math.ceil(mean), int(whole.sizes.max()))
    tries = min(max(_EDGES_FOR_TRIES // (len(u) + len(amounts)), 1), _MAX_TRIES)
    homes = _divide(whole, parts, largest, tries, rng)
    _fill_empty(homes, whole.sizes, listed, parts)
    _even_out(homes, whole.sizes, parts, largest)

    members: list[list[Any]] = [[] for _ in range(parts)]
    for label, home in zip(graph.labels, homes.tolist(), strict=True):
        members[home] += [label] * (label is not None)
    totals = np.bincount(homes, amounts, parts)
    return Partition(
        parts=members,
        sizes=totals.tolist(),
        cut=math.fsum(weight[homes[u] != homes[v]].tolist()),
        imbalance=max(float(totals.max() / totals.mean()) - 1, 0.0) if totals.any() else 0.0,
    )


def _divide(
    graph: Sized, parts: int, largest: int, tries: int, rng: np.random.Generator
) -> Indices:
    """Each halving uses an equal share of the imbalance that is left."""
    homes, total = np.zeros(len(graph.sizes), np.int64), int(graph.sizes.sum())
    if parts == 1 or len(homes) < 2:
        return homes
    halves = np.array([parts // 2, parts - parts // 2])
    room = min(max(largest * parts / max(total, 1), 1), 1 + 3 * IMBALANCE)
    fair = total * halves / parts
    spared = np.floor(
        np.minimum(fair * room ** (1 / math.ceil(math.log2(parts))), largest * halves)
    )
    limits = np.maximum(spared, np.ceil(fair)).astype(np.int64)
    _, sides = min((bisect(graph, limits, rng) for _ in range(tries)), key=lambda each: each[0])
    for side, half in enumerate(halves.tolist()):
        inside = sides == side
        number = np.cumsum(inside) - 1
        u, v, weight = graph.edges.take(inside[graph.edges.u] & inside[graph.edges.v])
        part = Sized(graph.sizes[inside], Edges(number[u], number[v], weight))
        homes[inside] = side * halves[0] + _divide(part, half, largest, tries, rng)
    return homes


def _fill_empty(homes: Indices, sizes: Indices, listed: Any, parts: int) -> None:
    """Each such part gets the smallest vertex of the largest part that can spare one."""
    for empty in np.flatnonzero(np.bincount(homes[listed], minlength=parts) == 0):
        counts, totals = (
            np.bincount(homes[listed], minlength=parts),
            np.bincount(homes, sizes, parts),
        )
        spare = np.flatnonzero(listed & (homes == np.where(counts > 1, totals, -1).argmax()))
        homes[spare[sizes[spare].argmin()]] = empty


def _even_out(homes: Indices, sizes: Indices, parts: int, largest: int) -> None:
    """Halving can strand a part above the limit. It then swaps or gives away a vertex."""
    for _ in range(_MAX_SWAPS):
        totals = np.bincount(homes, sizes, parts)
        if totals[full := totals.argmax()] <= largest:
            return
        ours = np.flatnonzero((homes == full) & (sizes > 0))[:_CANDIDATES]
        others = np.flatnonzero((homes != full) & (sizes > 0))
        others = others[np.argsort(totals[homes[others]], kind="stable")[:_CANDIDATES]]
        targets = np.append(homes[others], totals.argmin())
        shifts = sizes[ours, None] - np.append(sizes[others], 0)
        peaks = np.maximum(totals[full] - shifts, totals[targets] + shifts)
        row, column = divmod(int(peaks.argmin()), len(targets))
        if peaks[row, column] >= totals[full]:
            return
        homes[ours[row]], homes[others[column : column + 1]] = targets[column], full


def _as_integers(amounts: Any) -> Any:
    """As they are if they can be, and else scaled so that their sum still fits a float exactly."""
    amounts = amounts.astype(np.float64)
    if (total := amounts.sum()) > 2**50 or (amounts != np.floor(amounts)).any():
        amounts = np.ceil(amounts / total * 2**40)
    return amounts.astype(np.int64)
