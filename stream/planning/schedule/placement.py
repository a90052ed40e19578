"""Finds where one node belongs, and which tasks are waiting behind it. No timeline changes here.

Both questions take one step for each segment between a task's ready time and its end. The functions
return how many steps they took, which `repair` counts against its budget.
"""

from stream.graph.heap import entry
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.nodes import CERTAIN, DELIVERABLE, DONE, FACT, TASK, Node
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import (
    is_kept,
    is_milestone,
    may_be_interrupted,
    more_urgent,
    needs_role,
    opened_before,
    outranks,
)
from stream.planning.schedule.appointments import book, check_feasibility, earliest_turn
from stream.planning.schedule.precedence import uninterrupted_span
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import between, end_after, next_working_second
from stream.planning.worktime.limits import NEVER, PAST

Spans = list[tuple[int, int]]


@jit
def place(plan: PlanArrays, node: Node, spans: Spans) -> tuple[int, int, int, int]:
    """Find where a node belongs, and add the spans that it would take on its role to `spans`.

    Returns its start and its end, followed by the two results of `fill`.
    """
    if node.kind == TASK and node.fixed:
        was_kept = is_kept(node)
        start, end, steps = book(plan, node, spans)
        node.claim_changed |= was_kept != is_kept(node) and node.first_segment != 0
        if not (node.infeasibility and node.role and node.duration):
            return start, end, 0, steps
    elif not needs_role(node):
        start, end = unconstrained_span(plan, node)
        return start, end, 0, 0
    inverted_with, steps = fill(plan, node, earliest_turn(plan, node), spans)
    return spans[0][0], spans[-1][1], inverted_with, steps


@jit_no_refcount
def unconstrained_span(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """Return the start and the end that a node would have if no other work were in its way."""
    if node.kind != TASK:
        if node.kind == DONE:
            progress = plan.progress[node.row]
            return progress.began, max(node.ready, progress.finished)
        # A finished deliverable ends with its last task, whatever its links had asked for.
        hierarchy = plan.hierarchy[node.row]
        is_finished = node.kind == DELIVERABLE and node.basis == FACT and hierarchy.preceded
        end = hierarchy.last_finish if is_finished else node.ready
        return min(opened_before(plan, node), end), end
    if node.fixed:
        return check_feasibility(plan, node)
    if node.basis == CERTAIN and is_milestone(plan, node):
        # The milestone stays at the time at which it is reached, even if that is in the past.
        reached = node.ready if node.ready > PAST else plan.inputs[node.row].since
        return uninterrupted_span(plan, node, reached)
    return uninterrupted_span(plan, node, max(node.ready, plan.totals[0].now))


@jit
def fill(plan: PlanArrays, node: Node, moment: int, spans: Spans) -> tuple[int, int]:
    """Find the earliest working time from a moment on that better-ranked work leaves free.

    A task that does not fit at all gets the span (NEVER, NEVER). Returns the best-ranked task that
    delays it by a priority inversion, or 0, and the steps taken.
    """
    role = widen(node.role)
    moment, end, inverted_with, steps = fit(plan, node, role, moment, node.duration, False, spans)
    if max(end, node.earliest_end) <= plan.roles[role].end:
        spans.append((next_working_second(plan.hours, role, moment), max(end, node.earliest_end)))
    else:
        del spans[:]
        spans.append((NEVER, NEVER))
    return inverted_with, steps


@jit
def fit(
    plan: PlanArrays, node: Node, role: int, moment: int, left: int, is_trial: bool, spans: Spans
) -> tuple[int, int, int, int]:
    """Fit `left` working seconds of a task around the work on a role that does not yield to it.

    A task that may not be interrupted takes the first gap that is long enough. Every span but the
    last is added to `spans`. Returns the moment from which the last span is free, its end, and the
    two results of `fill`.

    In a trial of one of its options, a task has no rank yet, so its own priority and deadline
    decide who yields to it.
    """
    nodes, segments, hours = plan.nodes, plan.segments, plan.hours
    interruptible = may_be_interrupted(plan, node) if is_trial else node.interruptible
    closes, inverted_with = plan.roles[role].end, 0
    end = PAST  # its end if nothing more is in the way, worked out only when there is a gap
    segment, steps = seek(plan, role, 0 if is_trial else node.first_segment, moment)
    while segment:
        busy = segments[segment]
        if busy.start > moment:
            end = end_after(hours, role, moment, left) if end == PAST else end
            if not busy.start < end <= closes:
                break
        holder = nodes[busy.task]
        if _stays_in_trial(plan, holder, node) if is_trial else outranks(plan, holder, node):
            free = between(hours, role, moment, busy.start) if interruptible else 0
            if free:
                spans.append(
                    (next_working_second(hours, role, moment), end_after(hours, role, moment, free))
                )
            moment, left, end = busy.end, left - free, PAST
            if is_priority_inversion(holder, node, plan.totals[0].now) and (
                not inverted_with or outranks(plan, holder, nodes[inverted_with])
            ):
                inverted_with = busy.task
        segment, steps = busy.next, steps + 1
    end = end_after(hours, role, moment, left) if end == PAST else end
    return moment, end, inverted_with, steps


@jit_no_refcount
def _stays_in_trial(plan: PlanArrays, holder: Node, newcomer: Node) -> bool:
    """Tell whether a task would keep its time if a newcomer to its role wanted that time."""
    if holder.row == newcomer.row:
        return False
    if is_kept(holder) or holder.running:
        return True
    inputs = plan.inputs[newcomer.row]
    if holder.effective_priority != inputs.priority:
        return holder.effective_priority > inputs.priority
    return holder.latest_finish <= inputs.deadline


@jit_no_refcount
def is_priority_inversion(holder: Node, waiter: Node, now: int) -> bool:
    """Tell whether a task holds time that a more urgent one should have.

    Less urgent work may go first only if it cannot be interrupted, and starts before the more
    urgent task is ready.
    """
    by_rank = not (is_kept(holder) or is_kept(waiter)) and holder.running == waiter.running
    if not by_rank or not more_urgent(waiter, holder):
        return False
    return holder.interruptible or holder.start >= max(waiter.ready, now)


@jit
def waiting_behind(plan: PlanArrays, node: Node, waiters: Spans) -> int:
    """List, as (rank, task), the tasks that might use this task's time. Return the steps taken.

    After the first idle moment, only tasks within the role's `reach` can still be waiting.
    """
    segments, segment, role = plan.segments, node.first_segment, node.planned_on
    while segments[segment].sibling:
        segment = segments[segment].sibling
    end, reach = segments[segment].end, plan.roles[role].reach
    if end == NEVER:
        return 0
    # Time that was held out of turn matters even in the past, as an appointment may want it.
    out_of_turn = node.fixed or node.running or node.claim_changed
    segment = segments[node.first_segment].next if out_of_turn or end > plan.totals[0].now else 0
    busy_until, steps = max(end, plan.totals[0].now), 0
    while segment:
        busy = segments[segment]
        if not between(plan.hours, role, busy_until, busy.start):
            busy_until = max(busy_until, busy.end)
        elif busy.start > max(end, plan.totals[0].now) + reach:
            break
        other = plan.nodes[busy.task]
        if other.ready < end and (node.claim_changed or outranks(plan, node, other)):
            waiters.append(entry(other.rank, busy.task))
        segment, steps = busy.next, steps + 1
    return steps


@jit_no_refcount
def extend_reach(plan: PlanArrays, node: Node) -> None:
    """Extend a role's `reach` for a task that was just placed, and may have skipped idle time."""
    role = plan.roles[node.role]
    if is_kept(node):
        return
    if node.start == NEVER:
        role.reach = 4 * NEVER
    elif not node.interruptible:
        role.reach = max(role.reach, node.start - max(node.ready, plan.totals[0].now))
