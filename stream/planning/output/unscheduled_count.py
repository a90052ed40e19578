"""Counts the tasks that have no slot, for the `unscheduled_tasks` metric."""

import numpy as np
from numpy.typing import NDArray

from stream.planning.model.nodes import TASK, Node
from stream.planning.model.plan import Plan
from stream.storage.table import Indices


class UnscheduledCount:
    """Counts the entries of `unscheduled` once, and then follows the rows that batches touch."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._count = plan, 0
        self._listed: NDArray[np.bool_] | None = None  # by node: whether it is counted

    def current(self) -> int:
        if self._listed is None:
            self._listed, self._count = np.zeros(len(self._plan.nodes.rows), np.bool_), 0
            self._recount(self._listed, self._plan.nodes.used())
        return self._count

    def note_batch(self) -> None:
        if self._listed is not None and len(self._listed) == len(self._plan.nodes.rows):
            self._recount(self._listed, self._plan.nodes.touched())
        else:
            self._listed = None

    def _recount(self, listed: NDArray[np.bool_], nodes: Indices) -> None:
        if len(nodes):
            are_tasks = self._plan.nodes.column(Node.kind)[nodes] == TASK
            flags = are_tasks & self._plan.unscheduled(nodes)
            self._count += int(np.count_nonzero(flags) - np.count_nonzero(listed[nodes]))
            listed[nodes] = flags
