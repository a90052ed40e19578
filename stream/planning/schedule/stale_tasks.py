"""Finds the unfinished tasks, and those planned in the past, without a pass over every node."""

import numpy as np

from stream.planning.model.nodes import ASSUMED, CERTAIN, FEASIBLE, TASK, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices

_LOOK_AHEAD = 900  # one scan serves for at least this many seconds of the clock


class StaleTasks:
    """A cache of the unfinished tasks, and of those that start before `_horizon`.

    It is derived from the plan, and so is not stored.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        # Arrays that together hold every unfinished task, and some that have since been done.
        self._unfinished = [np.flatnonzero(plan.nodes.column(Node.kind) == TASK)]
        self._added = 0  # how many tasks were added since those arrays were last merged
        self._soon = NO_ROWS  # the tasks that start before the horizon, and some that no longer do
        self._horizon = PAST
        self._max_soon = 0  # if `_soon` grows past this, it is made again by a scan
        appointments = np.flatnonzero(plan.nodes.column(Node.fixed))
        self._begun_early = set(self._begun_appointments(appointments))

    def unfinished(self) -> Indices:
        """Return the unfinished tasks, in the order of their rows."""
        known = self._unfinished
        rows = known[0] if len(known) == 1 else np.unique(np.concatenate(known))
        tasks: Indices = rows[self._plan.nodes.column(Node.kind)[rows] == TASK]
        self._unfinished, self._added = [tasks], 0
        return tasks

    def add(self, edited: Indices) -> None:
        """Add those of the edited nodes that are new or reopened tasks."""
        column = self._plan.nodes.column
        tasks = edited[(column(Node.kind)[edited] == TASK) & ~column(Bookkeeping.planned)[edited]]
        if len(tasks):
            self._unfinished.append(tasks)
            self._added += len(tasks)
            if self._added > len(self._unfinished[0]) + 1000:
                self.unfinished()

    def note(self, touched: Indices) -> None:
        """Take account of nodes that may have moved."""
        early = touched[self._plan.nodes.column(Node.start)[touched] < self._horizon]
        early = early[self._plan.nodes.column(Node.kind)[early] == TASK]
        self._soon = np.concatenate([self._soon, early])
        if len(self._soon) > self._max_soon:
            self._horizon = PAST
        self._begun_early.update(self._begun_appointments(touched))

    def kept(self) -> list[int]:
        """Return the appointments whose time has just come, and on which work began early."""
        nodes, now = self._plan.nodes, self._plan.now
        due = sorted(index for index in self._begun_early if nodes[index].fixed_start <= now)
        self._begun_early.difference_update(due)
        return self._begun_appointments(np.array(due)) if due else []

    def stale(self) -> Indices:
        """Return the tasks that start before now."""
        soon = self._starting_soon()
        return np.unique(soon[self._plan.nodes.column(Node.start)[soon] < self._plan.now])

    def earliest_start(self) -> int:
        """Return a time before which no task that can go stale starts."""
        starts = self._plan.nodes.column(Node.start)[self._starting_soon()]
        return int(starts.min(initial=self._horizon))

    def earliest_assumed_end(self) -> int:
        """Return the earliest end among the tasks that start soon and have assumed progress."""
        column, soon = self._plan.nodes.column, self._starting_soon()
        assumed = soon[column(Node.basis)[soon] == ASSUMED]
        return int(column(Node.end)[assumed].min(initial=NEVER))

    def _starting_soon(self) -> Indices:
        """Return the tasks that start before the horizon, scanning again once it has passed."""
        nodes = self._plan.nodes
        if self._plan.now > self._horizon:
            tasks = self._able_to_go_stale(self.unfinished())
            starts = nodes.column(Node.start)[tasks]
            early = starts < self._plan.now + _LOOK_AHEAD
            self._soon, self._horizon = tasks[early], int(starts[~early].min(initial=NEVER))
            self._max_soon = 2 * len(self._soon) + len(tasks) // 64 + 64
        return self._able_to_go_stale(self._soon)

    def _able_to_go_stale(self, among: Indices) -> Indices:
        """Return the planned tasks, less those that stay where they are when the clock passes.

        Those are milestones that are reached, and kept appointments whose progress is not assumed.
        """
        column = self._plan.nodes.column
        tasks = among[column(Bookkeeping.planned)[among] & (column(Node.kind)[among] == TASK)]
        basis = column(Node.basis)[tasks]
        kept = column(Node.fixed)[tasks] & (column(Node.infeasibility)[tasks] == FEASIBLE)
        found: Indices = tasks[(basis != CERTAIN) & (~kept | (basis == ASSUMED))]
        return found

    def _begun_appointments(self, among: Indices) -> list[int]:
        nodes = self._plan.nodes
        fixed = nodes.where(Node.fixed, among).tolist()
        return [index for index in fixed if nodes[index].begun and nodes[index].kind == TASK]
