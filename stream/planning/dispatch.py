"""The full reschedule: highest priority first (van den Eelaart, Algorithm 2.1), in O(n log n).

Time moves from one decision to the next. At each, a role takes the best of its ready tasks,
interrupting the current one if that is allowed. Best means the highest urgency, the earliest due
time, one that has begun, the longest tail (the shortest, for `total_completion`), the most
dependent roles, the oldest. Without the third, each report of progress would shorten a task's tail
and hand its role to another.

Nodes are ranked in the order that they finish. Whatever runs while a task waits finishes before
it, so filling by that rank gives this very schedule, and `repair` can go on from here.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.compiled import inner, kernel
from stream.graph.heap import Heap, entry, new_heap, pop, push
from stream.graph.table import Indices, Rows, touch
from stream.planning import model
from stream.planning.measures import dependent_roles
from stream.planning.model import NEVER, ROLE, TASK, Arrays, Node, binds, more_urgent
from stream.planning.placement import extend_reach
from stream.planning.timeline import clear, insert


class _Floor(NamedTuple):
    """Scratch memory. Only the entries of the nodes and roles at hand are ever set."""

    unfinished_before: Indices  # by node: predecessors still to finish
    left: Indices  # by node: seconds of work
    latest_segment: Indices  # by node
    lower: Indices  # by node: its two children in its role's skew heap of ready tasks
    upper: Indices
    best: Indices  # by role: the top of that heap
    running: Indices  # by role


@kernel
def dispatch(plan: Arrays, members: Indices) -> Indices:
    """Schedule whole components, with room for two segments a task.

    Returns the tasks that began but then ran into the end of their role. They are pending, and
    still hold the time that they began in.
    """
    nodes, now = plan.nodes, plan.totals[0].now
    by_node = np.empty((5, len(nodes)), np.int64)
    by_role = np.empty((2, len(plan.roles)), np.int64)
    floor = _Floor(
        by_node[0], by_node[1], by_node[2], by_node[3], by_node[4], by_role[0], by_role[1]
    )
    agenda = new_heap()  # (time, node) when a node is ready, (time, -node) when it would end
    for index in members:
        _prepare(plan, floor, agenda, index)
    finished, stirred = new_heap(), new_heap()  # (rank, node), and (0, role)
    while len(agenda):
        now = agenda[0][0]
        while len(agenda) and agenda[0][0] == now:
            index = pop(agenda)[1]
            if index > 0:
                _arrive(plan, floor, agenda, finished, now, index)
            elif floor.running[nodes[-index].role] == -index and nodes[-index].end == now:
                floor.running[nodes[-index].role] = 0
                _finish(plan, floor, agenda, finished, now, -index)
            if model.needs_role(nodes[abs(index)]):
                stirred.append(entry(0, nodes[abs(index)].role))
        while len(stirred):
            _decide(plan, floor, agenda, finished, now, stirred.pop()[1])
    return _conclude(plan, finished)


@kernel
def vacate(plan: Arrays, members: Indices) -> None:
    """Empty the timelines of whole components, and drop what was left to do in them."""
    for index in members:
        node = plan.nodes[index]
        clear(plan, index)
        node.pending = node.reclassed = node.unranked = False
        if node.kind == ROLE:
            plan.roles[node.role].reach = 0
            touch(plan.roles, node.role)


@inner
def _prepare(plan: Arrays, floor: _Floor, agenda: Heap, index: int) -> None:
    node = plan.nodes[index]
    if node.kind == ROLE:
        floor.best[node.role] = floor.running[node.role] = 0
    if node.kind == ROLE or node.kind == model.GONE:
        return
    node.planned_on, count, link = node.role, 0, node.first_in
    while link:
        count += binds(plan.nodes, plan.links[link])
        link = plan.links[link].next_in
    floor.unfinished_before[index] = count
    if not count:
        _announce(plan, agenda, plan.totals[0].now, index)


@inner
def _announce(plan: Arrays, agenda: Heap, now: int, index: int) -> None:
    ready = plan.nodes[index].ready = model.ready_time(plan, plan.nodes[index])
    push(agenda, now if ready == NEVER else max(ready, now), index)


@inner
def _arrive(
    plan: Arrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, index: int
) -> None:
    node = plan.nodes[index]
    if model.needs_role(node):
        floor.left[index], floor.latest_segment[index] = node.duration, 0
        _offer(plan, floor, index)
    else:
        node.start, node.end = model.unhindered(plan, node)
        _finish(plan, floor, agenda, finished, now, index)


@inner
def _decide(plan: Arrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, role: int) -> None:
    nodes = plan.nodes
    while floor.best[role]:
        index, current = floor.best[role], floor.running[role]
        node = nodes[index]
        if current and not (nodes[current].interruptible and _better(plan, node, nodes[current])):
            return
        floor.best[role] = _meld(plan, floor, floor.lower[index], floor.upper[index])
        if now + floor.left[index] > plan.roles[role].end:
            node.start = node.end = NEVER
            _finish(plan, floor, agenda, finished, now, index)
            continue
        if current:
            floor.left[current] = nodes[current].end - now
            plan.segments[floor.latest_segment[current]].end = now
            _offer(plan, floor, current)
        if not node.first_segment:
            node.start = now
        node.end, floor.running[role] = now + floor.left[index], index
        floor.latest_segment[index] = insert(
            plan, index, (now, node.end), floor.latest_segment[index], 0
        )
        push(agenda, node.end, -index)


@inner
def _finish(
    plan: Arrays, floor: _Floor, agenda: Heap, finished: Heap, now: int, index: int
) -> None:
    node = plan.nodes[index]
    node.rank = now * model.RANKS_PER_SECOND
    if len(finished):
        node.rank = max(node.rank, finished[-1][0] + 1)
    finished.append((node.rank, index))
    link = node.first_out
    while link:
        if binds(plan.nodes, plan.links[link]):
            target = plan.links[link].target
            floor.unfinished_before[target] -= 1
            if not floor.unfinished_before[target]:
                _announce(plan, agenda, now, target)
        link = plan.links[link].next_out


@inner
def _conclude(plan: Arrays, finished: Heap) -> Indices:
    cut_short, count = np.empty(len(finished), np.int64), 0
    while len(finished):
        index = finished.pop()[1]
        node = plan.nodes[index]
        if node.kind != TASK:
            node.rank = _latest_rank(plan, node)
        elif model.needs_role(node):
            extend_reach(plan, node)
            if node.start == NEVER and node.first_segment:
                node.pending, cut_short[count], count = True, index, count + 1
            elif node.start == NEVER:
                insert(plan, index, (NEVER, NEVER), 0, 0)
    return cut_short[:count]


@inner
def _latest_rank(plan: Arrays, node: Node) -> int:
    """Deliverables rank as late as they can, so a task that joins one passes few others."""
    rank, link = model.FIRST_NEW_RANK + node.serial * model.RANK_SPACING, node.first_out
    while link:
        if binds(plan.nodes, plan.links[link]):
            rank = min(rank, plan.nodes[plan.links[link].target].rank - 1)
        link = plan.links[link].next_out
    return rank


@inner
def _better(plan: Arrays, first: Node, second: Node) -> bool:
    if first.urgency != second.urgency or first.due != second.due:
        return more_urgent(first, second)
    if (first.spent > 0) != (second.spent > 0):
        return first.spent > 0
    if first.tail != second.tail:
        return (first.tail < second.tail) == plan.totals[0].shortest_first
    lead = dependent_roles(first.role_bits) - dependent_roles(second.role_bits)
    return lead > 0 if lead else first.serial < second.serial


@inner
def _offer(plan: Arrays, floor: _Floor, index: int) -> None:
    role = plan.nodes[index].role
    floor.lower[index] = floor.upper[index] = 0
    floor.best[role] = _meld(plan, floor, floor.best[role], index)


@inner
def _meld(plan: Arrays, floor: _Floor, first: int, second: int) -> int:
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
