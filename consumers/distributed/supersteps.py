"""Ray actors that each hold a shard of a problem, and exchange messages in supersteps.

Messages go from actor to actor. The driver sees only their size, to know when to stop.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Protocol
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray

from stream.wire.errors import BadValueError, DriftlineError
from stream.wire.values import parse_count

MAX_WORKERS = 256
_START_SECONDS = 300  # which includes compiling
_ON_THIS_MACHINE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: listen on loopback only
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}


class Traffic(NamedTuple):
    supersteps: int
    bytes: int  # of messages between workers


class _Shard(Protocol):
    def step(self, *inbox: NDArray[np.void]) -> list[NDArray[np.void]]: ...


class Worker:
    """What runs in an actor. A subclass gives it a shard."""

    shard: _Shard

    def __init__(self, number: int, workers: int) -> None:
        self.number, self.workers = number, workers

    def started(self) -> None:
        """Do nothing. The driver calls this to wait until the actor has started."""

    def step(self, *inbox: NDArray[np.void]) -> list[NDArray[np.void] | tuple[int, int]]:
        """Run one superstep, and return the messages for each worker.

        One more item follows them: the bytes of all these messages, and of those that go to other
        workers.
        """
        outgoing = self.shard.step(*inbox)
        size = sum(each.nbytes for each in outgoing)
        return [*outgoing, (size, size - outgoing[self.number].nbytes)]


class Workers:
    """A pool of actors, as the driver sees it."""

    def __init__(self, kind: type[Worker], workers: int, ray: str | None) -> None:
        if parse_count("workers", workers, 1) > MAX_WORKERS:
            raise BadValueError(f"there can be {MAX_WORKERS} workers, not {workers}")
        with ExitStack() as stack:
            self._ray = stack.enter_context(_connected(ray, workers))
            remote = self._ray.remote(num_cpus=0, scheduling_strategy="SPREAD")(kind)
            self.actors = [remote.remote(number, workers) for number in range(workers)]
            for actor in self.actors:
                stack.callback(self._ray.kill, actor)
            self.get([actor.started.remote() for actor in self.actors], _START_SECONDS)
            self._stack = stack.pop_all()

    def settle(self) -> Traffic:
        """Run supersteps until no worker has any message to send."""
        inboxes: list[Any] = [()] * len(self.actors)
        traffic = Traffic(0, 0)
        while True:
            steps = (actor.step.options(num_returns=len(self.actors) + 1) for actor in self.actors)
            *inboxes, sizes = zip(
                *(step.remote(*inbox) for step, inbox in zip(steps, inboxes, strict=True)),
                strict=True,
            )
            all_bytes, sent_bytes = map(sum, zip(*self.get(list(sizes)), strict=True))
            traffic = Traffic(traffic.supersteps + 1, traffic.bytes + sent_bytes)
            if not all_bytes:
                return traffic

    def get(self, results: list[Any], timeout: float | None = None) -> list[Any]:
        try:
            return list(self._ray.get(results, timeout=timeout))
        except self._ray.exceptions.RayError as error:
            raise DriftlineError(f"a worker has failed, and its shard is lost: {error}") from None

    def close(self) -> None:
        self._stack.close()


@contextmanager
def _connected(address: str | None, workers: int) -> Iterator[Any]:
    """Connect to the Ray that this program already uses, or the one named, or else a new one."""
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
