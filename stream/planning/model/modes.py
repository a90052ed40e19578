"""Reads the modes of a task, and assigns one of them to it.

A mode is one way to do a task: some roles, and perhaps its own work, units and needs. Events call
it an option. Its id is the first of its rows in `Plan.mode_roles`.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model import fixed_starts, multi_role
from stream.planning.model.demands import Holdings, give_demands
from stream.planning.model.nodes import NOT_GIVEN, TASK, Appointment, Inputs, Staffing
from stream.planning.model.option_rows import ModeRole, OptionTables
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.storage.table import Indices, touch
from stream.wire.values import LONGEST_DURATION


class Mode(NamedTuple):
    roles: tuple[int, ...]
    work: int = NOT_GIVEN
    id: int = 0  # its id, once it is stored
    units: int = 0  # in hundredths; 0 if the task's own apply
    needs: Holdings | None = None  # None if the task's own apply


def modes_of(plan: Plan, index: int) -> list[Mode]:
    return [
        mode_at(plan, row) for row in option_rows(plan, index) if plan.mode_roles[row].mode == row
    ]


def mode_at(plan: Plan, mode_id: int) -> Mode:
    roles, row = [], plan.mode_roles[mode_id]
    while row.mode == mode_id:
        roles.append(row.role)
        row = plan.mode_roles[row.next]
    first = plan.mode_roles[mode_id]
    needs = plan.demand_list(first.needs) if first.has_own_needs else None
    return Mode(tuple(roles), first.work, mode_id, first.units, needs)


def option_rows(plan: Plan, index: int) -> list[int]:
    """Return the rows in `Plan.mode_roles` of all of a task's modes."""
    row, rows = plan.mode_sets[plan.nodes[index].mode_set].first, []
    while row:
        rows.append(row)
        row = plan.mode_roles[row].next
    return rows


def work_of(plan: Plan, index: int, mode: Mode) -> int:
    """Return how much work a task is in one of its modes."""
    return own_work(plan, index) if mode.work == NOT_GIVEN else mode.work


def own_work(plan: Plan, index: int) -> int:
    """Return the `work` that the events gave the task itself, whichever mode it has."""
    node = plan.nodes[index]
    return plan.mode_sets[node.mode_set].work if node.mode_set else node.work


def assign_modes(plan: Plan, tasks: Indices, mode_ids: Indices) -> None:
    """Give each task a mode, or none for the id 0.

    If a task has begun, the same fraction of its work remains.
    """
    differs = plan.nodes.column(Staffing.mode)[tasks] != mode_ids
    tasks, mode_ids = tasks[differs], mode_ids[differs]
    _assign_modes(plan.arrays, plan.option_tables, tasks, mode_ids)
    for index in plan.nodes.where(Appointment.by_date, tasks).tolist():
        fixed_starts.resolve(plan, plan.nodes[index])
    next_rows = plan.mode_roles.column(ModeRole.next)[mode_ids]
    is_multi_role = (next_rows > 0) & (plan.mode_roles.column(ModeRole.mode)[next_rows] == mode_ids)
    was_multi_role = plan.nodes.column(Staffing.next_part)[tasks] > 0
    for index in tasks[is_multi_role | was_multi_role].tolist():
        multi_role.follow(plan, index)


def assign_mode(plan: Plan, index: int, mode_id: int) -> None:
    assign_modes(plan, np.array([index]), np.array([mode_id]))


@jit_entry
def _assign_modes(
    plan: PlanArrays, option_tables: OptionTables, tasks: Indices, mode_ids: Indices
) -> None:
    for position in range(len(tasks)):
        index, mode_id = tasks[position], mode_ids[position]
        node, role = plan.nodes[index], option_tables.mode_roles[mode_id].role
        inputs, staffing = plan.inputs[node.row], plan.staffing[node.row]
        if node.kind == TASK:
            plan.roles[node.role].unfinished -= 1
            plan.roles[role].unfinished += 1
            touch(plan.roles, node.role)
            touch(plan.roles, role)
        if mode_id:
            work = option_work(option_tables, staffing.mode_set, mode_id)
            inputs.remaining = remaining_of(inputs, work)
            inputs.work = work
            plan.progress[node.row].carry = 0
            node.overrun = node.overrun and not inputs.remaining
        node.role = role
        give_demands(plan, node, widen(option_tables.mode_roles[mode_id].demands))
        staffing.mode = mode_id
        plan.bookkeeping[node.row].dirty = True
        touch(plan.nodes, index)


@jit
def remaining_of(task: Inputs, work: int) -> int:
    """Return how much of a task would remain if its total work were `work`."""
    if task.remaining == task.work or not task.work:
        return work
    return int(min(np.ceil(task.remaining / task.work * work), LONGEST_DURATION))


@jit
def option_work(option_tables: OptionTables, mode_set: int, row: int) -> int:
    """Return the work of the mode that a row belongs to, which defaults to the task's own."""
    work = option_tables.mode_roles[row].work
    return option_tables.mode_sets[mode_set].work if work == NOT_GIVEN else work
