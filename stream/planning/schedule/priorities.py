"""What a node inherits from everything that waits on it (van den Eelaart, 2.2.2 and 2.5.3).

| Field                 | Meaning                                                              |
| `effective_priority`  | The highest priority.                                                |
| `latest_finish`       | The earliest deadline or appointment, less the working time between. |
| `unyielding_priority` | The highest priority of work that has no latest finish.              |
| `tail`                | The longest chain of durations from the node's start onwards.        |
| `role_bits`           | The dependent roles, its own included, hashed into 64 bits.          |

The first two make up a node's urgency. A node is never less urgent than one that waits on it, even
if the two may overlap. Ranks rise along links, so without that rule they could not follow urgency.

The thesis sums the dependent work and collects sets of roles. A sum counts the work after a diamond
of links twice, and overflows on a chain of diamonds, and a set does not fit in a row. So this
module keeps the longest chain and 64 bits instead.

`propagate` visits only the nodes whose successors have changed, each once. `sweep` is the static
pass, which visits all the nodes that it is given.
"""

import math

from stream.graph.heap import new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline, jit_no_refcount
from stream.planning.model.demands import calendar_of, usage_of
from stream.planning.model.nodes import DELIVERABLE, FACT, TASK, Node
from stream.planning.model.rows import Link, PlanArrays
from stream.planning.model.rules import binds, from_start, to_end
from stream.planning.schedule.precedence import lag_seconds, unlagged
from stream.planning.worktime.arithmetic import end_after, start_after
from stream.planning.worktime.limits import LONGEST, NEVER, PAST
from stream.storage.table import Indices, touch


@jit_entry
def propagate(plan: PlanArrays, edited: Indices, limit: int) -> bool:
    """Follow changes back through the links. Return False on giving up after `limit` nodes."""
    nodes, bookkeeping, heap = plan.nodes, plan.bookkeeping, new_heap()
    for index in edited:
        bookkeeping[index].queued = True
        push(heap, -bookkeeping[index].order, index)
    while len(heap):
        index = pop(heap)[1]
        bookkeeping[index].queued = False
        limit -= 1
        # A new duration moves its predecessors' latest finish, even if its own measures stay.
        if limit < 0 or not (_inherit(plan, index) or bookkeeping[index].dirty):
            continue
        link = nodes[index].first_in
        while link and not plan.links[link].dormant:
            source = plan.links[link].source
            if not bookkeeping[source].queued and binds(nodes, plan.links[link]):
                bookkeeping[source].queued = True
                push(heap, -bookkeeping[source].order, source)
            link = plan.links[link].next_in
    return limit >= 0


@jit_entry
def sweep(plan: PlanArrays, successors_first: Indices) -> None:
    for index in successors_first:
        _inherit(plan, index)


@jit_no_refcount
def _inherit(plan: PlanArrays, index: int) -> bool:
    """Work out one node's measures from its successors, and tell whether they changed."""
    node = plan.nodes[index]
    inputs, bookkeeping = plan.inputs[node.row], plan.bookkeeping[node.row]
    priority, latest_finish, tail, role_bits = -math.inf, NEVER, 0, 0
    unyielding = -math.inf
    if node.kind == TASK or node.kind == DELIVERABLE:
        priority, latest_finish = inputs.priority, inputs.deadline
    if node.kind == TASK:
        role_bits = _own_role_bits(plan, node)
        if node.fixed:
            latest_finish = min(latest_finish, fixed_end_of(plan, node))
    index_out = 0 if node.basis == FACT else widen(node.first_out)  # no link from a fact binds
    while index_out:
        link = plan.links[index_out]
        if binds(plan.nodes, link):
            waiter = plan.nodes[link.target]
            priority = max(priority, waiter.effective_priority)
            if waiter.latest_finish != NEVER:
                for_waiter = latest_finish_for(plan, link, waiter.latest_finish)
                latest_finish = min(latest_finish, for_waiter)
            unyielding = max(unyielding, plan.bookkeeping[waiter.row].unyielding_priority)
            overlap = node.duration * from_start(link) + waiter.duration * to_end(link)
            tail = max(tail, waiter.tail + lag_seconds(plan, link) - overlap)
            role_bits |= plan.bookkeeping[waiter.row].role_bits
        index_out = link.next_out
    tail = min(tail + node.duration, LONGEST)
    unyielding = priority if latest_finish == NEVER else unyielding

    if priority != node.effective_priority or latest_finish != node.latest_finish:
        bookkeeping.priority_changed = True
    elif unyielding != bookkeeping.unyielding_priority:
        bookkeeping.priority_changed |= plan.totals[0].least_lateness
    elif tail == node.tail and role_bits == bookkeeping.role_bits:
        return False
    node.effective_priority = priority
    node.latest_finish = latest_finish
    node.tail = tail
    bookkeeping.unyielding_priority = unyielding
    bookkeeping.role_bits = role_bits
    touch(plan.nodes, index)
    return True


@jit_inline
def _own_role_bits(plan: PlanArrays, node: Node) -> int:
    role, row = usage_of(plan, node)
    role_bits = 1 << (role % 64) if role else 0
    while row:
        role_bits |= 1 << (plan.demands[row].role % 64)
        row = widen(plan.demands[row].next)
    return role_bits


@jit_no_refcount
def latest_finish_for(plan: PlanArrays, link: Link, due: int) -> int:
    """Return when a link's source must end for its target to end by the time that it is `due`."""
    waiter, moment = plan.nodes[link.target], due
    if waiter.duration and not to_end(link):
        moment = start_after(plan.hours, calendar_of(plan, waiter), moment, -waiter.duration)
    moment = unlagged(plan, link, moment)
    if from_start(link):
        moment = _end_from(plan, plan.nodes[link.source], moment)
    return max(min(moment, due), PAST)


@jit_no_refcount
def fixed_end_of(plan: PlanArrays, node: Node) -> int:
    """Return when an appointment ends if it starts on time."""
    return _end_from(plan, node, plan.appointments[node.row].fixed_start)


@jit_no_refcount
def _end_from(plan: PlanArrays, node: Node, start: int) -> int:
    if not node.duration or start == PAST:
        return start
    return end_after(plan.hours, calendar_of(plan, node), start, node.duration)


@jit_no_refcount
def dependent_roles(role_bits: int) -> int:
    """Count the bits that are set. Roles whose rows are equal modulo 64 count as one."""
    count = 0
    while role_bits:
        role_bits &= role_bits - 1
        count += 1
    return count
