"""A matching on Ray actors. `stream.matching.share` has the algorithm."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from consumers.distributed.supersteps import Traffic, Worker, Workers
from stream.matching.edge_lists import Edges, checked
from stream.matching.shard import Share, dealt, joined
from stream.storage.table import Indices
from stream.wire.errors import BadValueError


class ClusterMatching:
    """Vertices are integers from 0. `owner` maps an array of them to their workers' numbers."""

    def __init__(
        self,
        workers: int,
        *,
        ray: str | None = None,
        owner: Callable[[Indices], ArrayLike] | None = None,
    ) -> None:
        self._team = Workers(_Matcher, workers, ray)
        self._workers, self._owner = workers, owner or (lambda vertices: vertices % workers)

    def add(self, u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> None:
        """Send each worker its share of these edges. 0 or less removes one. `settle` follows."""
        edges = checked(u, v, weight)
        ends = np.stack(edges[:2])
        if ends.min(initial=0) < 0:
            raise BadValueError(f"vertices are numbered from 0, not {ends.min()}")
        owners = np.stack([self._owner(each) for each in ends])
        if owners.shape != ends.shape or not np.isin(owners, range(self._workers)).all():
            raise BadValueError(f"an owner is a number from 0 to {self._workers - 1}")
        shares = zip(self._team.actors, dealt(edges, owners, self._workers), strict=True)
        self._team.get([actor.add.remote(*share) for actor, share in shares if len(share[0].u)])

    def settle(self) -> Traffic:
        """Run supersteps until no worker has anything to tell."""
        return self._team.settle()

    def pairs(self) -> Edges:
        """As of the last `settle`. Sorted, with `u` below `v`."""
        pairs = joined(self._team.get([actor.pairs.remote() for actor in self._team.actors]))
        return pairs.take(np.argsort(pairs.u))

    def sizes(self) -> list[tuple[int, int]]:
        """The vertices, halo included, and the edges that each worker holds."""
        return self._team.get([actor.size.remote() for actor in self._team.actors])

    def close(self) -> None:
        self._team.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _Matcher(Worker):
    share: Share

    def __init__(self, number: int, workers: int) -> None:
        super().__init__(number, workers)
        self.share = Share(number, workers)
        Share(0, 1).step()  # so that the kernels are compiled, or read, before the work

    def add(self, edges: Edges, owners: Indices) -> None:
        self.share.add(edges, owners)

    def pairs(self) -> Edges:
        return self.share.pairs()

    def size(self) -> tuple[int, int]:
        return self.share.size()
