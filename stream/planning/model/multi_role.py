"""A task whose option names several roles is done by each of them, independently.

The task's own node takes the first role. Each further role has a *share*: a task node without an
id, with a copy of the task's fields and of its links, which `Rewiring` keeps in step. So kernels
see ordinary tasks, and whatever holds for a task holds for each of its slots.
"""

import numpy as np
from numpy.typing import NDArray

from stream.planning.model import fixed_starts
from stream.planning.model.links import Rewiring, links_in, links_out
from stream.planning.model.nodes import (
    TASK,
    Appointment,
    Bookkeeping,
    Inputs,
    Node,
    Progress,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.storage.table import Indices

_COPIED = (
    *(
        Inputs.serial,
        Node.release,
        Inputs.deadline,
        Inputs.priority,
        Bookkeeping.preemptive,
        Appointment.booked,
    ),
    *(
        Inputs.work,
        Inputs.work_low,
        Inputs.work_high,
        Progress.began,
        Progress.spent,
        Inputs.remaining,
        Appointment.by_date,
        Appointment.fixed_day,
    ),
    *(Node.begun, Node.overrun, Node.assumed),
)


def follow(plan: Plan, index: int) -> None:
    """Bring a task's shares in line with it, after any change. Only an unfinished task has any."""
    nodes, node = plan.nodes, plan.nodes[index]
    existing = {nodes[share].role: share for share in plan.parts(index)[1:]}
    row, last = plan.mode_roles[node.mode].next if node.kind == TASK else 0, node
    while row and plan.mode_roles[row].mode == node.mode:
        role, row = plan.mode_roles[row].role, plan.mode_roles[row].next
        last.next_part = existing.pop(role, 0) or _add(plan, index, role)
        last = nodes[last.next_part]
        for field in _COPIED + (
            () if node.by_date else (Appointment.fixed_start, Appointment.leeway)
        ):
            setattr(last, str(field), getattr(node, str(field)))
        for flag in map(
            str,
            (
                Bookkeeping.dirty,
                Bookkeeping.needs_placement,
                Node.claim_changed,
                Bookkeeping.may_split,
            ),
        ):
            setattr(last, flag, getattr(last, flag) or getattr(node, flag))
        fixed_starts.resolve(plan, last)
    last.next_part = 0
    for role, share in existing.items():
        Rewiring(plan).remove_all(share)
        plan.roles[role].unfinished -= 1
        plan.retire_node(share)


def _add(plan: Plan, index: int, role: int) -> int:
    share, wiring = plan.add_node(TASK), Rewiring(plan)
    plan.nodes[share].main_task, plan.nodes[share].role = index, role
    plan.roles[role].unfinished += 1
    links = [((link.other, share), link) for link in links_in(plan, index)]
    links += [((share, link.other), link) for link in links_out(plan, index)]
    for ends, link in links:
        wiring.add(*ends, link.kind)
        wiring.set_lag(*ends, link.kind, link.lag, link.elapsed)
    return share


def main_tasks_of(plan: Plan, among: Indices) -> Indices:
    """The same nodes, with each share replaced by its task."""
    wholes = plan.nodes.column(Staffing.main_task)[among]
    return np.where(wholes, wholes, among)


def with_sub_activities(plan: Plan, tasks: Indices) -> Indices:
    """Each task, followed by its shares."""
    if not plan.nodes.column(Staffing.next_part)[tasks].any():
        return tasks
    return np.array([part for index in tasks.tolist() for part in plan.parts(index)])


def ends_of(plan: Plan, among: Indices) -> Indices:
    """A task ends with the last of its slots."""
    ends: Indices = plan.nodes.column(Node.end)[among]
    for position in np.flatnonzero(plan.nodes.column(Staffing.next_part)[among]).tolist():
        ends[position] = plan.nodes.column(Node.end)[plan.parts(int(among[position]))].max()
    return ends


def displaced_among(plan: Plan, among: Indices) -> NDArray[np.bool_]:
    """Which of these tasks are appointments that cannot be kept, on any of their roles."""
    found = plan.displaced(among)
    for position in np.flatnonzero(plan.nodes.column(Staffing.next_part)[among]).tolist():
        found[position] = plan.displaced(np.array(plan.parts(int(among[position])))).any()
    return found


def last_part(plan: Plan, index: int) -> int:
    return max(plan.parts(index), key=lambda part: plan.nodes[part].end)


def touch_main_tasks(plan: Plan) -> None:
    """Subscribers hear of a task as a whole, so it has changed if one of its shares has."""
    wholes = plan.nodes.column(Staffing.main_task)[plan.nodes.touched()]
    for index in np.unique(wholes[wholes > 0]).tolist():
        plan.nodes.touch(index)
