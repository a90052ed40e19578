"""Chooses for finish times: task by task, the option on which it would end first.

The ends are estimates. Every link counts as finish to start, and a role does what it is given here
in turn. The work that an option takes counts against it once more, since others lose that time.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.nodes import (
    TASK,
    Appointment,
    Bookkeeping,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import binds, is_from_fact, is_kept
from stream.planning.options.instance import AssignmentProblem
from stream.planning.schedule.placement import fit
from stream.planning.schedule.precedence import asks
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import end_after, opens
from stream.planning.worktime.limits import NEVER, PAST
from stream.solvers.load_balancing.instance import NONE, Instance
from stream.storage.table import Indices
from stream.wire.values import DAY

MAX_LOOKING = 100  # new tasks that each search the timelines; more go by the roles' loads
_TAKEN = 2 * NEVER  # by a task of the same bag


class _Floor(NamedTuple):
    instance: Instance
    roles: Indices  # from the instance's numbers to the plan's
    homes: Indices  # by task: the option that wins a tie
    free: Indices  # by role: when it is done with what it was given here
    booked: Indices  # by role: the start and end of the last appointment that it was given here
    given: Indices  # by role: its load, in working seconds
    ends: Indices  # by node
    looking: bool  # whether work on the timelines is in the way


def for_newcomers(plan: Plan, problem: AssignmentProblem, turns: Indices) -> Indices:
    """Each task's option, beside all that is planned. `turns` has them, and other new tasks."""
    loads = plan.roles.column(Role.load).copy()
    loads[list(plan.notes.early_work)] += np.fromiter(plan.notes.early_work.values(), np.int64)
    return _choose(
        plan, problem, turns, loads, len(turns) <= MAX_LOOKING and not plan.notes.early_work
    )


def afresh(plan: Plan, problem: AssignmentProblem, *, by_urgency: bool) -> Indices:
    """Each task's option, going through whole components in the order of their schedule."""
    column, members = plan.nodes.column, plan.members_around(problem.tasks)
    moments = np.where(
        column(Node.fixed)[members],
        column(Appointment.fixed_start)[members],
        column(Node.start)[members],
    )
    moments = np.where(column(Node.kind)[members] == TASK, moments, column(Node.end)[members])
    keys = [column(Bookkeeping.order)[members], moments]
    keys += (
        [column(Node.latest_finish)[members], -column(Node.effective_priority)[members]]
        if by_urgency
        else []
    )
    loads = np.zeros(len(plan.roles.rows), np.int64)
    return _choose(plan, problem, members[np.lexsort(keys)], loads, False)


def _choose(
    plan: Plan, problem: AssignmentProblem, turns: Indices, loads: Indices, looking: bool
) -> Indices:
    homes = problem.numbers_of(plan.nodes.column(Staffing.mode)[problem.tasks])
    by_node = np.argsort(problem.tasks)
    tasks = by_node[np.searchsorted(problem.tasks, turns, sorter=by_node) % len(by_node)]
    free, ends = np.full(len(loads), PAST), np.empty(len(plan.nodes.rows), np.int64)
    booked = np.full((len(loads), 2), PAST)
    floor = _Floor(problem.instance, problem.roles, homes, free, booked, loads, ends, looking)
    return _in_turn(plan.arrays, floor, turns, np.where(problem.tasks[tasks] == turns, tasks, NONE))


@jit_entry
def _in_turn(plan: PlanArrays, floor: _Floor, turns: Indices, tasks: Indices) -> Indices:
    instance, chosen = floor.instance, np.empty(len(floor.homes), np.int64)
    seated = np.zeros(len(instance.seat), np.bool_)
    for index in turns:  # what has not had its turn ends when it does now
        link = plan.nodes[index].first_in
        while link:
            source = plan.links[link].source
            floor.ends[source], link = plan.nodes[source].end, plan.links[link].next_in
    for turn in range(len(turns)):
        index, task = turns[turn], tasks[turn]
        node = plan.nodes[index]
        ready = floor.ends[index] = _ready(plan, floor, node)
        if task == NONE:
            if node.kind == TASK and not (
                plan.staffing[node.row].main_task
                and plan.bookkeeping[plan.staffing[node.row].main_task].movable
            ):
                floor.ends[index] = _take(
                    plan, floor, index, widen(node.role), ready, node.duration
                )
            continue
        best, least = NONE, (_TAKEN, False, 0)
        for option in range(instance.options[task], instance.options[task + 1]):
            end, longest, load = PAST, 0, 0
            for row in range(instance.rows[option], instance.rows[option + 1]):
                role, work = floor.roles[instance.role[row]], instance.work[row]
                taken = instance.seat[row] != NONE and seated[instance.seat[row]]
                end = max(end, _TAKEN if taken else _end(plan, floor, index, role, ready, work))
                longest, load = max(longest, work), max(load, floor.given[role])
            key = end + longest * (end < NEVER), option != floor.homes[task], load
            if key < least:
                best, least = option, key
        chosen[task] = best
        for row in range(instance.rows[best], instance.rows[best + 1] if best != NONE else 0):
            role = floor.roles[instance.role[row]]
            end = _take(plan, floor, index, role, ready, instance.work[row])
            floor.ends[index] = max(floor.ends[index], end)
            if instance.seat[row] != NONE:
                seated[instance.seat[row]] = True
    return chosen


@jit
def _ready(plan: PlanArrays, floor: _Floor, node: Node) -> int:
    ready = max(plan.totals[0].now, node.release)
    index = node.first_in
    while index:
        link = plan.links[index]
        if binds(plan.nodes, link) and not plan.staffing[link.source].main_task:
            ready = max(ready, min(floor.ends[link.source] + link.lag, NEVER))
        elif is_from_fact(plan.nodes[link.source], link):
            ready = max(ready, asks(plan, link)[0])
        index = link.next_in
    return ready


@jit
def _take(plan: PlanArrays, floor: _Floor, index: int, role: int, ready: int, work: int) -> int:
    end = _end(plan, floor, index, role, ready, work)
    if role and work and end < NEVER:
        floor.given[role] += work
        if not _is_appointment(plan, plan.nodes[index]):
            floor.free[role] = end
        else:
            floor.booked[role, 0], floor.booked[role, 1] = plan.appointments[index].fixed_start, end
    return end


@jit
def _end(plan: PlanArrays, floor: _Floor, index: int, role: int, ready: int, left: int) -> int:
    """When a task would end on a role; NEVER if it would not."""
    node, hours, totals = plan.nodes[index], plan.hours, plan.totals[0]
    if _is_appointment(plan, node):
        return _appointed_end(plan, floor, index, role, left)
    moment = max(ready, plan.roles[role].start)
    if left and moment < NEVER:
        if floor.free[role] == PAST and role and floor.given[role] and not floor.looking:
            floor.free[role] = end_after(hours, role, totals.now, floor.given[role])
        moment = max(moment, floor.free[role])
        if floor.looking:
            moment = fit(plan, node, role, moment, left, True, new_heap())[1]
        else:
            moment = end_after(hours, role, moment, left)
    return moment if moment <= plan.roles[role].end else NEVER


@jit
def _appointed_end(plan: PlanArrays, floor: _Floor, index: int, role: int, work: int) -> int:
    """NEVER if the role does not work then, or has another appointment or running work."""
    node = plan.nodes[index]
    earliest, latest = (
        plan.appointments[node.row].fixed_start,
        plan.appointments[node.row].fixed_start,
    )
    if plan.appointments[node.row].by_date:  # any time that day, near enough
        earliest = min(earliest, plan.appointments[node.row].fixed_day * DAY)
        latest = earliest + DAY - 1
    start = opens(plan.hours, role, max(earliest, plan.roles[role].start))
    end = end_after(plan.hours, role, start, work)
    if not work:
        return earliest
    if start > latest or (floor.booked[role, 0] < end and start < floor.booked[role, 1]):
        return NEVER
    segment = seek(plan, role, 0, start)[0]
    while segment and plan.segments[segment].start < min(end, NEVER):
        task = plan.segments[segment].task
        if (is_kept(plan.nodes[task]) or plan.nodes[task].running) and index not in (
            widen(task),
            widen(plan.staffing[task].main_task),
        ):
            return NEVER
        segment = plan.segments[segment].next
    return end if end <= plan.roles[role].end else NEVER


@jit
def _is_appointment(plan: PlanArrays, node: Node) -> bool:
    return plan.appointments[node.row].booked != 0 and not node.begun
