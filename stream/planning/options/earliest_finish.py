"""A greedy heuristic that gives each task in turn the option on which it would finish first.

The finish times are estimates: every link counts as finish to start, and a role does the tasks that
it is given here one after another, each for as long as its load. An option's score is its finish
time plus the largest load that it puts on a role, which for a plain task is its duration. That
penalises slow options and scarce roles, whose time is lost to other tasks.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.demands import (
    Usage,
    availability_for,
    calendar_for,
    holdings_for,
    load_for,
    too_small_for,
    usage_of,
)
from stream.planning.model.nodes import TASK, Appointment, Bookkeeping, Node, Staffing
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import binds, is_from_fact, is_kept
from stream.planning.options.instance import AssignmentProblem
from stream.planning.schedule.cumulative import weakest_in_excess
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.precedence import link_bounds
from stream.planning.schedule.resources import fit
from stream.planning.schedule.timeline import overlapping
from stream.planning.worktime.arithmetic import end_after, next_working_second, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.solvers.load_balancing.instance import NONE, Instance
from stream.storage.table import Indices
from stream.wire.values import DAY

# Up to this many new tasks each search the timelines for room. More go by the roles' loads alone.
MAX_TIMELINE_SEARCHES = 100
_TAKEN_BY_BAG = 2 * NEVER  # the end of an option whose role another task of the same bag has


class _State(NamedTuple):
    """The input and the scratch arrays of one pass."""

    instance: Instance
    roles: Indices  # the plan's row for each role of the instance
    demands: Indices  # by row of the instance, like the next
    durations: Indices
    current: Indices  # by task: its present option, which wins a tie
    free_from: Indices  # by role: when it finishes the tasks that this pass has given it
    booked: Indices  # by role: the start and end of the last appointment that this pass gave it
    loads: Indices  # by role, in working seconds
    ends: Indices  # by node: its estimated end
    use_timelines: bool  # whether tasks must fit around the work that is on the timelines


def choose_for_new_tasks(plan: Plan, problem: AssignmentProblem, order: Indices) -> Indices:
    """Return an option for each task of the problem, given all the work that is planned.

    `order` lists those tasks, and any other new tasks, in the order in which to consider them.
    """
    early_work = plan.notes.early_work
    loads = plan.roles.column(Role.load).copy()
    loads[list(early_work)] += np.fromiter(early_work.values(), np.int64)
    use_timelines = len(order) <= MAX_TIMELINE_SEARCHES and not early_work
    return _choose(plan, problem, order, loads, use_timelines)


def choose_from_scratch(plan: Plan, problem: AssignmentProblem, *, by_urgency: bool) -> Indices:
    """Return an option for each task of the problem, as if every role were idle.

    It goes through the tasks' whole components in the order of their schedule. With `by_urgency`,
    it goes by effective priority and latest finish first.
    """
    column, members = plan.nodes.column, plan.members_around(problem.tasks)
    moments = np.where(
        column(Node.fixed)[members],
        column(Appointment.fixed_start)[members],
        column(Node.start)[members],
    )
    moments = np.where(column(Node.kind)[members] == TASK, moments, column(Node.end)[members])
    keys = [column(Bookkeeping.order)[members], moments]
    if by_urgency:
        keys += [column(Node.latest_finish)[members], -column(Node.effective_priority)[members]]
    loads = np.zeros(len(plan.roles.rows), np.int64)
    return _choose(plan, problem, members[np.lexsort(keys)], loads, False)


def _choose(
    plan: Plan, problem: AssignmentProblem, order: Indices, loads: Indices, use_timelines: bool
) -> Indices:
    state = _State(
        instance=problem.instance,
        roles=problem.roles,
        demands=plan.mode_roles.column(ModeRole.demands)[problem.mode_rows].astype(np.int64),
        durations=problem.durations,
        current=problem.options_for(plan.nodes.column(Staffing.mode)[problem.tasks]),
        free_from=np.full(len(loads), PAST),
        booked=np.full((len(loads), 2), PAST),
        loads=loads,
        ends=np.empty(len(plan.nodes.rows), np.int64),
        use_timelines=use_timelines,
    )
    by_node = np.argsort(problem.tasks)
    nearest = by_node[np.searchsorted(problem.tasks, order, sorter=by_node) % len(by_node)]
    tasks = np.where(problem.tasks[nearest] == order, nearest, NONE)
    return _choose_in_order(plan.arrays, state, order, tasks)


@jit_entry
def _choose_in_order(plan: PlanArrays, state: _State, order: Indices, tasks: Indices) -> Indices:
    """Go through the nodes in `order`, and return the option chosen for each task of the instance.

    `tasks` has each node's number in the instance, or NONE if there is nothing to choose for it.
    """
    instance, chosen = state.instance, np.empty(len(state.current), np.int64)
    taken_by_bag = np.zeros(len(instance.bag_role), np.bool_)
    for index in order:  # a predecessor keeps its planned end until the pass reaches it
        link = plan.nodes[index].first_in
        while link:
            source = plan.links[link].source
            state.ends[source] = plan.nodes[source].end
            link = plan.links[link].next_in
    for position in range(len(order)):
        index, task = order[position], tasks[position]
        node = plan.nodes[index]
        ready = state.ends[index] = _estimated_ready(plan, state, node)
        if task == NONE:
            # A sub-activity of a task that can move is counted with the option of that task.
            main_task = plan.staffing[index].main_task
            if node.kind == TASK and not (main_task and plan.bookkeeping[main_task].movable):
                usage = usage_of(plan, node)
                state.ends[index] = _assign(plan, state, index, usage, ready, node.duration)
            continue
        best, best_key = NONE, (_TAKEN_BY_BAG, False, 0)
        for option in range(instance.options[task], instance.options[task + 1]):
            end, longest, load = PAST, 0, 0
            for row in range(instance.rows[option], instance.rows[option + 1]):
                usage, work = _usage_in(state, row), state.durations[row]
                if instance.bag_role[row] != NONE and taken_by_bag[instance.bag_role[row]]:
                    end = max(end, _TAKEN_BY_BAG)
                else:
                    end = max(end, _estimated_end(plan, state, index, usage, ready, work))
                load = max(load, state.loads[usage.role])
                longest = max(longest, _largest_load(plan, usage, work))
            key = end + longest * (end < NEVER), option != state.current[task], load
            if key < best_key:
                best, best_key = option, key
        chosen[task] = best
        for row in range(instance.rows[best], instance.rows[best + 1] if best != NONE else 0):
            end = _assign(plan, state, index, _usage_in(state, row), ready, state.durations[row])
            state.ends[index] = max(state.ends[index], end)
            if instance.bag_role[row] != NONE:
                taken_by_bag[instance.bag_role[row]] = True
    return chosen


@jit
def _usage_in(state: _State, row: int) -> Usage:
    return Usage(state.roles[state.instance.role[row]], state.demands[row])


@jit
def _largest_load(plan: PlanArrays, usage: Usage, work: int) -> int:
    largest = 0
    for role, units in holdings_for(plan, usage):
        largest = max(largest, load_for(plan, role, units, work))
    return largest


@jit
def _estimated_ready(plan: PlanArrays, state: _State, node: Node) -> int:
    ready = max(plan.totals[0].now, node.release)
    index = node.first_in
    while index:
        link = plan.links[index]
        if binds(plan.nodes, link) and not plan.staffing[link.source].main_task:
            ready = max(ready, min(state.ends[link.source] + link.lag, NEVER))
        elif is_from_fact(plan.nodes[link.source], link):
            ready = max(ready, link_bounds(plan, link)[0])
        index = link.next_in
    return ready


@jit
def _assign(
    plan: PlanArrays, state: _State, index: int, usage: Usage, ready: int, work: int
) -> int:
    """Count a task's work on the roles of a usage, and return its estimated end there."""
    end = _estimated_end(plan, state, index, usage, ready, work)
    if not work or end == NEVER:
        return end
    for role, units in holdings_for(plan, usage):
        load = load_for(plan, role, units, work)
        state.loads[role] += load
        if not _is_appointment(plan, plan.nodes[index]):
            queued = max(state.free_from[role], ready)
            state.free_from[role] = (
                end if load == work else end_after(plan.hours, role, queued, load)
            )
        elif load == work:
            state.booked[role, 0] = plan.appointments[index].fixed_start
            state.booked[role, 1] = end
    return end


@jit
def _estimated_end(
    plan: PlanArrays, state: _State, index: int, usage: Usage, ready: int, work: int
) -> int:
    """Return when a task would end on the roles of a usage, or NEVER if it does not fit there."""
    node, hours, now = plan.nodes[index], plan.hours, plan.totals[0].now
    if work and too_small_for(plan, usage):
        return NEVER
    if _is_appointment(plan, node):
        return _appointment_end(plan, state, index, usage, work)
    opens, closes = availability_for(plan, usage)
    moment = max(ready, opens)
    if work and moment < NEVER:
        for role, units in holdings_for(plan, usage):
            if state.free_from[role] == PAST and state.loads[role] and not state.use_timelines:
                state.free_from[role] = end_after(hours, role, now, state.loads[role])
            free_from, overlap = state.free_from[role], work - load_for(plan, role, units, work)
            if overlap and free_from > PAST:  # it can run beside the last of the work before it
                free_from = start_after(hours, role, free_from, -overlap)
            moment = max(moment, free_from)
        if state.use_timelines:
            moment = fit(plan, node, usage, moment, work, True, new_heap())[1]
        else:
            moment = end_after(hours, calendar_for(plan, usage), moment, work)
    return moment if moment <= closes else NEVER


@jit
def _appointment_end(plan: PlanArrays, state: _State, index: int, usage: Usage, work: int) -> int:
    """Return when an appointment would end on the roles of a usage.

    That is NEVER if they do not work at its start, if other appointments or running work leave no
    room in its time, or if they end too soon.
    """
    appointment, calendar = plan.appointments[index], calendar_for(plan, usage)
    earliest = latest = appointment.fixed_start
    if appointment.by_date:  # any time on that day will do; the day's bounds are approximate
        earliest = min(earliest, appointment.fixed_day * DAY)
        latest = earliest + DAY - 1
    opens, closes = availability_for(plan, usage)
    start = next_working_second(plan.hours, calendar, max(earliest, opens))
    end = end_after(plan.hours, calendar, start, work)
    if not work:
        return earliest
    if start > latest or end > closes:
        return NEVER
    for role, units in holdings_for(plan, usage):
        is_booked = state.booked[role, 0] < end and start < state.booked[role, 1]
        if is_booked or not _has_room_out_of_turn(plan, index, role, units, (start, end)):
            return NEVER
    return end


@jit
def _has_room_out_of_turn(
    plan: PlanArrays, index: int, role: int, units: int, span: tuple[int, int]
) -> bool:
    """Tell whether appointments, running work and absences leave so many units free in a span."""
    holders, out_of_turn = new_heap(), new_heap()
    overlapping(plan, role, 0, span, holders)
    for start, segment in holders:
        task = plan.segments[segment].task
        is_own = index in (widen(task), widen(plan.staffing[task].main_task))
        holder = plan.nodes[task]
        if not is_own and (is_kept(holder) or holder.running or is_absence(holder)):
            out_of_turn.append((start, segment))
    return not weakest_in_excess(plan, out_of_turn, span, plan.roles[role].capacity - units)


@jit
def _is_appointment(plan: PlanArrays, node: Node) -> bool:
    return plan.appointments[node.row].booked != 0 and not node.begun
