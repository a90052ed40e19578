"""The snapshot's `routes`: the sum of their ends, and what is proven about it.

A full reschedule of all routes proves a ratio and a bound. Any later change, or time passing, voids
those, and leaves the plain bound: all their work. That costs a pass over the steps.
"""

from collections import Counter

import numpy as np

from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import TASK, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.replan.route_order import BY_WORK, Ordered
from stream.planning.worktime.limits import MAX_SECONDS, NEVER
from stream.storage.table import Indices
from stream.wire.updates import Routes, no_routes


class RouteSummary:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._steps: Indices | None = None

    def after_batch(self, before: Routes, ordered: list[Ordered], *, clock_moved: bool) -> Routes:
        """`ordered` is what the last full reschedule found, if nothing has moved since."""
        plan, column = self._plan, self._plan.nodes.column
        if not plan.totals[0].routes:
            return no_routes()
        if self._steps is None:
            self._steps = np.flatnonzero(column(Staffing.route))
        elif len(plan.routes.touched()):
            self._steps = np.union1d(self._steps, plan.nodes.touched())
        self._steps = self._steps[column(Staffing.route)[self._steps] > 0]
        if not (clock_moved or len(plan.nodes.touched()) or len(plan.routes.touched())):
            return before
        steps = self._steps[column(Node.kind)[self._steps] == TASK]
        routes, spans = column(Staffing.route)[steps], np.zeros(len(plan.routes.rows), np.int64)
        np.maximum.at(spans, routes, ends_of(plan, steps) - plan.now)
        work = np.bincount(routes, column(Node.duration)[steps], len(spans))
        placed = (np.bincount(routes, minlength=len(spans)) > 0) & (spans != NEVER - plan.now)
        total, bound = int(spans[placed].sum()), int(np.minimum(work, spans)[placed].sum())

        method, guarantee = before["method"] or BY_WORK, None
        if ordered:
            sizes = Counter[str]()
            for each in ordered:
                sizes[each.method] += each.steps
            method = sizes.most_common(1)[0][0]
            if sizes.total() == np.count_nonzero(placed[routes]) == len(steps):
                bound = max(bound, sum(each.lower_bound for each in ordered))
                ratios = [each.guarantee for each in ordered if each.guarantee]
                if len(ratios) == len(ordered) and total <= sum(each.total for each in ordered):
                    guarantee = max(ratios)
        return Routes(
            count=int(placed.sum()),
            method=method if plan.totals[0].shortest_first else None,
            guarantee=1.0 if total <= bound else guarantee,
            total_seconds=min(total, MAX_SECONDS),
            lower_bound_seconds=min(bound, total, MAX_SECONDS),
        )
