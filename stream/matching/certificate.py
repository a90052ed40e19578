"""Keeps a workspace's `upper_bound` valid after every batch, and tight at an amortised cost.

The bound is the sum of the vertices' prices: see `dual`. If the prices at its ends do not cover an
edge, one of them is raised, in O(1). Prices never fall that way, so they are all recomputed once a
fixed fraction of the graph has changed.
"""

import math
from dataclasses import dataclass

from stream.matching import dual
from stream.matching.edge_lists import Edges, deduplicated
from stream.matching.graph import Network
from stream.matching.model import Endpoint, Weights
from stream.storage.table import Indices

SMALL = 256  # up to this many edges, every change that affects the prices recomputes them
# A larger graph recomputes them once 1/4 of its edges have changed, or 1/64 when it is idle.
WHEN_BUSY, WHEN_IDLE = 4, 64


@dataclass
class Certificate:
    """The state of the upper bound. The names of its fields are part of the stored format."""

    total: float = 0.0  # at least the sum of the prices
    whole: bool = True  # all weights are whole numbers
    changes: int = 0  # how many edges have changed since the prices were computed
    shown: float = 0.0  # the bound that subscribers last heard
    edges: int = 0  # the number of edges after the last batch

    def update(self, network: Network, pairs: Indices, weights: Weights, moved: bool) -> None:
        """Cover a batch's edges. `moved` says whether the batch changed the matching."""
        raised = dual.cover(network.vertices.rows, pairs, weights)
        self.total = math.nextafter(self.total + raised, math.inf) if raised else self.total
        whole, self.whole = self.whole, self.whole and dual.are_whole(weights)
        self.changes += max(len(weights), self.edges - network.edge_count())
        self.edges = network.edge_count()
        if _cost(network) <= SMALL:
            if raised or moved or whole != self.whole or self.changes > len(weights):
                self.recompute(network)
            self.changes = 0
        elif self.changes * WHEN_BUSY > _cost(network):
            self.recompute(network)

    def is_loose(self, network: Network) -> bool:
        """Tell whether enough has changed to recompute the prices in an idle moment."""
        return self.changes > 0 and self.changes * WHEN_IDLE > _cost(network)

    def recompute(self, network: Network) -> None:
        (u, v, weights), place = network.all_edges(), network.places()
        edges = deduplicated(Edges(place[u], place[v], weights))
        prices = dual.prices_for(len(place), edges)[place]
        network.vertices.assign(Endpoint.price, prices)
        self.total = math.fsum(prices.tolist())
        self.whole, self.changes = dual.are_whole(weights), 0


def _cost(network: Network) -> int:
    """Return the cost of recomputing the prices, in edges. Freed rows cost a little too."""
    return max(network.edge_count(), network.edges.extent() // 64)
