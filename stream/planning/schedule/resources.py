"""Finds, takes and frees time on roles. Placement and repair reach timelines only through here.

There are two kinds of resource. A role of one unit that has only plain tasks is *unary*: its
segments never overlap. Any other role is `shared`, and is a *cumulative* resource. A task with
demands makes all its roles shared, so every task is on roles of one kind. An absence of some units
makes its role shared too.

| To          | Call                     | Then                                          |
| find time   | `find`, `fit` or `clash` |                                               |
| take time   | `in_the_way`, until none | `take` each span, and `extend_reach` at last  |
| free time   | `waiting_behind`         | `free`                                        |

Whatever depends on a task's neighbours on a role belongs behind these functions. So a setup time
between two tasks would change `unary`, and none of the callers.

The functions that search return how many steps they took, which `repair` counts against its budget.
"""

from stream.graph.heap import Heap, append, empty
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline, jit_no_refcount
from stream.planning.model.demands import Usage, availability_for, calendar_for, usage_of
from stream.planning.model.nodes import ROLE, TASK, Node
from stream.planning.model.rows import ONE_UNIT, PlanArrays
from stream.planning.schedule import cumulative, unary
from stream.planning.schedule.common_hours import cut_at_pauses, has_pause
from stream.planning.schedule.timeline import Spans, clear, role_of
from stream.planning.worktime.arithmetic import next_working_second
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices, touch


@jit_inline
def is_cumulative(plan: PlanArrays, node: Node) -> bool:
    """Tell whether the roles that a task is to be placed on are shared."""
    return node.has_demands or plan.roles[node.role].shared


@jit_inline
def find(plan: PlanArrays, node: Node, moment: int, spans: Spans) -> tuple[int, int]:
    """Find the earliest working time from a moment on that better-ranked work leaves a task.

    The task's spans are added to `spans`. One that does not fit at all gets (NEVER, NEVER).
    Returns the best-ranked task that delays it by a priority inversion, or 0, and the steps taken.
    """
    usage = usage_of(plan, node)
    moment, end, inverted_with, steps = fit(plan, node, usage, moment, node.duration, False, spans)
    complete(plan, node, moment, end, spans)
    return inverted_with, steps


@jit_inline
def fit(
    plan: PlanArrays, node: Node, usage: Usage, moment: int, left: int, is_trial: bool, spans: Spans
) -> tuple[int, int, int, int]:
    """Fit `left` working seconds of a task around the work that does not yield to it.

    A task that may not be interrupted takes the first gap that is long enough. Every span but the
    last is added to `spans`. Returns the moment from which the last span is free, its end, and the
    two results of `find`.

    In a trial of one of its options, a task has no rank yet, so its own priority and deadline
    decide who yields to it.
    """
    if usage.demands or plan.roles[usage.role].shared:
        return cumulative.fit(plan, node, usage, moment, left, is_trial, spans)
    return unary.fit(plan, node, usage.role, moment, left, is_trial, spans)


@jit_inline
def complete(plan: PlanArrays, node: Node, moment: int, end: int, spans: Spans) -> None:
    """Add the last span that `fit` has found, or park the task if that ends too late."""
    usage, held_until = usage_of(plan, node), max(end, node.earliest_end)
    if held_until > availability_for(plan, usage)[1]:
        empty(spans)
        append(spans, NEVER, NEVER)
        return
    append(spans, next_working_second(plan.hours, calendar_for(plan, usage), moment), held_until)
    since = max(node.ready, plan.totals[0].now)
    if usage.demands and node.interruptible and has_pause(plan, usage, since, end):
        cut_at_pauses(plan, usage, spans, end)


@jit_inline
def clash(plan: PlanArrays, node: Node, start: int, end: int) -> tuple[int, int]:
    """Return a task that outranks this one and leaves it no room in a span, or 0, and the steps."""
    if is_cumulative(plan, node):
        return cumulative.clash(plan, node, start, end)
    return unary.clash(plan, node, start, end)


@jit_inline
def in_the_way(plan: PlanArrays, node: Node, span: tuple[int, int]) -> tuple[int, int]:
    """Return a task that must leave for this one to have a span, or 0, and the steps taken."""
    if is_cumulative(plan, node):
        return cumulative.in_the_way(plan, node, span)
    return unary.in_the_way(plan, node, span)


@jit_inline
def take(plan: PlanArrays, task: int, span: tuple[int, int], sibling: int) -> int:
    """Give a task a span in which it has room, after its segment `sibling`. Return the segment."""
    if is_cumulative(plan, plan.nodes[task]):
        return cumulative.take(plan, task, span, sibling)
    return unary.take(plan, task, span, sibling)


@jit_inline
def segments_needed(plan: PlanArrays, node: Node, spans: int) -> int:
    """Return how many segments a task takes for so many spans."""
    roles, row = 1, usage_of(plan, node).demands
    while plan.demands[row].next:
        roles, row = roles + 1, widen(plan.demands[row].next)
    return roles * spans


@jit_inline
def extend_reach(plan: PlanArrays, node: Node) -> None:
    """Note how long a task that was just placed waits, so that `waiting_behind` finds it."""
    if is_cumulative(plan, node):
        cumulative.extend_reach(plan, node)
    else:
        unary.extend_reach(plan, node)


@jit_inline
def waiting_behind(plan: PlanArrays, node: Node, waiters: Heap) -> int:
    """List, as (rank, task), the tasks that might use this task's time. Return the steps taken."""
    if plan.roles[role_of(plan, widen(node.first_segment))].shared:
        return cumulative.waiting_behind(plan, node, waiters)
    return unary.waiting_behind(plan, node, waiters)


@jit_inline
def free(plan: PlanArrays, task: int) -> None:
    """Give back all the time that a task holds."""
    clear(plan, task)


@jit_no_refcount
def share_roles_of(plan: PlanArrays, node: Node) -> None:
    """Make the roles in a task's demands shared. They stay so until their next full reschedule."""
    row = usage_of(plan, node).demands
    while row:
        demand = plan.demands[row]
        role = plan.roles[demand.role]
        if not role.shared:
            role.shared, segment = True, role.last_segment
            touch(plan.roles, demand.role)
            while segment:  # a shared role's `reach` has to cover interruptible tasks too
                cumulative.extend_reach(plan, plan.nodes[plan.segments[segment].task])
                segment = plan.segments[segment].previous
        row = widen(demand.next)


@jit_entry
def update_sharing(plan: PlanArrays, members: Indices) -> None:
    """Work out which roles are shared, in whole components whose tasks hold no time."""
    for index in members:
        if plan.nodes[index].kind == ROLE:
            role = plan.roles[plan.nodes[index].role]
            role.shared = role.capacity != ONE_UNIT or plan.staffing[index].other_segments != 0
    for index in members:
        if plan.nodes[index].kind == TASK:
            share_roles_of(plan, plan.nodes[index])
