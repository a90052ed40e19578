"""Keeps the near future still: the work that is planned to start within the setting `freeze`.

A full reschedule ranks frozen work first and leaves it its options, so it usually stays where it
is. More urgent work can still pass it, because the promises come first. `Freeze.broken_in` notices
that, and the reschedule is then dropped.
"""

import numpy as np

from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.objective import Flags, Objective
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices


def is_frozen(plan: Plan, nodes: Indices) -> Flags:
    """Tell for each node whether it is a task that is planned to start within `freeze`."""
    column, period = plan.nodes.column, plan.totals[0].freeze
    until = min(plan.now + period, NEVER) if period else PAST
    found: Flags = (column(Node.kind)[nodes] == TASK) & (column(Node.start)[nodes] < until)
    return found


def frozen_among(plan: Plan, nodes: Indices) -> Indices:
    """Return those of some nodes that are frozen, in the order of their ranks."""
    return plan.by_rank(nodes[is_frozen(plan, nodes)]) if plan.totals[0].freeze else NO_ROWS


def keep_their_options(plan: Plan, tasks: Indices, frozen: Indices) -> Flags:
    """Tell for each task whether it is frozen on any of its roles."""
    return np.isin(tasks, main_tasks_of(plan, frozen))


class Freeze:
    """The frozen work of some components, and where it is in their present schedule."""

    def __init__(self, plan: Plan, members: Indices, objective: Objective) -> None:
        column, self._count = plan.nodes.column, len(objective.roots)
        self.tasks = tasks = frozen_among(plan, members)
        self._main_tasks = main_tasks_of(plan, tasks)
        self._components = objective.components_of(tasks)
        self._starts, self._modes = (
            column(Node.start)[tasks],
            column(Staffing.mode)[self._main_tasks],
        )
        self._turns = self._turns_in(plan) if len(tasks) else NO_ROWS

    def broken_in(self, plan: Plan) -> Flags:
        """Tell for each component whether its frozen work has changed in the plan, or in a copy.

        A reschedule moves stale work up to the present, and other work follows. So in a component
        with stale work, a frozen task may move if as many tasks as before are ahead of it.
        """
        if not len(self.tasks):
            return np.zeros(self._count, np.bool_)
        column, components = plan.nodes.column, self._components
        has_stale_work = np.isin(components, components[self._starts < plan.now])
        may_move = has_stale_work & (self._turns_in(plan) == self._turns)
        changed = (column(Node.start)[self.tasks] != self._starts) & ~may_move
        changed |= column(Staffing.mode)[self._main_tasks] != self._modes
        return np.bincount(components[changed], minlength=self._count) > 0

    def _turns_in(self, plan: Plan) -> Indices:
        """Return for each frozen task how many tasks start before it on its role."""
        column, members = plan.nodes.column, plan.members_around(self.tasks)
        tasks = members[(column(Node.kind)[members] == TASK) & (column(Node.duration)[members] > 0)]
        tasks = tasks[column(Node.role)[tasks] > 0]

        def by_role_and_start(among: Indices, starts: Indices | int) -> Indices:
            found: Indices = column(Node.role)[among] * np.int64(4 * NEVER) + starts
            return found

        keys = np.sort(by_role_and_start(tasks, column(Node.start)[tasks]))
        own = np.searchsorted(keys, by_role_and_start(self.tasks, column(Node.start)[self.tasks]))
        return own - np.searchsorted(keys, by_role_and_start(self.tasks, PAST))
