"""Turns a batch's edits into durations and drift. No slot moves here.

The cost is that of the edited nodes and their links, plus the deliverables that they reach.
"""

import numpy as np

from stream.graph.heap import entry, new_heap, pop, push
from stream.graph.union_find import find
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.demands import calendar_of, load_for, own_units, usage_of
from stream.planning.model.dormant_links import make_dormant, wake
from stream.planning.model.nodes import (
    DELIVERABLE,
    DUMMY,
    FACT,
    FIRST_NEW_RANK,
    MISSED,
    RANK_SPACING,
    ROLE,
    TASK,
    Node,
)
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import may_be_interrupted
from stream.planning.schedule.drift import charge, planned_before, update_ready
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import passes_on, successor_view, update_bounds
from stream.planning.schedule.resources import share_roles_of
from stream.planning.worktime.arithmetic import start_after
from stream.planning.worktime.limits import LONGEST, NEVER
from stream.storage.table import Indices, touch
from stream.wire.values import FIRST_SECOND


@jit_entry
def update_durations(plan: PlanArrays, edited: Indices) -> None:
    """Bring durations and component totals up to date, and charge drift for slots that are off.

    A node's new duration is written last, because the drift and the loads are worked out from
    its difference to the old one.
    """
    totals = plan.totals[0]
    for index in edited:
        node, root = plan.nodes[index], find(plan.components, index)
        bookkeeping, appointment = plan.bookkeeping[node.row], plan.appointments[node.row]
        duration = time_left(plan, node) if node.kind == TASK else 0
        interruptible = may_be_interrupted(plan, node)
        fixed = appointment.booked != 0 and not (
            node.begun and appointment.fixed_start <= totals.now
        )
        if node.claim_changed and node.infeasibility:  # forget that it had lost its time
            node.infeasibility = MISSED
        node.claim_changed = node.claim_changed or fixed != node.fixed
        node.fixed = fixed
        if node.has_demands and node.kind == TASK:
            share_roles_of(plan, node)

        if bookkeeping.planned:
            ahead = node.duration - planned_before(plan, node, totals.now)
            if node.kind != TASK:
                charge(plan, index, node.planned_on, max(ahead, 0), False)
            elif node.role != node.planned_on or interruptible != node.interruptible:
                charge(plan, index, node.planned_on, 0, True)
                charge(plan, index, node.role, duration, True)
            elif duration != node.duration or bookkeeping.needs_placement or node.claim_changed:
                charge(plan, index, node.role, abs(duration - ahead), node.start == NEVER)
        elif node.kind == TASK:
            charge(plan, index, node.role, duration, True)

        component = plan.components[root]
        counted = node.kind == TASK or node.kind == ROLE
        totals.components -= component.population > 0
        component.population += (1 if counted else 0) - (1 if bookkeeping.counted else 0)
        totals.components += component.population > 0
        component.load += duration - node.duration
        touch(plan.nodes, root)
        _update_load(plan, index, duration)

        node.duration = duration
        node.interruptible = interruptible
        bookkeeping.counted = counted
        bookkeeping.needs_placement = False
        bookkeeping.rank_dirty = True


@jit_no_refcount
def _update_load(plan: PlanArrays, index: int, duration: int) -> None:
    """Take a node's old load off the role it counted for, and add the new one to its role."""
    node = plan.nodes[index]
    inputs, bookkeeping = plan.inputs[node.row], plan.bookkeeping[node.row]
    staffing = plan.staffing[node.row]
    has_modes = plan.staffing[staffing.main_task if staffing.main_task else index].mode_set != 0
    movable = node.kind == TASK and has_modes and not node.begun and inputs.remaining == inputs.work
    is_on_same_role = node.role == bookkeeping.loaded_on
    old_load = node.duration - staffing.load_saved
    load = load_for(plan, widen(node.role), own_units(plan, usage_of(plan, node)), duration)
    if staffing.load_saved != duration - load:
        staffing.load_saved = duration - load
    if (load, duration, movable) == (
        old_load,
        node.duration,
        bookkeeping.movable,
    ) and is_on_same_role:
        return
    old_role, new_role = plan.roles[bookkeeping.loaded_on], plan.roles[node.role]
    old_role.load -= old_load
    old_role.movable -= old_load * bookkeeping.movable
    new_role.load += load
    new_role.movable += load * movable
    touch(plan.roles, bookkeeping.loaded_on)
    touch(plan.roles, node.role)
    bookkeeping.loaded_on = node.role
    bookkeeping.movable = movable
    plan.totals[0].loads_dirty = True


@jit_entry
def worked_since(plan: PlanArrays, index: int, work: int, until: int) -> int:
    """Return the latest time at which a task can have begun, for this work to be done `until`."""
    node = plan.nodes[index]
    duration = duration_on(plan, widen(node.role), work)
    since = start_after(plan.hours, calendar_of(plan, node), until, -duration)
    return since if FIRST_SECOND <= since < until else until  # its calendar may lack the hours


@jit_no_refcount
def time_left(plan: PlanArrays, node: Node) -> int:
    """Return the working seconds that a task still needs on its role."""
    duration = duration_on(plan, node.role, plan.inputs[node.row].remaining)
    return max(duration - plan.progress[node.row].carry, min(duration, 1))


@jit_no_refcount
def duration_on(plan: PlanArrays, role: int, work: int) -> int:
    """Return the working seconds that some work takes at a role's pace, rounded up."""
    numerator, denominator = plan.roles[role].pace_numerator, plan.roles[role].pace_denominator
    return min(-(-work * numerator // denominator), LONGEST)


@jit_entry
def duration_of_work(plan: PlanArrays, role: int, work: int) -> int:
    """`duration_on`, for Python to call."""
    return duration_on(plan, role, work)


@jit_entry
def propagate_forward(plan: PlanArrays, edited: Indices) -> Indices:
    """Carry edits forward as far as the first planned tasks, and charge those that are now off.

    `edited` must be in topological order. Until it is placed, a new task gets the times that it
    would have with its role to itself. Every node that this pass reaches counts as edited from here
    on.

    Returns the nodes with an incoming link that binds again, because its source is no longer a
    fact.
    """
    nodes, heap, bound_again = plan.nodes, new_heap(), new_heap()
    taken = 0  # how many of the edited nodes have been visited
    while taken < len(edited) or len(heap):
        if taken < len(edited) and not (
            len(heap) and heap[0][0] < plan.bookkeeping[edited[taken]].order
        ):
            index, taken = edited[taken], taken + 1
        else:
            index = pop(heap)[1]
        node = nodes[index]
        bookkeeping = plan.bookkeeping[node.row]
        touch(nodes, index)
        old = successor_view(plan, node)
        if node.kind == TASK and bookkeeping.planned:
            seconds = update_ready(plan, node)
            if seconds == NEVER:
                charge(plan, index, node.role, node.duration, True)
            elif seconds:
                charge(plan, index, node.role, seconds, False)
        else:
            update_bounds(plan, node)
            node.start, node.end = unconstrained_span(plan, node)
            if node.kind == DUMMY or node.kind == DELIVERABLE:
                make_dormant(plan, index)
        if node.basis == FACT and old.basis != FACT:
            membership = plan.components[node.row]
            bookkeeping.may_split |= membership.size > 1 or membership.leader != index
            if not node.first_segment:  # else repair needs its rank, to find who waits behind it
                node.rank = FIRST_NEW_RANK + plan.inputs[node.row].serial * RANK_SPACING
        link = node.first_out if successor_view(plan, node) != old else 0
        while link:
            target = plan.links[link].target
            successor = plan.bookkeeping[target]
            if old.basis == FACT and node.kind != DUMMY:
                wake(plan, widen(link))
            if old.basis == FACT and node.basis != FACT:
                successor.rank_dirty = True
                bound_again.append(entry(0, target))
            if not successor.dirty and passes_on(plan.links[link], old, successor_view(plan, node)):
                successor.dirty = True
                push(heap, successor.order, target)
            link = plan.links[link].next_out
    found = np.empty(len(bound_again), np.int64)
    for position in range(len(bound_again)):
        found[position] = bound_again[position][1]
    return found


@jit_entry
def never_planned(plan: PlanArrays, edited: Indices) -> Indices:
    """Return the roots of the components whose work is all new, and mark the tasks as planned."""
    nodes, roots = plan.nodes, np.empty(len(edited), np.int64)
    new_work, count = np.empty(len(nodes), np.int64), 0
    for index in edited:
        new_work[find(plan.components, index)] = 0
    for index in edited:
        node, root = nodes[index], find(plan.components, index)
        bookkeeping = plan.bookkeeping[node.row]
        if not bookkeeping.planned and node.duration:
            new_work[root] += node.duration
            if new_work[root] == plan.components[root].load:
                roots[count] = root
                count += 1
        bookkeeping.planned = node.kind == TASK
    return roots[:count]
