"""Turns a batch's edits into durations and drift. No slot moves here.

The cost is that of the edited nodes and their links, plus the deliverables that they reach.
"""

import numpy as np

from stream.graph.heap import entry, new_heap, pop, push
from stream.graph.union_find import find
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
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
from stream.planning.schedule.placement import unhindered
from stream.planning.schedule.precedence import outlook, passes_on, take_bounds
from stream.planning.worktime.arithmetic import start_after
from stream.planning.worktime.limits import LONGEST, NEVER
from stream.storage.table import Indices, touch
from stream.wire.values import FIRST_SECOND


@jit_entry
def update_durations(plan: PlanArrays, edited: Indices) -> None:
    """Bring durations and component totals up to date, and charge for what no longer fits."""
    totals = plan.totals[0]
    for index in edited:
        node, root = plan.nodes[index], find(plan.components, index)
        duration = time_left(plan, node) if node.kind == TASK else 0
        interruptible = may_be_interrupted(plan, node)
        fixed = plan.appointments[node.row].booked != 0 and not (
            node.begun and plan.appointments[node.row].fixed_start <= totals.now
        )
        if node.claim_changed and node.infeasibility:  # forget that it had lost its time
            node.infeasibility = MISSED
        node.claim_changed, node.fixed = node.claim_changed or fixed != node.fixed, fixed
        if plan.bookkeeping[node.row].planned:
            ahead = node.duration - planned_before(plan, node, totals.now)
            if node.kind != TASK:
                charge(plan, index, node.planned_on, max(ahead, 0), False)
            elif node.role != node.planned_on or interruptible != node.interruptible:
                charge(plan, index, node.planned_on, 0, True)
                charge(plan, index, node.role, duration, True)
            elif (
                duration != node.duration
                or plan.bookkeeping[node.row].needs_placement
                or node.claim_changed
            ):
                charge(plan, index, node.role, abs(duration - ahead), node.start == NEVER)
        elif node.kind == TASK:
            charge(plan, index, node.role, duration, True)

        component, counted = plan.nodes[root], node.kind == TASK or node.kind == ROLE
        totals.components -= plan.components[component.row].population > 0
        plan.components[component.row].population += (1 if counted else 0) - (
            1 if plan.bookkeeping[node.row].counted else 0
        )
        totals.components += plan.components[component.row].population > 0
        plan.components[component.row].load += duration - node.duration
        touch(plan.nodes, root)
        _update_load(plan, index, duration)
        node.duration, node.interruptible, plan.bookkeeping[node.row].counted = (
            duration,
            interruptible,
            counted,
        )
        plan.bookkeeping[node.row].needs_placement, plan.bookkeeping[node.row].rank_dirty = (
            False,
            True,
        )


@jit_no_refcount
def _update_load(plan: PlanArrays, index: int, duration: int) -> None:
    node = plan.nodes[index]
    flexible = (
        plan.staffing[
            plan.staffing[node.row].main_task if plan.staffing[node.row].main_task else index
        ].mode_set
        != 0
    )
    movable = (
        node.kind == TASK
        and flexible
        and not node.begun
        and plan.inputs[node.row].remaining == plan.inputs[node.row].work
    )
    if (
        duration == node.duration
        and node.role == plan.bookkeeping[node.row].loaded_on
        and movable == plan.bookkeeping[node.row].movable
    ):
        return
    old, new = plan.roles[plan.bookkeeping[node.row].loaded_on], plan.roles[node.role]
    old.load, old.movable = (
        old.load - node.duration,
        old.movable - node.duration * plan.bookkeeping[node.row].movable,
    )
    new.load, new.movable = new.load + duration, new.movable + duration * movable
    touch(plan.roles, plan.bookkeeping[node.row].loaded_on)
    touch(plan.roles, node.role)
    (
        plan.bookkeeping[node.row].loaded_on,
        plan.bookkeeping[node.row].movable,
        plan.totals[0].loads_dirty,
    ) = node.role, movable, True


@jit_entry
def worked_since(plan: PlanArrays, role: int, work: int, until: int) -> int:
    """The latest that a role can have begun, to have done this much work by some time."""
    since = start_after(plan.hours, role, until, -duration_on(plan, role, work))
    return since if FIRST_SECOND <= since < until else until  # its calendar may lack the hours


@jit_no_refcount
def time_left(plan: PlanArrays, node: Node) -> int:
    """The working seconds that a task still needs on its role."""
    duration = duration_on(plan, node.role, plan.inputs[node.row].remaining)
    return max(duration - plan.progress[node.row].carry, min(duration, 1))


@jit_no_refcount
def duration_on(plan: PlanArrays, role: int, work: int) -> int:
    return min(
        -(-work * plan.roles[role].pace_numerator // plan.roles[role].pace_denominator), LONGEST
    )


@jit_entry
def propagate_forward(plan: PlanArrays, edited: Indices) -> Indices:
    """Carry edits forward as far as the first planned tasks, and charge those that are now off.

    A new task gets the times it would have with its role to itself, until it is placed. All
    the nodes that this reaches count as edited from here on. `edited` is in topological order.

    Returns the nodes that have a link which binds again, its source no longer being a fact.
    """
    nodes, heap, turn, rebound = plan.nodes, new_heap(), 0, new_heap()
    while turn < len(edited) or len(heap):
        if turn < len(edited) and not (
            len(heap) and heap[0][0] < plan.bookkeeping[edited[turn]].order
        ):
            index, turn = edited[turn], turn + 1
        else:
            index = pop(heap)[1]
        node = nodes[index]
        touch(nodes, index)
        old = outlook(plan, node)
        if node.kind == TASK and plan.bookkeeping[node.row].planned:
            seconds = update_ready(plan, node)
            if seconds == NEVER:
                charge(plan, index, node.role, node.duration, True)
            elif seconds:
                charge(plan, index, node.role, seconds, False)
        else:
            take_bounds(plan, node)
            node.start, node.end = unhindered(plan, node)
            if node.kind == DUMMY or node.kind == DELIVERABLE:
                make_dormant(plan, index)
        if node.basis == FACT and old.basis != FACT:
            plan.bookkeeping[node.row].may_split |= (
                plan.components[node.row].size > 1 or plan.components[node.row].leader != index
            )
            if not node.first_segment:  # else repair needs its rank, to find who waits behind it
                node.rank = FIRST_NEW_RANK + plan.inputs[node.row].serial * RANK_SPACING
        link = node.first_out if outlook(plan, node) != old else 0
        while link:
            target = plan.links[link].target
            if old.basis == FACT and node.kind != DUMMY:
                wake(plan, widen(link))
            if old.basis == FACT and node.basis != FACT:
                plan.bookkeeping[target].rank_dirty = True
                rebound.append(entry(0, target))
            if not plan.bookkeeping[target].dirty and passes_on(
                plan.links[link], old, outlook(plan, node)
            ):
                plan.bookkeeping[target].dirty = True
                push(heap, plan.bookkeeping[target].order, target)
            link = plan.links[link].next_out
    found = np.empty(len(rebound), np.int64)
    for position in range(len(rebound)):
        found[position] = rebound[position][1]
    return found


@jit_entry
def never_planned(plan: PlanArrays, edited: Indices) -> Indices:
    """The roots of components in which all the work is new. Marks every task as planned."""
    nodes, roots = plan.nodes, np.empty(len(edited), np.int64)
    new_work, count = np.empty(len(nodes), np.int64), 0
    for index in edited:
        new_work[find(plan.components, index)] = 0
    for index in edited:
        node, root = nodes[index], find(plan.components, index)
        if not plan.bookkeeping[node.row].planned and node.duration:
            new_work[root] += node.duration
            if new_work[root] == plan.components[root].load:
                roots[count] = root
                count += 1
        plan.bookkeeping[node.row].planned = node.kind == TASK
    return roots[:count]
