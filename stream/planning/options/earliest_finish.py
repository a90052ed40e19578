"""A greedy heuristic that gives each task in turn the option on which it would finish first.

The finish times are estimates: every link counts as finish to start, and a role does the tasks that
it is given here one after another. An option's score is its finish time plus its duration. The
duration is added again to penalise slow roles, whose time is lost to other tasks.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.nodes import TASK, Appointment, Bookkeeping, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import binds, is_from_fact, is_kept
from stream.planning.options.instance import AssignmentProblem
from stream.planning.schedule.placement import fit
from stream.planning.schedule.precedence import link_bounds
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import end_after, next_working_second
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
                role = widen(node.role)
                state.ends[index] = _assign(plan, state, index, role, ready, node.duration)
            continue
        best, best_key = NONE, (_TAKEN_BY_BAG, False, 0)
        for option in range(instance.options[task], instance.options[task + 1]):
            end, longest, load = PAST, 0, 0
            for row in range(instance.rows[option], instance.rows[option + 1]):
                role, work = state.roles[instance.role[row]], instance.work[row]
                if instance.bag_role[row] != NONE and taken_by_bag[instance.bag_role[row]]:
                    end = max(end, _TAKEN_BY_BAG)
                else:
                    end = max(end, _estimated_end(plan, state, index, role, ready, work))
                longest, load = max(longest, work), max(load, state.loads[role])
            key = end + longest * (end < NEVER), option != state.current[task], load
            if key < best_key:
                best, best_key = option, key
        chosen[task] = best
        for row in range(instance.rows[best], instance.rows[best + 1] if best != NONE else 0):
            role = state.roles[instance.role[row]]
            end = _assign(plan, state, index, role, ready, instance.work[row])
            state.ends[index] = max(state.ends[index], end)
            if instance.bag_role[row] != NONE:
                taken_by_bag[instance.bag_role[row]] = True
    return chosen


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
def _assign(plan: PlanArrays, state: _State, index: int, role: int, ready: int, work: int) -> int:
    """Count a task's work on a role, and return its estimated end there."""
    end = _estimated_end(plan, state, index, role, ready, work)
    if role and work and end < NEVER:
        state.loads[role] += work
        if not _is_appointment(plan, plan.nodes[index]):
            state.free_from[role] = end
        else:
            state.booked[role, 0] = plan.appointments[index].fixed_start
            state.booked[role, 1] = end
    return end


@jit
def _estimated_end(
    plan: PlanArrays, state: _State, index: int, role: int, ready: int, work: int
) -> int:
    """Return when a task would end on a role, or NEVER if it does not fit there."""
    node, hours, totals = plan.nodes[index], plan.hours, plan.totals[0]
    if _is_appointment(plan, node):
        return _appointment_end(plan, state, index, role, work)
    moment = max(ready, plan.roles[role].start)
    if work and moment < NEVER:
        if state.free_from[role] == PAST and role and state.loads[role] and not state.use_timelines:
            state.free_from[role] = end_after(hours, role, totals.now, state.loads[role])
        moment = max(moment, state.free_from[role])
        if state.use_timelines:
            moment = fit(plan, node, role, moment, work, True, new_heap())[1]
        else:
            moment = end_after(hours, role, moment, work)
    return moment if moment <= plan.roles[role].end else NEVER


@jit
def _appointment_end(plan: PlanArrays, state: _State, index: int, role: int, work: int) -> int:
    """Return when an appointment would end on a role.

    That is NEVER if the role does not work at its start, has another appointment or running work in
    its time, or ends too soon.
    """
    appointment = plan.appointments[index]
    earliest = latest = appointment.fixed_start
    if appointment.by_date:  # any time on that day will do; the day's bounds are approximate
        earliest = min(earliest, appointment.fixed_day * DAY)
        latest = earliest + DAY - 1
    start = next_working_second(plan.hours, role, max(earliest, plan.roles[role].start))
    end = end_after(plan.hours, role, start, work)
    if not work:
        return earliest
    if start > latest or (state.booked[role, 0] < end and start < state.booked[role, 1]):
        return NEVER
    segment = seek(plan, role, 0, start)[0]
    while segment and plan.segments[segment].start < min(end, NEVER):
        task = plan.segments[segment].task
        is_own = index in (widen(task), widen(plan.staffing[task].main_task))
        if not is_own and (is_kept(plan.nodes[task]) or plan.nodes[task].running):
            return NEVER
        segment = plan.segments[segment].next
    return end if end <= plan.roles[role].end else NEVER


@jit
def _is_appointment(plan: PlanArrays, node: Node) -> bool:
    return plan.appointments[node.row].booked != 0 and not node.begun
