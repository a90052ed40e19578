"""Where one task belongs on its role, and who is waiting behind it. Nothing is changed here.

Both questions cost the number of segments between a task's ready time and its end.
"""

from stream.graph.compiled import inner
from stream.graph.heap import entry
from stream.planning.model import NEVER, Arrays, Node, more_urgent, outranks
from stream.planning.timeline import seek

Spans = list[tuple[int, int]]


@inner
def fill(plan: Arrays, node: Node, spans: Spans) -> tuple[int, int]:
    """Find the earliest time that better-ranked work leaves free, and put it in `spans`.

    A task that may not be interrupted takes the first gap that is long enough. One that does not
    fit at all gets the span (NEVER, NEVER). Returns the best-ranked task that holds it up unfairly,
    or 0, and the steps taken.
    """
    nodes, segments, closes = plan.nodes, plan.segments, plan.roles[node.role].end
    moment, left, unfair = max(node.ready, plan.totals[0].now), node.duration, 0
    segment, steps = seek(plan, node.role, node.first_segment, moment)
    while segment and segments[segment].start < moment + left <= closes:
        busy = segments[segment]
        if outranks(nodes[busy.task], node):
            if busy.start > moment and node.interruptible:
                spans.append((moment, busy.start))
                left -= busy.start - moment
            moment = busy.end
            if holds_up_unfairly(nodes[busy.task], node, plan.totals[0].now) and (
                not unfair or outranks(nodes[busy.task], nodes[unfair])
            ):
                unfair = busy.task
        segment, steps = busy.next, steps + 1
    if moment + left <= closes:
        spans.append((moment, moment + left))
    else:
        del spans[:]
        spans.append((NEVER, NEVER))
    return unfair, steps


@inner
def holds_up_unfairly(holder: Node, waiter: Node, now: int) -> bool:
    """Less urgent work may go first only if it began earlier and cannot be interrupted."""
    began_earlier = holder.start < max(waiter.ready, now)
    return more_urgent(waiter, holder) and (holder.interruptible or not began_earlier)


@inner
def waiting_behind(plan: Arrays, node: Node, waiters: Spans) -> int:
    """List, as (rank, task), who might use the time of this task's segments. Returns the steps.

    Past the first idle moment, only tasks within the role's `reach` can still be waiting.
    """
    segments, segment, steps = plan.segments, node.first_segment, 0
    while segments[segment].sibling:
        segment = segments[segment].sibling
    end, reach = segments[segment].end, plan.roles[node.planned_on].reach
    if end == NEVER or end <= plan.totals[0].now:
        return 0
    segment, busy_until = segments[node.first_segment].next, end
    while segment and segments[segment].start <= max(busy_until, end + reach):
        other = plan.nodes[segments[segment].task]
        if other.ready < end and outranks(node, other):
            waiters.append(entry(other.rank, segments[segment].task))
        if segments[segment].start <= busy_until:
            busy_until = max(busy_until, segments[segment].end)
        segment, steps = segments[segment].next, steps + 1
    return steps


@inner
def extend_reach(plan: Arrays, node: Node) -> None:
    """Account for a task that was just placed, and that may have passed over idle time."""
    role = plan.roles[node.role]
    if node.start == NEVER:
        role.reach = 4 * NEVER
    elif not node.interruptible:
        role.reach = max(role.reach, node.start - max(node.ready, plan.totals[0].now))
