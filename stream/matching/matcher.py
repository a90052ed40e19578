"""A workspace's matching: collects a batch's edge events, applies them, and reports the changes."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from stream.matching import dual
from stream.matching.certificate import Certificate
from stream.matching.edge_lists import Edges, tie_breaker
from stream.matching.graph import Network
from stream.matching.model import Endpoint
from stream.storage.labels import Ids
from stream.wire.updates import Matching, Pair

_UNIT = 2**1074  # every float is a whole multiple of 1 / _UNIT


class Matcher:
    def __init__(self) -> None:
        self.network = Network()
        self.vertex_ids = Ids()
        self._certificate = Certificate()
        self._exact_weight = 0  # in 1 / _UNIT, so that no rounding error builds up
        self._ends: list[int] = []
        self._weights: list[float] = []

    @property
    def may_tighten(self) -> bool:
        """Whether an idle moment could be used to tighten the upper bound."""
        return self._certificate.is_loose(self.network)

    @property
    def weight_and_bound(self) -> tuple[float, float]:
        return self._exact_weight / _UNIT, self._certificate.shown

    def set_edge(self, u: str, v: str, weight: float) -> None:
        first, second = self.vertex_ids.find(u), self.vertex_ids.find(v)
        if weight > 0:
            first, second = first or self._add_vertex(u), second or self._add_vertex(v)
        if first and second:
            self._ends += first, second
            self._weights.append(weight)

    def remove_vertex(self, name: str) -> None:
        if index := self.vertex_ids.find(name):
            self._ends += index, 0
            self._weights.append(0.0)

    def settle(self, *, localmax: bool, switched: bool, idle: bool) -> dict[str, Any] | None:
        """Apply the batch. Return the body of `matching.updated`, or None if nothing changed.

        `switched` says that the batch changed the mode. The steps must come in this order:

        1. Rematch after a change of mode, since local repair needs that mode's invariant.
        2. Apply the edits, and collect the pairs that changed.
        3. Update the prices, which depends on whether any pair changed.
        4. Free the vertices that have no edges left. Step 2 still needed their ids.
        """
        network, certificate, tighten = self.network, self._certificate, idle and self.may_tighten
        if not (self._weights or switched or tighten):
            return None
        pairs = np.array(self._ends, np.int64).reshape(-1, 2)
        weights = np.array(self._weights, np.float64)
        self._ends, self._weights = [], []
        if switched and localmax:
            network.match_greedily()
        elif switched:
            network.improve()
        network.edit(pairs, weights, localmax=localmax)
        removed, added = map(self._named, network.take_changes())
        self._exact_weight += _exact_sum(added) - _exact_sum(removed)
        certificate.update(network, pairs, weights, bool(removed or added))
        if tighten:
            certificate.recompute(network)

        touched = network.vertices.touched()
        for index in touched[network.vertices.column(Endpoint.degree)[touched] == 0].tolist():
            if self.vertex_ids[index]:
                self.vertex_ids[index] = ""
                network.vertices.release(index)
        weight, before = self._exact_weight / _UNIT, certificate.shown
        bound = certificate.shown = dual.rounded_bound(certificate.total, certificate.whole, weight)
        if not (removed or added) and bound == before:
            return None
        return {"removed": removed, "added": added, "weight": weight, "upper_bound": bound}

    def matching(self) -> Matching:
        return Matching(
            pairs=self._named(self.network.pairs()),
            weight=self._exact_weight / _UNIT,
            upper_bound=self._certificate.shown,
        )

    def all_edges(self) -> Iterator[tuple[str, str, float, bool]]:
        """Yield each edge's two ids, its weight, and whether it is matched."""
        ids, partners = self.vertex_ids, self.network.vertices.column(Endpoint.partner).tolist()
        for u, v, weight in self.network.all_edges().rows():
            yield ids[u], ids[v], weight, partners[u] == v

    def scalars(self) -> dict[str, Any]:
        """Return the state that is stored beside the tables."""
        return {
            "matching_weight": hex(self._exact_weight),
            "certificate": asdict(self._certificate),
        }

    def take_scalars(self, scalars: dict[str, Any], *, localmax: bool) -> None:
        """Restore what `scalars` returned. Call this after the tables have been restored."""
        self._exact_weight = int(scalars["matching_weight"], 16)
        self.network.drop_edge_index()
        if "certificate" in scalars:
            self._certificate = Certificate(**scalars["certificate"])
            return
        # Formats 1 and 2 have no heaps, and each vertex's price is its matched weight.
        vertices, bound = self.network.vertices, 2 * (self._exact_weight / _UNIT)
        self.network.build_heaps(localmax=localmax)
        vertices.assign(Endpoint.price, vertices.column(Endpoint.matched_weight).copy())
        self._certificate = Certificate(bound, False, 0, bound)
        vertices.end_batch()
        self.network.edges.end_batch()

    def _named(self, pairs: Edges) -> list[Pair]:
        ids = self.vertex_ids.texts
        named = ((ids[u], ids[v], weight) for u, v, weight in pairs.rows())
        return sorted([u, v, weight] if u < v else [v, u, weight] for u, v, weight in named)

    def _add_vertex(self, name: str) -> int:
        index = self.network.vertices.allocate()
        self.vertex_ids[index] = name
        vertex = self.network.vertices[index]
        vertex.prefix, vertex.digest = tie_breaker(name)
        return index


def _exact_sum(pairs: list[Pair]) -> int:
    """Return the total weight of some pairs, in units of 1 / _UNIT."""
    ratios = (weight.as_integer_ratio() for _, _, weight in pairs)
    return sum(
        numerator << (_UNIT.bit_length() - denominator.bit_length())
        for numerator, denominator in ratios
    )
