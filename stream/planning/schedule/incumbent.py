"""The schedule to beat: some components are scheduled anew, and put back unless that gains."""

from stream.planning.schedule.objective import Flags, Objective
from stream.planning.schedule.saved_schedule import SavedSchedule
from stream.planning.schedule.scheduler import Scheduler
from stream.storage.table import Indices


class Incumbent:
    """The present schedule of whole components, which must be repaired and split, and its score."""

    def __init__(self, scheduler: Scheduler, members: Indices) -> None:
        plan, self._scheduler = scheduler.plan, scheduler
        self.objective = Objective(plan, members, scheduler.freeze)
        self._saved = SavedSchedule(plan, members)
        self._components = self.objective.components_of(self._saved.nodes)
        self._score = self.objective.score(plan)

    def verdicts(self) -> Indices:
        """Return for each component 1 if the plan is now better, -1 if it is worse, or 0."""
        return self.objective.compare(self.objective.score(self._scheduler.plan), self._score)

    def restore_unless(self, is_beaten: Flags) -> tuple[Indices, Indices]:
        """Put back the components that are not beaten. Return the beaten nodes, and the others."""
        nodes, stays_new = self._saved.nodes, is_beaten[self._components]
        self._scheduler.restore(self._saved, ~stays_new)
        return nodes[stays_new], nodes[~stays_new]
