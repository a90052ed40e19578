"""The parallel schedule generation scheme, by which a full reschedule is made in O(n log n).

It is the highest-priority-first rule of van den Eelaart, Algorithm 2.1.

Time moves from one decision to the next. At each, a role takes the best of its ready tasks,
interrupting the current one if that is allowed. The best task is, in this order:

1. one that is running;
2. the most urgent;
3. one that has begun, since otherwise each report of progress would shorten a task's tail and hand
   its role to another task;
4. the one with the longest tail, or the shortest under `total_completion`;
5. the one with the most dependent roles;
6. the oldest.

Nodes are ranked in the order in which they finish. Whatever runs while a task waits finishes before
that task, so filling the roles by that rank gives this very schedule, and `repair` can go on from
here.

That does not hold with appointments or overlapping links. In this pass, an appointment takes no
time from its role. An overlapping link is counted when its source starts, with the end that the
source is then expected to have. `serial_sgs` then turns the resulting order into a schedule. It
does so too if this pass has started work that cannot be interrupted, and work of a higher priority
then had to wait for it.

This scheme is for unary roles alone. Components with a shared role are ordered by `activity_list`.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import Heap, entry, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry, jit_no_refcount
from stream.planning.model.nodes import (
    FIRST_NEW_RANK,
    GONE,
    RANK_SPACING,
    RANKS_PER_SECOND,
    ROLE,
    TASK,
    Node,
)
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, more_urgent, must_yield, needs_role, overlaps
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import update_bounds
from stream.planning.schedule.priorities import dependent_roles
from stream.planning.schedule.timeline import clear, insert
from stream.planning.schedule.unary import extend_reach
from stream.planning.worktime.arithmetic import moment_of, worked
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices, Rows, touch


class _Scratch(NamedTuple):
    """The state of one pass. Only the entries of the nodes and roles at hand are ever set."""

    unfinished_before: Indices  # by node: how many of its predecessors have yet to finish
    work_left: Indices  # by node: working seconds
    latest_segment: Indices  # by node
    left_child: Indices  # by node: its two children in its role's skew heap of ready tasks
    right_child: Indices
    best: Indices  # by role: the top of that heap
    current: Indices  # by role: the task that it is working on
    next_decision: Indices  # by role: when its next shift starts, if it is waiting for that
    inverted: Indices  # by role: 1 if a task has waited for one that `must_yield` to it


@jit_entry
def run_parallel_sgs(plan: PlanArrays, members: Indices) -> Indices:
    """Schedule whole components. The segment table must have room for two segments a task.

    A task that starts but then runs into the end of its role is left pending, and still holds the
    time that it started in. Returns the nodes whose components need `run_serial_sgs`.
    """
    nodes, now = plan.nodes, plan.totals[0].now
    by_node = np.empty((5, len(nodes)), np.int64)
    by_role = np.empty((4, len(plan.roles)), np.int64)
    for_nodes = by_node[0], by_node[1], by_node[2], by_node[3], by_node[4]
    for_roles = by_role[0], by_role[1], by_role[2], by_role[3]
    scratch = _Scratch(*(for_nodes + for_roles))
    # An event is (time, node) when a node is ready or a shift starts, and (time, -node) for an end.
    events = new_heap()
    inexact, count = np.empty(len(members), np.int64), 0
    for index in members:
        if _prepare(plan, scratch, events, index):
            inexact[count], count = index, count + 1
    finished = new_heap()  # a list of (rank, node)
    roles_to_wake = new_heap()  # a list of (0, role)
    while len(events):
        now = events[0][0]
        while len(events) and events[0][0] == now:
            index = pop(events)[1]
            node = nodes[abs(index)]
            if index > 0 and node.kind != ROLE:
                _arrive(plan, scratch, events, finished, now, index)
            elif scratch.current[node.role] == -index and node.end == now:
                scratch.current[node.role] = 0
                _finish(plan, scratch, events, finished, now, -index)
            if node.kind == ROLE or needs_role(node):
                roles_to_wake.append(entry(0, node.role))
        while len(roles_to_wake):
            _decide(plan, scratch, events, finished, now, roles_to_wake.pop()[1])
    _finalise(plan, finished)
    for index in members:
        if nodes[index].kind == ROLE and scratch.inverted[nodes[index].role]:
            inexact[count], count = index, count + 1
    return inexact[:count]


@jit_entry
def vacate(plan: PlanArrays, members: Indices) -> None:
    """Empty the timelines of whole components, and clear the flags that ask for repairs in them."""
    for index in members:
        node = plan.nodes[index]
        clear(plan, index)
        bookkeeping = plan.bookkeeping[node.row]
        bookkeeping.priority_changed = bookkeeping.rank_dirty = False
        node.pending = node.claim_changed = False
        node.evictions = 0
        if node.kind == ROLE:
            plan.roles[node.role].reach = 0
            touch(plan.roles, node.role)


@jit_no_refcount
def _prepare(plan: PlanArrays, scratch: _Scratch, events: Heap, index: int) -> bool:
    """Set up a node's scratch state. Tell whether this pass cannot schedule it exactly."""
    node = plan.nodes[index]
    if node.kind == ROLE:
        scratch.best[node.role] = scratch.current[node.role] = scratch.inverted[node.role] = 0
        scratch.next_decision[node.role] = NEVER
    if node.kind == ROLE or node.kind == GONE:
        return False
    node.planned_on = node.role
    count, link = 0, node.first_in
    is_inexact = node.kind == TASK and (node.fixed or node.earliest_end > plan.totals[0].now)
    while link and not plan.links[link].dormant:
        if binds(plan.nodes, plan.links[link]):
            count += 1
            is_inexact = is_inexact or overlaps(plan.links[link])
        link = plan.links[link].next_in
    scratch.unfinished_before[index] = count
    scratch.latest_segment[index] = 0
    if not count:
        _queue_when_ready(plan, events, plan.totals[0].now, index)
    return is_inexact


@jit_no_refcount
def _queue_when_ready(plan: PlanArrays, events: Heap, now: int, index: int) -> None:
    """Queue the event at which a node becomes ready, now that its predecessors have their times."""
    node = plan.nodes[index]
    update_bounds(plan, node)
    node.running = may_run(plan, node)
    push(events, now if node.ready == NEVER else max(node.ready, now), index)


@jit_no_refcount
def _arrive(
    plan: PlanArrays, scratch: _Scratch, events: Heap, finished: Heap, now: int, index: int
) -> None:
    """Add a ready node to its role's heap, or finish it at once if it needs no role."""
    node = plan.nodes[index]
    if needs_role(node):
        scratch.work_left[index] = node.duration
        _push_ready(plan, scratch, index)
    else:
        node.start, node.end = unconstrained_span(plan, node)
        _finish(plan, scratch, events, finished, now, index)


@jit_no_refcount
def _decide(
    plan: PlanArrays, scratch: _Scratch, events: Heap, finished: Heap, now: int, role: int
) -> None:
    """Let a role start its best ready task, if it is free or may interrupt its current one."""
    nodes, hours = plan.nodes, plan.hours
    while scratch.best[role]:
        index, current = scratch.best[role], scratch.current[role]
        node = nodes[index]
        incumbent = nodes[current]
        if current and not (incumbent.interruptible and _is_better(plan, node, incumbent)):
            scratch.inverted[role] |= must_yield(incumbent, node)
            return
        count, closes = worked(hours, role, now), plan.roles[role].end
        next_open = moment_of(hours, role, count)
        if now < next_open <= closes:  # decide when the shift starts, as more may be ready then
            if scratch.next_decision[role] != next_open:
                scratch.next_decision[role] = next_open
                push(events, next_open, widen(plan.roles[role].node))
            return
        scratch.best[role] = _meld(
            plan, scratch, scratch.left_child[index], scratch.right_child[index]
        )
        end = moment_of(hours, role, count + scratch.work_left[index] - 1) + 1
        if end > closes:
            node.start = node.end = NEVER
            _finish(plan, scratch, events, finished, now, index)
            continue
        if current:
            scratch.work_left[current] = worked(hours, role, incumbent.end) - count
            interrupted = plan.segments[scratch.latest_segment[current]]
            interrupted.end = moment_of(hours, role, count - 1) + 1
            _push_ready(plan, scratch, current)
        node.end = end
        scratch.current[role] = index
        if not node.first_segment:
            node.start = now
            _release_successors(plan, scratch, events, now, node, True)
        sibling = scratch.latest_segment[index]
        scratch.latest_segment[index] = insert(plan, index, (now, end), sibling, 0)
        push(events, end, -index)


@jit_no_refcount
def _finish(
    plan: PlanArrays, scratch: _Scratch, events: Heap, finished: Heap, now: int, index: int
) -> None:
    node = plan.nodes[index]
    node.rank = _take_rank(finished, now, index)
    _release_successors(plan, scratch, events, now, node, False)


@jit
def _take_rank(finished: Heap, now: int, index: int) -> int:
    """Add a node to the finished ones, and return its rank, which is after all of theirs."""
    rank = now * RANKS_PER_SECOND
    finished.append((max(rank, finished[-1][0] + 1) if len(finished) else rank, index))
    return finished[-1][0]


@jit_no_refcount
def _release_successors(
    plan: PlanArrays, scratch: _Scratch, events: Heap, now: int, node: Node, starting: bool
) -> None:
    """Count off a node's links: the overlapping ones as it starts, and the rest as it ends."""
    index = node.first_out
    never_started = not (starting or node.first_segment)
    while index:
        link = plan.links[index]
        if (never_started or overlaps(link) == starting) and binds(plan.nodes, link):
            scratch.unfinished_before[link.target] -= 1
            if not scratch.unfinished_before[link.target]:
                _queue_when_ready(plan, events, now, link.target)
        index = link.next_out


@jit
def _finalise(plan: PlanArrays, finished: Heap) -> None:
    """Rank the nodes that are not tasks, and deal with the tasks that did not fit."""
    while len(finished):
        index = finished.pop()[1]
        node = plan.nodes[index]
        if node.kind != TASK:
            rank_late(plan, node)
        elif needs_role(node):
            extend_reach(plan, node)
            if node.start == NEVER and node.first_segment:
                node.pending = True
            elif node.start == NEVER:
                insert(plan, index, (NEVER, NEVER), 0, 0)


@jit_no_refcount
def rank_late(plan: PlanArrays, node: Node) -> None:
    """Rank a node just before its first successor, or with the newest nodes if it has none.

    Deliverables rank as late as they can, so that a task which joins one has to pass few others.
    """
    node.rank = FIRST_NEW_RANK + plan.inputs[node.row].serial * RANK_SPACING
    link = node.first_out
    while link:
        if binds(plan.nodes, plan.links[link]):
            node.rank = min(node.rank, plan.nodes[plan.links[link].target].rank - 1)
        link = plan.links[link].next_out


@jit_no_refcount
def _is_better(plan: PlanArrays, first: Node, second: Node) -> bool:
    """Tell whether a role prefers the first task, by the rules at the top of this module."""
    if first.running != second.running:
        return first.running
    if more_urgent(plan, first, second) or more_urgent(plan, second, first):
        return more_urgent(plan, first, second)
    if first.begun != second.begun:
        return first.begun
    if first.tail != second.tail:
        return (first.tail < second.tail) == plan.totals[0].shortest_first
    first_roles = dependent_roles(plan.bookkeeping[first.row].role_bits)
    second_roles = dependent_roles(plan.bookkeeping[second.row].role_bits)
    if first_roles != second_roles:
        return first_roles > second_roles
    return plan.inputs[first.row].serial < plan.inputs[second.row].serial


@jit_no_refcount
def _push_ready(plan: PlanArrays, scratch: _Scratch, index: int) -> None:
    role = plan.nodes[index].role
    scratch.left_child[index] = scratch.right_child[index] = 0
    scratch.best[role] = _meld(plan, scratch, scratch.best[role], index)


@jit_no_refcount
def _meld(plan: PlanArrays, scratch: _Scratch, first: int, second: int) -> int:
    """Merge two skew heaps, and return the top."""
    nodes: Rows[Node] = plan.nodes
    tail = 0  # entry 0 belongs to no node, so it can hold the result
    while first and second:
        if _is_better(plan, nodes[second], nodes[first]):
            first, second = second, first
        scratch.left_child[tail], tail = first, first
        first, scratch.right_child[tail] = scratch.right_child[tail], scratch.left_child[tail]
    scratch.left_child[tail] = first if first else second
    return int(scratch.left_child[0])
