"""Admitting requests on Ray actors. `stream.requests.share` has the algorithm."""

from contextlib import closing

from numpy.typing import ArrayLike

from consumers.distributed.supersteps import Worker, Workers
from stream.solvers.interval_selection.arguments import checked
from stream.solvers.interval_selection.distributed import Deal, DistributedAdmission
from stream.solvers.interval_selection.shard import Outcome, Portion, Share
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
    """Takes the windows of `stream.admit`. The filling is done here, after the supersteps."""
    given, seed = (
        checked(request, role, earliest, latest, work, value),
        parse_count("seed", seed, 0),
    )
    with closing(Workers(_Admitter, workers, ray)) as team:
        deal = Deal(given, len(team.actors))
        portions = zip(team.actors, deal.portions, strict=True)
        team.get([actor.take.remote(portion, seed) for actor, portion in portions])
        traffic = team.settle()
        outcomes = team.get([actor.outcome.remote() for actor in team.actors])
    return deal.answer(outcomes, *traffic, fill=fill)


class _Admitter(Worker):
    share: Share

    def take(self, portion: Portion, seed: int) -> None:
        self.share = Share(self.workers, portion, seed)

    def outcome(self) -> Outcome:
        return self.share.outcome()
