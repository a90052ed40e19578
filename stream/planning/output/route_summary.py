"""The snapshot's `routes`: the sum of the routes' ends, and what is proven about that sum.

A full reschedule of all routes proves a ratio and a bound. Any later change, or time passing, voids
those, and leaves the plain bound, which is all their work. An edit costs the steps of the routes
that it moves, and a move of the clock costs one pass over the routes.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from stream.planning.edits.routes import steps_of
from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import TASK, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.route_order import BY_WORK, RouteOrder
from stream.planning.worktime.limits import MAX_SECONDS, NEVER, PAST
from stream.storage.table import Indices
from stream.wire.updates import Routes, no_routes

# One pass over all the nodes costs about as much as looking up one route for every so many nodes.
_NODES_PER_LOOKUP = 2000


class _Sums(NamedTuple):
    """Sums over some routes. A route is placed if it has steps left, and all of those have ends."""

    unfinished_steps: int
    placed_steps: int
    placed_routes: int
    total: int  # of the times from now to the placed routes' ends
    bound: int  # of their work


class RouteSummary:
    """Keeps each route's end, work and number of unfinished steps. They are derived, not stored."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._by_route = np.zeros((0, 3), np.int64)
        self._sums = _Sums(0, 0, 0, 0, 0)

    def after_batch(self, before: Routes, orders: list[RouteOrder], *, clock_moved: bool) -> Routes:
        """The `orders` are what the batch's last full reschedule found, if there was one."""
        plan = self._plan
        if not plan.totals[0].routes:
            self._by_route = self._by_route[:0]
            return no_routes()
        if not (clock_moved or len(plan.nodes.touched()) or len(plan.routes.touched())):
            return before
        self._update_sums(clock_moved=clock_moved)

        sums = self._sums
        method, guarantee, bound = before["method"] or BY_WORK, None, sums.bound
        if orders:
            steps_by_method = Counter[str]()
            for order in orders:
                steps_by_method[order.method] += order.steps
            method = steps_by_method.most_common(1)[0][0]
            if steps_by_method.total() == sums.placed_steps == sums.unfinished_steps:
                bound = max(bound, sum(order.lower_bound for order in orders))
                ratios = [order.guarantee for order in orders if order.guarantee]
                is_as_proven = sums.total <= sum(order.total for order in orders)
                if len(ratios) == len(orders) and is_as_proven:
                    guarantee = max(ratios)
        return Routes(
            count=sums.placed_routes,
            method=method if plan.totals[0].shortest_first else None,
            guarantee=1.0 if sums.total <= bound else guarantee,
            total_seconds=min(sums.total, MAX_SECONDS),
            lower_bound_seconds=min(bound, sums.total, MAX_SECONDS),
        )

    def _update_sums(self, *, clock_moved: bool) -> None:
        plan, route_of = self._plan, self._plan.nodes.column(Staffing.route)
        routes = np.union1d(route_of[plan.nodes.touched()], plan.routes.touched())
        routes = routes[routes > 0]
        are_many = len(routes) > 8 + plan.nodes.extent() // _NODES_PER_LOOKUP
        if are_many or len(self._by_route) != len(plan.routes.rows):
            all_routes = np.arange(len(plan.routes.rows))
            self._by_route = _measure(plan, all_routes, np.flatnonzero(route_of))
            self._sums = _add_up(self._by_route, plan.now)
            return

        steps = [plan.item_ids.find(step) for route in routes for step in steps_of(plan, route)]
        old, new = self._by_route[routes], _measure(plan, routes, np.array(steps, np.int64))
        self._by_route[routes] = new
        if clock_moved:
            self._sums = _add_up(self._by_route, plan.now)
        else:
            terms = zip(self._sums, _add_up(old, plan.now), _add_up(new, plan.now), strict=True)
            self._sums = _Sums(*(whole - removed + added for whole, removed, added in terms))


def _measure(plan: Plan, routes: Indices, steps: Indices) -> Indices:
    """A row for each of some sorted routes: its end, its work and its number of steps left."""
    column = plan.nodes.column
    steps = steps[column(Node.kind)[steps] == TASK]
    rows = np.searchsorted(routes, column(Staffing.route)[steps])
    ends, work = np.full(len(routes), PAST), np.zeros(len(routes), np.int64)
    np.maximum.at(ends, rows, ends_of(plan, steps))
    np.add.at(work, rows, column(Node.duration)[steps])
    return np.column_stack([ends, work, np.bincount(rows, minlength=len(routes))])


def _add_up(by_route: Indices, now: int) -> _Sums:
    ends, work, steps = by_route.T
    placed = (steps > 0) & (ends != NEVER)
    spans = np.maximum(ends[placed] - now, 0)
    return _Sums(
        unfinished_steps=int(steps.sum()),
        placed_steps=int(steps[placed].sum()),
        placed_routes=len(spans),
        total=int(spans.sum()),
        bound=int(np.minimum(work[placed], spans).sum()),
    )
