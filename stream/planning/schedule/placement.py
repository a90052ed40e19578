"""Where one node belongs, and who is waiting behind it. No timeline is changed here.

Both questions cost the number of segments between a task's ready time and its end.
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
from stream.planning.schedule.appointments import book, earliest_turn, judge
from stream.planning.schedule.precedence import in_one_go
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import between, end_after, opens
from stream.planning.worktime.limits import NEVER, PAST

Spans = list[tuple[int, int]]


@jit
def place(plan: PlanArrays, node: Node, spans: Spans) -> tuple[int, int, int, int]:
    """A node's start and end; then, as from `fill`, who holds it up unfairly, and the steps."""
    if node.kind == TASK and node.fixed:
        was_kept = is_kept(node)
        start, end, steps = book(plan, node, spans)
        node.claim_changed |= was_kept != is_kept(node) and node.first_segment != 0
        if not (node.infeasibility and node.role and node.duration):
            return start, end, 0, steps
    elif not needs_role(node):
        start, end = unhindered(plan, node)
        return start, end, 0, 0
    unfair, steps = fill(plan, node, earliest_turn(plan, node), spans)
    return spans[0][0], spans[-1][1], unfair, steps


@jit_no_refcount
def unhindered(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """The start and end of a node if no other work were in its way."""
    if node.kind != TASK:
        if node.kind == DONE:
            return plan.progress[node.row].began, max(node.ready, plan.progress[node.row].finished)
        is_finished = (
            node.kind == DELIVERABLE and node.basis == FACT and plan.hierarchy[node.row].preceded
        )
        end = (
            plan.hierarchy[node.row].last_finish if is_finished else node.ready
        )  # whatever its links had asked for
        return min(opened_before(plan, node), end), end
    if node.fixed:
        return judge(plan, node)
    if node.basis == CERTAIN and is_milestone(
        plan, node
    ):  # it stays at the time that it is reached
        return in_one_go(
            plan, node, node.ready if node.ready > PAST else plan.inputs[node.row].since
        )
    return in_one_go(plan, node, max(node.ready, plan.totals[0].now))


@jit
def fill(plan: PlanArrays, node: Node, moment: int, spans: Spans) -> tuple[int, int]:
    """Find the earliest working time from a moment on that better-ranked work leaves free.

    A task that does not fit at all gets the span (NEVER, NEVER). Returns the best-ranked task that
    holds it up unfairly, or 0, and the steps taken.
    """
    role = widen(node.role)
    moment, end, unfair, steps = fit(plan, node, role, moment, node.duration, False, spans)
    if max(end, node.earliest_end) <= plan.roles[role].end:
        spans.append((opens(plan.hours, role, moment), max(end, node.earliest_end)))
    else:
        del spans[:]
        spans.append((NEVER, NEVER))
    return unfair, steps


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
    closes, unfair = plan.roles[role].end, 0
    end = PAST  # if nothing more is in the way; worked out only where a gap makes it matter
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
                spans.append((opens(hours, role, moment), end_after(hours, role, moment, free)))
            moment, left, end = busy.end, left - free, PAST
            if is_priority_inversion(holder, node, plan.totals[0].now) and (
                not unfair or outranks(plan, holder, nodes[unfair])
            ):
                unfair = busy.task
        segment, steps = busy.next, steps + 1
    end = end_after(hours, role, moment, left) if end == PAST else end
    return moment, end, unfair, steps


@jit_no_refcount
def _stays_in_trial(plan: PlanArrays, holder: Node, newcomer: Node) -> bool:
    """Whether a task would keep its time if a newcomer to its role wanted that time."""
    if holder.row == newcomer.row:
        return False
    if is_kept(holder) or holder.running:
        return True
    own = plan.inputs[newcomer.row]
    if holder.effective_priority != own.priority:
        return holder.effective_priority > own.priority
    return holder.latest_finish <= own.deadline


@jit_no_refcount
def is_priority_inversion(holder: Node, waiter: Node, now: int) -> bool:
    """Less urgent work may go first only if it starts earlier and cannot be interrupted."""
    by_rank = not (is_kept(holder) or is_kept(waiter)) and holder.running == waiter.running
    if not by_rank or not more_urgent(waiter, holder):
        return False
    return holder.interruptible or holder.start >= max(waiter.ready, now)


@jit
def waiting_behind(plan: PlanArrays, node: Node, waiters: Spans) -> int:
    """List, as (rank, task), who might use the time of this task's segments. Returns the steps.

    Past the first idle moment, only tasks within the role's `reach` can still be waiting.
    """
    segments, segment, role = plan.segments, node.first_segment, node.planned_on
    while segments[segment].sibling:
        segment = segments[segment].sibling
    end, reach = segments[segment].end, plan.roles[role].reach
    if end == NEVER:
        return 0
    out_of_turn = (
        node.fixed or node.running or node.claim_changed
    )  # an appointment may want its time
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
    """Account for a task that was just placed, and that may have passed over idle time."""
    role = plan.roles[node.role]
    if is_kept(node):
        return
    if node.start == NEVER:
        role.reach = 4 * NEVER
    elif not node.interruptible:
        role.reach = max(role.reach, node.start - max(node.ready, plan.totals[0].now))
