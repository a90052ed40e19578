"""A role's segments, as a linked list in time order.

There is no index. A search walks from a nearby segment, because the caller is about to walk the
same part of the list anyway.

A task that does not fit before its role ends is *parked*: it gets one empty segment at NEVER, where
it is found again when time on that role comes free.
"""

from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.nodes import Node
from stream.planning.model.rows import PlanArrays
from stream.storage.table import allocate, release, touch


@jit_no_refcount
def seek(plan: PlanArrays, role: int, near: int, moment: int) -> tuple[int, int]:
    """Return the role's first segment that ends after a moment, or 0, and the steps taken.

    The search starts at the segment `near`, or if that is 0, at the role's `finger`.
    """
    segments, steps = plan.segments, 0
    segment = near if near else plan.roles[role].finger
    if not segment or segments[plan.roles[role].last_segment].end <= moment:
        return 0, 0
    while segments[segment].end <= moment:
        segment, steps = segments[segment].next, steps + 1
    while segments[segment].previous and segments[segments[segment].previous].end > moment:
        segment, steps = segments[segment].previous, steps + 1
    return segment, steps


@jit
def occupies(plan: PlanArrays, node: Node, spans: list[tuple[int, int]]) -> bool:
    """Tell whether these spans are exactly a task's segments."""
    segment = node.first_segment
    for start, end in spans:
        held = plan.segments[segment]
        if not segment or held.start != start or held.end != end:
            return False
        segment = held.sibling
    return segment == 0


@jit_no_refcount
def insert(plan: PlanArrays, task: int, span: tuple[int, int], sibling: int, following: int) -> int:
    """Give a task a new segment, and return it.

    It follows `sibling` among the task's own segments, or is the first if that is 0. It precedes
    `following` on the role's timeline, or is the last if that is 0.
    """
    segments, node = plan.segments, plan.nodes[task]
    role, index = plan.roles[node.role], allocate(segments)
    segment = segments[index]
    segment.start, segment.end = span
    segment.task, segment.next = task, following
    if following:
        segment.previous, segments[following].previous = segments[following].previous, index
    else:
        segment.previous, role.last_segment = role.last_segment, index
    if segment.previous:
        segments[segment.previous].next = index
    if sibling:
        segments[sibling].sibling = index
    else:
        node.first_segment = index
    role.finger = index
    for neighbour in (segment.previous, segment.next):
        touch(segments, neighbour)
    touch(plan.roles, node.role)
    return index


@jit_no_refcount
def clear(plan: PlanArrays, task: int) -> None:
    """Take all of a task's segments off the timeline that they are on."""
    segments, node = plan.segments, plan.nodes[task]
    role = plan.roles[node.planned_on]
    while node.first_segment:
        index = node.first_segment
        segment = segments[index]
        if segment.previous:
            segments[segment.previous].next = segment.next
        if segment.next:
            segments[segment.next].previous = segment.previous
        else:
            role.last_segment = segment.previous
        role.finger = segment.next if segment.next else segment.previous
        for neighbour in (segment.previous, segment.next):
            touch(segments, neighbour)
        node.first_segment = segment.sibling
        release(segments, index)
        touch(plan.roles, node.planned_on)
    touch(plan.nodes, task)
