"""Keeps a workspace's `upper_bound` true after every batch, and tight at an amortised cost.

An edge that its prices do not cover raises one of them, in O(1). Prices never fall that way, so
they are worked out anew once a share of the graph has changed.
"""

import math
from dataclasses import dataclass

from stream.matching import dual
from stream.matching.edge_lists import Edges, tidied
from stream.matching.graph import Network
from stream.matching.model import Endpoint, Weights
from stream.storage.table import Indices

SMALL = 256  # edges; up to there, prices are worked out whenever there is news
WHEN_BUSY, WHEN_IDLE = 4, 64  # one in so many edges must have changed


@dataclass
class Certificate:
    """Its fields are stored."""

    total: float = 0.0  # at least the sum of the prices
    whole: bool = True  # all weights are
    changes: int = 0  # since the prices were worked out
    shown: float = 0.0
    edges: int = 0  # after the last batch

    def follow(self, network: Network, pairs: Indices, weights: Weights, moved: bool) -> None:
        raised = dual.cover(network.vertices.rows, pairs, weights)
        self.total = math.nextafter(self.total + raised, math.inf) if raised else self.total
        whole, self.whole = self.whole, self.whole and dual.are_whole(weights)
        self.changes += max(len(weights), self.edges - network.edge_count())
        self.edges = network.edge_count()
        if _cost(network) <= SMALL:
            if raised or moved or whole != self.whole or self.changes > len(weights):
                self.renew(network)
            self.changes = 0
        elif self.changes * WHEN_BUSY > _cost(network):
            self.renew(network)

    def is_loose(self, network: Network) -> bool:
        return self.changes > 0 and self.changes * WHEN_IDLE > _cost(network)

    def renew(self, network: Network) -> None:
        (u, v, weights), place = network.all_edges(), network.places()
        prices = dual.prices_for(len(place), tidied(Edges(place[u], place[v], weights)))[place]
        network.vertices.assign(Endpoint.price, prices)
        self.total, self.whole, self.changes = (
            math.fsum(prices.tolist()),
            dual.are_whole(weights),
            0,
        )


def _cost(network: Network) -> int:
    """Of working out the prices, in edges. Rows that are no longer used cost a little too."""
    return max(network.edge_count(), network.edges.extent() // 64)
