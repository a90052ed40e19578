"""The parallel schedule generation scheme, by which a full reschedule is made in O(n log n).

It is the highest-priority-first rule of van den Eelaart, Algorithm 2.1.

Time moves from one decision to the next. At each, a role takes the best of its ready tasks,
interrupting the current one if that is allowed. Best means one that is running, the most urgent,
one that has begun, the longest tail (the shortest, for `total_completion`), the most dependent
roles, the oldest. Without the third, each report of progress would shorten a task's tail and hand
its role to another.

Nodes are ranked in the order that they finish. Whatever runs while a task waits finishes before
it, so filling by that rank gives this very schedule, and `repair` can go on from here. That
does not hold with appointments or overlapping links. Here the first take no time from a role, and
the second count from when their source starts, by the end that it then has in view. Then
`serial_sgs` turns the resulting order into a schedule.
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
from stream.planning.model.rules import binds, more_urgent, needs_role, overlaps
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import extend_reach, unhindered
from stream.planning.schedule.precedence import take_bounds
from stream.planning.schedule.priorities import dependent_roles
from stream.planning.schedule.timeline import clear, insert
from stream.planning.worktime.arithmetic import moment_of, worked
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices, Rows, touch


class _Floor(NamedTuple):
    """Scratch memory. Only the entries of the nodes and roles at hand are ever set."""

    unfinished_before: Indices  # by node: predecessors still to finish
    left: Indices  # by node: seconds of work
    latest_segment: Indices  # by node
    lower: Indices  # by node: its two children in its role's skew heap of ready tasks
    upper: Indices
    best: Indices  # by role: the top of that heap
    current: Indices  # by role
    reopens: Indices  # by role: when it is due back to decide


@jit_entry
def run_parallel_sgs(plan: PlanArrays, members: Indices) -> Indices:
    """Schedule whole components, with room for two segments a task.

    Tasks that began but then ran into the end of their role are left pending, and still hold the
    time that they began in. Returns the nodes whose components need a `run_serial_sgs`.
    """
    nodes, now = plan.nodes, plan.totals[0].now
    by_node = np.empty((5, len(nodes)), np.int64)
    by_role = np.empty((3, len(plan.roles)), np.int64)
    best, current, reopens = by_role[0], by_role[1], by_role[2]
    floor = _Floor(
        by_node[0], by_node[1], by_node[2], by_node[3], by_node[4], best, current, reopens
    )
    agenda = new_heap()  # (time, node) when it is ready or a role opens; (time, -node) for an end
    rough, count = np.empty(len(members), np.int64), 0
    for index in members:
        if _prepare(plan, floor, agenda, index):
            rough[count], count = index, count + 1
    finished, stirred = new_heap(), new_heap()  # (rank, node), and (0, role)
    while len(agenda):
        now = agenda[0][0]
        while len(agenda) and agenda[0][0] == now:
            index = pop(agenda)[1]
            node = nodes[abs(index)]
            if index > 0 and node.kind != ROLE:
                _arrive(plan, floor, agenda, finished, now, index)
            elif floor.current[node.role] == -index and node.end == now:
                floor.current[node.role] = 0
                _finish(plan, floor, agenda, finished, now, -index)
            if node.kind == ROLE or needs_role(node):
                stirred.append(entry(0, node.role))
        while len(stirred):
            _decide(plan, floor, agenda, finished, now, stirred.pop()[1])
    _conclude(plan, finished)
    return rough[:count]


@jit_entry
def vacate(plan: PlanArrays, members: Indices) -> None:
    """Empty the timelines of whole components, and drop what was left to do in them."""
    for index in members:
        node = plan.nodes[index]
        clear(plan, index)
        node.pending = plan.bookkeeping[node.row].priority_changed = plan.bookkeeping[
            node.row
        ].rank_dirty = node.claim_changed = False
        node.evictions = 0
        if node.kind == ROLE:
            plan.roles[node.role].reach = 0
            touch(plan.roles, node.role)


@jit_no_refcount
def _prepare(plan: PlanArrays, floor: _Floor, agenda: Heap, index: int) -> bool:
    """True if this node cannot be scheduled exactly here."""
    node = plan.nodes[index]
    if node.kind == ROLE:
        floor.best[node.role] = floor.current[node.role] = 0
        floor.reopens[node.role] = NEVER
    if node.kind == ROLE or node.kind == GONE:
        return False
    node.planned_on, plan.bookkeeping[node.row].improved, count, link = (
        node.role,
        False,
        0,
        node.first_in,
    )
    rough = node.kind == TASK and (node.fixed or node.earliest_end > plan.totals[0].now)
    while link and not plan.links[link].dormant:
        if binds(plan.nodes, plan.links[link]):
            count, rough = count + 1, rough or overlaps(plan.links[link])
        link = plan.links[link].next_in
    floor.unfinished_before[index], floor.latest_segment[index] = count, 0
    if not count:
        _announce(plan, agenda, plan.totals[0].now, index)
    return rough


@jit_no_refcount
def _announce(plan: PlanArrays, agenda: Heap, now: int, index: int) -> None:
    node = plan.nodes[index]
    take_bounds(plan, node)
    node.running = may_run(plan, node)
    push(agenda, now if node.ready == NEVER else max(node.ready, now), index)


@jit_no_refcount
def _arrive(
    plan: PlanArrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, index: int
) -> None:
    node = plan.nodes[index]
    if needs_role(node):
        floor.left[index] = node.duration
        _offer(plan, floor, index)
    else:
        node.start, node.end = unhindered(plan, node)
        _finish(plan, floor, agenda, finished, now, index)


@jit_no_refcount
def _decide(
    plan: PlanArrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, role: int
) -> None:
    nodes, hours = plan.nodes, plan.hours
    while floor.best[role]:
        index, current = floor.best[role], floor.current[role]
        node = nodes[index]
        if current and not (nodes[current].interruptible and _better(plan, node, nodes[current])):
            return
        count, closes = worked(hours, role, now), plan.roles[role].end
        opening = moment_of(hours, role, count)
        if now < opening <= closes:  # more may be ready by then
            if floor.reopens[role] != opening:
                floor.reopens[role] = opening
                push(agenda, opening, widen(plan.roles[role].node))
            return
        floor.best[role] = _meld(plan, floor, floor.lower[index], floor.upper[index])
        end = moment_of(hours, role, count + floor.left[index] - 1) + 1
        if end > closes:
            node.start = node.end = NEVER
            _finish(plan, floor, agenda, finished, now, index)
            continue
        if current:
            floor.left[current] = worked(hours, role, nodes[current].end) - count
            plan.segments[floor.latest_segment[current]].end = moment_of(hours, role, count - 1) + 1
            _offer(plan, floor, current)
        node.end, floor.current[role] = end, index
        if not node.first_segment:
            node.start = now
            _release(plan, floor, agenda, now, node, True)
        floor.latest_segment[index] = insert(
            plan, index, (now, end), floor.latest_segment[index], 0
        )
        push(agenda, end, -index)


@jit_no_refcount
def _finish(
    plan: PlanArrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, index: int
) -> None:
    node = plan.nodes[index]
    node.rank = _take_rank(finished, now, index)
    _release(plan, floor, agenda, now, node, False)


@jit
def _take_rank(finished: Heap, now: int, index: int) -> int:
    rank = now * RANKS_PER_SECOND
    finished.append((max(rank, finished[-1][0] + 1) if len(finished) else rank, index))
    return finished[-1][0]


@jit_no_refcount
def _release(
    plan: PlanArrays, floor: _Floor, agenda: Heap, now: int, node: Node, starting: bool
) -> None:
    """Count off a node's links: the overlapping ones as it starts, and what is left as it ends."""
    index, whole = node.first_out, not (starting or node.first_segment)
    while index:
        link = plan.links[index]
        if (whole or overlaps(link) == starting) and binds(plan.nodes, link):
            floor.unfinished_before[link.target] -= 1
            if not floor.unfinished_before[link.target]:
                _announce(plan, agenda, now, link.target)
        index = link.next_out


@jit
def _conclude(plan: PlanArrays, finished: Heap) -> None:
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
    """Deliverables rank as late as they can, so a task that joins one passes few others."""
    node.rank, link = FIRST_NEW_RANK + plan.inputs[node.row].serial * RANK_SPACING, node.first_out
    while link:
        if binds(plan.nodes, plan.links[link]):
            node.rank = min(node.rank, plan.nodes[plan.links[link].target].rank - 1)
        link = plan.links[link].next_out


@jit_no_refcount
def _better(plan: PlanArrays, first: Node, second: Node) -> bool:
    if first.running != second.running:
        return first.running
    if more_urgent(first, second) or more_urgent(second, first):
        return more_urgent(first, second)
    if first.begun != second.begun:
        return first.begun
    if first.tail != second.tail:
        return (first.tail < second.tail) == plan.totals[0].shortest_first
    lead = dependent_roles(plan.bookkeeping[first.row].role_bits) - dependent_roles(
        plan.bookkeeping[second.row].role_bits
    )
    return lead > 0 if lead else plan.inputs[first.row].serial < plan.inputs[second.row].serial


@jit_no_refcount
def _offer(plan: PlanArrays, floor: _Floor, index: int) -> None:
    role = plan.nodes[index].role
    floor.lower[index] = floor.upper[index] = 0
    floor.best[role] = _meld(plan, floor, floor.best[role], index)


@jit_no_refcount
def _meld(plan: PlanArrays, floor: _Floor, first: int, second: int) -> int:
    """Merge two skew heaps, and return the top."""
    nodes: Rows[Node] = plan.nodes
    tail = 0  # entry 0 belongs to no node, so it can hold the result
    while first and second:
        if _better(plan, nodes[second], nodes[first]):
            first, second = second, first
        floor.lower[tail], tail = first, first
        first, floor.upper[tail] = floor.upper[tail], floor.lower[tail]
    floor.lower[tail] = first if first else second
    return int(floor.lower[0])
