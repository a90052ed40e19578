"""Admits requests on Ray actors. `stream.solvers.interval_selection.shard` has the algorithm."""

from contextlib import closing

from numpy.typing import ArrayLike

from consumers.distributed.supersteps import Worker, Workers
from stream.solvers.interval_selection.arguments import checked
from stream.solvers.interval_selection.distributed import DistributedAdmission, Sharding
from stream.solvers.interval_selection.shard import Outcome, Shard, ShardInput
from stream.wire.values import parse_count


def admit_on_cluster(
    request: ArrayLike,
    role: ArrayLike,
    earliest: ArrayLike,
    latest: ArrayLike,
    work: ArrayLike,
    value: ArrayLike = 1.0,
    *,
    workers: int,
    ray: str | None = None,
    seed: int = 0,
    fill: bool = True,
) -> DistributedAdmission:
    """Choose among requests, given as for `stream.admit`, on Ray actors.

    With `fill`, the time that is left free is filled in this process, after the supersteps.
    """
    given = checked(request, role, earliest, latest, work, value)
    seed = parse_count("seed", seed, 0)
    with closing(Workers(_Admitter, workers, ray)) as pool:
        deal = Sharding(given, len(pool.actors))
        portions = zip(pool.actors, deal.portions, strict=True)
        pool.get([actor.take.remote(portion, seed) for actor, portion in portions])
        traffic = pool.settle()
        outcomes = pool.get([actor.outcome.remote() for actor in pool.actors])
    return deal.answer(outcomes, *traffic, fill=fill)


class _Admitter(Worker):
    shard: Shard

    def take(self, portion: ShardInput, seed: int) -> None:
        self.shard = Shard(self.workers, portion, seed)

    def outcome(self) -> Outcome:
        return self.shard.outcome()
