"""Ranks the steps of a component that holds nothing but routes of equal steps, all free to start.

`order_steps` gives each step a start. The steps then fill their roles in the order of those starts,
so if the roles work round the clock, no step ends later than the solver planned. Any other
component keeps the order that `parallel_sgs` gave it, which under `total_completion` is shortest
remaining work first.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import (
    DELIVERABLE,
    GONE,
    RANKS_PER_SECOND,
    ROLE,
    TASK,
    Bookkeeping,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import FS, PlanArrays
from stream.planning.model.rules import binds
from stream.planning.schedule.precedence import link_bounds
from stream.planning.schedule.rank import follow_links
from stream.planning.schedule.resources import is_cumulative
from stream.planning.schedule.serial_sgs import fill_by_rank
from stream.solvers.total_completion.choice import order_steps
from stream.storage.table import Indices

BY_WORK = "shortest_work"


class RouteOrder(NamedTuple):
    """The result of ordering the routes of one component. Its times count from now."""

    steps: int
    total: int
    lower_bound: int
    method: str
    guarantee: float | None


def order_routes_in(plan: Plan, members: Indices) -> list[RouteOrder]:
    """Order the routes in whole components that `parallel_sgs` has just scheduled."""
    column, found = plan.nodes.column, []
    steps = members[(column(Staffing.route)[members] > 0) & (column(Node.kind)[members] == TASK)]
    for root in plan.roots_around(steps).reshape(-1, 1):
        component = plan.members_around(root)
        kinds = column(Node.kind)[component]
        steps = component[kinds == TASK]
        steps = steps[np.lexsort((column(Bookkeeping.order)[steps], column(Staffing.route)[steps]))]
        if (kinds == DELIVERABLE).any() or not _are_plain(plan.arrays, steps):
            continue
        routes = column(Staffing.route)[steps].astype(np.int64)
        roles = column(Node.role)[steps].astype(np.int64)
        order = order_steps(routes, roles, column(Node.duration)[steps])
        if order.guarantee or order.method != BY_WORK:
            _rank(plan, component, steps[np.argsort(order.starts, kind="stable")])
        found.append(RouteOrder(len(steps), *order[1:]))
    return found


def _rank(plan: Plan, members: Indices, steps: Indices) -> None:
    """Rank a component's steps in the given order, and schedule it by that rank."""
    ranks, kinds = plan.nodes.column(Node.rank), plan.nodes.column(Node.kind)
    ranks[steps] = np.arange(len(steps)) * RANKS_PER_SECOND
    ranked = members[~np.isin(kinds[members], (GONE, ROLE))]
    follow_links(plan.arrays, ranked, False)
    fill_by_rank(plan, members, ranked[np.argsort(ranks[ranked], kind="stable")])


@jit_entry
def _are_plain(plan: PlanArrays, tasks: Indices) -> bool:
    """Tell whether all tasks are equally urgent steps that wait only for the step before them."""
    first, previous, now = plan.nodes[tasks[0]], 0, plan.totals[0].now
    for index in tasks:
        node = plan.nodes[index]
        staffing = plan.staffing[node.row]
        if not (staffing.route and node.role and node.duration) or staffing.mode_set:
            return False
        if is_cumulative(plan, node):  # the bounds hold only for roles that do one step at a time
            return False
        if node.fixed or node.begun or node.release > now or node.excluded_by_bag:
            return False
        if (
            node.effective_priority != first.effective_priority
            or node.latest_finish != first.latest_finish
        ):
            return False
        link, waits = node.first_in, False
        while link:
            arc = plan.links[link]
            if binds(plan.nodes, arc):
                if arc.source != previous or arc.kind != FS or arc.lag:
                    return False
                waits = True
            elif max(link_bounds(plan, arc)) > now:
                return False
            link = arc.next_in
        if waits != (plan.staffing[previous].route == staffing.route):
            return False
        previous = index
    return True
