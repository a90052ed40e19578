"""What links ask of a node's start and end.

A link runs from the start or end of its source, through its lag, to the start or end of its
target. A bound on a task's end becomes one on its start: the moment from which its work, done in
one go, ends just then. So a link of any kind comes down to the time at which a node is `ready`.
"""

import math
from typing import NamedTuple

from stream.jit.decorators import jit_no_refcount
from stream.planning.model.demands import calendar_of, closing_of, opening_of
from stream.planning.model.nodes import (
    ASSUMED,
    CERTAIN,
    DELIVERABLE,
    DONE,
    DUMMY,
    FACT,
    PROVISIONAL,
    TASK,
    UNREPORTED,
    Node,
)
from stream.planning.model.rows import SEQUENCE, Link, PlanArrays
from stream.planning.model.rules import (
    first_start,
    from_start,
    has_begun,
    is_assumed,
    is_displaced,
    is_from_fact,
    is_milestone,
    is_structural,
    to_end,
)
from stream.planning.worktime.arithmetic import end_after, next_working_second, start_after
from stream.planning.worktime.limits import HORIZON, NEVER, PAST
from stream.wire.values import FIRST_SECOND


class SuccessorView(NamedTuple):
    """Everything about a node that its successors depend on."""

    start: int
    end: int
    earliest_end: int
    basis: int
    opened: int
    last_finish: int
    preceded: bool


@jit_no_refcount
def update_bounds(plan: PlanArrays, node: Node) -> None:
    """Work out a node's `ready`, `earliest_end` and `basis` from its incoming links.

    In a deliverable, the times in its `Hierarchy` are worked out too. Neither the clock nor the
    other work on its role plays a part.
    """
    ready, earliest_end, awaits = own_bound(plan, node), PAST, FACT
    opened, last_finish, preceded, index = NEVER, PAST, False, node.first_in
    while index and not plan.links[index].dormant:
        link = plan.links[index]
        source = plan.nodes[link.source]
        if node.kind != DONE or link.kind == SEQUENCE:
            start, end = bounds_from(plan, link)
            ready, earliest_end = max(ready, start), max(earliest_end, end)
            awaits = max(awaits, basis_from(plan, link))
        if is_structural(link):
            node.in_hierarchy = True
            opened = min(opened, first_start(plan, source))
            last_finish = max(last_finish, _last_finish(plan, source))
            preceded = preceded or plan.hierarchy[link.source].preceded or has_begun(source)
        index = link.next_in
    if earliest_end > PAST:
        ready = max(ready, ready_to_end_at(plan, node, earliest_end))
    is_never_ready = node.excluded_by_bag or (node.kind != TASK and ready > HORIZON)
    node.ready = NEVER if is_never_ready else ready
    node.earliest_end = earliest_end
    node.awaits = awaits
    if node.in_hierarchy:
        place = plan.hierarchy[node.row]
        place.opened = opened
        place.last_finish = last_finish
        place.preceded = preceded
    take_basis(plan, node)


@jit_no_refcount
def own_bound(plan: PlanArrays, node: Node) -> int:
    """Return the earliest start that a node's release and its roles' starts allow."""
    if node.kind == TASK:
        return max(node.release, opening_of(plan, node))
    return node.release if node.kind == DUMMY else PAST


@jit_no_refcount
def take_basis(plan: PlanArrays, node: Node) -> None:
    """Bring `basis` up to date, after a change to `awaits` or to `infeasibility`."""
    if node.kind != TASK:
        own = FACT
    elif is_displaced(node):
        own = PROVISIONAL
    elif is_assumed(plan, node):
        own = ASSUMED
    else:
        own = CERTAIN if node.fixed or is_milestone(plan, node) else UNREPORTED
    node.basis = max(node.awaits, own)


@jit_no_refcount
def basis_from(plan: PlanArrays, link: Link) -> int:
    """Return the basis of the time that a link counts from."""
    source = plan.nodes[link.source]
    if is_from_fact(source, link):
        return FACT
    if source.kind == DELIVERABLE and from_start(link) and plan.hierarchy[link.source].preceded:
        return CERTAIN
    return int(source.basis)


@jit_no_refcount
def link_bounds(plan: PlanArrays, link: Link) -> tuple[int, int]:
    """Return the earliest start and the earliest end that one link allows its target."""
    if plan.nodes[link.target].kind == DONE and link.kind != SEQUENCE:
        return PAST, PAST
    return bounds_from(plan, link)


@jit_no_refcount
def bounds_from(plan: PlanArrays, link: Link) -> tuple[int, int]:
    """Return the same as `link_bounds`, for a link whose target is not done."""
    source = plan.nodes[link.source]
    if link.kind == SEQUENCE or (is_structural(link) and source.kind != DONE):
        return source.end, source.earliest_end if source.kind in (DUMMY, DONE) else PAST
    moment = anchor(plan, link)
    if link.lag:
        moment = lagged(plan, link, moment)
    return (PAST, moment) if to_end(link) else (moment, PAST)


@jit_no_refcount
def anchor(plan: PlanArrays, link: Link) -> int:
    """Return the start or the end of a link's source, whichever its lag counts from."""
    source = plan.nodes[link.source]
    if not from_start(link):
        return plan.progress[link.source].finished if source.kind == DONE else source.end
    return plan.progress[link.source].began if has_begun(source) else source.start


@jit_no_refcount
def _last_finish(plan: PlanArrays, node: Node) -> int:
    """Return the latest finish in a node's deliverable, up to and including this node."""
    before = plan.hierarchy[node.row].last_finish if node.in_hierarchy else PAST
    return max(before, plan.progress[node.row].finished) if node.kind == DONE else before


@jit_no_refcount
def ready_to_end_at(plan: PlanArrays, node: Node, end: int) -> int:
    """Turn a bound on a node's end into a bound on its start."""
    if node.kind != TASK and node.kind != DELIVERABLE:
        return PAST  # it only passes the bound on to its successors
    if end == NEVER or not node.duration:
        return end
    return min(start_after(plan.hours, calendar_of(plan, node), end, -node.duration), HORIZON + 1)


@jit_no_refcount
def lagged(plan: PlanArrays, link: Link, moment: int) -> int:
    """Return the first moment that lies a link's lag after this one."""
    if not link.lag or not PAST < moment < NEVER:
        return moment
    calendar, lag = calendar_of(plan, plan.nodes[link.target]), lag_seconds(plan, link)
    moment = moment + lag if link.elapsed else end_after(plan.hours, calendar, moment, lag)
    return PAST if moment < FIRST_SECOND else min(moment, HORIZON + 1)


@jit_no_refcount
def unlagged(plan: PlanArrays, link: Link, moment: int) -> int:
    """Return the last moment that `lagged` takes no further than this one."""
    if not link.lag or not PAST < moment < NEVER:
        return moment
    calendar, lag = calendar_of(plan, plan.nodes[link.target]), lag_seconds(plan, link)
    return moment - lag if link.elapsed else start_after(plan.hours, calendar, moment, -lag)


@jit_no_refcount
def lag_seconds(plan: PlanArrays, link: Link) -> int:
    """Return a link's lag in the seconds that its target's calendar counts.

    A role's `hours_per_week` stretches a lag in working time, as it stretches work. The role's
    speed does not.
    """
    if link.elapsed or not link.lag:
        return link.lag
    hours = plan.roles[plan.nodes[link.target].role].hours_per_week
    return math.ceil(link.lag * 168 / hours - 1e-6)


@jit_no_refcount
def uninterrupted_span(plan: PlanArrays, node: Node, start: int) -> tuple[int, int]:
    """Return the start and the end of a task that has its roles to itself from a moment on.

    If its work ends on Friday but its links do not let it end before Sunday, it ends on Sunday.
    """
    end = start
    if node.duration:
        calendar = calendar_of(plan, node)
        start = next_working_second(plan.hours, calendar, start)
        end = max(end_after(plan.hours, calendar, start, node.duration), node.earliest_end)
    return (start, end) if end <= closing_of(plan, node) else (NEVER, NEVER)


@jit_no_refcount
def successor_view(plan: PlanArrays, node: Node) -> SuccessorView:
    opened, last_finish, preceded = NEVER, PAST, False
    if node.in_hierarchy:
        place = plan.hierarchy[node.row]
        opened, last_finish, preceded = place.opened, place.last_finish, place.preceded
    basis = int(node.basis)
    return SuccessorView(
        node.start, node.end, node.earliest_end, basis, opened, last_finish, preceded
    )


@jit_no_refcount
def restore_successor_view(plan: PlanArrays, node: Node, old: SuccessorView) -> None:
    node.start, node.end, node.earliest_end, node.basis = old[:4]
    if node.in_hierarchy:
        place = plan.hierarchy[node.row]
        place.opened, place.last_finish, place.preceded = old[4:]


@jit_no_refcount
def passes_on(link: Link, old: SuccessorView, new: SuccessorView) -> bool:
    """Tell whether a change to a link's source can affect its target."""
    if is_structural(link):
        return old != new
    if old.basis != new.basis or old.preceded != new.preceded:
        return True
    return old.start != new.start if from_start(link) else old.end != new.end
