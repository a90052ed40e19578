"""Assumed progress: planned work counts as done when the clock passes it.

When the clock moves, `advance` turns the planned work that it has passed into work spent, but only
for tasks that wait for nothing unreported. It records each such period, so that news of the past
can take it back: `doubts` finds what that news concerns, and `revision` assumes that work anew.
"""

import numpy as np

from stream.graph.heap import entry, new_heap
from stream.jit.decorators import jit_entry
from stream.planning.assumed import doubts, occupancy, work_periods
from stream.planning.model import multi_role, task_work
from stream.planning.model.demands import calendar_row, roles_held
from stream.planning.model.nodes import ASSUMED, BY_ASSUMPTION, STATED, TASK, FullNode, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Stint
from stream.planning.model.rules import is_assumed
from stream.planning.schedule.charge_edits import duration_of_work
from stream.planning.schedule.drift import mark_for_placement
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices


def advance(plan: Plan, stale: Indices) -> None:
    """Count the work that the clock has passed as done. The `stale` tasks start before now."""
    assumed = stale[plan.nodes.column(Node.basis)[stale] == ASSUMED]
    plan.notes.freed_roles |= _kept_idle(plan, stale)
    advanced: dict[int, None] = {}
    taken_back = set[int]()  # a late appointment had their time, so `revision` assumes them anew
    for start, end, part in sorted(_passed_periods(plan.arrays, assumed).tolist()):
        index = plan.nodes[part].main_task or part
        if index in taken_back or plan.nodes[index].kind != TASK:
            continue
        if part == multi_role.last_part(plan, index):
            known = len(plan.notes.doubts)
            _follow_plan(plan, index, plan.nodes[part], start, end)
            advanced[index] = None
            taken_back.update(each.task for each in plan.notes.doubts[known:] if each.taken_back)
    for index in advanced:
        if plan.nodes[index].mode:
            multi_role.follow(plan, index)
    if unfinished := [index for index in advanced if plan.nodes[index].kind == TASK]:
        mark_for_placement(plan.arrays, multi_role.with_sub_activities(plan, np.array(unfinished)))
    for role, since in list(plan.notes.freed_roles.items()):
        doubts.take_back_role(plan, role, since)


def spend(plan: Plan, index: int, stint: Stint) -> None:
    """Assume that a role has worked on a task between two times."""
    node, arrays, pace = plan.nodes[index], plan.arrays, plan.roles[stint.role]
    calendar = occupancy.calendar_on(plan, node, stint.role)
    worked = between(arrays.hours, calendar, stint.start, stint.end)
    left = max(time_left_on(plan, node, stint.role) - worked, 0)
    last, start = plan.periods[node.last_period], stint.start
    goes_on = work_periods.has_assumed(plan, node) and last.role == stint.role
    goes_on = goes_on and not between(arrays.hours, calendar, last.end, start)
    if goes_on and not occupancy.pauses_in(plan, node, Stint(stint.role, last.end, start)):
        start = work_periods.take_back(plan, node, last.end - 1)[0].start  # the two become one
    if not (node.spent or node.start_source == STATED or work_periods.has_assumed(plan, node)):
        node.began, node.start_source = start, BY_ASSUMPTION
    period = work_periods.add(plan, index, stint._replace(start=start), reported=False)
    period.work = max(node.remaining + (-left * pace.pace_denominator // pace.pace_numerator), 0)
    task_work.set_spent(node, node.spent + period.work)
    if not node.next_part:  # its sub-activities have other paces
        node.carry = time_left_on(plan, node, stint.role) - left


def time_left_on(plan: Plan, node: FullNode, role: int) -> int:
    """The working seconds that a role needs for what remains of a task."""
    return max(duration_of_work(plan.arrays, role, node.remaining) - node.carry, 0)


def _kept_idle(plan: Plan, stale: Indices) -> dict[int, int]:
    """The roles that were planned to do work which could not start, each with the time of that.

    Had the clock moved in small steps, they would have taken up other work.
    """
    column, idle = plan.nodes.column, dict[int, int]()
    too_stale = stale[column(Node.start)[stale] < plan.now - plan.totals[0].stale_threshold]
    for index in too_stale[column(Node.awaits)[too_stale] > ASSUMED].tolist():
        node = plan.nodes[index]
        for role in roles_held(plan, node):
            idle[role] = min(idle.get(role, NEVER), node.start)
    if not idle:
        return idle
    may_start = column(Node.awaits)[stale] <= ASSUMED
    unreported = stale[may_start & (column(Node.basis)[stale] > ASSUMED)]
    busy = {role for index in unreported.tolist() for role in roles_held(plan, plan.nodes[index])}
    return {role: since for role, since in idle.items() if role not in busy}


def _follow_plan(plan: Plan, index: int, part: FullNode, start: int, end: int) -> None:
    """Assume one passed period of a task's slot. `part` is the task, or its last part."""
    node = plan.nodes[index]
    is_shared = occupancy.is_shared(plan, node, part.role)
    last = node.last_period if is_shared else plan.roles[part.role].last_period
    busy_until = plan.periods[last].end if last else PAST
    if is_shared:
        busy_until = max(busy_until, occupancy.full_until(plan, node, Stint(part.role, start, end)))
    if start < busy_until and start < end:  # the slot was planned into a past that is taken
        if node.fixed:
            doubts.start_first(plan, index, start)
            return
        start = min(busy_until, end)
    free = max(part.ready, node.since, busy_until)
    is_first = not work_periods.has_assumed(plan, node)
    if is_first and between(plan.arrays.hours, calendar_row(plan, part), free, start):
        freed = plan.notes.freed_roles
        if not any(freed.get(role, NEVER) < start for role in roles_held(plan, part)):
            node.since = start  # it waited for something that leaves no record
    spend(plan, index, Stint(part.role, start, end))
    done = not node.remaining and part.end <= plan.now
    if done:
        node.finished, node.finish_source = end, BY_ASSUMPTION
    if done or not node.begun:
        task_work.set_state(plan, index, done=done, begun=True)


@jit_entry
def _passed_periods(plan: PlanArrays, tasks: Indices) -> Indices:
    """The parts of assumed tasks' slots that lie before now, as rows of start, end and task."""
    now, periods, owners = plan.totals[0].now, new_heap(), new_heap()
    for index in tasks:
        node = plan.nodes[index]
        segment = node.first_segment
        if not is_assumed(plan, node):
            continue
        if not segment:
            periods.append(entry(node.start, min(node.end, now)))
            owners.append(entry(0, index))
        while segment and plan.segments[segment].start < now:
            held = plan.segments[segment]
            periods.append(entry(held.start, min(held.end, now)))
            owners.append(entry(0, index))
            segment = held.sibling
    found = np.empty((len(periods), 3), np.int64)
    for row in range(len(periods)):
        found[row, 0], found[row, 1] = periods[row]
        found[row, 2] = owners[row][1]
    return found
