"""An index of the idle time on each unary role, for placing many tasks in turn in O(log n) each.

Without it, the last of n tasks that are all ready at once would walk past the n - 1 others. The
index is a treap over a role's segments in time order, on scratch memory. Each entry holds the idle
working time just before its segment, and the largest such time in its subtree. Nothing is ever
removed from it.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.nodes import Node
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.timeline import Spans, insert, seek
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

_ENDLESS = 4 * NEVER


class Gaps(NamedTuple):
    root: Indices  # by role
    parent: Indices  # by segment, like the rest; segment 0 is "none", and has no idle time
    earlier: Indices  # the left child
    later: Indices  # the right child
    idle: Indices  # the idle working time just before the segment
    widest: Indices  # the largest `idle` in its subtree


@jit
def new_gaps(plan: PlanArrays) -> Gaps:
    by_segment = np.empty((5, len(plan.segments)), np.int64)
    by_segment[4, 0] = 0
    root = np.zeros(len(plan.roles), np.int64)
    return Gaps(root, by_segment[0], by_segment[1], by_segment[2], by_segment[3], by_segment[4])


@jit_no_refcount
def first_gap(plan: PlanArrays, gaps: Gaps, node: Node, moment: int) -> int:
    """Return the first time from a moment on at which there is a gap that a task can start in.

    This also moves the role's `finger` there.
    """
    segments, role = plan.segments, plan.roles[node.role]
    needed = 1 if node.interruptible else node.duration
    segment, below = 0, gaps.root[node.role]
    while below:  # to the first segment that ends after the moment
        if segments[below].end > moment:
            segment, below = below, gaps.earlier[below]
        else:
            below = gaps.later[below]
    if not segment:
        return moment
    if between(plan.hours, node.role, moment, segments[segment].start) < needed:
        following = _next_wide(gaps, segment, needed)
        segment = segments[following].previous if following else widen(role.last_segment)
        moment = segments[segment].end
    role.finger = segment
    return moment


@jit
def add_task(plan: PlanArrays, gaps: Gaps, task: int, spans: Spans) -> None:
    """Put a task on its role's timeline, where there is room for it, and in the index."""
    role, sibling = plan.nodes[task].role, 0
    for start, end in spans:
        following = seek(plan, role, 0, start)[0] if start < NEVER else 0
        sibling = insert(plan, task, (start, end), sibling, following)
        _attach(plan, gaps, role, sibling)


@jit_no_refcount
def _next_wide(gaps: Gaps, segment: int, needed: int) -> int:
    """Return the first segment after this one that has enough idle time before it, or 0."""
    while gaps.widest[gaps.later[segment]] < needed:
        while gaps.parent[segment] and gaps.later[gaps.parent[segment]] == segment:
            segment = gaps.parent[segment]
        segment = gaps.parent[segment]
        if not segment or gaps.idle[segment] >= needed:
            return int(segment)
    segment = gaps.later[segment]
    while gaps.widest[gaps.earlier[segment]] >= needed or gaps.idle[segment] < needed:
        wide = gaps.widest[gaps.earlier[segment]] >= needed
        segment = gaps.earlier[segment] if wide else gaps.later[segment]
    return int(segment)


@jit_no_refcount
def _attach(plan: PlanArrays, gaps: Gaps, role: int, index: int) -> None:
    """Index a segment that is already on the timeline.

    It becomes the child of one of its two neighbours in time, since one of them always lacks a
    child on that side. It is then rotated up to its place in the heap order.
    """
    new = plan.segments[index]
    gaps.earlier[index] = gaps.later[index] = gaps.widest[index] = 0
    gaps.idle[index] = _ENDLESS
    if new.previous:
        gaps.idle[index] = between(plan.hours, role, plan.segments[new.previous].end, new.start)
    if new.next:
        gaps.idle[new.next] = between(plan.hours, role, new.end, plan.segments[new.next].start)
    if new.previous and not gaps.later[new.previous]:
        gaps.later[new.previous], gaps.parent[index] = index, new.previous
    elif new.next:
        gaps.earlier[new.next], gaps.parent[index] = index, new.next
    else:
        gaps.parent[index] = 0
    while gaps.parent[index] and _heap_priority(index) > _heap_priority(gaps.parent[index]):
        _rotate_up(gaps, index)
    while index:  # this covers the next segment too, unless a rotation has already updated it
        _update_widest(gaps, index)
        gaps.root[role], index = index, gaps.parent[index]


@jit_no_refcount
def _rotate_up(gaps: Gaps, index: int) -> None:
    parent = gaps.parent[index]
    above = gaps.parent[parent]
    if gaps.earlier[parent] == index:
        moved = gaps.earlier[parent] = gaps.later[index]
        gaps.later[index] = parent
    else:
        moved = gaps.later[parent] = gaps.earlier[index]
        gaps.earlier[index] = parent
    gaps.parent[moved], gaps.parent[parent], gaps.parent[index] = parent, index, above
    if above and gaps.earlier[above] == parent:
        gaps.earlier[above] = index
    elif above:
        gaps.later[above] = index
    _update_widest(gaps, parent)


@jit_no_refcount
def _update_widest(gaps: Gaps, index: int) -> None:
    below = max(gaps.widest[gaps.earlier[index]], gaps.widest[gaps.later[index]])
    gaps.widest[index] = max(gaps.idle[index], below)


@jit_no_refcount
def _heap_priority(index: int) -> int:
    """Return a hash in place of a random number. It shapes the tree, but affects no result."""
    return (index * 0x9E3779B1 ^ index * index * 0x85EBCA6B >> 15) & 0xFFFFFFFF
