"""A matching on Ray actors. `stream.matching.share` has the algorithm; this carries its messages.

Messages go from actor to actor. The driver sees only their size, to know when to stop.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Self
from unittest.mock import patch

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import BadValueError, DriftlineError
from stream.graph.table import Indices
from stream.matching.edge_lists import Edges, checked
from stream.matching.share import Messages, Share, dealt, joined
from stream.values import parse_count

MOST_WORKERS = 256
_START_SECONDS = 300  # which includes compiling
_ON_THIS_MACHINE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: listen on loopback only
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}


class Traffic(NamedTuple):
    supersteps: int
    bytes: int  # of messages between workers


class ClusterMatching:
    """Vertices are integers from 0. `owner` maps an array of them to their workers' numbers."""

    def __init__(
        self,
        workers: int,
        *,
        ray: str | None = None,
        owner: Callable[[Indices], ArrayLike] | None = None,
    ) -> None:
        if parse_count("workers", workers, 1) > MOST_WORKERS:
            raise BadValueError(f"there can be {MOST_WORKERS} workers, not {workers}")
        self._workers, self._owner = workers, owner or (lambda vertices: vertices % workers)
        with ExitStack() as stack:
            self._ray = stack.enter_context(_connected(ray, workers))
            remote = self._ray.remote(num_cpus=0, scheduling_strategy="SPREAD")(_Worker)
            self._actors = [remote.remote(number, workers) for number in range(workers)]
            for actor in self._actors:
                stack.callback(self._ray.kill, actor)
            self._get([actor.size.remote() for actor in self._actors], _START_SECONDS)
            self._stack = stack.pop_all()

    def add(self, u: ArrayLike, v: ArrayLike, weight: ArrayLike = 1.0) -> None:
        """Send each worker its share of these edges. 0 or less removes one. `settle` follows."""
        edges = checked(u, v, weight)
        ends = np.stack(edges[:2])
        if ends.min(initial=0) < 0:
            raise BadValueError(f"vertices are numbered from 0, not {ends.min()}")
        owners = np.stack([self._owner(each) for each in ends])
        if owners.shape != ends.shape or not np.isin(owners, range(self._workers)).all():
            raise BadValueError(f"an owner is a number from 0 to {self._workers - 1}")
        shares = zip(self._actors, dealt(edges, owners, self._workers), strict=True)
        self._get([actor.add.remote(*share) for actor, share in shares if len(share[0].u)])

    def settle(self) -> Traffic:
        """Run supersteps until no worker has anything to tell."""
        inboxes: list[Any] = [()] * self._workers
        traffic = Traffic(0, 0)
        while True:
            steps = (actor.step.options(num_returns=self._workers + 1) for actor in self._actors)
            *inboxes, sizes = zip(
                *(step.remote(*inbox) for step, inbox in zip(steps, inboxes, strict=True)),
                strict=True,
            )
            sent = sum(self._get(list(sizes)))
            traffic = Traffic(traffic.supersteps + 1, traffic.bytes + sent)
            if not sent:
                return traffic

    def pairs(self) -> Edges:
        """As of the last `settle`. Sorted, with `u` below `v`."""
        pairs = joined(self._get([actor.pairs.remote() for actor in self._actors]))
        return pairs.take(np.argsort(pairs.u))

    def sizes(self) -> list[tuple[int, int]]:
        """The vertices, halo included, and the edges that each worker holds."""
        return self._get([actor.size.remote() for actor in self._actors])

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _get(self, results: list[Any], timeout: float | None = None) -> list[Any]:
        try:
            return list(self._ray.get(results, timeout=timeout))
        except self._ray.exceptions.RayError as error:
            raise DriftlineError(f"a worker has failed, and its share is lost: {error}") from None


class _Worker:
    def __init__(self, number: int, workers: int) -> None:
        self._share = Share(number, workers)
        Share(0, 1).step()  # so that the kernels are compiled, or read, before the work

    def add(self, edges: Edges, owners: Indices) -> None:
        self._share.add(edges, owners)

    def step(self, *inbox: Messages) -> list[Messages | int]:
        outgoing = self._share.step(*inbox)
        return [*outgoing, sum(each.nbytes for each in outgoing)]

    def pairs(self) -> Edges:
        return self._share.pairs()

    def size(self) -> tuple[int, int]:
        return self._share.size()


@contextmanager
def _connected(address: str | None, workers: int) -> Iterator[Any]:
    """To the Ray that this program already uses, or the one named, or else one of its own."""
    try:
        import ray
    except ImportError:
        raise DriftlineError("workers need Ray: pip install 'driftline[cluster]'") from None
    if ray.is_initialized():
        yield ray
        return
    quietly: dict[str, Any] = {"logging_level": "ERROR", "log_to_driver": False}
    try:
        if address:
            ray.init(address, **quietly)
        else:
            # Even with the dashboard and statistics off, its API server would call cloud metadata
            # addresses. Nothing here needs it.
            with (
                patch("ray._private.node.Node.start_api_server"),
                patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
                patch.dict(os.environ, _ON_THIS_MACHINE),
            ):
                ray.init("local", num_cpus=workers, num_gpus=0, include_dashboard=False, **quietly)
    except (OSError, ValueError, RuntimeError) as error:
        raise DriftlineError(
            f"Ray at {address or 'this machine'} cannot be used: {error}"
        ) from None
    try:
        yield ray
    finally:
        ray.shutdown()
