"""Computes vertex prices whose sum is an upper bound on the weight of any matching.

Prices *cover* an edge if those at its two ends add up to at least its weight. Prices that cover
every edge are a feasible dual solution, and their least possible sum is the weight of the best
fractional matching. That sum is approached by an auction in which every vertex both bids for a
neighbour and is bid for. However early the auction stops, a last pass makes the prices cover every
edge, so its budget affects only how tight the bound is. Odd cycles leave a gap that no prices
close: a triangle of edges of weight 1 costs 1.5.
"""

import math
from decimal import ROUND_CEILING, Context

import numpy as np

from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.edge_lists import Adjacency, Edges, adjacency
from stream.matching.model import Endpoint, Weights
from stream.storage.table import Indices, Rows, touch

_INCREMENT = 0.005  # the least that a bid adds, as a fraction of the edge's weight
_PASSES, _SPARE_STEPS = 40, 200_000
_DIGITS = Context(prec=6, rounding=ROUND_CEILING)


def prices_for(count: int, edges: Edges) -> Weights:
    return _auction(adjacency(count, edges), _SPARE_STEPS + _PASSES * 2 * len(edges.u))


def upper_bound(count: int, edges: Edges, weight: float) -> float:
    """Return a bound on the optimum, given the weight of a matching that has the half guarantee."""
    total = math.fsum(prices_for(count, edges).tolist())
    return rounded_bound(total, are_whole(edges.weight), weight)


def are_whole(weights: Weights) -> bool:
    return bool((weights == np.floor(weights)).all())


def rounded_bound(total: float, whole: bool, weight: float) -> float:
    """Round a sum of prices to the bound that is reported, between `weight` and twice that.

    If all weights are whole numbers, so is the optimum, and the sum is rounded down.
    """
    bound = math.floor(total) if whole else _DIGITS.create_decimal(repr(total))
    return max(min(float(bound), 2 * weight), weight)


@jit_entry
def cover(vertices: Rows[Endpoint], pairs: Indices, weights: Weights) -> float:
    """Raise prices until they cover these edges too. Return the total rise, rounded up."""
    raised = 0.0
    for position in range(len(weights)):
        index, other = pairs[position, 0], pairs[position, 1]
        if vertices[other].degree > vertices[index].degree:  # its price may cover more edges
            index, other = other, index
        needed = _shortfall(weights[position], vertices[other].price)
        if needed > vertices[index].price:
            raised = (raised + (needed - vertices[index].price)) * (1 + 1e-15)
            vertices[index].price = needed
            touch(vertices, index)
    return raised


@jit_entry
def _auction(graph: Adjacency, budget: int) -> Weights:
    """Return prices that cover every edge, after about `budget` steps of bidding at most."""
    starts, neighbours, weights = graph
    count = len(starts) - 1
    asked, buyers, waiting = np.zeros(count), np.full(count, -1), np.arange(count)
    left = count
    while left and budget > 0:
        bidders, left = left, 0
        for bidder in waiting[:bidders]:
            best, second, chosen = 0.0, 0.0, -1
            for position in range(starts[bidder], starts[bidder + 1]):
                profit = weights[position] - asked[neighbours[position]]
                if profit > best:
                    best, second, chosen = profit, best, position
                elif profit > second:
                    second = profit
            budget -= starts[bidder + 1] - starts[bidder] + 1
            if chosen >= 0:
                wanted = neighbours[chosen]
                asked[wanted] += max(best - second, _INCREMENT * weights[chosen])
                if buyers[wanted] >= 0:
                    waiting[left], left = buyers[wanted], left + 1
                buyers[wanted] = bidder
    prices = np.empty(count)
    for vertex in range(count):
        prices[vertex] = (asked[vertex] + _least_price(graph, asked, vertex)) / 2
    for vertex in range(count):
        prices[vertex] = _least_price(graph, prices, vertex)
    return prices


@jit_inline
def _least_price(graph: Adjacency, prices: Weights, vertex: int) -> float:
    """Return the least price at which a vertex covers its edges, given its neighbours' prices."""
    least = 0.0
    for position in range(graph.starts[vertex], graph.starts[vertex + 1]):
        least = max(least, _shortfall(graph.weights[position], prices[graph.neighbours[position]]))
    return least


@jit_inline
def _shortfall(weight: float, price: float) -> float:
    """Return `weight - price`, rounded up."""
    shortfall = weight - price
    return shortfall * (1 + 4e-16) if shortfall > 0 and weight - shortfall > price else shortfall
