"""Ranks the steps of a component that holds nothing but routes of equal steps, all free to start.

`order_steps` plans them, and they then fill their roles in the order of those starts, so that
round the clock none ends later than planned. Any other component keeps the order that
`parallel_sgs` gave it, which under `total_completion` is shortest remaining work.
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
from stream.planning.schedule.precedence import asks
from stream.planning.schedule.rank import follow_links
from stream.planning.schedule.serial_sgs import fill_by_rank
from stream.solvers.total_completion.choice import order_steps
from stream.storage.table import Indices

BY_WORK = "shortest_work"


class RouteOrder(NamedTuple):
    """What was found for one component, counting from now."""

    steps: int
    total: int
    lower_bound: int
    method: str
    guarantee: float | None


def order_routes_in(plan: Plan, members: Indices) -> list[RouteOrder]:
    """Of whole components that have just been dispatched."""
    column, found = plan.nodes.column, []
    steps = members[(column(Staffing.route)[members] > 0) & (column(Node.kind)[members] == TASK)]
    for root in plan.roots_around(steps).reshape(-1, 1):
        own = plan.members_around(root)
        kinds = column(Node.kind)[own]
        steps = own[kinds == TASK]
        steps = steps[np.lexsort((column(Bookkeeping.order)[steps], column(Staffing.route)[steps]))]
        if (kinds == DELIVERABLE).any() or not _are_plain(plan.arrays, steps):
            continue
        routes, roles = (
            column(name)[steps].astype(np.int64) for name in (Staffing.route, Node.role)
        )
        order = order_steps(routes, roles, column(Node.duration)[steps])
        if order.guarantee or order.method != BY_WORK:
            _rank(plan, own, steps[np.argsort(order.starts, kind="stable")])
        found.append(RouteOrder(len(steps), *order[1:]))
    return found


def _rank(plan: Plan, members: Indices, steps: Indices) -> None:
    ranks, kinds = plan.nodes.column(Node.rank), plan.nodes.column(Node.kind)
    ranks[steps] = np.arange(len(steps)) * RANKS_PER_SECOND
    ranked = members[~np.isin(kinds[members], (GONE, ROLE))]
    follow_links(plan.arrays, ranked, False)
    fill_by_rank(plan, members, ranked[np.argsort(ranks[ranked], kind="stable")])


@jit_entry
def _are_plain(plan: PlanArrays, tasks: Indices) -> bool:
    """Whether all are equally urgent steps, each waiting for the one before and nothing else."""
    first, previous, now = plan.nodes[tasks[0]], 0, plan.totals[0].now
    for index in tasks:
        node, link, waits = plan.nodes[index], plan.nodes[index].first_in, False
        if (
            not (plan.staffing[node.row].route and node.role and node.duration)
            or plan.staffing[node.row].mode_set
        ):
            return False
        if node.fixed or node.begun or node.release > now or node.excluded_by_bag:
            return False
        if (
            node.effective_priority != first.effective_priority
            or node.latest_finish != first.latest_finish
        ):
            return False
        while link:
            arc = plan.links[link]
            if binds(plan.nodes, arc):
                if arc.source != previous or arc.kind != FS or arc.lag:
                    return False
                waits = True
            elif max(asks(plan, arc)) > now:
                return False
            link = arc.next_in
        if waits != (plan.staffing[previous].route == plan.staffing[node.row].route):
            return False
        previous = index
    return True
