"""Finds and takes time on shared roles, where tasks run side by side. Use it through `resources`.

A task has room at a moment if, on each role that it holds, its units and those of the tasks that
outrank it are within the capacity. Each question takes one step for each segment that overlaps the
time between the task's ready time and its end.

Absent units outrank every task. Running work pauses while they leave it no room.
"""

import numpy as np

from stream.graph.heap import Heap, entry, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_inline, jit_no_refcount
from stream.planning.model.demands import (
    Usage,
    availability_for,
    calendar_for,
    calendar_of,
    holdings_for,
    too_small_for,
    units_in,
    usage_of,
)
from stream.planning.model.nodes import Node
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import (
    is_kept,
    is_on_time,
    is_priority_inversion,
    may_be_interrupted,
    outranks,
    stays_in_trial,
)
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.profile import (
    AFTER_ALL,
    BEFORE_ALL,
    LIMIT,
    POSITION,
    Cursors,
    Shape,
    Steps,
    first_excess,
    fit_into,
    new_steps,
    set_step,
    step_at,
)
from stream.planning.schedule.timeline import (
    Spans,
    insert_overlapping,
    overlapping,
    role_of,
    segment_on,
    span_held,
)
from stream.planning.worktime.arithmetic import between, end_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import touch


@jit_inline
def may_be_split(node: Node) -> bool:
    return node.interruptible or node.running


@jit
def fit(
    plan: PlanArrays, node: Node, usage: Usage, moment: int, left: int, is_trial: bool, spans: Spans
) -> tuple[int, int, int, int]:
    """Do what `resources.fit` says, with profiles of the work that does not yield to the task.

    The profiles reach as far as the task is expected to. If it ends later, they are built again
    for at least twice the time.
    """
    if too_small_for(plan, usage):
        return NEVER, NEVER, 0, 0
    interruptible = may_be_interrupted(plan, node) if is_trial else may_be_split(node)
    earliest_end, closes = PAST if is_trial else node.earliest_end, availability_for(plan, usage)[1]
    shape = Shape(calendar_for(plan, usage), left, interruptible, earliest_end, closes)
    holdings, steps = holdings_for(plan, usage), 0
    horizon = max(end_after(plan.hours, shape.calendar, moment, left), earliest_end)
    horizon = max(horizon, node.end if node.end < NEVER and not is_trial else PAST)
    while True:
        rivals = [new_heap() for _ in holdings]
        for number in range(len(holdings)):
            role = holdings[number][0]
            steps += find_rivals(plan, node, role, (moment, horizon), is_trial, rivals[number])
        profiles, cursors = _profiles_of(plan, holdings, rivals)
        del spans[:]
        start, end = fit_into(profiles, cursors.copy(), plan.hours, shape, moment, spans)
        held_until = max(end, earliest_end)
        if held_until <= horizon or held_until > closes:
            wait, on_time = (moment, start), is_on_time(node, end) and held_until <= closes
            inverted_with = _inversion(plan, node, rivals, profiles, cursors, wait, on_time)
            return start, end, inverted_with, steps
        horizon = 2 * held_until - moment


@jit
def _inversion(
    plan: PlanArrays,
    node: Node,
    rivals: list[Heap],
    profiles: Steps,
    cursors: Cursors,
    wait: tuple[int, int],
    on_time: bool,
) -> int:
    """Return the best-ranked less urgent task that helps to fill a role during a wait, or 0."""
    found, (since, until) = 0, wait
    for number in range(len(rivals)):
        position, limit = cursors[number, POSITION], cursors[number, LIMIT]
        for start, segment in rivals[number]:
            holder = plan.nodes[plan.segments[segment].task]
            first, last = max(start, since), min(plan.segments[segment].end, until)
            is_in_the_way = first < last and not is_absence(holder)
            if is_in_the_way and is_priority_inversion(plan, holder, node, on_time):
                position = step_at(profiles, position, first)
                is_best = not found or outranks(plan, holder, plan.nodes[found])
                if is_best and first_excess(profiles, position, last, limit) < last:
                    found = widen(holder.row)
    return found


@jit
def find_rivals(
    plan: PlanArrays, node: Node, role: int, span: tuple[int, int], is_trial: bool, rivals: Heap
) -> int:
    """Fill `rivals` as `overlapping` does, but only with work that does not yield to a task."""
    near = 0 if is_trial else segment_on(plan, node, role)
    steps, count = overlapping(plan, role, near, span, rivals), 0
    for start, segment in rivals:
        holder = plan.nodes[plan.segments[segment].task]
        stays = stays_in_trial(plan, holder, node) if is_trial else outranks(plan, holder, node)
        if stays or is_absence(holder):
            rivals[count], count = (start, segment), count + 1
    del rivals[count:]
    return steps


@jit
def _profiles_of(plan: PlanArrays, holdings: Heap, segments: list[Heap]) -> tuple[Steps, Cursors]:
    """Return a profile of some segments for each of the holdings, and cursors at their starts."""
    cursors, size = np.empty((len(holdings), 2), np.int64), 0
    for number in range(len(holdings)):
        role, units = holdings[number]
        cursors[number, POSITION], cursors[number, LIMIT] = size, plan.roles[role].capacity - units
        size += 2 * len(segments[number]) + 2
    profiles = new_steps(size)
    for number in range(len(holdings)):
        _write_profile(plan, segments[number], profiles, cursors[number, POSITION])
    return profiles, cursors


@jit
def profile_of(plan: PlanArrays, segments: Heap) -> Steps:
    """Return the profile of some segments, which are listed as `overlapping` lists them."""
    profile = new_steps(2 * len(segments) + 2)
    _write_profile(plan, segments, profile, 0)
    return profile


@jit
def _write_profile(plan: PlanArrays, segments: Heap, profile: Steps, position: int) -> None:
    running, taken, in_use = new_heap(), 0, 0  # a heap of (end, units)
    set_step(profile, position, BEFORE_ALL, 0)
    while taken < len(segments) or len(running):
        if len(running) and (taken == len(segments) or running[0][0] <= segments[taken][0]):
            moment, units = pop(running)
            in_use -= units
        else:
            held, taken = plan.segments[segments[taken][1]], taken + 1
            moment, in_use = held.start, in_use + units_in(plan, held)
            push(running, held.end, units_in(plan, held))
        position += profile[position].start != moment
        set_step(profile, position, moment, in_use)
    set_step(profile, position + 1, AFTER_ALL, 0)


@jit
def clash(plan: PlanArrays, node: Node, start: int, end: int) -> tuple[int, int]:
    """Return a task that leaves this one no room within a span, or 0, and the steps taken.

    Of the tasks that fill a role at the first such moment, it is the one with the weakest claim. If
    absences alone fill the role, it is the role's own node.
    """
    rivals, steps = new_heap(), 0
    for role, units in holdings_for(plan, usage_of(plan, node)):
        steps += find_rivals(plan, node, role, (start, end), False, rivals)
        weakest = weakest_in_excess(plan, rivals, (start, end), plan.roles[role].capacity - units)
        if weakest:
            return weakest, steps
    return 0, steps


@jit
def in_the_way(plan: PlanArrays, node: Node, span: tuple[int, int]) -> tuple[int, int]:
    """Return a task that must leave for this one to have a span, or 0, and the steps taken."""
    holders, steps = new_heap(), 0
    for role, units in holdings_for(plan, usage_of(plan, node)):
        steps += overlapping(plan, role, 0, span, holders)
        others = [each for each in holders if plan.segments[each[1]].task != node.row]
        weakest = weakest_in_excess(plan, others, span, plan.roles[role].capacity - units)
        if weakest:
            return weakest, steps
    return 0, steps


@jit
def weakest_in_excess(plan: PlanArrays, segments: Heap, span: tuple[int, int], limit: int) -> int:
    """Return the task with the weakest claim when some segments first use more than a limit."""
    profile, weakest = profile_of(plan, segments), 0
    moment = max(first_excess(profile, step_at(profile, 0, span[0]), span[1], limit), span[0])
    if moment == span[1]:
        return 0
    for start, segment in segments:
        task = widen(plan.segments[segment].task)
        if start <= moment < plan.segments[segment].end and _is_weaker(plan, task, weakest):
            weakest = task
    return weakest


@jit_no_refcount
def _is_weaker(plan: PlanArrays, task: int, other: int) -> bool:
    """Tell whether a node has a weaker claim than another, which may be 0 for none."""
    if not other or is_absence(plan.nodes[other]):
        return True
    return not is_absence(plan.nodes[task]) and outranks(plan, plan.nodes[other], plan.nodes[task])


@jit_no_refcount
def take(plan: PlanArrays, task: int, span: tuple[int, int], sibling: int) -> int:
    """Give a task a span on all of its roles, after its segment `sibling`.

    Returns the new segment on the first of those roles.
    """
    node, staffing = plan.nodes[task], plan.staffing[task]
    role, row = usage_of(plan, node)
    first = insert_overlapping(plan, widen(plan.demands[row].role) if row else role, task, span)
    plan.segments[first].demand = row
    if sibling:
        plan.segments[sibling].sibling = first
    else:
        node.first_segment = first
    while plan.demands[row].next:
        row = widen(plan.demands[row].next)
        other = insert_overlapping(plan, widen(plan.demands[row].role), task, span)
        plan.segments[other].demand = row
        plan.segments[other].sibling = staffing.other_segments
        staffing.other_segments = other
    return first


@jit
def waiting_behind(plan: PlanArrays, node: Node, waiters: Heap) -> int:
    """List, as (rank, task), the tasks that might use this task's time. Return the steps taken.

    Such a task waits for some of that time, so one of its segments starts later than this task
    does, and within the role's `reach` of this task's end.
    """
    segments, now = plan.segments, plan.totals[0].now
    first, (start, end) = widen(node.first_segment), span_held(plan, node)
    # Time that was held out of turn matters even in the past, as an appointment may want it.
    if end == NEVER or (end <= now and not (node.fixed or node.running or node.claim_changed)):
        return 0
    steps = _waiting_on_role(plan, node, first, end, waiters)
    other = widen(plan.staffing[node.row].other_segments)
    while other:
        if segments[other].start == start:
            steps += _waiting_on_role(plan, node, other, end, waiters)
        other = widen(segments[other].sibling)
    return steps


@jit
def _waiting_on_role(plan: PlanArrays, node: Node, first: int, end: int, waiters: Heap) -> int:
    now, segment, steps = plan.totals[0].now, plan.segments[first].next, 0
    horizon = max(end, now) + plan.roles[role_of(plan, first)].reach
    while segment and plan.segments[segment].start <= horizon:
        busy = plan.segments[segment]
        other = plan.nodes[busy.task]
        may_wait = other.ready < end and not is_absence(other)
        if may_wait and (node.claim_changed or outranks(plan, node, other)):
            since = max(other.ready, now)
            if other.fixed or between(plan.hours, calendar_of(plan, other), since, busy.start):
                waiters.append(entry(other.rank, busy.task))
        segment, steps = busy.next, steps + 1
    return steps


@jit_no_refcount
def extend_reach(plan: PlanArrays, node: Node) -> None:
    """Extend the `reach` of a task's roles to the longest of its waits."""
    if is_kept(node) or too_small_for(plan, usage_of(plan, node)):
        return
    longest, segment, free_from = 0, widen(node.first_segment), max(node.ready, plan.totals[0].now)
    while segment:
        held = plan.segments[segment]
        longest = max(longest, 4 * NEVER if held.start == NEVER else held.start - free_from)
        segment, free_from = widen(held.sibling), held.end
    role, row = plan.roles[node.planned_on], widen(plan.segments[node.first_segment].demand)
    if not row:
        role.reach = max(role.reach, longest)
    while row:
        role = plan.roles[plan.demands[row].role]
        if longest > role.reach:
            role.reach = longest
            touch(plan.roles, plan.demands[row].role)
        row = widen(plan.demands[row].next)
