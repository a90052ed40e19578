"""Drift: how far the schedule has fallen behind the facts, in seconds.

Drift from events and from time passing is charged twice: to a role, until that role is
rescheduled, and to a component, until it is rescheduled in full. Drift that a repair causes is
charged to roles only.
"""

import numpy as np

from stream.graph.union_find import find
from stream.jit.decorators import kernel, light
from stream.planning.model.rows import CERTAIN, ROLE, TASK, Arrays, Node, Role, Totals, is_milestone
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import unhindered
from stream.planning.schedule.precedence import asks, take_bounds
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import MOST_SECONDS, NEVER
from stream.storage.table import Indices, touch


@light
def unsettle(plan: Arrays, index: int, role: int, seconds: int) -> None:
    """Have a node placed again when `role` is rescheduled. NEVER seconds make sure that it is.

    No threshold lets an appointment drift, or a task whose claim to its time has changed.
    """
    node = plan.nodes[index]
    seconds = NEVER if node.kind == TASK and (node.fixed or node.rebooked) else seconds
    node.pending = True
    plan.roles[role].drift = min(plan.roles[role].drift + max(seconds, 1), NEVER)
    touch(plan.nodes, index)
    touch(plan.roles, role)


@light
def charge(plan: Arrays, index: int, role: int, seconds: int, forced: bool) -> None:
    """`unsettle` a node because of an event or the clock."""
    unsettle(plan, index, role, NEVER if forced else seconds)
    plan.roles[role].edited = True
    accrue(plan, index, seconds)


@light
def accrue(plan: Arrays, index: int, seconds: int) -> None:
    root = find(plan.nodes, index)
    seconds = min(seconds, MOST_SECONDS - plan.totals[0].accrued)
    plan.nodes[root].accrued += seconds
    plan.totals[0].accrued += seconds
    touch(plan.nodes, root)


@light
def is_due(role: Role, totals: Totals) -> bool:
    """Whether a role is rescheduled in this batch."""
    may = totals.cascade or role.edited or role.drift == NEVER
    return may and role.drift > totals.role_threshold


@light
def update_ready(plan: Arrays, node: Node) -> int:
    """Bring `ready` and `running` up to date, and return how much too early or late the task is.

    NEVER if it has become blocked, or no longer is.
    """
    old, old_end, now = node.ready, node.earliest_end, plan.totals[0].now
    was_certain = node.basis == CERTAIN
    take_bounds(plan, node)
    new = node.ready
    if may_run(plan, node) != node.running:
        node.setbacks += node.running
        node.running, node.rebooked = not node.running, True
    if (old == NEVER) != (new == NEVER):
        return NEVER
    if (was_certain or node.basis == CERTAIN) and is_milestone(node):
        start = unhindered(plan, node)[0]
        moves = start != node.start and (node.basis == CERTAIN or node.start < now)
        if moves and min(start, node.start) < now:
            return NEVER  # the clock would never put that right
    if new > old:
        since, until = max(old, node.start), new
    else:
        since, until = max(new, now), max(min(old, node.start), now)
    if since < until:
        return max(between(plan.hours, node.role, since, until), 1)
    held = node.earliest_end != old_end and max(node.earliest_end, old_end) >= node.end
    rejudged = node.fixed and (new != old or node.start == NEVER or node.trouble != 0)
    return 1 if held or rejudged or node.rebooked else 0


@light
def planned_before(plan: Arrays, node: Node, moment: int) -> int:
    """How much working time of a task's slot lies before a moment."""
    if not node.first_segment:
        return between(plan.hours, node.planned_on, node.start, min(node.end, moment))
    seconds, segment = 0, node.first_segment
    while segment and plan.segments[segment].start < moment:
        held = plan.segments[segment]
        seconds += between(plan.hours, node.planned_on, held.start, min(held.end, moment))
        segment = held.sibling
    return seconds


@kernel
def stale_seconds(plan: Arrays, tasks: Indices) -> int:
    seconds = 0
    for index in tasks:
        seconds += planned_before(plan, plan.nodes[index], plan.totals[0].now)
    return min(seconds, MOST_SECONDS)


@kernel
def replan(plan: Arrays, tasks: Indices) -> None:
    """Have tasks placed again from now, whatever `role_threshold` says."""
    for index in tasks:
        node = plan.nodes[index]
        node.edited = node.revised = True
        charge(plan, index, node.role, 0, True)


@kernel
def forgive(plan: Arrays, members: Indices) -> None:
    """Forget the drift of whole components, and of their roles."""
    for index in members:
        node = plan.nodes[index]
        if node.leader == index:
            plan.totals[0].accrued -= node.accrued
            node.accrued = 0
        if node.kind == ROLE:
            plan.roles[node.role].drift = 0
            touch(plan.roles, node.role)


@kernel
def invalidity(plan: Arrays, pending: Indices) -> tuple[int, int, int]:
    """Links that do not hold, by how much, and how far slots are from their work and release.

    Only a pending task can be wrong. A component's accrued drift is raised to what is broken in
    it, so that `full_threshold` also bounds the damage that repairs leave behind.
    """
    nodes, broken, broken_seconds, misfit = plan.nodes, 0, 0, 0
    within = np.empty(len(nodes) if len(pending) else 0, np.int64)
    for index in pending:
        within[find(nodes, index)] = 0
    for index in pending:
        node, root = nodes[index], find(nodes, index)
        if node.kind != TASK or node.start == NEVER:
            continue
        misfit += abs(planned_before(plan, node, NEVER) - node.duration)
        misfit = min(misfit + max(node.release - node.start, 0), MOST_SECONDS)
        link = node.first_in
        while link:
            start, end = asks(plan, plan.links[link])
            overlap = max(start - node.start, end - node.end)
            if overlap > 0:
                broken += 1
                broken_seconds = min(broken_seconds + overlap, MOST_SECONDS)
                within[root] = min(within[root] + overlap, MOST_SECONDS)
            link = plan.links[link].next_in
        if within[root] > nodes[root].accrued:
            accrue(plan, root, within[root] - nodes[root].accrued)
    return broken, broken_seconds, misfit
