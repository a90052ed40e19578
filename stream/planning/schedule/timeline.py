"""A role's segments, as a linked list in the order of their starts.

There is no index. A search walks from a nearby segment, because the caller is about to walk the
same part of the list anyway.

On a shared role, segments overlap. Each then points to the nearest earlier one that outlasts it.
So the segments that cover a moment are found without walking over those that have ended.

A task that holds several roles has a segment on each of them for each of its spans. Those on its
first role are its own list, from `first_segment` on. The rest are in its `other_segments`.

A task that does not fit is *parked*: it gets one empty segment at NEVER on each of its roles, where
it is found again when time on one of them comes free.
"""

from stream.graph.heap import Heap, entry
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_inline, jit_no_refcount
from stream.planning.model.nodes import Node
from stream.planning.model.rows import PlanArrays
from stream.storage.table import allocate, release, touch

Spans = list[tuple[int, int]]  # each a start and an end


@jit_no_refcount
def seek(plan: PlanArrays, role: int, near: int, moment: int) -> tuple[int, int]:
    """Return the role's first segment that ends after a moment, or 0, and the steps taken.

    The search starts at the segment `near`, or if that is 0, at the role's `finger`.
    """
    if plan.roles[role].shared:
        return _seek_among_overlapping(plan, role, near, moment)
    segments, steps = plan.segments, 0
    segment = near if near else plan.roles[role].finger
    if not segment or segments[plan.roles[role].last_segment].end <= moment:
        return 0, 0
    while segments[segment].end <= moment:
        segment, steps = segments[segment].next, steps + 1
    while segments[segment].previous and segments[segments[segment].previous].end > moment:
        segment, steps = segments[segment].previous, steps + 1
    return segment, steps


@jit_no_refcount
def _seek_among_overlapping(plan: PlanArrays, role: int, near: int, moment: int) -> tuple[int, int]:
    last, found, steps = split_at(plan, role, near, moment)
    segment = _outlasting(plan, last, moment)
    while segment:
        found, steps = segment, steps + 1
        segment = _outlasting(plan, widen(plan.segments[segment].previous), moment)
    return found, steps


@jit_no_refcount
def split_at(plan: PlanArrays, role: int, near: int, moment: int) -> tuple[int, int, int]:
    """Return the last segment that starts by a moment, the one after it, and the steps taken."""
    segments, last, steps = plan.segments, widen(plan.roles[role].last_segment), 0
    if not last or segments[last].start <= moment:
        return last, 0, 0
    after = widen(near if near else plan.roles[role].finger)
    while segments[after].start <= moment:
        after, steps = widen(segments[after].next), steps + 1
    while segments[after].previous and segments[segments[after].previous].start > moment:
        after, steps = widen(segments[after].previous), steps + 1
    return widen(segments[after].previous), after, steps


@jit_no_refcount
def _outlasting(plan: PlanArrays, segment: int, moment: int) -> int:
    """Return the nearest segment, from this one backwards, that ends after a moment; or 0."""
    while segment and plan.segments[segment].end <= moment:
        segment = widen(plan.segments[segment].outlasted_by)
    return segment


@jit
def overlapping(plan: PlanArrays, role: int, near: int, span: tuple[int, int], found: Heap) -> int:
    """Fill `found` with (start, segment) for the segments that overlap a span, in order.

    Returns the steps taken.
    """
    segments, (start, end) = plan.segments, span
    del found[:]
    segment, following, steps = split_at(plan, role, near, start)
    while segment:
        if segments[segment].end > start:
            found.append(entry(segments[segment].start, segment))
            segment = widen(segments[segment].previous)
        else:
            segment = widen(segments[segment].outlasted_by)
        steps += 1
    found.reverse()
    while following and segments[following].start < min(end, segments[following].end):
        found.append(entry(segments[following].start, following))
        following, steps = widen(segments[following].next), steps + 1
    return steps


@jit_inline
def role_of(plan: PlanArrays, segment: int) -> int:
    """Return the role whose timeline a segment is on."""
    held = plan.segments[segment]
    return widen(
        plan.demands[held.demand].role if held.demand else plan.nodes[held.task].planned_on
    )


@jit_no_refcount
def segment_on(plan: PlanArrays, node: Node, role: int) -> int:
    """Return a task's first segment on a role, or 0 if it has none there."""
    if not node.first_segment or role_of(plan, widen(node.first_segment)) == role:
        return widen(node.first_segment)
    segment = widen(plan.staffing[node.row].other_segments)
    while segment and role_of(plan, segment) != role:
        segment = widen(plan.segments[segment].sibling)
    return segment


@jit_no_refcount
def span_held(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """Return the start of a task's first segment, and the end of its last."""
    last = node.first_segment
    while plan.segments[last].sibling:
        last = plan.segments[last].sibling
    return plan.segments[node.first_segment].start, plan.segments[last].end


@jit
def occupies(plan: PlanArrays, node: Node, spans: Spans) -> bool:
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
    """Give a task a new segment on its own role, which is not shared, and return the segment.

    It follows `sibling` among the task's own segments, or is the first if that is 0. It precedes
    `following` on the role's timeline, or is the last if that is 0.
    """
    node = plan.nodes[task]
    index = _link(plan, widen(node.role), task, span, following)
    if sibling:
        plan.segments[sibling].sibling = index
    else:
        node.first_segment = index
    return index


@jit_no_refcount
def insert_overlapping(plan: PlanArrays, role: int, task: int, span: tuple[int, int]) -> int:
    """Put a new segment on a shared role, and return it. The caller lists it under its task."""
    segments, (start, end) = plan.segments, span
    previous, following, _ = split_at(plan, role, 0, start)
    index = _link(plan, role, task, span, following)
    segments[index].outlasted_by = _outlasting(plan, previous, end)
    while following and segments[following].end < end:
        other = segments[following]
        if not other.outlasted_by or segments[other.outlasted_by].start <= start:
            other.outlasted_by = index
            touch(segments, following)
        following = widen(other.next)
    return index


@jit_inline
def _link(plan: PlanArrays, on_role: int, task: int, span: tuple[int, int], following: int) -> int:
    segments, role = plan.segments, plan.roles[on_role]
    index = allocate(segments)
    segment = segments[index]
    segment.start, segment.end = span
    segment.task, segment.next = task, following
    if following:
        segment.previous, segments[following].previous = segments[following].previous, index
    else:
        segment.previous, role.last_segment = role.last_segment, index
    if segment.previous:
        segments[segment.previous].next = index
    role.finger = index
    for neighbour in (segment.previous, segment.next):
        touch(segments, neighbour)
    touch(plan.roles, on_role)
    return widen(index)


@jit_no_refcount
def clear(plan: PlanArrays, task: int) -> None:
    """Take all of a task's segments off the timelines that they are on."""
    node = plan.nodes[task]
    if plan.segments[node.first_segment].demand:
        clear_other_segments(plan, task)
    while node.first_segment:
        node.first_segment = _unlink(plan, widen(node.first_segment))
    touch(plan.nodes, task)


@jit_no_refcount
def clear_other_segments(plan: PlanArrays, index: int) -> None:
    staffing = plan.staffing[index]
    while staffing.other_segments:
        staffing.other_segments = _unlink(plan, widen(staffing.other_segments))


@jit_inline
def _unlink(plan: PlanArrays, index: int) -> int:
    """Remove a segment from its timeline, free its row, and return its sibling."""
    segments, on_role = plan.segments, role_of(plan, index)
    segment, role = segments[index], plan.roles[on_role]
    if role.shared:
        _stop_outlasting(plan, index)
    if segment.previous:
        segments[segment.previous].next = segment.next
    if segment.next:
        segments[segment.next].previous = segment.previous
    else:
        role.last_segment = segment.previous
    role.finger = segment.next if segment.next else segment.previous
    for neighbour in (segment.previous, segment.next):
        touch(segments, neighbour)
    sibling = widen(segment.sibling)
    release(segments, index)
    touch(plan.roles, on_role)
    return sibling


@jit_no_refcount
def _stop_outlasting(plan: PlanArrays, index: int) -> None:
    """Point the segments that this one outlasts to the next that does. Their ends do not fall."""
    segments, leaving = plan.segments, plan.segments[index]
    following, longer = widen(leaving.next), widen(leaving.previous)
    while following and segments[following].end < leaving.end:
        other = segments[following]
        if other.outlasted_by == index:
            other.outlasted_by = longer = _outlasting(plan, longer, other.end)
            touch(segments, following)
        following = widen(other.next)
