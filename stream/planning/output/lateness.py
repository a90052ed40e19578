"""The snapshot's `weighted_late_seconds`: how late the items at risk are, all together.

Each item counts with its weight times the seconds past its own deadline, rounded to a whole second.
An item that has no end at all is at risk, but counts for nothing here.
"""

import numpy as np

from stream.planning.model.item_dates import items_at_risk, weighted_lateness
from stream.planning.model.nodes import Bookkeeping
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import MAX_SECONDS
from stream.storage.table import Indices


def weighted_late_seconds(plan: Plan) -> int:
    """Work out the sum afresh, which takes one pass over the nodes."""
    return min(_exact_sum(weighted_lateness(plan, items_at_risk(plan))), MAX_SECONDS)


class WeightedLateness:
    """Works out the sum once, and then follows the rows that batches touch. Nothing is stored."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._sum = plan, 0
        self._by_node = np.zeros(0, np.int64)
        self.update(items_at_risk(plan))

    @property
    def seconds(self) -> int:
        return min(self._sum, MAX_SECONDS)

    def update(self, touched: Indices) -> None:
        """Measure these nodes again, once their flags `at_risk` are up to date."""
        nodes = self._plan.nodes
        late = nodes.where(Bookkeeping.at_risk, touched)
        if not (self._sum or len(late)):
            return
        if missing := len(nodes.rows) - len(self._by_node):
            self._by_node = np.pad(self._by_node, (0, missing))
        terms = weighted_lateness(self._plan, late)
        self._sum += _exact_sum(terms) - _exact_sum(self._by_node[touched])
        self._by_node[touched] = 0
        self._by_node[late] = terms


def _exact_sum(terms: Indices) -> int:
    """Add up as Python's integers. One term fits in 64 bits, but a few dozen together may not."""
    return sum(terms[terms > 0].tolist())
