"""Orders the tasks of components that have a shared role, for `serial_sgs` to place.

The parallel scheme would let small tasks keep starting on a pool while a more urgent, large one
waits for room. So these components get an *activity list* instead: again and again, it takes the
best of the nodes whose predecessors are all listed. The best is the most urgent, then one that has
begun, then the one with the longest tail, then the oldest. The longest tail is the rule known as
latest start time. Under `total_completion`, the shortest tail goes first.
"""

import numpy as np

from stream.graph.heap import Heap, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.nodes import GONE, RANKS_PER_SECOND, ROLE, Inputs, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, needs_role
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import update_bounds
from stream.storage.table import Indices


def rank_by_activity_list(plan: Plan, members: Indices) -> None:
    """Rank whole components, and give each node the times that it has if nothing is in its way."""
    column = plan.nodes.column
    nodes = members[~np.isin(column(Node.kind)[members], (GONE, ROLE))]
    tails = column(Node.tail)[nodes]
    keys = [
        column(Inputs.serial)[nodes],
        tails if plan.totals[0].shortest_first else -tails,
        ~column(Node.begun)[nodes],
        column(Node.latest_finish)[nodes],
        -column(Node.effective_priority)[nodes],
    ]
    _list_in_turn(plan.arrays, nodes[np.lexsort(keys)])


@jit_entry
def _list_in_turn(plan: PlanArrays, best_first: Indices) -> None:
    eligible, listed = new_heap(), 0
    preference, unlisted_before = np.empty((2, len(plan.nodes)), np.int64)
    for position in range(len(best_first)):
        index = best_first[position]
        preference[index], unlisted_before[index] = position, 0
        link = plan.nodes[index].first_in
        while link and not plan.links[link].dormant:
            unlisted_before[index] += binds(plan.nodes, plan.links[link])
            link = plan.links[link].next_in
        if not unlisted_before[index]:
            _make_eligible(plan, eligible, index, position)
    while len(eligible):
        node = plan.nodes[pop(eligible)[1]]
        node.rank, listed = listed * RANKS_PER_SECOND, listed + 1
        link = node.first_out
        while link:
            target = widen(plan.links[link].target)
            if binds(plan.nodes, plan.links[link]):
                unlisted_before[target] -= 1
                if not unlisted_before[target]:
                    _make_eligible(plan, eligible, target, preference[target])
            link = plan.links[link].next_out


@jit_no_refcount
def _make_eligible(plan: PlanArrays, eligible: Heap, index: int, preference: int) -> None:
    """Give a node its times, and queue it. One that competes for no role is listed at once."""
    node = plan.nodes[index]
    node.planned_on, plan.bookkeeping[index].improved = node.role, False
    update_bounds(plan, node)
    node.running = may_run(plan, node)
    node.start, node.end = unconstrained_span(plan, node)
    push(eligible, preference if needs_role(node) else -1, index)
