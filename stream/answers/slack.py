"""Finds how late each node may end, if every role keeps the order of its work.

If a node ends no later than that, the last task of the workspace ends no later, every appointment
holds, and no deadline is missed, or missed by more. This is the backward pass of the critical path
method, over both links and roles. Overlaps make that graph cyclic, so a node is visited again when
one of its limits falls. Limits never fall below the present times, which are a solution.

A task that may not be interrupted cannot push work that goes before it. It would lose its place
instead, so it has to end by the time at which that work starts now.

A link from a deliverable's start limits the tasks that now start first in it. Another task might
start first instead, so there the slack can be too small, but never too large.

The same holds on shared roles, where the order of the work is that of a `resource_flow`. That is
chosen by the limits of a first pass, which leaves the shared roles out.
"""

from typing import NamedTuple

import numpy as np

from stream.answers.resource_flow import NO_FLOW, Flow, flow_of
from stream.graph.heap import Heap, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.demands import calendar_of, calendar_row, closing_of
from stream.planning.model.nodes import DELIVERABLE, TASK, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import (
    binds,
    first_start,
    from_start,
    is_structural,
    more_urgent,
    opened_before,
    outranks,
    to_end,
)
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.precedence import unlagged
from stream.planning.schedule.resources import is_cumulative
from stream.planning.schedule.serial_sgs import shared_roles_among
from stream.planning.worktime.arithmetic import between, end_after, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices


class _Limits(NamedTuple):
    """The latest that each part of a node's `SuccessorView` may be."""

    start: Indices
    end: Indices
    earliest_end: Indices
    opened: Indices
    segment_end: Indices  # by segment
    turn: Indices  # a node's place in the order of visits; negated while it is queued
    flow: Flow


def latest_ends(plan: Plan, members: Indices, last_end: int) -> Indices:
    """Return the latest ends of the members of whole components, in an array indexed by node.

    `last_end` is the end of the workspace's last task. A node that nothing limits gets NEVER.
    """
    nodes = plan.nodes
    keys = nodes.column(Bookkeeping.order)[members], nodes.column(Node.end)[members]
    latest_first = members[np.lexsort(keys)[::-1]]

    def backward_pass(flow: Flow) -> Indices:
        start, end, earliest_end, opened, turn = np.full((5, nodes.extent()), NEVER)
        segment_end = np.full(plan.segments.extent(), NEVER)
        limits = _Limits(start, end, earliest_end, opened, segment_end, turn, flow)
        _relax(plan.arrays, limits, latest_first, last_end)
        return limits.end

    ends = backward_pass(NO_FLOW)
    if len(shared_roles_among(plan, members)):
        ends = backward_pass(flow_of(plan, members, ends))
    _limit_by_contents(plan.arrays, ends, members[np.argsort(keys[0])])
    return ends


@jit_entry
def _limit_by_contents(plan: PlanArrays, latest_end: Indices, parts_first: Indices) -> None:
    """Lower each deliverable's latest end to the last of the latest ends of what is in it."""
    of_contents = np.empty(len(latest_end), np.int64)
    for index in parts_first:
        of_contents[index] = PAST
    for index in parts_first:
        node = plan.nodes[index]
        if node.kind == DELIVERABLE and of_contents[index] > PAST:
            latest_end[index] = max(min(latest_end[index], of_contents[index]), node.end)
        main_task = plan.staffing[index].main_task
        parent = plan.hierarchy[main_task if main_task else index].parent
        if parent and (node.kind == TASK or node.kind == DELIVERABLE):
            of_contents[parent] = max(of_contents[parent], latest_end[index])


@jit_entry
def _relax(plan: PlanArrays, limits: _Limits, latest_first: Indices, last_end: int) -> None:
    """Set each node's own limit, and pass limits backwards until none falls any more."""
    queue = new_heap()
    for position in range(len(latest_first)):
        index = latest_first[position]
        node = plan.nodes[index]
        limits.turn[index] = -1 - position
        queue.append((1 + position, index))
        if node.end < NEVER and (node.kind == TASK or node.kind == DELIVERABLE):
            limit = min(plan.inputs[index].deadline, last_end, closing_of(plan, node))
            limits.end[index] = max(limit, node.end)
        if node.kind == TASK and node.fixed:
            limits.end[index] = node.end
        absence = widen(plan.staffing[index].other_segments) if is_absence(node) else 0
        while absence and len(limits.flow.first):
            for arc in range(limits.flow.first[absence], limits.flow.first[absence + 1]):
                earlier = limits.flow.earlier[arc]
                limits.segment_end[earlier] = min(
                    limits.segment_end[earlier], plan.segments[absence].start
                )
            absence = widen(plan.segments[absence].sibling)
    while len(queue):
        turn, index = pop(queue)
        limits.turn[index] = turn
        _visit(plan, limits, queue, index)


@jit
def _visit(plan: PlanArrays, limits: _Limits, queue: Heap, index: int) -> None:
    """Pass a node's limits on to its predecessors."""
    node = plan.nodes[index]
    ready, earliest_end, opened = _own_limits(plan, limits, queue, index)
    position = node.first_in
    while position:
        link = plan.links[position]
        index, source, position = link.source, plan.nodes[link.source], link.next_in
        if not binds(plan.nodes, link):
            continue
        moment = unlagged(plan, link, earliest_end if to_end(link) else ready)
        if from_start(link):
            _lower(limits, limits.start, queue, index, index, max(moment, source.start))
        else:
            _lower(limits, limits.end, queue, index, index, max(moment, source.end))
        if is_structural(link):
            _lower(limits, limits.earliest_end, queue, index, index, earliest_end)
            if first_start(plan, source) == opened_before(plan, node):
                _lower(limits, limits.opened, queue, index, index, opened)


@jit
def _own_limits(plan: PlanArrays, limits: _Limits, queue: Heap, index: int) -> tuple[int, int, int]:
    """Return the latest `ready`, `earliest_end` and `opened` that links may give a node."""
    node = plan.nodes[index]
    ready, earliest_end, opened = (
        limits.end[index],
        limits.earliest_end[index],
        limits.opened[index],
    )
    if node.kind == DELIVERABLE:
        if opened_before(plan, node) <= node.end:
            opened = min(opened, limits.start[index])
        else:  # nothing in it starts, so its start is its end
            ready = limits.end[index] = min(ready, limits.start[index])
        earliest_end = ready
    elif node.kind == TASK and node.end < NEVER:
        leads = node.start <= opened_before(plan, node) and not node.begun
        start = min(limits.start[index], opened if leads else NEVER)
        if node.duration and start < NEVER:  # work starts only in working time
            start = start_after(plan.hours, calendar_of(plan, node), start + 1, -1)
        ready = max(min(_latest_start(plan, limits, queue, index, start), start), node.start)
        earliest_end = ready
        if node.duration:
            earliest_end = start_after(plan.hours, calendar_of(plan, node), ready, node.duration)
        earliest_end = min(earliest_end, limits.end[index])
    starts_first = first_start(plan, node) < opened_before(plan, node)
    return ready, earliest_end, NEVER if starts_first else opened


@jit
def _latest_start(plan: PlanArrays, limits: _Limits, queue: Heap, index: int, start: int) -> int:
    """Return a task's latest start, by moving each of its segments as late as it can go.

    Each segment's latest start also limits the segments that it follows on its roles.
    """
    node, hours, own = plan.nodes[index], plan.hours, new_heap()
    segment, calendar = node.first_segment, calendar_of(plan, node)
    if not node.duration:
        limits.end[index] = min(limits.end[index], max(start, node.end))
        return int(limits.end[index])
    if not segment:
        return start_after(hours, calendar, limits.end[index], -node.duration)
    while segment:
        own.append((0, widen(segment)))
        segment = plan.segments[segment].sibling
    end = min(limits.end[index], limits.segment_end[own[-1][1]])
    limits.end[index] = limits.segment_end[own[-1][1]] = max(end, node.end)
    moment = NEVER
    while len(own):
        segment = own.pop()[1]
        held = plan.segments[segment]
        length = between(hours, calendar, held.start, held.end)
        moment = start_after(hours, calendar, limits.segment_end[segment], -length)
        moment = max(moment if len(own) else min(moment, start), held.start)
        if not is_cumulative(plan, node):
            _end_before(plan, limits, queue, widen(held.previous), segment, moment)
            continue
        _end_by(plan, limits, queue, own[-1][1] if len(own) else 0, moment)
        if len(limits.flow.first):
            for arc in range(limits.flow.first[segment], limits.flow.first[segment + 1]):
                _end_before(plan, limits, queue, limits.flow.earlier[arc], segment, moment)
    return moment


@jit
def _end_before(
    plan: PlanArrays, limits: _Limits, queue: Heap, segment: int, later: int, moment: int
) -> None:
    """Limit a segment by the latest start of a `later` one, if it can push that one so far."""
    node, other = plan.nodes[plan.segments[segment].task], plan.nodes[plan.segments[later].task]
    may_lose_its_place = node.kind == TASK and not (
        node.interruptible or node.running or node.fixed
    )
    if may_lose_its_place and (outranks(plan, other, node) or more_urgent(plan, other, node)):
        moment = plan.segments[later].start
    _end_by(plan, limits, queue, segment, moment)


@jit
def _end_by(plan: PlanArrays, limits: _Limits, queue: Heap, segment: int, moment: int) -> None:
    if segment:
        _lower(limits, limits.segment_end, queue, plan.segments[segment].task, segment, moment)


@jit
def _lower(limits: _Limits, limit: Indices, queue: Heap, node: int, row: int, moment: int) -> None:
    """Lower `limit[row]` to `moment`, and if that changes it, have the node visited again."""
    if moment < limit[row]:
        limit[row] = moment
        if limits.turn[node] > 0:
            push(queue, limits.turn[node], node)
            limits.turn[node] *= -1


def slack_of(plan: Plan, index: int, latest_end: int) -> tuple[int, int]:
    """Return the last moment up to `latest_end` at which the node's work can end, and its slack.

    The slack is in working seconds.
    """
    node, hours = plan.nodes[index], plan.arrays.hours
    calendar = calendar_row(plan, node)
    seconds = between(hours, calendar, node.end, latest_end)
    if node.duration:
        latest_end = end_after(hours, calendar, node.end, seconds) if seconds else node.end
    return latest_end, seconds
