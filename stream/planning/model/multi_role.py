"""A task whose mode names several roles is done by each of them, independently.

The task's own node takes the first role. Each further role has a *sub-activity*: a task node
without an id, with a copy of the task's fields and of its links. `follow` keeps the fields in step,
and `Rewiring` the links. So kernels see only ordinary tasks, and whatever holds for a task holds
for each of its slots.
"""

import numpy as np
from numpy.typing import NDArray

from stream.planning.model import fixed_starts
from stream.planning.model.demands import set_demands
from stream.planning.model.links import Rewiring, links_in, links_out
from stream.planning.model.nodes import (
    TASK,
    Appointment,
    Bookkeeping,
    FullNode,
    Inputs,
    Node,
    Penalty,
    Progress,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.storage.table import Indices

# The fields that a sub-activity copies from its task.
_COPIED = (
    Node.release,
    Node.begun,
    Node.overrun,
    Node.assumed,
    Inputs.serial,
    Inputs.deadline,
    Inputs.priority,
    Inputs.work,
    Inputs.work_low,
    Inputs.work_high,
    Inputs.remaining,
    Bookkeeping.preemptive,
    Penalty.weight,
    Penalty.weighted,
    Progress.began,
    Progress.spent,
    Appointment.booked,
    Appointment.by_date,
    Appointment.fixed_day,
)
# These are copied too, unless the start is a bare date, which each role resolves for itself.
_COPIED_UNLESS_BY_DATE = Appointment.fixed_start, Appointment.leeway
# A sub-activity takes these flags from its task, and also keeps those that it has itself.
_INHERITED_FLAGS = (
    Node.claim_changed,
    Bookkeeping.dirty,
    Bookkeeping.needs_placement,
    Bookkeeping.may_split,
)


def follow(plan: Plan, index: int) -> None:
    """Add, update and remove a task's sub-activities after any change to the task.

    Only an unfinished task has sub-activities.
    """
    nodes, node = plan.nodes, plan.nodes[index]
    existing = {nodes[part].role: part for part in plan.parts(index)[1:]}
    row = plan.mode_roles[node.mode].next if node.kind == TASK else 0
    last = node
    while row and plan.mode_roles[row].mode == node.mode:
        option, row = plan.mode_roles[row], plan.mode_roles[row].next
        last.next_part = existing.pop(option.role, 0) or _add(plan, index, option.role)
        last = nodes[last.next_part]
        set_demands(last, option.demands)
        _copy_fields(node, last)
        fixed_starts.resolve(plan, last)
    last.next_part = 0
    for role, part in existing.items():
        Rewiring(plan).remove_all(part)
        plan.roles[role].unfinished -= 1
        plan.retire_node(part)


def _copy_fields(task: FullNode, sub_activity: FullNode) -> None:
    for field in map(str, _COPIED if task.by_date else _COPIED + _COPIED_UNLESS_BY_DATE):
        setattr(sub_activity, field, getattr(task, field))
    for flag in map(str, _INHERITED_FLAGS):
        setattr(sub_activity, flag, getattr(sub_activity, flag) or getattr(task, flag))


def _add(plan: Plan, index: int, role: int) -> int:
    """Add a sub-activity of a task on a role, with copies of the task's links."""
    part, wiring = plan.add_node(TASK), Rewiring(plan)
    plan.nodes[part].main_task, plan.nodes[part].role = index, role
    plan.roles[role].unfinished += 1
    links = [((link.other, part), link) for link in links_in(plan, index)]
    links += [((part, link.other), link) for link in links_out(plan, index)]
    for ends, link in links:
        wiring.add(*ends, link.kind)
        wiring.set_lag(*ends, link.kind, link.lag, link.elapsed)
    return part


def main_tasks_of(plan: Plan, among: Indices) -> Indices:
    """Return the same nodes, with each sub-activity replaced by its task."""
    main_tasks = plan.nodes.column(Staffing.main_task)[among]
    return np.where(main_tasks, main_tasks, among)


def with_sub_activities(plan: Plan, tasks: Indices) -> Indices:
    """Return these tasks, each followed by its sub-activities."""
    if not plan.nodes.column(Staffing.next_part)[tasks].any():
        return tasks
    return np.array([part for index in tasks.tolist() for part in plan.parts(index)])


def ends_of(plan: Plan, among: Indices) -> Indices:
    """Return the ends of these nodes. A task on several roles ends with the last of its slots."""
    ends: Indices = plan.nodes.column(Node.end)[among]
    for position in np.flatnonzero(plan.nodes.column(Staffing.next_part)[among]).tolist():
        ends[position] = plan.nodes.column(Node.end)[plan.parts(int(among[position]))].max()
    return ends


def displaced_among(plan: Plan, among: Indices) -> NDArray[np.bool_]:
    """Tell which of these tasks are appointments that cannot be kept on one of their roles."""
    found = plan.displaced(among)
    for position in np.flatnonzero(plan.nodes.column(Staffing.next_part)[among]).tolist():
        found[position] = plan.displaced(np.array(plan.parts(int(among[position])))).any()
    return found


def last_part(plan: Plan, index: int) -> int:
    """Return whichever ends last of a task's own node and its sub-activities."""
    return max(plan.parts(index), key=lambda part: plan.nodes[part].end)


def touch_main_tasks(plan: Plan) -> None:
    """Mark a task as changed if a sub-activity has, since subscribers hear of it as a whole."""
    main_tasks = plan.nodes.column(Staffing.main_task)[plan.nodes.touched()]
    for index in np.unique(main_tasks[main_tasks > 0]).tolist():
        plan.nodes.touch(index)
