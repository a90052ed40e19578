"""Finds and takes time on a role that does one plain task at a time. Use it through `resources`.

Each question takes one step for each segment between a task's ready time and its end.
"""

from stream.graph.heap import Heap, append
from stream.jit.casts import widen
from stream.jit.decorators import jit_no_refcount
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
from stream.planning.schedule.timeline import Spans, insert, seek, span_held
from stream.planning.worktime.arithmetic import between, end_after, next_working_second
from stream.planning.worktime.limits import NEVER, PAST


@jit_no_refcount
def fit(
    plan: PlanArrays, node: Node, role: int, moment: int, left: int, is_trial: bool, spans: Spans
) -> tuple[int, int, int, int]:
    """Do what `resources.fit` says, by walking the role's timeline from the moment on."""
    nodes, segments, hours = plan.nodes, plan.segments, plan.hours
    interruptible = may_be_interrupted(plan, node) if is_trial else node.interruptible
    closes = plan.roles[role].end
    inverted_if_late = inverted_if_on_time = 0
    end = PAST  # its end if nothing more is in the way, worked out only when there is a gap
    segment, steps = seek(plan, role, 0 if is_trial else node.first_segment, moment)
    while segment:
        busy = segments[segment]
        if busy.start > moment:
            end = end_after(hours, role, moment, left) if end == PAST else end
            if not busy.start < end <= closes:
                break
        holder = nodes[busy.task]
        if stays_in_trial(plan, holder, node) if is_trial else outranks(plan, holder, node):
            free = between(hours, role, moment, busy.start) if interruptible else 0
            if free:
                start = next_working_second(hours, role, moment)
                append(spans, start, end_after(hours, role, moment, free))
            moment, left, end = busy.end, left - free, PAST
            if is_priority_inversion(plan, holder, node, False):
                inverted_if_late = _better_ranked(plan, holder, inverted_if_late)
                if is_priority_inversion(plan, holder, node, True):
                    inverted_if_on_time = _better_ranked(plan, holder, inverted_if_on_time)
        segment, steps = busy.next, steps + 1
    end = end_after(hours, role, moment, left) if end == PAST else end
    on_time = is_on_time(node, end) and max(end, node.earliest_end) <= closes
    return moment, end, inverted_if_on_time if on_time else inverted_if_late, steps


@jit_no_refcount
def _better_ranked(plan: PlanArrays, node: Node, other: int) -> int:
    """Return the row of the better-ranked of two tasks. The `other` may be 0 for none."""
    return widen(node.row) if not other or outranks(plan, node, plan.nodes[other]) else other


@jit_no_refcount
def clash(plan: PlanArrays, node: Node, start: int, end: int) -> tuple[int, int]:
    """Return the first task within a span that outranks this one, or 0, and the steps taken."""
    segment, steps = seek(plan, node.role, node.first_segment, start)
    while segment and plan.segments[segment].start < end:
        holder = plan.segments[segment].task
        if outranks(plan, plan.nodes[holder], node):
            return widen(holder), steps
        segment, steps = plan.segments[segment].next, steps + 1
    return 0, steps


@jit_no_refcount
def in_the_way(plan: PlanArrays, node: Node, span: tuple[int, int]) -> tuple[int, int]:
    """Return the first task within a span on this task's role, or 0, and the steps taken."""
    segment, steps = seek(plan, node.role, 0, span[0])
    overlaps = segment != 0 and plan.segments[segment].start < span[1]
    return widen(plan.segments[segment].task) if overlaps else 0, steps


@jit_no_refcount
def take(plan: PlanArrays, task: int, span: tuple[int, int], sibling: int) -> int:
    """Give a task a span that is free, after its segment `sibling`. Return the new segment."""
    following = seek(plan, plan.nodes[task].role, 0, span[0])[0]
    return insert(plan, task, span, sibling, following)


@jit_no_refcount
def waiting_behind(plan: PlanArrays, node: Node, waiters: Heap) -> int:
    """List, as (rank, task), the tasks that might use this task's time. Return the steps taken.

    After the first idle moment, only tasks within the role's `reach` can still be waiting.
    """
    segments, role = plan.segments, node.planned_on
    end, reach = span_held(plan, node)[1], plan.roles[role].reach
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
            append(waiters, other.rank, widen(busy.task))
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
