"""The search for a better activity list, in slices. **Start reading here.**

The search reads no clock. The same project, seed and number of slices give the same list.
"""

from typing import Any

import numpy as np

from stream.solvers.rcpsp.bounds import heads_and_tails, lower_bound
from stream.solvers.rcpsp.genetic import FIRST_GENERATIONS, PRIORITY_RANGE, Memory, Progress, evolve
from stream.solvers.rcpsp.lists import new_scratch
from stream.solvers.rcpsp.population import new_population
from stream.solvers.rcpsp.project import ENDLESS, Activity, Network, Project, network_of
from stream.solvers.rcpsp.serial_sgs import begin_again, new_schedule
from stream.storage.table import Indices, new_rows

SLICE = 100_000  # the effort of a slice; placing one activity is an effort of one or a few
PERSISTENCE = 30  # the search ends after this times n³ passes without an improvement


class Search:
    """Searches for a list whose serial schedule ends sooner than that of the project's own order.

    Such a list is sorted by urgency, and has each activity behind its predecessors. It lets no
    activity pass its limit, unless it did so by at least as much in the project's own order.
    """

    def __init__(self, project: Project, seed: int = 0) -> None:
        self._network = network = network_of(project)
        count = len(project.durations)
        self._schedule, self._population = new_schedule(network), new_population(count)
        self._scratch = new_scratch(count, seed)

        heads, tails = heads_and_tails(network)
        longest = max(int(tails.max(initial=0)), 1)
        priorities = ((1 - tails / longest) * PRIORITY_RANGE * count).astype(np.int64)
        self._memory = Memory(self._schedule.order.copy(), priorities, new_rows(Progress, 1))
        self._progress = progress = self._memory.progress[0]
        progress.bound, progress.patience = lower_bound(network, heads, tails), _patience(network)
        progress.generations = FIRST_GENERATIONS
        progress.constrained = network.last_urgency > 0 or _has_limits(network)

    def advance(self, effort: int = SLICE) -> None:
        """Search for one slice, which by default takes a few milliseconds."""
        schedule = self._schedule
        evolve(self._network, schedule, self._population, self._memory, self._scratch, effort)
        if schedule.steps.usage[0].exhausted:
            self._schedule = begin_again(schedule)

    @property
    def finished(self) -> bool:
        """Whether the search has reached a lower bound, or has long found nothing better."""
        return bool(self._progress.finished)

    @property
    def improved(self) -> bool:
        return bool(self._progress.best < self._progress.initial)

    @property
    def activity_list(self) -> Indices:
        """The best list so far. Until the search has `improved`, it is the project's own order."""
        return np.asarray(self._memory.best, np.int64)

    @property
    def makespan(self) -> int:
        """The makespan of `activity_list`, or 0 until the first schedule is complete."""
        return int(self._progress.best) * self._network.tick


def _patience(network: Network) -> int:
    """Return the passes to go without an improvement. Only equally urgent work can change order."""
    activities: Any = network.activities
    competing = activities[Activity.last_demand] > activities[Activity.first_demand]
    sizes = np.bincount(network.urgencies[competing & ~activities[Activity.pinned]])
    return int(min(PERSISTENCE * (sizes[sizes > 1].astype(float) ** 3).sum() + 1, ENDLESS))


def _has_limits(network: Network) -> bool:
    activities: Any = network.activities
    return bool((activities[Activity.limit] < ENDLESS).any())
