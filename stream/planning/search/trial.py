"""A copy of the plan, on which the searches try out what they find."""

import numpy as np

from stream.planning.model.nodes import Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.freeze import Freeze
from stream.planning.schedule.incumbent import Incumbent
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.search.accept import Proposal, adopt, joined, tasks_around
from stream.storage.table import NO_ROWS, Indices


class Trial:
    def __init__(self, original: Plan) -> None:
        self._original, self.plan = original, Plan()
        self.plan.copy_schedule_from(original)
        self._scheduler = Scheduler(self.plan)
        self._improved = NO_ROWS  # the nodes of the components that have gained

    def offer(self, proposal: Proposal) -> bool:
        """Adopt a proposal where it is better, and tell whether it was anywhere.

        The tasks that it does not name rank last.
        """
        if not len(proposal.tasks):
            return False
        plan, scheduler = self.plan, self._scheduler
        others = np.setdiff1d(tasks_around(plan, proposal.tasks), proposal.tasks)
        proposal = joined([proposal, self._as_it_is(others)])
        members = scheduler.split_among(plan.members_around(proposal.tasks))
        freeze = Freeze(plan, members)
        with scheduler.keeping(freeze):
            incumbent = Incumbent(scheduler, members)
        adopt(scheduler, proposal, freeze)
        improved, _ = incumbent.restore_unless(incumbent.verdicts() > 0)
        self._improved = np.union1d(self._improved, improved)
        return len(improved) > 0

    def gains(self) -> Proposal:
        """Return the order and the options of the original's components that have gained."""
        return self._as_it_is(tasks_around(self._original, self._improved))

    def _as_it_is(self, tasks: Indices) -> Proposal:
        tasks = self.plan.by_rank(tasks)
        return Proposal(tasks, self.plan.nodes.column(Staffing.mode)[tasks].astype(np.int64), 1)
