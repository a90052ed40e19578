"""A matching on Ray actors. `stream.matching.shard` has the algorithm."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from consumers.distributed.supersteps import Traffic, Worker, Workers
from stream.matching.edge_lists import Edges, checked
from stream.matching.shard import Shard, concatenate, split_by_owner
from stream.storage.table import Indices
from stream.wire.errors import BadValueError


class ClusterMatching:
    """A matching of a graph that is sharded over Ray actors.

    Vertices are integers from 0. `owner` maps an array of them to their workers' numbers.
    """

    def __init__(
        self,
        workers: int,
        *,
        ray: str | None = None,
        owner: Callable[[Indices], ArrayLike] | None = None,
    ) -> None:
        self._pool = Workers(_Matcher, workers, ray)
        self._workers, self._owner = workers, owner or (lambda vertices: vertices % workers)

    def add(self, u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> None:
        """Send each edge to the workers that own its ends.

        A weight of 0 or less removes the edge. Call `settle` afterwards.
        """
        edges = checked(u, v, weight)
        ends = np.stack(edges[:2])
        if ends.min(initial=0) < 0:
            raise BadValueError(f"vertices are numbered from 0, not {ends.min()}")
        owners = np.stack([self._owner(each) for each in ends])
        if owners.shape != ends.shape or not np.isin(owners, range(self._workers)).all():
            raise BadValueError(f"an owner is a number from 0 to {self._workers - 1}")
        shards = zip(self._pool.actors, split_by_owner(edges, owners, self._workers), strict=True)
        self._pool.get([actor.add.remote(*shard) for actor, shard in shards if len(shard[0].u)])

    def settle(self) -> Traffic:
        """Run supersteps until no worker has any message to send."""
        return self._pool.settle()

    def pairs(self) -> Edges:
        """Return the pairs as of the last `settle`, sorted, and each with `u` below `v`."""
        pairs = concatenate(self._pool.get([actor.pairs.remote() for actor in self._pool.actors]))
        return pairs.take(np.argsort(pairs.u))

    def sizes(self) -> list[tuple[int, int]]:
        """Return how many vertices, halo included, and how many edges each worker holds."""
        return self._pool.get([actor.size.remote() for actor in self._pool.actors])

    def close(self) -> None:
        self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _Matcher(Worker):
    shard: Shard

    def __init__(self, number: int, workers: int) -> None:
        super().__init__(number, workers)
        self.shard = Shard(number, workers)
        Shard(0, 1).step()  # so that the kernels are compiled, or read, before the work

    def add(self, edges: Edges, owners: Indices) -> None:
        self.shard.add(edges, owners)

    def pairs(self) -> Edges:
        return self.shard.pairs()

    def size(self) -> tuple[int, int]:
        return self.shard.size()
