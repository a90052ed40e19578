"""Orders the tasks of components that have a shared role, for `serial_sgs` to place.

The parallel scheme would let small tasks keep starting on a pool while a more urgent, large one
waits for room. So these components are sorted into an *activity list* instead. The most urgent task
goes first, then one that has begun, then the one with the longest tail, which is the rule known as
latest start time. Under `total_completion`, it is the one whose chain of work can end soonest.
"""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import GONE, RANKS_PER_SECOND, ROLE, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import update_bounds
from stream.storage.table import Indices


def rank_by_activity_list(plan: Plan, members: Indices) -> None:
    """Rank whole components, and give each node the times that it has if nothing is in its way.

    `serial_sgs` then makes the rank follow the links, and sorts it by urgency.
    """
    column, nodes = plan.nodes.column, give_earliest_times(plan, members)
    tails = column(Node.tail)[nodes]
    key = column(Node.start)[nodes] + tails if plan.totals[0].shortest_first else -tails
    nodes = nodes[np.lexsort((key, ~column(Node.begun)[nodes]))]
    column(Node.rank)[nodes] = np.arange(len(nodes)) * RANKS_PER_SECOND


def give_earliest_times(plan: Plan, members: Indices) -> Indices:
    """Give the nodes of whole components the times that they have if nothing is in their way.

    The components must hold no time. Returns their nodes in topological order, without the roles.
    """
    column = plan.nodes.column
    nodes = members[~np.isin(column(Node.kind)[members], (GONE, ROLE))]
    nodes = nodes[np.argsort(column(Bookkeeping.order)[nodes], kind="stable")]
    _give_earliest_times(plan.arrays, nodes)
    return nodes


@jit_entry
def _give_earliest_times(plan: PlanArrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        node.planned_on = node.role
        update_bounds(plan, node)
        node.running = may_run(plan, node)
        node.start, node.end = unconstrained_span(plan, node)
