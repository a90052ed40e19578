"""Changes ranks between full reschedules, as little as the promises allow.

A rank only ever improves, for one of two reasons: something that ranks before the node has come to
wait for it, or less urgent work delays it. Either way, its predecessors are promoted with it.

Promotions cannot go on for ever. Each one passes a strictly less urgent task, and urgency is
inherited. So the least urgent tasks keep their ranks, which bounds the ranks of the next more
urgent ones, and so on.
"""

import numpy as np
from numpy.typing import NDArray

from stream.graph.heap import Heap, entry, new_heap, pop, push
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.demands import holdings_for, usage_of
from stream.planning.model.nodes import TASK
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, is_kept, is_on_time, is_priority_inversion, may_yield
from stream.planning.schedule.appointments import earliest_turn
from stream.planning.schedule.drift import charge
from stream.planning.schedule.resources import find, waiting_behind
from stream.storage.table import Indices, touch


@jit
def pull_predecessors(plan: PlanArrays, heap: Heap, pulled: Heap) -> int:
    """Promote predecessors until rank rises along the links into the nodes in `heap`.

    The heap is in reverse topological order. The nodes whose rank changed are added to `pulled`, as
    (rank, node). Returns the steps taken.
    """
    nodes, steps, previous = plan.nodes, 0, 0
    while len(heap):
        index = pop(heap)[1]
        link = nodes[index].first_in if index != previous else 0  # a node may be in the heap twice
        previous = index
        while link and not plan.links[link].dormant:
            source = plan.links[link].source
            if nodes[source].rank >= nodes[index].rank and binds(nodes, plan.links[link]):
                nodes[source].rank = nodes[index].rank - 1
                touch(nodes, source)
                push(heap, -plan.bookkeeping[source].order, source)
                pulled.append(entry(nodes[source].rank, source))
            link, steps = plan.links[link].next_in, steps + 1
    return steps


@jit_entry
def follow_links(plan: PlanArrays, edited: Indices, charged: bool) -> None:
    """Make rank rise along the links into these nodes.

    With `charged`, the tasks that this promotes become pending.
    """
    heap, pulled = new_heap(), new_heap()
    for index in edited:
        push(heap, -plan.bookkeeping[index].order, index)
    pull_predecessors(plan, heap, pulled)
    for _, index in pulled:
        if charged and plan.nodes[index].kind == TASK:
            charge(plan, index, plan.nodes[index].role, 0, False)


@jit_entry
def find_priority_inversions(plan: PlanArrays, changed: Indices, budget: int) -> Indices:
    """Charge the tasks that a change of urgency has left waiting behind less urgent ones.

    Returns the nodes that the budget did not reach.
    """
    nodes = plan.nodes
    for position in range(len(changed)):
        if budget < 0:
            return changed[position:]
        index = changed[position]
        node = nodes[index]
        if node.kind != TASK or not node.first_segment:
            continue
        if not node.pending and not is_kept(node):
            inverted_with, steps = find(plan, node, earliest_turn(plan, node), new_heap())
            budget -= steps
            if inverted_with:
                charge(plan, index, node.role, node.duration, False)
        waiters = new_heap()
        budget -= waiting_behind(plan, node, waiters)
        for _, other in waiters:
            waiter = nodes[other]
            on_time = is_on_time(waiter, waiter.end)
            if not waiter.pending and is_priority_inversion(plan, node, waiter, on_time):
                charge(plan, other, waiter.role, min(node.duration, waiter.duration), False)
    return changed[:0]


@jit_entry
def mark_possible_inversions(plan: PlanArrays, ranked: Indices) -> NDArray[np.bool_]:
    """Tell for each node whether it ranks behind a lower priority to which it may not yield.

    The nodes make up whole components, and are in the order of their ranks. Those that do are
    marked as pending.
    """
    is_suspect = np.zeros(len(ranked), np.bool_)
    lowest = np.full(len(plan.roles), np.inf)  # by role: the lowest priority so far
    for position in range(len(ranked)):
        node = plan.nodes[ranked[position]]
        if node.kind != TASK or not node.first_segment or node.running or is_kept(node):
            continue
        for role, _ in holdings_for(plan, usage_of(plan, node)):
            if lowest[role] < node.effective_priority:
                yields = is_on_time(node, node.end) and may_yield(plan, node, lowest[role])
                node.pending |= not yields
                is_suspect[position] |= not yields
            else:
                lowest[role] = node.effective_priority
    return is_suspect
