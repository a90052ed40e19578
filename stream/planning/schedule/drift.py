"""Drift: how far the schedule has fallen behind the facts, in seconds.

Drift from events and from time passing is charged twice. It counts against a role until that
role is rescheduled, and against a component until that is rescheduled in full. Drift that a repair
causes is charged to roles only.
"""

import numpy as np

from stream.graph.union_find import find
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.demands import calendar_of
from stream.planning.model.nodes import CERTAIN, ROLE, TASK, Node
from stream.planning.model.rows import PlanArrays, Role, Totals
from stream.planning.model.rules import is_milestone
from stream.planning.schedule.appointments import may_run
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import link_bounds, update_bounds
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import MAX_SECONDS, NEVER
from stream.storage.table import Indices, touch


@jit_no_refcount
def mark_pending(plan: PlanArrays, index: int, role: int, seconds: int) -> None:
    """Have a node placed again when `role` is rescheduled, and add to that role's drift.

    A drift of NEVER seconds forces the reschedule. That is always the drift of an appointment, and
    of a task whose claim to its time has changed, so no threshold lets those drift.
    """
    node = plan.nodes[index]
    seconds = NEVER if node.kind == TASK and (node.fixed or node.claim_changed) else seconds
    node.pending = True
    plan.roles[role].drift = min(plan.roles[role].drift + max(seconds, 1), NEVER)
    touch(plan.nodes, index)
    touch(plan.roles, role)


@jit_no_refcount
def charge(plan: PlanArrays, index: int, role: int, seconds: int, forced: bool) -> None:
    """Mark a node as pending because of an event or the clock, and charge its component too."""
    mark_pending(plan, index, role, NEVER if forced else seconds)
    plan.roles[role].edited = True
    accrue(plan, index, seconds)


@jit_no_refcount
def accrue(plan: PlanArrays, index: int, seconds: int) -> None:
    """Add to the drift of a node's component."""
    root = find(plan.components, index)
    seconds = min(seconds, MAX_SECONDS - plan.totals[0].accrued)
    plan.components[root].accrued += seconds
    plan.totals[0].accrued += seconds
    touch(plan.nodes, root)


@jit_no_refcount
def is_due(role: Role, totals: Totals) -> bool:
    """Tell whether a role is to be rescheduled in this batch."""
    is_eligible = totals.cascade or role.edited or role.drift == NEVER
    return is_eligible and role.drift > totals.role_threshold


@jit_no_refcount
def update_ready(plan: PlanArrays, node: Node) -> int:
    """Bring `ready` and `running` up to date, and return by how much the task is early or late.

    The result is in working seconds. It is NEVER if the task has become blocked, or is no longer
    blocked.
    """
    old, old_end, now = node.ready, node.earliest_end, plan.totals[0].now
    was_certain = node.basis == CERTAIN
    update_bounds(plan, node)
    new = node.ready
    if may_run(plan, node) != node.running:
        node.evictions += node.running
        node.running = not node.running
        node.claim_changed = True
    if (old == NEVER) != (new == NEVER):
        return NEVER
    is_point = node.overrun and not node.fixed  # a milestone may have become this
    if (was_certain or node.basis == CERTAIN) and (is_point or is_milestone(plan, node)):
        start = unconstrained_span(plan, node)[0]
        moves = start != node.start and (node.basis == CERTAIN or node.start < now)
        if moves and min(start, node.start) < now:
            return NEVER  # the passing of time would never correct a milestone in the past
    if new > old:
        since, until = max(old, node.start), new
    else:
        since, until = max(new, now), max(min(old, node.start), now)
    if since < until:
        return max(between(plan.hours, calendar_of(plan, node), since, until), 1)
    end_bound_changed = node.earliest_end != old_end and max(node.earliest_end, old_end) >= node.end
    needs_check = node.fixed and (new != old or node.start == NEVER or node.infeasibility != 0)
    return 1 if end_bound_changed or needs_check or node.claim_changed else 0


@jit_no_refcount
def planned_before(plan: PlanArrays, node: Node, moment: int) -> int:
    """Return how much working time of a task's slot lies before a moment."""
    calendar = calendar_of(plan, node) if node.role == node.planned_on else widen(node.planned_on)
    if not node.first_segment:
        return between(plan.hours, calendar, node.start, min(node.end, moment))
    seconds, segment = 0, node.first_segment
    while segment and plan.segments[segment].start < moment:
        span = plan.segments[segment]
        seconds += between(plan.hours, calendar, span.start, min(span.end, moment))
        segment = span.sibling
    return seconds


@jit_entry
def stale_seconds(plan: PlanArrays, tasks: Indices) -> int:
    """Return how much working time of these tasks is planned in the past."""
    seconds = 0
    for index in tasks:
        seconds += planned_before(plan, plan.nodes[index], plan.totals[0].now)
    return min(seconds, MAX_SECONDS)


@jit_entry
def mark_for_placement(plan: PlanArrays, tasks: Indices) -> None:
    """Have tasks placed again from now, whatever `role_threshold` says."""
    for index in tasks:
        node = plan.nodes[index]
        bookkeeping = plan.bookkeeping[node.row]
        bookkeeping.dirty = bookkeeping.needs_placement = True
        charge(plan, index, node.role, 0, True)


@jit_entry
def reset(plan: PlanArrays, members: Indices) -> None:
    """Reset the drift of whole components, and of their roles, to zero."""
    for index in members:
        node = plan.nodes[index]
        membership = plan.components[node.row]
        if membership.leader == index:
            plan.totals[0].accrued -= membership.accrued
            membership.accrued = 0
        if node.kind == ROLE:
            plan.roles[node.role].drift = 0
            touch(plan.roles, node.role)


@jit_entry
def charge_invalidity(plan: PlanArrays, pending: Indices) -> tuple[int, int, int]:
    """Measure how far the schedule is from being valid. Only a pending task can be wrong.

    Returns the number of links that do not hold, the seconds by which they do not, and the seconds
    by which slots differ from their tasks' durations or start before their releases.

    A component's accrued drift is raised to the seconds by which its links are broken, so that
    `full_threshold` also bounds the damage that repairs leave behind.
    """
    nodes, broken, broken_seconds, misfit = plan.nodes, 0, 0, 0
    broken_by_root = np.empty(len(nodes) if len(pending) else 0, np.int64)
    for index in pending:
        broken_by_root[find(plan.components, index)] = 0
    for index in pending:
        node, root = nodes[index], find(plan.components, index)
        if node.kind != TASK or node.start == NEVER:
            continue
        misfit += abs(planned_before(plan, node, NEVER) - node.duration)
        misfit = min(misfit + max(node.release - node.start, 0), MAX_SECONDS)
        link = node.first_in
        while link:
            start, end = link_bounds(plan, plan.links[link])
            overlap = max(start - node.start, end - node.end)
            if overlap > 0:
                broken += 1
                broken_seconds = min(broken_seconds + overlap, MAX_SECONDS)
                broken_by_root[root] = min(broken_by_root[root] + overlap, MAX_SECONDS)
            link = plan.links[link].next_in
        if broken_by_root[root] > plan.components[root].accrued:
            accrue(plan, root, broken_by_root[root] - plan.components[root].accrued)
    return broken, broken_seconds, misfit
