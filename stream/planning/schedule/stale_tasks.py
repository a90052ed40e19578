"""Finds the unfinished tasks, and those planned in the past, without a pass over every node."""

import numpy as np

from stream.planning.model.nodes import ASSUMED, CERTAIN, TASK, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices

_LOOK_AHEAD = 900  # seconds of the clock that one scan is good for, at least


class StaleTasks:
    """Holds every task that starts before `_horizon`. It is derived, and so not stored."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._unfinished = [np.flatnonzero(plan.nodes.column(Node.kind) == TASK)]  # and some done
        self._added = 0
        self._soon = NO_ROWS
        self._horizon = PAST
        self._crowded = 0
        self._begun_early = set(
            self._begun_appointments(np.flatnonzero(plan.nodes.column(Node.fixed)))
        )

    def unfinished(self) -> Indices:
        """The unfinished tasks, in the order of their rows."""
        known = self._unfinished
        rows = known[0] if len(known) == 1 else np.unique(np.concatenate(known))
        tasks: Indices = rows[self._plan.nodes.column(Node.kind)[rows] == TASK]
        self._unfinished, self._added = [tasks], 0
        return tasks

    def add(self, edited: Indices) -> None:
        """Take account of those among some nodes that are new or reopened tasks."""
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
        if len(self._soon) > self._crowded:
            self._horizon = PAST
        self._begun_early.update(self._begun_appointments(touched))

    def kept(self) -> list[int]:
        """The appointments whose time has just come, and on which work was reported ahead of it."""
        nodes, now = self._plan.nodes, self._plan.now
        due = sorted(index for index in self._begun_early if nodes[index].fixed_start <= now)
        self._begun_early.difference_update(due)
        return self._begun_appointments(np.array(due)) if due else []

    def stale(self) -> Indices:
        """The tasks that start before now."""
        soon = self._current()
        return np.unique(soon[self._plan.nodes.column(Node.start)[soon] < self._plan.now])

    def earliest_start(self) -> int:
        """No task starts before this."""
        return int(self._plan.nodes.column(Node.start)[self._current()].min(initial=self._horizon))

    def earliest_assumed_end(self) -> int:
        """When the first task ends whose progress is assumed, of those that start before long."""
        nodes, soon = self._plan.nodes, self._current()
        return int(
            nodes.column(Node.end)[soon[nodes.column(Node.basis)[soon] == ASSUMED]].min(
                initial=NEVER
            )
        )

    def _current(self) -> Indices:
        nodes = self._plan.nodes
        if self._plan.now > self._horizon:
            tasks = self._able_to_go_stale(self.unfinished())
            starts = nodes.column(Node.start)[tasks]
            early = starts < self._plan.now + _LOOK_AHEAD
            self._soon, self._horizon = tasks[early], int(starts[~early].min(initial=NEVER))
            self._crowded = 2 * len(self._soon) + len(tasks) // 64 + 64
        return self._able_to_go_stale(self._soon)

    def _able_to_go_stale(self, among: Indices) -> Indices:
        """A milestone that is reached and an appointment that is kept stay where they are."""
        column = self._plan.nodes.column
        tasks = among[column(Bookkeeping.planned)[among] & (column(Node.kind)[among] == TASK)]
        basis, kept = (
            column(Node.basis)[tasks],
            column(Node.fixed)[tasks] & (column(Node.infeasibility)[tasks] == 0),
        )
        found: Indices = tasks[(basis != CERTAIN) & (~kept | (basis == ASSUMED))]
        return found

    def _begun_appointments(self, among: Indices) -> list[int]:
        nodes = self._plan.nodes
        fixed = nodes.where(Node.fixed, among).tolist()
        return [index for index in fixed if nodes[index].begun and nodes[index].kind == TASK]
