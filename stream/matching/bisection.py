"""Splits a graph in two by the multilevel method.

The graph is coarsened by contracting matchings, the coarsest graph is split, and the split is
refined at each level on the way back. Weights and sizes are integers here.

Refinement is that of Fiduccia and Mattheyses: keep moving the vertex that gains most, even at a
loss, and then go back to the best split that was seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.graph.heap import Heap, new_heap, pop, push
from stream.jit.decorators import jit, jit_entry
from stream.matching.edge_lists import Adjacency, Edges, adjacency, summed
from stream.matching.static import greedy
from stream.storage.table import Indices

COARSEST = 80  # vertices
_FIRST_SPLITS = 6
_PATIENCE = 200  # a pass ends after this many moves without a better split

Sides = NDArray[np.int64]
Score = tuple[int, int]  # by how much a side is too large, and the weight of the cut


class SizedGraph(NamedTuple):
    sizes: Indices
    edges: Edges


def bisect(graph: SizedGraph, limits: Indices, rng: np.random.Generator) -> tuple[Score, Sides]:
    """Return a split's score and each vertex's side. `limits` has each side's largest size."""
    count, links = len(graph.sizes), adjacency(len(graph.sizes), graph.edges)
    groups = _coarsen(graph, rng) if count > COARSEST else np.arange(count)
    if groups.max() + 1 < 0.95 * count:
        u, v, weight = graph.edges
        sizes = np.bincount(groups, graph.sizes).astype(np.int64)
        coarse = SizedGraph(sizes, summed(Edges(groups[u], groups[v], weight)))
        slack = int(np.median(sizes)) // 2  # the finer levels can take this back
        starts = [bisect(coarse, limits + slack, rng)[1][groups]]
    else:  # start with one vertex on the first side, and let refinement grow that side
        seeds = rng.integers(count, size=_FIRST_SPLITS)
        starts = [(np.arange(count) != seed).astype(np.int64) for seed in seeds]
    scores = [_refine(links, graph.sizes, sides, limits) for sides in starts]
    return min(scores), starts[scores.index(min(scores))]


def _coarsen(graph: SizedGraph, rng: np.random.Generator) -> Indices:
    """Return each vertex's number in the next coarser graph.

    Heavy edges between small vertices are contracted first.
    """
    (u, v, weight), sizes, count = graph.edges, graph.sizes, len(graph.sizes)
    rating = weight.astype(np.float64) ** 2 / (sizes[u] + 1.0) / (sizes[v] + 1.0)
    largest, leader = 3 * sizes.sum() // COARSEST, np.arange(count)
    rated = Edges(u, v, rating * rng.uniform(1, 1.2, len(u)))
    pairs = greedy(count, rated.take(sizes[u] + sizes[v] <= largest))
    leader[pairs.v] = pairs.u
    if 4 * len(pairs.u) < count:  # a star's leaves find no partner, so pair those of one hub
        hub, alone = np.full(count, -1), 2 * sizes <= largest
        hub[u], hub[v] = v, u
        alone[pairs.u] = alone[pairs.v] = False
        left = np.flatnonzero(alone)[np.argsort(hub[alone], kind="stable")]
        first, second = left[:-1:2], left[1::2]
        leader[second] = np.where(hub[first] == hub[second], first, second)
    return np.unique(leader, return_inverse=True)[1]


@jit_entry
def _refine(graph: Adjacency, sizes: Indices, sides: Sides, limits: Indices) -> Score:
    """Improve `sides` in place, until a pass finds nothing better. Return the score."""
    score = _pass(graph, sizes, sides, limits)
    for _ in range(10):
        before, score = score, _pass(graph, sizes, sides, limits)
        if score == before:
            break
    return score


@jit
def _pass(graph: Adjacency, sizes: Indices, sides: Sides, limits: Indices) -> Score:
    """Make one pass of Fiduccia and Mattheyses, in which each vertex moves at most once."""
    starts, neighbours, weights = graph
    count, heaps, cut = len(sizes), (new_heap(), new_heap()), 0
    costs, moved, excess = np.zeros(count, np.int64), np.zeros(count, np.bool_), -limits
    for vertex in range(count):
        across = 0
        for position in range(starts[vertex], starts[vertex + 1]):
            crosses = sides[neighbours[position]] != sides[vertex]
            across += weights[position] * crosses
            costs[vertex] += -weights[position] if crosses else weights[position]
        cut += across * sides[vertex]
        excess[sides[vertex]] += sizes[vertex]
        if across:
            push(heaps[sides[vertex]], costs[vertex], vertex)

    best, moves, best_moves, widened = (max(excess[0], excess[1], 0), cut), [0][:0], 0, False
    while len(moves) < best_moves + _PATIENCE:
        tops = _least_cost(heaps[0], costs, moved), _least_cost(heaps[1], costs, moved)
        by_size = max(excess[0], excess[1]) > 0 or tops[0] == tops[1]
        side = 1 if (excess[1] > excess[0] if by_size else tops[1] < tops[0]) else 0
        if not len(heaps[side]):
            if widened or excess[side] <= 0:
                break
            widened = True  # no border is left to move, so any vertex may go
            for vertex in range(count):
                push(heaps[sides[vertex]], costs[vertex], vertex)
            continue
        vertex = pop(heaps[side])[1]
        sides[vertex], moved[vertex], cut = 1 - side, True, cut + costs[vertex]
        excess[side] -= sizes[vertex]
        excess[1 - side] += sizes[vertex]
        moves.append(vertex)
        for position in range(starts[vertex], starts[vertex + 1]):
            other = neighbours[position]
            if not moved[other]:
                costs[other] += weights[position] * (-2 if sides[other] == side else 2)
                push(heaps[sides[other]], costs[other], other)
        if (max(excess[0], excess[1], 0), cut) < best:
            best, best_moves = (max(excess[0], excess[1], 0), cut), len(moves)
    for vertex in moves[best_moves:]:
        sides[vertex] = 1 - sides[vertex]
    return best


@jit
def _least_cost(heap: Heap, costs: Indices, moved: NDArray[np.bool_]) -> int:
    """Return the least cost of a move in a heap, after dropping stale entries from its top."""
    while len(heap) and (moved[heap[0][1]] or heap[0][0] != costs[heap[0][1]]):
        pop(heap)
    return heap[0][0] if len(heap) else 2**62
