"""The owner of the matching graph: collects a batch's edge events, and reports what changed."""

from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

import numpy as np

from stream.graph.labels import Ids
from stream.graph.table import Indices, Table
from stream.matching.mend import edit
from stream.matching.model import Edge, Endpoint, Graph
from stream.matching.static import match_anew
from stream.updates import Matching, Pair

STEPS_PER_EDGE = 20  # a mend may cost about as much as matching anew
SPARE_STEPS = 10_000
_UNIT = 2**1074  # every float is a whole number of its inverse


class Matcher:
    def __init__(self) -> None:
        self.vertices = Table(Endpoint)
        self.edges = Table(Edge)
        self.vertex_ids = Ids()
        self.exact_weight = 0  # in 1 / _UNIT, so that no rounding error builds up
        self._ends: list[int] = []
        self._weights: list[float] = []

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

    def settle(self, *, localmax: bool, anew: bool) -> dict[str, Any] | None:
        """Apply the batch. Returns the body of `matching.updated`, if any pair changed."""
        if not (self._weights or anew):
            return None
        ends, weights = np.array(self._ends, np.int64), np.array(self._weights, np.float64)
        self._ends, self._weights = [], []
        self.edges.reserve(len(weights))
        budget = SPARE_STEPS + STEPS_PER_EDGE * (self.edges.extent() + len(weights))
        graph = Graph(self.vertices.rows, self.edges.rows)
        if not edit(graph, ends, weights, localmax, -1 if anew else budget):
            match_anew(self.vertices, self.edges)

        touched = self.vertices.touched()
        removed, added = self._take_changes(touched)
        lonely = self.vertices.column("first_out")[touched] == 0
        for index in touched[lonely & (self.vertices.column("first_in")[touched] == 0)].tolist():
            self.vertex_ids[index] = ""
            self.vertices.release(index)
        if not (removed or added):
            return None
        self.exact_weight += _exact_sum(added) - _exact_sum(removed)
        return {"removed": removed, "added": added, **self.totals()}

    def totals(self) -> dict[str, float]:
        weight = self.exact_weight / _UNIT
        return {"weight": weight, "upper_bound": 2 * weight}

    def matching(self) -> Matching:
        matched = np.flatnonzero(self.vertices.column("shown_partner"))
        totals = self.totals()
        return Matching(
            pairs=self._shown_pairs(matched),
            weight=totals["weight"],
            upper_bound=totals["upper_bound"],
        )

    def all_edges(self) -> Iterator[tuple[str, str, float, bool]]:
        """Each edge's ends and weight, and whether it is matched."""
        for index in self.edges.used().tolist():
            edge = self.edges[index]
            matched = self.vertices[edge.source].mate == index
            yield self.vertex_ids[edge.source], self.vertex_ids[edge.target], edge.weight, matched

    def _take_changes(self, touched: Indices) -> tuple[list[Pair], list[Pair]]:
        column = self.vertices.column
        mates, held = column("mate")[touched], column("held")[touched]
        sources, targets = self.edges.column("source")[mates], self.edges.column("target")[mates]
        partners = np.where(sources == touched, targets, sources)
        differs = (partners != column("shown_partner")[touched]) | (
            held != column("shown_weight")[touched]
        )
        changed = touched[differs]
        removed = self._shown_pairs(changed)
        column("shown_partner")[changed] = partners[differs]
        column("shown_weight")[changed] = held[differs]
        return removed, self._shown_pairs(changed)

    def _shown_pairs(self, among: Indices) -> list[Pair]:
        ids, column = self.vertex_ids.texts, self.vertices.column
        among = among[column("shown_partner")[among] > among]  # each pair once
        partners, weights = column("shown_partner")[among], column("shown_weight")[among]
        rows = zip(among.tolist(), partners.tolist(), weights.tolist(), strict=True)
        return sorted([*sorted((ids[u], ids[v])), weight] for u, v, weight in rows)

    def _add_vertex(self, name: str) -> int:
        index, text = self.vertices.allocate(), name.encode()
        self.vertex_ids[index] = name
        vertex = self.vertices[index]
        vertex.prefix = int.from_bytes(text[:8].ljust(8, b"\0")) - 2**63
        vertex.digest = int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)
        return index


def _exact_sum(pairs: list[Pair]) -> int:
    ratios = (weight.as_integer_ratio() for _, _, weight in pairs)
    return sum(above << (_UNIT.bit_length() - below.bit_length()) for above, below in ratios)
