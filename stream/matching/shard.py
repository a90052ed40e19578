"""One worker's shard of a distributed matching (van den Eelaart, Algorithms 3.3-3.5, 3.9-3.13).

A shard has the edges at its own vertices, and a *halo* of copies of their other ends. Each vertex
prefers the edge that gains most over the matched edges at its two ends, and an edge that both its
vertices prefer is matched. From an empty matching that gives LocalMax, whatever the partition.

In a superstep a shard reads its messages, matches all that it can on its own, and sends its changes
to the shards that have copies. One kind of message replaces the thesis's five: it carries a
vertex's partner, matched weight and preference. At the start of a superstep the shards on both
sides of an edge have the same view of it, so they match it without an acceptance message, and never
on a stale weight. A vertex that loses its partner looks at all its edges. Every swap adds weight,
so the messages end. No edge then outweighs the matched edges at its ends together, which is the
half guarantee.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.edge_lists import Adjacency, Edges, adjacency, deduplicated
from stream.storage.table import NO_ROWS, Flag, Float, Indices, Int32, Row, Rows, dtype_of

NOBODY = -1
_HUB = 64  # a vertex with more edges than this is a hub
MESSAGE = np.dtype([("vertex", "<i8"), ("partner", "<i8"), ("preferred", "<i8"), ("weight", "<f8")])
Messages = NDArray[np.void]


class LocalVertex(Row):
    """A vertex of a shard or of its halo. Vertices are numbered by their position in `_ids`."""

    matched_weight: Float
    offer: Float  # the weight of the edge that it prefers
    partner: Int32
    preferred: Int32
    owner: Int32
    unsent: Flag  # it has changed since its copies were last updated
    queued: Flag  # it waits to choose again


class _Work(NamedTuple):
    vertices: Rows[LocalVertex]
    graph: Adjacency
    me: int
    # Two ring buffers, the second for hubs. The last two entries of each count its pushes and pops.
    queues: Indices


class Shard:
    """The shard of worker `number`, out of `workers`."""

    def __init__(self, number: int, workers: int) -> None:
        self._me, self._workers = number, workers
        self._ids, self._edges = NO_ROWS, Edges(NO_ROWS, NO_ROWS, np.empty(0))
        self._vertices: Any = np.zeros(0, dtype_of(LocalVertex))
        self._graph = adjacency(0, self._edges)
        self._added: list[tuple[Edges, Indices]] = []

    def add(self, edges: Edges, owners: Indices) -> None:
        """Add edges that have an end in this shard. Call this only when the matching has settled.

        `owners` has two rows, with the worker that owns each end of each edge.
        """
        self._added.append((edges, owners))

    def step(self, *inbox: Messages) -> list[Messages]:
        """Run one superstep, and return the messages for each shard.

        The matching has settled once no shard has a message to send.
        """
        changed = self._merge_added() if self._added else NO_ROWS
        vertices, messages = self._vertices, np.concatenate([np.empty(0, MESSAGE), *inbox])
        updated = self._local(messages["vertex"])
        vertices["matched_weight"][updated] = messages["weight"]
        for field in ("partner", "preferred"):
            vertices[field][updated] = self._local(messages[field])
        work = _Work(vertices, self._graph, self._me, np.zeros((2, len(vertices) + 2), np.int64))
        _compute(work, np.concatenate([updated, changed]))

        senders, receivers = _address_changes(work, self._workers)
        outgoing = np.empty(len(senders), MESSAGE)
        outgoing["vertex"] = self._ids[senders]
        outgoing["weight"] = vertices["matched_weight"][senders]
        for field in ("partner", "preferred"):
            others = vertices[field][senders]
            outgoing[field] = np.where(others == NOBODY, NOBODY, self._ids[others])
        return [outgoing[receivers == number] for number in range(self._workers)]

    def pairs(self) -> Edges:
        """Return the matched edges whose lower vertex belongs to this shard."""
        vertices, ids = self._vertices, self._ids
        first = np.flatnonzero(
            (vertices["owner"] == self._me) & (vertices["partner"] > np.arange(len(ids)))
        )
        return Edges(ids[first], ids[vertices["partner"][first]], vertices["matched_weight"][first])

    def size(self) -> tuple[int, int]:
        """Return the number of its vertices, the halo included, and the number of its edges."""
        return len(self._ids), len(self._edges.u)

    def _merge_added(self) -> Indices:
        """Merge the added edges into the graph, and return the vertices that they touch."""
        u, v, weight = concatenate(edges for edges, _ in self._added)
        ids, places = np.unique(np.concatenate([u, v, self._ids]), return_inverse=True)
        ends, moved = places[: 2 * len(u)].reshape(2, -1), places[2 * len(u) :]

        vertices = np.zeros(len(ids), self._vertices.dtype)
        vertices["partner"] = vertices["preferred"] = NOBODY
        vertices[moved] = self._vertices
        vertices["partner"][moved] = np.append(moved, NOBODY)[self._vertices["partner"]]
        vertices["owner"][ends] = np.hstack([owners for _, owners in self._added])
        split = ends[:, vertices["partner"][ends[0]] == ends[1]]  # matched edges that are set again
        vertices["partner"][split] = NOBODY
        vertices["matched_weight"][split] = 0
        vertices["unsent"][split] = True
        vertices["unsent"][ends] |= len(self._ids) > 0  # a halo may lack it, or have an old copy

        old = Edges(moved[self._edges.u], moved[self._edges.v], self._edges.weight)
        self._edges = deduplicated(concatenate([old, Edges(ends[0], ends[1], weight)]))
        self._ids, self._vertices, self._added = ids, vertices, []
        self._graph = adjacency(len(ids), self._edges)
        return np.flatnonzero(np.bincount(ends.ravel()))

    def _local(self, ids: Indices) -> Indices:
        """Return the local numbers of these vertices, or NOBODY for those that are unknown here."""
        places = np.minimum(np.searchsorted(self._ids, ids), len(self._ids) - 1)
        return np.where(self._ids[places] == ids, places, NOBODY)


def concatenate(parts: Iterable[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def split_by_owner(edges: Edges, owners: Indices, workers: int) -> Iterable[tuple[Edges, Indices]]:
    """Yield the arguments of `add` for each shard in turn."""
    for number in range(workers):
        theirs = (owners == number).any(axis=0)
        yield edges.take(theirs), owners[:, theirs]


@jit_entry
def _compute(work: _Work, changed: Indices) -> None:
    """Match the edges agreed with other shards, and then let vertices choose until none changes."""
    vertices, agreed = work.vertices, [(0, 0)][:0]
    # Find all agreed edges before matching any, so that the shard on the other side finds the same.
    for index in range(len(vertices)):
        vertex = vertices[index]
        if vertex.owner == work.me and _is_remote(work, vertex.preferred):
            other = vertices[vertex.preferred]
            displaced = vertex.matched_weight + other.matched_weight
            if other.preferred == index and vertex.offer > displaced:
                agreed.append((index, widen(vertex.preferred)))
    for index, partner in agreed:
        _match(work, index, partner, vertices[index].offer)
    for index in changed:
        _wake(work, index)
    while True:  # hubs go last, or they would choose again after each of their neighbours
        queue = work.queues[0 if work.queues[0, -1] < work.queues[0, -2] else 1]
        if queue[-1] == queue[-2]:
            break
        index = queue[queue[-1] % len(vertices)]
        queue[-1] += 1
        vertices[index].queued = False
        _choose(work, index)


@jit_inline
def _choose(work: _Work, index: int) -> None:
    """Find the edge that a vertex prefers, and match it if a local neighbour prefers it too."""
    vertices, (starts, neighbours, weights) = work.vertices, work.graph
    vertex, best, chosen, offer = vertices[index], 0.0, NOBODY, 0.0
    if vertex.partner != NOBODY and vertices[vertex.partner].partner != index:
        _set_partner(work, index, NOBODY, 0.0)
    for position in range(starts[index], starts[index + 1]):
        neighbour = vertices[neighbours[position]]
        gain = weights[position] - (vertex.matched_weight + neighbour.matched_weight)
        if gain > 0 and gain >= best:  # neighbours are in order, so a tie goes to the later one
            best, chosen, offer = gain, neighbours[position], weights[position]
    if chosen != vertex.preferred:
        vertex.unsent |= _is_remote(work, chosen) or _is_remote(work, vertex.preferred)
    vertex.preferred, vertex.offer = chosen, offer
    is_local = chosen != NOBODY and vertices[chosen].owner == work.me
    if is_local and vertices[chosen].preferred == index:
        _match(work, index, chosen, offer)


@jit_inline
def _is_remote(work: _Work, index: int) -> bool:
    return index != NOBODY and work.vertices[index].owner != work.me


@jit_inline
def _match(work: _Work, one: int, other: int, weight: float) -> None:
    """Match two vertices. Their former partners find out when they next choose."""
    _set_partner(work, one, other, weight)
    _set_partner(work, other, one, weight)


@jit_inline
def _set_partner(work: _Work, index: int, partner: int, weight: float) -> None:
    vertex = work.vertices[index]
    vertex.partner, vertex.matched_weight = partner, weight
    vertex.preferred, vertex.unsent = NOBODY, True
    _wake(work, index)


@jit_inline
def _wake(work: _Work, index: int) -> None:
    """Queue a vertex to choose again, with each neighbour that its change may affect."""
    vertices, (starts, neighbours, weights) = work.vertices, work.graph
    _enqueue(work, index)
    for position in range(starts[index], starts[index + 1]):
        other = vertices[neighbours[position]]
        gains = weights[position] > other.matched_weight + vertices[index].matched_weight
        if gains or other.preferred == index or other.partner == index:
            _enqueue(work, neighbours[position])


@jit_inline
def _enqueue(work: _Work, index: int) -> None:
    if work.vertices[index].owner == work.me and not work.vertices[index].queued:
        work.vertices[index].queued = True
        ring = 1 if work.graph.starts[index + 1] - work.graph.starts[index] > _HUB else 0
        work.queues[ring, work.queues[ring, -2] % len(work.vertices)] = index
        work.queues[ring, -2] += 1


@jit_entry
def _address_changes(work: _Work, workers: int) -> tuple[Indices, Indices]:
    """List each changed vertex once for each other shard that has a copy, beside those shards."""
    vertices, (starts, neighbours, _) = work.vertices, work.graph
    senders, receivers, last = [0][:0], [0][:0], np.full(workers, NOBODY)
    for index in range(len(vertices)):
        if vertices[index].unsent and vertices[index].owner == work.me:
            vertices[index].unsent = False
            for neighbour in neighbours[starts[index] : starts[index + 1]]:
                owner = vertices[neighbour].owner
                if owner != work.me and last[owner] != index:
                    last[owner] = index
                    senders.append(index)
                    receivers.append(widen(owner))
    return np.array(senders), np.array(receivers)
