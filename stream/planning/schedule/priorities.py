"""What a node inherits from everything that waits on it (van den Eelaart, 2.2.2 and 2.5.3).

| Field       | Meaning |
| `urgency`   | The highest priority. |
| `due`       | The earliest deadline or appointment, less the working time that lies between. |
| `tail`      | Dependent work: the longest chain of durations from the node's start onwards. |
| `role_bits` | Dependent roles, its own included, as 64 bits that further roles share. |

A node is never less urgent than one that waits on it, even if the two may overlap. Ranks rise
along links, so without that they could not follow urgency.

The thesis sums dependent work and collects sets of roles. A sum counts a diamond twice and
overflows on a ladder of them, and a set does not fit a row; a longest chain and 64 bits do.

`propagate` visits only nodes whose successors changed, each once. `sweep` is the static pass.
"""

import math

from stream.graph.heap import new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.nodes import DELIVERABLE, FACT, TASK, Node
from stream.planning.model.rows import Link, PlanArrays
from stream.planning.model.rules import binds, from_start, to_end
from stream.planning.schedule.precedence import lag_seconds, unlagged
from stream.planning.worktime.arithmetic import end_after, start_after
from stream.planning.worktime.limits import LONGEST, NEVER, PAST
from stream.storage.table import Indices, touch


@jit_entry
def propagate(plan: PlanArrays, edited: Indices, limit: int) -> bool:
    """Follow changes back through the links. False if it gave up after `limit` nodes."""
    nodes, heap = plan.nodes, new_heap()
    for index in edited:
        plan.bookkeeping[index].queued = True
        push(heap, -plan.bookkeeping[index].order, index)
    while len(heap):
        index = pop(heap)[1]
        plan.bookkeeping[index].queued = False
        limit -= 1
        # A new duration moves the due time of predecessors even where its own measures stay.
        if limit < 0 or not (_inherit(plan, index) or plan.bookkeeping[index].dirty):
            continue
        link = nodes[index].first_in
        while link and not plan.links[link].dormant:
            source = plan.links[link].source
            if not plan.bookkeeping[source].queued and binds(nodes, plan.links[link]):
                plan.bookkeeping[source].queued = True
                push(heap, -plan.bookkeeping[source].order, source)
            link = plan.links[link].next_in
    return limit >= 0


@jit_entry
def sweep(plan: PlanArrays, successors_first: Indices) -> None:
    for index in successors_first:
        _inherit(plan, index)


@jit_no_refcount
def _inherit(plan: PlanArrays, index: int) -> bool:
    """Work out one node's measures from its successors. True if they changed."""
    node = plan.nodes[index]
    urgency, due, tail, role_bits = -math.inf, NEVER, 0, 0
    if node.kind == TASK or node.kind == DELIVERABLE:
        urgency, due = plan.inputs[node.row].priority, plan.inputs[node.row].deadline
    if node.kind == TASK:
        role_bits = 1 << (node.role % 64) if node.role else 0
        if node.fixed:
            due = min(due, _end_from(plan, node, plan.appointments[node.row].fixed_start))
    index_out = 0 if node.basis == FACT else widen(node.first_out)  # no link from a fact binds
    while index_out:
        link = plan.links[index_out]
        if binds(plan.nodes, link):
            waiter = plan.nodes[link.target]
            urgency = max(urgency, waiter.effective_priority)
            if waiter.latest_finish != NEVER:
                due = min(due, _due_for(plan, link))
            shared = node.duration * from_start(link) + waiter.duration * to_end(link)
            tail = max(tail, waiter.tail + lag_seconds(plan, link) - shared)
            role_bits |= plan.bookkeeping[waiter.row].role_bits
        index_out = link.next_out
    tail = min(tail + node.duration, LONGEST)

    if urgency != node.effective_priority or due != node.latest_finish:
        plan.bookkeeping[node.row].priority_changed = True
    elif tail == node.tail and role_bits == plan.bookkeeping[node.row].role_bits:
        return False
    node.effective_priority, node.latest_finish, node.tail, plan.bookkeeping[node.row].role_bits = (
        urgency,
        due,
        tail,
        role_bits,
    )
    touch(plan.nodes, index)
    return True


@jit_no_refcount
def _due_for(plan: PlanArrays, link: Link) -> int:
    """When a link's source must end for its target to be on time."""
    waiter = plan.nodes[link.target]
    moment = waiter.latest_finish
    if waiter.duration and not to_end(link):
        moment = start_after(plan.hours, waiter.role, moment, -waiter.duration)
    moment = unlagged(plan, link, moment)
    if from_start(link):
        moment = _end_from(plan, plan.nodes[link.source], moment)
    return max(min(moment, waiter.latest_finish), PAST)


@jit_no_refcount
def _end_from(plan: PlanArrays, node: Node, start: int) -> int:
    if not node.duration or start == PAST:
        return start
    return end_after(plan.hours, node.role, start, node.duration)


@jit_no_refcount
def dependent_roles(role_bits: int) -> int:
    count = 0
    while role_bits:
        role_bits &= role_bits - 1
        count += 1
    return count
