"""Finds what a node waits for: the link that holds it back most, or earlier work on its role."""

from typing import NamedTuple

from stream.graph.heap import Heap, entry, new_heap
from stream.jit.decorators import jit, jit_entry
from stream.planning.model import hierarchy
from stream.planning.model.demands import calendar_of, holdings_for, usage_of
from stream.planning.model.nodes import DELIVERABLE, DONE, DUMMY, ROLE
from stream.planning.model.plan import Plan
from stream.planning.model.rows import SEQUENCE, SF, SS, Link, PlanArrays
from stream.planning.model.rules import outranks
from stream.planning.schedule.cumulative import find_rivals, profile_of
from stream.planning.schedule.precedence import link_bounds, ready_to_end_at, unlagged
from stream.planning.worktime.arithmetic import between, start_after
from stream.planning.worktime.limits import NEVER, PAST


class Awaited(NamedTuple):
    """The link that holds a node back most.

    It comes from a task or a deliverable, and leads to the node or to one that passes its bound on.
    """

    link: int  # 0 if there is none
    source: int
    from_start: bool
    to_end: bool
    ready: int  # when the link lets the node start


class Shortage(NamedTuple):
    """A shared role that had too few units free for a task."""

    role: int
    until: int
    holders: list[int]  # the tasks that filled it
    made_room: int  # one of those that left it then, or 0 if only an absence ended


def awaited(plan: Plan, index: int, *, only_end: bool = False) -> Awaited:
    link, to_end, ready = _awaited(plan.arrays, index, only_end)
    return Awaited(link, plan.links[link].source, plan.links[link].kind in (SS, SF), to_end, ready)


def earliest_parts(plan: Plan, deliverable: int) -> list[tuple[int, int]]:
    """Return the two tasks that start first in a deliverable, at any depth, as (start, task)."""
    found, groups = [(NEVER, 0)] * 2, [deliverable]
    while groups:
        for index in hierarchy.contents(plan, groups.pop()):
            node = plan.nodes[index]
            if node.kind == DELIVERABLE:
                groups.append(index)
            else:
                begun = node.begun or node.kind == DONE
                found += [
                    (node.began if begun else plan.nodes[n].start, n) for n in plan.parts(index)
                ]
    return sorted(found)[:2]


@jit_entry
def just_before(plan: PlanArrays, segment: int, index: int) -> int:
    """Return the segment before this one on its role, if it keeps the task `index` waiting; or 0.

    It does if no working time lies between the two, and its task is `index` or outranks `index`.
    """
    this = plan.segments[segment]
    other, node = plan.segments[this.previous], plan.nodes[index]
    if not this.previous or between(plan.hours, node.role, other.end, this.start):
        return 0
    goes_first = other.task == index or outranks(plan, plan.nodes[other.task], node)
    return this.previous if goes_first else 0


def full_before(plan: Plan, segment: int) -> Shortage | None:
    """Return what kept a task on shared roles from having a segment any sooner, if anything did."""
    role, until, holders = _full_before(plan.arrays, segment)
    tasks = [(end, task) for end, task in sorted(holders) if plan.nodes[task].kind != ROLE]
    made_room = next((task for end, task in tasks if end == until), 0)
    return Shortage(role, until, [task for _, task in tasks], made_room) if role else None


@jit_entry
def _full_before(plan: PlanArrays, segment: int) -> tuple[int, int, Heap]:
    """Return the role that was last full, until when, and (end, task) for the work that filled it.

    Only the time since the task's last working second before the segment is looked at.
    """
    start, node = plan.segments[segment].start, plan.nodes[plan.segments[segment].task]
    since = start_after(plan.hours, calendar_of(plan, node), start, -1)
    found, until, holders, rivals = 0, max(since, node.ready), new_heap(), new_heap()
    for role, units in holdings_for(plan, usage_of(plan, node)):
        find_rivals(plan, node, role, (since, start), False, rivals)
        profile, position = profile_of(plan, rivals), 0
        while profile[position + 1].start <= start:
            end = profile[position + 1].start
            if until < end and profile[position].in_use + units > plan.roles[role].capacity:
                found, until = role, end
            position += 1
        if found == role:
            del holders[:]
            for begins, rival in rivals:
                if begins < until <= plan.segments[rival].end:
                    holders.append(entry(plan.segments[rival].end, plan.segments[rival].task))
    return found, until, holders


def segments_of(plan: Plan, index: int) -> list[int]:
    """Return the segments that a task has on its first role."""
    found, segment = [], plan.nodes[index].first_segment
    while segment:
        found.append(segment)
        segment = plan.segments[segment].sibling
    return found


@jit_entry
def before_lag(plan: PlanArrays, link: int, moment: int) -> int:
    return unlagged(plan, plan.links[link], moment)


@jit_entry
def _awaited(plan: PlanArrays, index: int, only_end: bool) -> tuple[int, bool, int]:
    link, ready = _latest_link(plan, index, False)
    end_link, end = _latest_link(plan, index, True)
    for_end = ready_to_end_at(plan, plan.nodes[index], end) if end > PAST else PAST
    to_end = only_end or for_end > ready
    if to_end:
        link, ready = end_link, for_end
    while link and _only_passes_on(plan, plan.links[link], to_end):
        link = _latest_link(plan, plan.links[link].source, to_end)[0]
    return link, to_end, ready


@jit
def _only_passes_on(plan: PlanArrays, link: Link, to_end: bool) -> bool:
    """Tell whether a link's bound comes from further back than its source."""
    source = plan.nodes[link.source]
    if source.kind == DONE and link.kind == SEQUENCE:
        return to_end or source.ready > plan.progress[source.row].finished
    return source.kind == DUMMY


@jit
def _latest_link(plan: PlanArrays, index: int, to_end: bool) -> tuple[int, int]:
    """Return the link that gives a node's start, or its end, the latest bound, and that bound."""
    found, latest, link = 0, PAST, plan.nodes[index].first_in
    if plan.nodes[index].kind == DUMMY and not to_end:  # a link wins a tie with the release
        latest = max(plan.nodes[index].release - 1, PAST)
    while link:
        start, end = link_bounds(plan, plan.links[link])
        bound = end if to_end else start
        if bound > latest:
            found, latest = link, bound
        link = plan.links[link].next_in
    return found, latest
