"""What a node inherits from everything that waits on it (van den Eelaart, 2.2.2 and 2.5.3).

| Field       | Meaning |
| `urgency`   | The highest priority. |
| `due`       | The earliest deadline, less the durations that lie between. |
| `tail`      | Dependent work: the longest chain of durations from the node's start onwards. |
| `role_bits` | Dependent roles, its own included, as 64 bits that further roles share. |

The thesis sums dependent work and collects sets of roles. A sum counts a diamond twice and
overflows on a ladder of them, and a set does not fit a row; a longest chain and 64 bits do.

`propagate` visits only nodes whose successors changed, each once. `sweep` is the static pass.
"""

import math

from stream.graph.compiled import inner, kernel
from stream.graph.heap import new_heap, pop, push
from stream.graph.table import Indices, touch
from stream.planning.model import DELIVERABLE, LONGEST, NEVER, PAST, TASK, Arrays, binds


@kernel
def propagate(plan: Arrays, edited: Indices, limit: int) -> bool:
    """Follow changes back through the links. False if it gave up after `limit` nodes."""
    nodes, heap = plan.nodes, new_heap()
    for index in edited:
        nodes[index].queued = True
        push(heap, -nodes[index].order, index)
    while len(heap):
        index = pop(heap)[1]
        nodes[index].queued = False
        limit -= 1
        # A new duration moves the due time of predecessors even where its own measures stay.
        if limit < 0 or not (_inherit(plan, index) or nodes[index].edited):
            continue
        link = nodes[index].first_in
        while link:
            source = plan.links[link].source
            if not nodes[source].queued:
                nodes[source].queued = True
                push(heap, -nodes[source].order, source)
            link = plan.links[link].next_in
    return limit >= 0


@kernel
def sweep(plan: Arrays, successors_first: Indices) -> None:
    for index in successors_first:
        _inherit(plan, index)


@inner
def _inherit(plan: Arrays, index: int) -> bool:
    """Work out one node's measures from its successors. True if they changed."""
    node = plan.nodes[index]
    urgency, due, tail, role_bits = -math.inf, NEVER, 0, 0
    if node.kind == TASK or node.kind == DELIVERABLE:
        urgency, due = node.priority, node.deadline
    if node.kind == TASK and node.role:
        role_bits = 1 << (node.role % 64)
    link = node.first_out
    while link:
        if binds(plan.nodes, plan.links[link]):
            waiter = plan.nodes[plan.links[link].target]
            urgency = max(urgency, waiter.urgency)
            if waiter.due != NEVER:
                due = max(min(due, waiter.due - waiter.duration), PAST)
            tail = max(tail, waiter.tail)
            role_bits |= waiter.role_bits
        link = plan.links[link].next_out
    tail = min(tail + node.duration, LONGEST)

    if urgency != node.urgency or due != node.due:
        node.reclassed = True
    elif tail == node.tail and role_bits == node.role_bits:
        return False
    node.urgency, node.due, node.tail, node.role_bits = urgency, due, tail, role_bits
    touch(plan.nodes, index)
    return True


@inner
def dependent_roles(role_bits: int) -> int:
    count = 0
    while role_bits:
        role_bits &= role_bits - 1
        count += 1
    return count
