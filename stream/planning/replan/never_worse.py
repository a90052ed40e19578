"""Decides, after a full reschedule that nobody asked for, whether the repaired plan was better."""

import numpy as np

from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.freeze import Freeze
from stream.planning.schedule.objective import Flags, Objective
from stream.planning.schedule.saved_schedule import SavedSchedule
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

    def __init__(self, plan: Plan, members: Indices, former: FormerSlots) -> None:
        self._plan, self._former = plan, former
        self._objective = objective = Objective(plan, members)
        self._saved = SavedSchedule(plan, members)
        self._components = objective.components_of(self._saved.nodes)
        self._score = objective.score(plan)
        self.freeze = Freeze(plan, members, objective)
        self._is_here = np.isin(former.tasks, members)
        self._of_former = objective.components_of(former.tasks[self._is_here])
        self._moves = self._count_moves()

    def restore_unless_beaten(self, scheduler: Scheduler) -> tuple[Indices, Indices]:
        """Undo the reschedule, except where it is better, or is as good and moves fewer tasks.

        Returns the nodes of the components that keep the reschedule, and those of the others.
        """
        objective, plan = self._objective, self._plan
        verdicts = objective.compare(objective.score(plan), self._score)
        wins = np.where(verdicts == 0, self._count_moves() < self._moves, verdicts > 0)
        wins &= ~self.freeze.broken_in(plan)
        scheduler.restore(self._saved, ~wins[self._components])
        nodes, has_won = self._saved.nodes, wins[self._components]
        return nodes[has_won], nodes[~has_won]

    def _count_moves(self) -> Indices:
        moved = self._of_former[self._former.moved()[self._is_here]]
        return np.bincount(moved, minlength=len(self._objective.roots))
