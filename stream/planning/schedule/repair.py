"""Reschedules roles by placing again only the tasks that may have to move (van den Eelaart, 2.5.4).

Invariant: every task is pending, or is where `placement.place` would put it. Tasks are taken in
rank order. When a task moves, the tasks that it lands on, those that could use the time it left,
and its successors become pending. All of these rank after it, so each is placed once, unless a
promotion, an appointment or running work intervenes.

A task on a role that is not due (see `drift.is_due`) stays where it is, and stays pending. Which
roles are due is the only difference between leaving drift alone, rescheduling one role with the
others pinned, and cascading to other roles.
"""

import numpy as np

from stream.graph.heap import Heap, new_heap, pop, push
from stream.jit.decorators import jit, jit_entry, jit_no_refcount
from stream.planning.model.nodes import MISSED, TASK, Node
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import is_kept
from stream.planning.schedule.drift import is_due, mark_pending, update_ready
from stream.planning.schedule.placement import place
from stream.planning.schedule.precedence import (
    SuccessorView,
    passes_on,
    restore_successor_view,
    successor_view,
    update_bounds,
)
from stream.planning.schedule.rank import pull_predecessors
from stream.planning.schedule.resources import (
    extend_reach,
    free,
    in_the_way,
    is_cumulative,
    segments_needed,
    take,
    waiting_behind,
)
from stream.planning.schedule.timeline import occupies
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices, has_room, touch

STEPS_PER_VISIT = 20  # what visiting a node costs, in steps along a timeline


@jit_entry
def repair(
    plan: PlanArrays, seeds: Indices, budget: int, every_role: bool
) -> tuple[Indices, int, int]:
    """Place nodes until none is left, the budget is spent, or the segment table is full.

    Returns the nodes still to visit, the budget left, and how many segments to make room for.
    """
    queue, room = new_heap(), 0
    for index in seeds:
        _enqueue(plan, queue, index)
    while len(queue) and budget >= 0 and not room:
        index = pop(queue)[1]
        if plan.bookkeeping[index].queued:  # a promoted node is in the queue twice
            plan.bookkeeping[index].queued = False
            steps, room = _visit(plan, queue, index, every_role)
            budget -= steps
    left, count = np.empty(len(queue), np.int64), 0
    for _, index in queue:
        if plan.bookkeeping[index].queued:
            plan.bookkeeping[index].queued = False
            left[count], count = index, count + 1
    return left[:count], budget, room


@jit
def _visit(plan: PlanArrays, queue: Heap, index: int, every_role: bool) -> tuple[int, int]:
    """Update a node's bounds, and place it again if it is pending and its role is due.

    A task that must first give up its old time, be promoted, or wait for room in the segment table
    is queued again. Returns the steps taken, and how many segments to make room for.
    """
    node, steps, spans = plan.nodes[index], STEPS_PER_VISIT, new_heap()
    touch(plan.nodes, index)
    old = successor_view(plan, node)
    if node.kind == TASK:
        seconds = update_ready(plan, node)
        if seconds:
            mark_pending(plan, index, node.role, seconds)
    else:
        update_bounds(plan, node)
    if node.first_segment and (
        node.kind != TASK or node.role != node.planned_on or node.claim_changed
    ):
        _enqueue(plan, queue, index)
        return _unplace(plan, queue, index) + _queue_successors(plan, queue, node, old), 0
    due = every_role or is_due(plan.roles[node.role], plan.totals[0])
    if node.kind == TASK and not (node.pending and due):
        return steps + _queue_successors(plan, queue, node, old), 0

    held_its_time = is_kept(node) and node.first_segment != 0
    start, end, inverted_with, walked = place(plan, node, spans)
    node.evictions += held_its_time and (node.infeasibility == MISSED or node.ready == NEVER)
    if node.claim_changed and node.first_segment:  # an appointment has won or lost its time
        _enqueue(plan, queue, index)
        return walked + _unplace(plan, queue, index) + _queue_successors(plan, queue, node, old), 0
    if inverted_with:
        steps += _queue_successors(plan, queue, node, old)
        return steps + walked + _promote(plan, queue, index, inverted_with), 0
    needed = segments_needed(plan, node, len(spans))
    if not has_room(plan.segments, needed):
        restore_successor_view(plan, node, old)  # so that the next visit sees what has changed
        _enqueue(plan, queue, index)
        return 0, needed  # no steps, since results must not depend on a table's capacity
    if not occupies(plan, node, spans):
        steps += _unplace(plan, queue, index)
        node.planned_on = node.role
        sibling = 0
        for span in spans:
            steps += _make_room(plan, queue, node, span, every_role)
            sibling = take(plan, index, span, sibling)
    elif is_cumulative(plan, node) and plan.roles[node.role].drift == NEVER:
        for span in spans:  # a capacity may have fallen, and a promotion may have saved its place
            steps += _make_room(plan, queue, node, span, every_role)
    node.start, node.end, node.planned_on = start, end, node.role
    node.pending = node.claim_changed = False
    if node.kind == TASK:
        touch(plan.roles, node.role)
    if len(spans):
        extend_reach(plan, node)
    return steps + walked + _queue_successors(plan, queue, node, old), 0


@jit_no_refcount
def _queue_successors(plan: PlanArrays, queue: Heap, node: Node, old: SuccessorView) -> int:
    """Queue the successors that a node's change can affect, and return the steps taken."""
    new, steps = successor_view(plan, node), 0
    link = node.first_out if new != old else 0
    while link:
        if passes_on(plan.links[link], old, new):
            _enqueue(plan, queue, plan.links[link].target)
        link, steps = plan.links[link].next_out, steps + 1
    return steps


@jit_no_refcount
def _enqueue(plan: PlanArrays, queue: Heap, index: int) -> None:
    if not plan.bookkeeping[index].queued:
        plan.bookkeeping[index].queued = True
        push(queue, plan.nodes[index].rank, index)


@jit_no_refcount
def _wake(plan: PlanArrays, queue: Heap, index: int) -> None:
    """Queue a node, and mark it as pending if it is a task."""
    node = plan.nodes[index]
    if node.kind == TASK and not node.pending:
        mark_pending(plan, index, node.role, 0)
    _enqueue(plan, queue, index)


@jit
def _promote(plan: PlanArrays, queue: Heap, index: int, before: int) -> int:
    """Rank a task just ahead of the task `before`, and promote its predecessors with it."""
    node, heap, pulled = plan.nodes[index], new_heap(), new_heap()
    node.rank = plan.nodes[before].rank - 1
    push(heap, -plan.bookkeeping[node.row].order, index)
    pulled.append((node.rank, index))
    steps = pull_predecessors(plan, heap, pulled)
    for _, other in pulled:
        plan.bookkeeping[other].queued = False  # so that it is queued again, at its new rank
        _wake(plan, queue, other)
    return steps


@jit
def _unplace(plan: PlanArrays, queue: Heap, index: int) -> int:
    """Take a task off its timeline, and wake those that might use its time."""
    if not plan.nodes[index].first_segment:
        return 0
    waiters = new_heap()
    steps = waiting_behind(plan, plan.nodes[index], waiters)
    for _, other in waiters:
        _wake(plan, queue, other)
    free(plan, index)
    return steps


@jit_no_refcount
def _make_room(
    plan: PlanArrays, queue: Heap, node: Node, span: tuple[int, int], every_role: bool
) -> int:
    """Evict whatever is in the way of a task's span, and return the steps taken.

    An evicted task must be placed again, so its own role becomes due if it is not.
    """
    evicted, steps = in_the_way(plan, node, span)
    while evicted:
        steps += _unplace(plan, queue, evicted)
        _wake(plan, queue, evicted)
        other = plan.nodes[evicted]
        will_be_placed = every_role or is_due(plan.roles[other.role], plan.totals[0])
        if other.kind == TASK and not will_be_placed:
            mark_pending(plan, evicted, other.role, NEVER)
        evicted, walked = in_the_way(plan, node, span)
        steps += walked
    return steps


@jit_entry
def due_among(plan: PlanArrays, pending: Indices) -> Indices:
    """Return those of the pending nodes that a repair would act on."""
    due, count = np.empty(len(pending), np.int64), 0
    for index in pending:
        node = plan.nodes[index]
        if node.kind != TASK or is_due(plan.roles[node.role], plan.totals[0]):
            due[count], count = index, count + 1
    return due[:count]


@jit_entry
def clear_repaired_drift(plan: PlanArrays, roles: Indices) -> tuple[bool, bool]:
    """End a batch for these roles. Tell whether any was rescheduled, and any by a cascade."""
    rescheduled = cascaded = False
    for index in roles:
        role = plan.roles[index]
        if is_due(role, plan.totals[0]):
            rescheduled = True
            cascaded = cascaded or not role.edited
            role.drift = 0
        role.edited = False
    return rescheduled, cascaded
