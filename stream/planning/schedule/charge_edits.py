"""Turns a batch's edits into durations and drift. No slot moves here.

The cost is that of the edited nodes and their links, plus the deliverables that they reach.
"""

import numpy as np

from stream.graph.heap import entry, new_heap, pop, push
from stream.graph.union_find import find
from stream.jit.decorators import kernel, light
from stream.planning.model.dormant_links import make_dormant, wake
from stream.planning.model.rows import (
    BY_DEFAULT,
    DELIVERABLE,
    FACT,
    FIRST_NEW_RANK,
    GATE,
    MISSED,
    RANK_SPACING,
    ROLE,
    TASK,
    YES,
    Arrays,
    Node,
)
from stream.planning.schedule.drift import charge, planned_before, update_ready
from stream.planning.schedule.placement import unhindered
from stream.planning.schedule.precedence import outlook, passes_on, take_bounds
from stream.planning.worktime.arithmetic import start_after
from stream.planning.worktime.limits import LONGEST, NEVER
from stream.storage.table import Indices, touch
from stream.wire.values import FIRST_SECOND


@kernel
def weigh(plan: Arrays, edited: Indices) -> None:
    """Bring durations and component totals up to date, and charge for what no longer fits."""
    totals = plan.totals[0]
    for index in edited:
        node, root = plan.nodes[index], find(plan.nodes, index)
        duration = time_left(plan, node) if node.kind == TASK else 0
        interruptible = not node.booked and (
            node.preemptive == YES or (node.preemptive == BY_DEFAULT and totals.preemption)
        )
        fixed = node.booked != 0 and not (node.begun and node.fixed_start <= totals.now)
        if node.rebooked and node.trouble:  # forget that it had lost its time
            node.trouble = MISSED
        node.rebooked, node.fixed = node.rebooked or fixed != node.fixed, fixed
        if node.planned:
            ahead = node.duration - planned_before(plan, node, totals.now)
            if node.kind != TASK:
                charge(plan, index, node.planned_on, max(ahead, 0), False)
            elif node.role != node.planned_on or interruptible != node.interruptible:
                charge(plan, index, node.planned_on, 0, True)
                charge(plan, index, node.role, duration, True)
            elif duration != node.duration or node.revised or node.rebooked:
                charge(plan, index, node.role, abs(duration - ahead), node.start == NEVER)
        elif node.kind == TASK:
            charge(plan, index, node.role, duration, True)

        component, counted = plan.nodes[root], node.kind == TASK or node.kind == ROLE
        totals.components -= component.population > 0
        component.population += (1 if counted else 0) - (1 if node.counted else 0)
        totals.components += component.population > 0
        component.load += duration - node.duration
        touch(plan.nodes, root)
        _reload(plan, index, duration)
        node.duration, node.interruptible, node.counted = duration, interruptible, counted
        node.revised, node.unranked = False, True


@light
def _reload(plan: Arrays, index: int, duration: int) -> None:
    node = plan.nodes[index]
    flexible = plan.nodes[node.whole if node.whole else index].choice != 0
    movable = node.kind == TASK and flexible and not node.begun and node.remaining == node.work
    if duration == node.duration and node.role == node.loaded_on and movable == node.movable:
        return
    old, new = plan.roles[node.loaded_on], plan.roles[node.role]
    old.load, old.movable = old.load - node.duration, old.movable - node.duration * node.movable
    new.load, new.movable = new.load + duration, new.movable + duration * movable
    touch(plan.roles, node.loaded_on)
    touch(plan.roles, node.role)
    node.loaded_on, node.movable, plan.totals[0].reloaded = node.role, movable, True


@kernel
def worked_since(plan: Arrays, role: int, work: int, until: int) -> int:
    """The latest that a role can have begun, to have done this much work by some time."""
    since = start_after(plan.hours, role, until, -duration_on(plan, role, work))
    return since if FIRST_SECOND <= since < until else until  # its calendar may lack the hours


@light
def time_left(plan: Arrays, node: Node) -> int:
    """The working seconds that a task still needs on its role."""
    duration = duration_on(plan, node.role, node.remaining)
    return max(duration - node.carry, min(duration, 1))


@light
def duration_on(plan: Arrays, role: int, work: int) -> int:
    return min(-(-work * plan.roles[role].pace_above // plan.roles[role].pace_below), LONGEST)


@kernel
def spread(plan: Arrays, edited: Indices) -> Indices:
    """Carry edits forward as far as the first planned tasks, and charge those that are now off.

    A new task gets the times it would have with its role to itself, until it is placed. All
    the nodes that this reaches count as edited from here on. `edited` is in topological order.

    Returns the nodes that have a link which binds again, its source no longer being a fact.
    """
    nodes, heap, turn, rebound = plan.nodes, new_heap(), 0, new_heap()
    while turn < len(edited) or len(heap):
        if turn < len(edited) and not (len(heap) and heap[0][0] < nodes[edited[turn]].order):
            index, turn = edited[turn], turn + 1
        else:
            index = pop(heap)[1]
        node = nodes[index]
        touch(nodes, index)
        old = outlook(node)
        if node.kind == TASK and node.planned:
            seconds = update_ready(plan, node)
            if seconds == NEVER:
                charge(plan, index, node.role, node.duration, True)
            elif seconds:
                charge(plan, index, node.role, seconds, False)
        else:
            take_bounds(plan, node)
            node.start, node.end = unhindered(plan, node)
            if node.kind == GATE or node.kind == DELIVERABLE:
                make_dormant(nodes, plan.links, index)
        if node.basis == FACT and old.basis != FACT:
            node.loose |= node.size > 1 or node.leader != index
            if not node.first_segment:  # else repair needs its rank, to find who waits behind it
                node.rank = FIRST_NEW_RANK + node.serial * RANK_SPACING
        link = node.first_out if outlook(node) != old else 0
        while link:
            target = plan.links[link].target
            if old.basis == FACT and node.kind != GATE:
                wake(nodes, plan.links, link + 0)
            if old.basis == FACT and node.basis != FACT:
                nodes[target].unranked = True
                rebound.append(entry(0, target))
            if not nodes[target].edited and passes_on(plan.links[link], old, outlook(node)):
                nodes[target].edited = True
                push(heap, nodes[target].order, target)
            link = plan.links[link].next_out
    found = np.empty(len(rebound), np.int64)
    for position in range(len(rebound)):
        found[position] = rebound[position][1]
    return found


@kernel
def never_planned(plan: Arrays, edited: Indices) -> Indices:
    """The roots of components in which all the work is new. Marks every task as planned."""
    nodes, roots = plan.nodes, np.empty(len(edited), np.int64)
    new_work, count = np.empty(len(nodes), np.int64), 0
    for index in edited:
        new_work[find(nodes, index)] = 0
    for index in edited:
        node, root = nodes[index], find(nodes, index)
        if not node.planned and node.duration:
            new_work[root] += node.duration
            if new_work[root] == nodes[root].load:
                roots[count] = root
                count += 1
        node.planned = node.kind == TASK
    return roots[:count]
