"""One worker's part of a distributed matching (van den Eelaart, Algorithms 3.3-3.5 and 3.9-3.13).

A share has the edges at its own vertices, and a *halo* of copies of their other ends. Each vertex
prefers the edge that gains most over the pairs at its two ends, and an edge that both prefer is
matched. From an empty matching that is LocalMax, whatever the partition.

In a superstep a share reads its messages, matches all that it can on its own, and tells the shares
that have copies what has changed. One kind of message does for the thesis's five: a vertex's
partner, weight and preference. At the start of a superstep both sides of an edge know the same of
it, so they match it without an acceptance, and never on a stale weight. A vertex that loses its
partner looks at all its edges. Every swap adds weight, so the messages end, and then no edge
outweighs the pairs at its ends together: the half guarantee.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.edge_lists import Adjacency, Edges, adjacency, tidied
from stream.storage.table import NO_ROWS, Flag, Float, Indices, Int32, Row, Rows, dtype_of

NOBODY = -1
_HUB = 64  # edges
MESSAGE = np.dtype([("vertex", "<i8"), ("partner", "<i8"), ("preferred", "<i8"), ("held", "<f8")])
Messages = NDArray[np.void]


class Member(Row):
    """Vertices go by their place in `Share._ids`."""

    held: Float
    offer: Float  # the weight of the edge that it prefers
    partner: Int32
    preferred: Int32
    owner: Int32
    untold: Flag
    queued: Flag  # to choose again


class _Work(NamedTuple):
    members: Rows[Member]
    graph: Adjacency
    me: int
    queues: Indices  # two rings; the last two entries of each count what was put in and taken out


class Share:
    def __init__(self, number: int, workers: int) -> None:
        self._me, self._workers = number, workers
        self._ids, self._edges = NO_ROWS, Edges(NO_ROWS, NO_ROWS, np.empty(0))
        self._members: Any = np.zeros(0, dtype_of(Member))
        self._graph = adjacency(0, self._edges)
        self._added: list[tuple[Edges, Indices]] = []

    def add(self, edges: Edges, owners: Indices) -> None:
        """Edges with an end here, and two rows with the owners of their ends. Only when settled."""
        self._added.append((edges, owners))

    def step(self, *inbox: Messages) -> list[Messages]:
        """What to tell each share. All is settled once no share has anything to tell."""
        stirred = self._take_in() if self._added else NO_ROWS
        members, messages = self._members, np.concatenate([np.empty(0, MESSAGE), *inbox])
        heard = self._local(messages["vertex"])
        members["held"][heard] = messages["held"]
        for field in ("partner", "preferred"):
            members[field][heard] = self._local(messages[field])
        work = _Work(members, self._graph, self._me, np.zeros((2, len(members) + 2), np.int64))
        _compute(work, np.concatenate([heard, stirred]))

        vertices, receivers = _addressed(work, self._workers)
        told = np.empty(len(vertices), MESSAGE)
        told["vertex"], told["held"] = self._ids[vertices], members["held"][vertices]
        for field in ("partner", "preferred"):
            others = members[field][vertices]
            told[field] = np.where(others == NOBODY, NOBODY, self._ids[others])
        return [told[receivers == number] for number in range(self._workers)]

    def pairs(self) -> Edges:
        """Those whose lower vertex is its own."""
        members, ids = self._members, self._ids
        first = np.flatnonzero(
            (members["owner"] == self._me) & (members["partner"] > np.arange(len(ids)))
        )
        return Edges(ids[first], ids[members["partner"][first]], members["held"][first])

    def size(self) -> tuple[int, int]:
        """Its vertices, the halo included, and its edges."""
        return len(self._ids), len(self._edges.u)

    def _take_in(self) -> Indices:
        """Returns the vertices that have new edges."""
        u, v, weight = joined(edges for edges, _ in self._added)
        ids, places = np.unique(np.concatenate([u, v, self._ids]), return_inverse=True)
        ends, moved = places[: 2 * len(u)].reshape(2, -1), places[2 * len(u) :]

        members = np.zeros(len(ids), self._members.dtype)
        members["partner"] = members["preferred"] = NOBODY
        members[moved] = self._members
        members["partner"][moved] = np.append(moved, NOBODY)[self._members["partner"]]
        members["owner"][ends] = np.hstack([owners for _, owners in self._added])
        split = ends[:, members["partner"][ends[0]] == ends[1]]  # its edge is given again
        members["partner"][split], members["held"][split], members["untold"][split] = (
            NOBODY,
            0,
            True,
        )
        members["untold"][ends] |= len(self._ids) > 0  # a halo may lack it, or have an old copy

        old = Edges(moved[self._edges.u], moved[self._edges.v], self._edges.weight)
        self._edges = tidied(joined([old, Edges(ends[0], ends[1], weight)]))
        self._ids, self._members, self._added = ids, members, []
        self._graph = adjacency(len(ids), self._edges)
        return np.flatnonzero(np.bincount(ends.ravel()))

    def _local(self, ids: Indices) -> Indices:
        places = np.minimum(np.searchsorted(self._ids, ids), len(self._ids) - 1)
        return np.where(self._ids[places] == ids, places, NOBODY)


def joined(parts: Iterable[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def dealt(edges: Edges, owners: Indices, workers: int) -> Iterable[tuple[Edges, Indices]]:
    """For each share in turn, the arguments of `add`."""
    for number in range(workers):
        theirs = (owners == number).any(axis=0)
        yield edges.take(theirs), owners[:, theirs]


@jit_entry
def _compute(work: _Work, stirred: Indices) -> None:
    members, agreed = work.members, [(0, 0)][:0]
    for index in range(len(members)):  # all are judged before any is matched, as on the other side
        vertex = members[index]
        if vertex.owner == work.me and _is_remote(work, vertex.preferred):
            other = members[vertex.preferred]
            if other.preferred == index and vertex.offer > vertex.held + other.held:
                agreed.append((index, widen(vertex.preferred)))
    for index, partner in agreed:
        _match(work, index, partner, members[index].offer)
    for index in stirred:
        _stir(work, index)
    while True:  # hubs wait for the rest, or they would choose again after each of those
        queue = work.queues[0 if work.queues[0, -1] < work.queues[0, -2] else 1]
        if queue[-1] == queue[-2]:
            break
        index = queue[queue[-1] % len(members)]
        queue[-1] += 1
        members[index].queued = False
        _choose(work, index)


@jit_inline
def _choose(work: _Work, index: int) -> None:
    members, (starts, neighbours, weights) = work.members, work.graph
    vertex, best, chosen, offer = members[index], 0.0, NOBODY, 0.0
    if vertex.partner != NOBODY and members[vertex.partner].partner != index:
        _hold(work, index, NOBODY, 0.0)
    for position in range(starts[index], starts[index + 1]):
        gain = weights[position] - (vertex.held + members[neighbours[position]].held)
        if gain > 0 and gain >= best:  # neighbours are in order, so a tie goes to the later one
            best, chosen, offer = gain, neighbours[position], weights[position]
    if chosen != vertex.preferred:
        vertex.untold |= _is_remote(work, chosen) or _is_remote(work, vertex.preferred)
    vertex.preferred, vertex.offer = chosen, offer
    if chosen != NOBODY and members[chosen].owner == work.me and members[chosen].preferred == index:
        _match(work, index, chosen, offer)


@jit_inline
def _is_remote(work: _Work, index: int) -> bool:
    return index != NOBODY and work.members[index].owner != work.me


@jit_inline
def _match(work: _Work, one: int, other: int, weight: float) -> None:
    """Their former partners find out when they next choose."""
    _hold(work, one, other, weight)
    _hold(work, other, one, weight)


@jit_inline
def _hold(work: _Work, index: int, partner: int, weight: float) -> None:
    vertex = work.members[index]
    vertex.partner, vertex.held, vertex.preferred, vertex.untold = partner, weight, NOBODY, True
    _stir(work, index)


@jit_inline
def _stir(work: _Work, index: int) -> None:
    """Have a vertex choose again, and each neighbour whom its change may concern."""
    members, (starts, neighbours, weights) = work.members, work.graph
    _enqueue(work, index)
    for position in range(starts[index], starts[index + 1]):
        other = members[neighbours[position]]
        gains = weights[position] > other.held + members[index].held
        if gains or other.preferred == index or other.partner == index:
            _enqueue(work, neighbours[position])


@jit_inline
def _enqueue(work: _Work, index: int) -> None:
    if work.members[index].owner == work.me and not work.members[index].queued:
        work.members[index].queued = True
        ring = 1 if work.graph.starts[index + 1] - work.graph.starts[index] > _HUB else 0
        work.queues[ring, work.queues[ring, -2] % len(work.members)] = index
        work.queues[ring, -2] += 1


@jit_entry
def _addressed(work: _Work, workers: int) -> tuple[Indices, Indices]:
    """Each vertex that has news, once for each other share that has a copy of it."""
    members, (starts, neighbours, _) = work.members, work.graph
    vertices, receivers, last = [0][:0], [0][:0], np.full(workers, NOBODY)
    for index in range(len(members)):
        if members[index].untold and members[index].owner == work.me:
            members[index].untold = False
            for neighbour in neighbours[starts[index] : starts[index + 1]]:
                owner = members[neighbour].owner
                if owner != work.me and last[owner] != index:
                    last[owner] = index
                    vertices.append(index)
                    receivers.append(widen(owner))
    return np.array(vertices), np.array(receivers)
