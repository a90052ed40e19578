"""A graph on numbered vertices with its matching. It owns the tables that the kernels work on."""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.matching import edge_index, local_repair
from stream.matching.augment import new_scratch
from stream.matching.edge_lists import Edges
from stream.matching.model import (
    FORMER_EDGE_NAMES,
    FORMER_ENDPOINT_NAMES,
    Edge,
    Endpoint,
    Graph,
    Weights,
    graph_of,
    match,
    unmatch,
)
from stream.storage.table import NO_ROWS, Indices, Rows, Table

STEPS_PER_EDGE = 20  # local repair may cost about as much as matching anew
SPARE_STEPS = 10_000
_SWEEPS = 3

_Columns = tuple[Indices, Indices, Weights]


class Network:
    def __init__(self) -> None:
        self.vertices = Table(Endpoint, former_names=FORMER_ENDPOINT_NAMES)
        self.edges = Table(Edge, former_names=FORMER_EDGE_NAMES)
        self._scratch, self._slots = new_scratch(), NO_ROWS

    def edit(self, pairs: Indices, weights: Weights, *, localmax: bool) -> None:
        """Apply edits as `local_repair.edit` does, and match anew if that runs out of budget."""
        budget = SPARE_STEPS + STEPS_PER_EDGE * self._reserve(int(np.count_nonzero(weights > 0)))
        graph = self._graph()
        if not local_repair.edit(
            graph, self._slots, self._scratch, pairs, weights, localmax, budget
        ):
            self.match_greedily()
            if not localmax:
                self.improve()

    def match_greedily(self) -> None:
        """Replace the matching with the static LocalMax one."""
        (u, v, weight), place = self.all_edges(), self.places()
        _greedy(self._graph(), self.edges.used()[np.lexsort((place[u], place[v], weight))])
        self.build_heaps(localmax=True)  # these heaps are valid in the other mode too

    def improve(self) -> None:
        """Search for a heavier matching from every vertex, as if all had just changed."""
        everyone = np.tile(self.vertices.used(), _SWEEPS)
        budget = SPARE_STEPS + STEPS_PER_EDGE * self.edges.extent()
        if not local_repair.improve(self._graph(), self._scratch, everyone, budget):
            self.match_greedily()

    def build_heaps(self, *, localmax: bool) -> None:
        local_repair.build_heaps(self._graph(), self.vertices.used(), self.edges.used(), localmax)

    def drop_edge_index(self) -> None:
        """Have the edge index rebuilt at the next edit. Call this after restoring the rows."""
        self._slots = NO_ROWS

    def take_changes(self, *, end_batch: bool = False) -> tuple[Edges, Edges]:
        """Return the pairs that were removed and added since the last call.

        `end_batch` also clears the list of changed vertices. It is for a graph that is never
        stored.
        """
        removed, added = _take_changes(self.vertices.rows, end_batch)
        return Edges(*removed), Edges(*added)

    def pairs(self) -> Edges:
        """Return the matched edges as of the last `take_changes`."""
        partners = self.vertices.column(Endpoint.shown_partner)[: self.vertices.extent()]
        first = np.flatnonzero(partners > np.arange(len(partners)))
        weights = self.vertices.column(Endpoint.shown_weight)[first]
        return Edges(first, partners[first].astype(np.int64), weights)

    def all_edges(self) -> Edges:
        used, column = self.edges.used(), self.edges.column
        u, v = (column(end)[used].astype(np.int64) for end in (Edge.source, Edge.target))
        return Edges(u, v, column(Edge.weight)[used])

    def edge_count(self) -> int:
        return self.vertices[0].degree

    def places(self) -> Indices:
        """Return each vertex's position in the order of ids."""
        column, rows = self.vertices.column, self.vertices.extent()
        return np.argsort(
            np.lexsort((column(Endpoint.digest)[:rows], column(Endpoint.prefix)[:rows]))
        )

    def _graph(self) -> Graph:
        return graph_of(self.vertices.rows, self.edges.rows)

    def _reserve(self, more: int) -> int:
        """Make room for more edges, and return how many there may then be.

        The edge index is rebuilt if that many would fill more than 3/4 of it.
        """
        self.edges.reserve(more)
        most = self.edges.extent() + more
        if 4 * most > 3 * len(self._slots):
            self._slots = np.zeros(2 * most, np.int64)
            edge_index.fill(self._slots, self.edges.rows, self.edges.used())
        return most


@jit_entry
def _greedy(graph: Graph, lightest_first: Indices) -> None:
    for index in lightest_first:
        unmatch(graph, graph.edges[index].source)
    for index in lightest_first[::-1]:
        edge = graph.edges[index]
        source, target = graph.vertices[edge.source], graph.vertices[edge.target]
        if not (source.matched_edge or target.matched_edge):
            match(graph, index)


@jit_entry
def _take_changes(vertices: Rows[Endpoint], end_batch: bool) -> tuple[_Columns, _Columns]:
    """Compare each changed vertex with what was last shown of it, and mark it as shown."""
    moved, following = [0][:0], vertices[0].changed
    if end_batch:
        vertices[0].changed = -1
    while following > 0:
        vertex = vertices[following]
        if vertex.partner != vertex.shown_partner or vertex.matched_weight != vertex.shown_weight:
            moved.append(following)
        following = vertex.changed
        if end_batch:
            vertex.changed = 0
    ends, weights = np.empty((4, len(moved)), np.int64), np.empty((2, len(moved)))
    removed = added = 0
    for index in moved:
        vertex = vertices[index]
        ends[0, removed], ends[1, removed] = index, vertex.shown_partner
        ends[2, added], ends[3, added] = index, vertex.partner
        weights[0, removed], weights[1, added] = vertex.shown_weight, vertex.matched_weight
        removed += vertex.shown_partner > index  # only the lower vertex lists a pair
        added += vertex.partner > index
        vertex.shown_partner, vertex.shown_weight = vertex.partner, vertex.matched_weight
    return (
        (ends[0, :removed], ends[1, :removed], weights[0, :removed]),
        (ends[2, :added], ends[3, :added], weights[1, :added]),
    )
