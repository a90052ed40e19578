"""Finds the tasks that are planned in the past, without looking at every task for each batch."""

import numpy as np

from stream.graph.table import NO_ROWS, Indices
from stream.planning.bounds import NEVER, PAST
from stream.planning.model import TASK
from stream.planning.plan import Plan

_LOOK_AHEAD = 900  # seconds of the clock that one scan is good for, at least


class Watch:
    """Holds every task that starts before `_horizon`. It is derived, and so not stored."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._soon = NO_ROWS
        self._horizon = PAST
        self._crowded = 0
        self._begun_early = set(
            self._begun_appointments(np.flatnonzero(plan.nodes.column("fixed")))
        )

    def note(self, touched: Indices) -> None:
        """Take account of nodes that may have moved."""
        early = touched[self._plan.nodes.column("start")[touched] < self._horizon]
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
        return np.unique(soon[self._plan.nodes.column("start")[soon] < self._plan.now])

    def earliest_start(self) -> int:
        """No task starts before this."""
        return int(self._plan.nodes.column("start")[self._current()].min(initial=self._horizon))

    def _current(self) -> Indices:
        nodes = self._plan.nodes
        if self._plan.now > self._horizon:
            tasks = np.flatnonzero(nodes.column("planned"))
            starts = nodes.column("start")[tasks]
            early = starts < self._plan.now + _LOOK_AHEAD
            self._soon, self._horizon = tasks[early], int(starts[~early].min(initial=NEVER))
            self._crowded = 2 * len(self._soon) + len(tasks) // 64 + 64
        soon = self._soon
        still: Indices = soon[nodes.column("planned")[soon] & (nodes.column("kind")[soon] == TASK)]
        return still

    def _begun_appointments(self, among: Indices) -> list[int]:
        nodes = self._plan.nodes
        fixed = nodes.where("fixed", among).tolist()
        return [index for index in fixed if nodes[index].spent and nodes[index].kind == TASK]
