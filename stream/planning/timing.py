"""What links ask of a node's start and end.

A link runs from the start or end of its source, through its lag, to the start or end of its
target. A bound on a task's end becomes one on its start: the moment from which its work, done in
one go, ends just then. So a link of any kind comes down to the time at which a node is `ready`.
"""

import math
from typing import NamedTuple

from stream.graph.compiled import light
from stream.planning.bounds import HORIZON, NEVER, PAST
from stream.planning.hours import end_after, opens, start_after
from stream.planning.model import (
    DELIVERABLE,
    DONE,
    GATE,
    SEQUENCE,
    TASK,
    Arrays,
    Link,
    Node,
    from_start,
    has_begun,
    is_structural,
    to_end,
)
from stream.values import FIRST_SECOND


class Outlook(NamedTuple):
    """All that a node's successors see of it."""

    start: int
    end: int
    earliest_end: int
    opened: int


@light
def take_bounds(plan: Arrays, node: Node) -> None:
    """Bring `ready` and its like up to date, leaving the clock and the role's work aside."""
    ready = max(node.release, plan.roles[node.role].start) if node.kind == TASK else PAST
    earliest_end, opened, index = PAST, NEVER, node.first_in
    while index:
        link = plan.links[index]
        start, end = asks(plan, link)
        ready, earliest_end = max(ready, start), max(earliest_end, end)
        if is_structural(link):
            opened = min(opened, first_start(plan.nodes[link.source]))
        index = link.next_in
    if earliest_end > PAST:
        ready = max(ready, ready_to_end_at(plan, node, earliest_end))
    node.ready = NEVER if node.barred or (node.kind != TASK and ready > HORIZON) else ready
    node.earliest_end, node.opened = earliest_end, opened


@light
def asks(plan: Arrays, link: Link) -> tuple[int, int]:
    """The earliest start and the earliest end that one link allows its target."""
    source, target = plan.nodes[link.source], plan.nodes[link.target]
    if is_structural(link):
        if link.kind != SEQUENCE and (source.kind == DONE or target.kind == DONE):
            return PAST, PAST
        return source.end, source.earliest_end if source.kind in (GATE, DONE) else PAST
    if source.kind == DONE or target.kind == DONE:
        return PAST, PAST
    moment = anchor(source, link)
    if link.lag:
        moment = lagged(plan, link, moment)
    return (PAST, moment) if to_end(link) else (moment, PAST)


@light
def anchor(source: Node, link: Link) -> int:
    if not from_start(link):
        return source.end
    return source.began if has_begun(source) else source.start


@light
def first_start(node: Node) -> int:
    """The earliest start in a node's deliverable, as far as this node."""
    if has_begun(node):
        return min(node.opened, node.began)
    return min(node.opened, node.start) if node.kind == TASK else node.opened


@light
def ready_to_end_at(plan: Arrays, node: Node, end: int) -> int:
    if node.kind != TASK and node.kind != DELIVERABLE:
        return PAST  # it hands the bound on
    if end == NEVER or not node.duration:
        return end
    return min(start_after(plan.hours, node.role, end, -node.duration), HORIZON + 1)


@light
def lagged(plan: Arrays, link: Link, moment: int) -> int:
    """The first moment that lies a link's lag past this one."""
    if not link.lag or not PAST < moment < NEVER:
        return moment
    role, lag = plan.nodes[link.target].role, lag_seconds(plan, link)
    moment = moment + lag if link.elapsed else end_after(plan.hours, role, moment, lag)
    return PAST if moment < FIRST_SECOND else min(moment, HORIZON + 1)


@light
def unlagged(plan: Arrays, link: Link, moment: int) -> int:
    """The last moment that `lagged` takes no further than this one."""
    if not link.lag or not PAST < moment < NEVER:
        return moment
    role, lag = plan.nodes[link.target].role, lag_seconds(plan, link)
    return moment - lag if link.elapsed else start_after(plan.hours, role, moment, -lag)


@light
def lag_seconds(plan: Arrays, link: Link) -> int:
    """An even rate stretches working time, as it does work. Speed does not."""
    if link.elapsed or not link.lag:
        return link.lag
    hours = plan.roles[plan.nodes[link.target].role].hours_per_week
    return math.ceil(link.lag * 168 / hours - 1e-6)


@light
def in_one_go(plan: Arrays, node: Node, start: int) -> tuple[int, int]:
    """The start and end of a task that has its role to itself from a moment on.

    If its work ends on Friday and it may not end before Sunday, it ends on Sunday.
    """
    end = start
    if node.duration:
        start = opens(plan.hours, node.role, start)
        end = max(end_after(plan.hours, node.role, start, node.duration), node.earliest_end)
    return (start, end) if end <= plan.roles[node.role].end else (NEVER, NEVER)


@light
def outlook(node: Node) -> Outlook:
    return Outlook(node.start, node.end, node.earliest_end, node.opened)


@light
def passes_on(link: Link, old: Outlook, new: Outlook) -> bool:
    """Whether a change to its source concerns a link."""
    if is_structural(link):
        return old != new
    return old.start != new.start if from_start(link) else old.end != new.end
