"""Splits a graph in two: coarsen by matchings, split the smallest, and refine on the way back.

Weights and sizes are integers here. Refinement is that of Fiduccia and Mattheyses: move the vertex
that gains most, also at a loss, and go back to the best split that was passed.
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
_PATIENCE = 200  # moves without a better split

Sides = NDArray[np.int64]
Score = tuple[int, int]  # by how much a side is too large, and the weight of the cut


class Sized(NamedTuple):
    sizes: Indices
    edges: Edges


def bisect(graph: Sized, limits: Indices, rng: np.random.Generator) -> tuple[Score, Sides]:
    """`limits` has the most that each side may hold."""
    count, links = len(graph.sizes), adjacency(len(graph.sizes), graph.edges)
    groups = _pair_off(graph, rng) if count > COARSEST else np.arange(count)
    if groups.max() + 1 < 0.95 * count:
        u, v, weight = graph.edges
        sizes = np.bincount(groups, graph.sizes).astype(np.int64)
        coarse = Sized(sizes, summed(Edges(groups[u], groups[v], weight)))
        slack = int(np.median(sizes)) // 2  # which the finer levels can take back
        starts = [bisect(coarse, limits + slack, rng)[1][groups]]
    else:  # one vertex on the first side, which then grows
        seeds = rng.integers(count, size=_FIRST_SPLITS)
        starts = [(np.arange(count) != seed).astype(np.int64) for seed in seeds]
    scores = [_refine(links, graph.sizes, sides, limits) for sides in starts]
    return min(scores), starts[scores.index(min(scores))]


def _pair_off(graph: Sized, rng: np.random.Generator) -> Indices:
    """Each vertex's number in the next graph. Heavy edges between small vertices go first."""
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
    """In place, until a pass finds nothing better."""
    score = _pass(graph, sizes, sides, limits)
    for _ in range(10):
        before, score = score, _pass(graph, sizes, sides, limits)
        if score == before:
            break
    return score


@jit
def _pass(graph: Adjacency, sizes: Indices, sides: Sides, limits: Indices) -> Score:
    starts, neighbours, weights = graph
    count, heaps, cut = len(sizes), (new_heap(), new_heap()), 0
    costs, moved, over = np.zeros(count, np.int64), np.zeros(count, np.bool_), -limits
    for vertex in range(count):
        across = 0
        for position in range(starts[vertex], starts[vertex + 1]):
            crosses = sides[neighbours[position]] != sides[vertex]
            across += weights[position] * crosses
            costs[vertex] += -weights[position] if crosses else weights[position]
        cut += across * sides[vertex]
        over[sides[vertex]] += sizes[vertex]
        if across:
            push(heaps[sides[vertex]], costs[vertex], vertex)

    best, moves, kept, widened = (max(over[0], over[1], 0), cut), [0][:0], 0, False
    while len(moves) < kept + _PATIENCE:
        tops = _least_cost(heaps[0], costs, moved), _least_cost(heaps[1], costs, moved)
        by_size = max(over[0], over[1]) > 0 or tops[0] == tops[1]
        side = 1 if (over[1] > over[0] if by_size else tops[1] < tops[0]) else 0
        if not len(heaps[side]):
            if widened or over[side] <= 0:
                break
            widened = True  # no border is left to move, so any vertex may go
            for vertex in range(count):
                push(heaps[sides[vertex]], costs[vertex], vertex)
            continue
        vertex = pop(heaps[side])[1]
        sides[vertex], moved[vertex], cut = 1 - side, True, cut + costs[vertex]
        over[side] -= sizes[vertex]
        over[1 - side] += sizes[vertex]
        moves.append(vertex)
        for position in range(starts[vertex], starts[vertex + 1]):
            other = neighbours[position]
            if not moved[other]:
                costs[other] += weights[position] * (-2 if sides[other] == side else 2)
                push(heaps[sides[other]], costs[other], other)
        if (max(over[0], over[1], 0), cut) < best:
            best, kept = (max(over[0], over[1], 0), cut), len(moves)
    for vertex in moves[kept:]:
        sides[vertex] = 1 - sides[vertex]
    return best


@jit
def _least_cost(heap: Heap, costs: Indices, moved: NDArray[np.bool_]) -> int:
    """Drops the entries on top that are out of date."""
    while len(heap) and (moved[heap[0][1]] or heap[0][0] != costs[heap[0][1]]):
        pop(heap)
    return heap[0][0] if len(heap) else 2**62
