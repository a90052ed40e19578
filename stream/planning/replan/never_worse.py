"""Decides, after a full reschedule that nobody asked for, whether the repaired plan was better."""

import numpy as np

from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.incumbent import Incumbent
from stream.planning.schedule.objective import Flags
from stream.planning.schedule.scheduler import Scheduler
from stream.storage.table import Indices


class FormerSlots:
    """Where the tasks of some components were before the repair, for counting those that move."""

    def __init__(self, plan: Plan, around: Indices) -> None:
        column, members = plan.nodes.column, np.sort(plan.members_around(around))
        is_known = column(Bookkeeping.established)[members] & (column(Node.kind)[members] == TASK)
        self._plan, self.tasks = plan, members[is_known]
        self._slots = self._present()

    def moved(self) -> Flags:
        """Tell for each of the `tasks` whether it has another start, end or option by now."""
        found: Flags = (self._present() != self._slots).any(axis=0)
        return found

    def _present(self) -> Indices:
        column, tasks = self._plan.nodes.column, self.tasks
        starts, modes = column(Node.start)[tasks], column(Staffing.mode)[tasks]
        return np.array([starts, ends_of(self._plan, tasks), modes])


class RepairedPlan:
    """The valid, repaired schedule of whole components, which a full reschedule has to beat."""

    def __init__(self, scheduler: Scheduler, members: Indices, former: FormerSlots) -> None:
        self._former = former
        self._incumbent = incumbent = Incumbent(scheduler, members)
        self._is_here = np.isin(former.tasks, members)
        self._components = incumbent.objective.components_of(former.tasks[self._is_here])
        self._moves = self._count_moves()

    def restore_unless_beaten(self) -> tuple[Indices, Indices]:
        """Undo the reschedule, except where it is better, or is as good and moves fewer tasks.

        Returns the nodes of the components that keep the reschedule, and those of the others.
        """
        verdicts = self._incumbent.verdicts()
        wins = np.where(verdicts == 0, self._count_moves() < self._moves, verdicts > 0)
        return self._incumbent.restore_unless(wins)

    def _count_moves(self) -> Indices:
        moved = self._components[self._former.moved()[self._is_here]]
        return np.bincount(moved, minlength=len(self._incumbent.objective.roots))
