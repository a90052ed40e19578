"""Keeps the near future still: the work that is planned to start within the setting `freeze`.

A full reschedule ranks frozen work first and leaves it its options, so it usually stays where it
is. More urgent work can still pass it, because the promises come first. The `objective` counts such
a schedule as worse than any in which the frozen work stays.
"""

import numpy as np
from numpy.typing import NDArray

from stream.graph.union_find import roots_of
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Bookkeeping, Membership, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices


def is_frozen(plan: Plan, nodes: Indices) -> NDArray[np.bool_]:
    """Tell for each node whether it is a task that is planned to start within `freeze`.

    A task that is new in this batch is not frozen, since nobody has been told of its slot.
    """
    column, period = plan.nodes.column, plan.totals[0].freeze
    found: NDArray[np.bool_] = np.zeros(len(nodes), np.bool_)
    if period:
        found = column(Node.start)[nodes] < min(plan.now + period, NEVER)
        found &= column(Node.kind)[nodes] == TASK
        found &= column(Bookkeeping.established)[main_tasks_of(plan, nodes)]
    return found


class Freeze:
    """The frozen work of some components, and where it is in their present schedule.

    `tasks` are in the order of their ranks, and `main_tasks` has the task that each is a part of.
    """

    def __init__(self, plan: Plan, members: Indices, before: Indices = NO_ROWS) -> None:
        """The tasks that were frozen `before` a repair stay so, wherever that has put them."""
        self.tasks = self.main_tasks = NO_ROWS
        if plan.totals[0].freeze:
            column = plan.nodes.column
            has_time = (column(Node.kind)[members] == TASK) & (column(Node.end)[members] < NEVER)
            is_held = is_frozen(plan, members) | (has_time & np.isin(members, before))
            self.tasks = tasks = plan.by_rank(members[is_held])
            self.main_tasks = main_tasks_of(plan, tasks)
            self._starts, self._ends = column(Node.start)[tasks], column(Node.end)[tasks]
            self._modes = column(Staffing.mode)[self.main_tasks]
            self._ahead = self._count_ahead(plan)
            roots = roots_of(plan.nodes.part(Membership), tasks)
            self._is_near_stale_work = np.isin(roots, roots[self._starts < plan.now])

    def changed_in(self, plan: Plan) -> NDArray[np.bool_]:
        """Tell for each of the `tasks` whether it has changed in the plan, or in a copy of it.

        A reschedule moves stale work up to the present, and other work follows. So in a component
        with stale work, a frozen task may move if no further work passes it or interrupts it.
        """
        column, (at_start, at_end) = plan.nodes.column, self._count_ahead(plan) - self._ahead
        may_move = self._is_near_stale_work & (at_start == 0) & (at_end <= 0)
        starts_elsewhere = column(Node.start)[self.tasks] != self._starts
        changed: NDArray[np.bool_] = (
            starts_elsewhere | (column(Node.end)[self.tasks] > self._ends)
        ) & ~may_move
        changed |= column(Staffing.mode)[self.main_tasks] != self._modes
        return changed

    def _count_ahead(self, plan: Plan) -> Indices:
        """Count the tasks on each frozen task's role that start before it starts, and ends."""
        column, members = plan.nodes.column, plan.members_around(self.tasks)
        tasks = members[(column(Node.kind)[members] == TASK) & (column(Node.duration)[members] > 0)]
        tasks = tasks[column(Node.role)[tasks] > 0]

        def by_role_and_start(among: Indices, starts: Indices | int) -> Indices:
            found: Indices = column(Node.role)[among] * np.int64(4 * NEVER) + starts
            return found

        keys = np.sort(by_role_and_start(tasks, column(Node.start)[tasks]))
        moments = np.array([column(side)[self.tasks] for side in (Node.start, Node.end)])
        own = np.searchsorted(keys, by_role_and_start(self.tasks, moments))
        return own - np.searchsorted(keys, by_role_and_start(self.tasks, PAST))
