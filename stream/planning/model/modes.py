"""The ways in which a task can be done, and giving it one of them."""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit, jit_entry
from stream.planning.model import fixed_starts, multi_role
from stream.planning.model.nodes import NOT_GIVEN, TASK, Appointment, Inputs, Staffing
from stream.planning.model.option_rows import ModeRole, OptionTables
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.storage.table import Indices, touch
from stream.wire.values import LONGEST_DURATION


class Mode(NamedTuple):
    roles: tuple[int, ...]
    work: int = NOT_GIVEN
    head: int = 0  # its row, once it is stored


def modes_of(plan: Plan, index: int) -> list[Mode]:
    return [
        mode_at(plan, row) for row in option_rows(plan, index) if plan.mode_roles[row].mode == row
    ]


def mode_at(plan: Plan, head: int) -> Mode:
    roles, option = [], plan.mode_roles[head]
    while option.mode == head:
        roles.append(option.role)
        option = plan.mode_roles[option.next]
    return Mode(tuple(roles), plan.mode_roles[head].work, head)


def option_rows(plan: Plan, index: int) -> list[int]:
    row, rows = plan.mode_sets[plan.nodes[index].mode_set].first, []
    while row:
        rows.append(row)
        row = plan.mode_roles[row].next
    return rows


def work_of(plan: Plan, index: int, mode: Mode) -> int:
    return own_work(plan, index) if mode.work == NOT_GIVEN else mode.work


def own_work(plan: Plan, index: int) -> int:
    """What the task's `work` field says, whichever option it has."""
    node = plan.nodes[index]
    return plan.mode_sets[node.mode_set].work if node.mode_set else node.work


def assign_modes(plan: Plan, tasks: Indices, heads: Indices) -> None:
    """Give each task an option, or with 0 none. Of begun work, the same share remains."""
    differs = plan.nodes.column(Staffing.mode)[tasks] != heads
    tasks, heads = tasks[differs], heads[differs]
    _assign_modes(plan.arrays, plan.option_tables, tasks, heads)
    for index in plan.nodes.where(Appointment.by_date, tasks).tolist():
        fixed_starts.resolve(plan, plan.nodes[index])
    second = plan.mode_roles.column(ModeRole.next)[heads]
    shared = (second > 0) & (plan.mode_roles.column(ModeRole.mode)[second] == heads)
    for index in tasks[shared | (plan.nodes.column(Staffing.next_part)[tasks] > 0)].tolist():
        multi_role.follow(plan, index)


def assign_mode(plan: Plan, index: int, head: int) -> None:
    assign_modes(plan, np.array([index]), np.array([head]))


@jit_entry
def _assign_modes(
    plan: PlanArrays, option_tables: OptionTables, tasks: Indices, heads: Indices
) -> None:
    for position in range(len(tasks)):
        index, head = tasks[position], heads[position]
        node, role = plan.nodes[index], option_tables.mode_roles[head].role
        if node.kind == TASK:
            plan.roles[node.role].unfinished -= 1
            plan.roles[role].unfinished += 1
            touch(plan.roles, node.role)
            touch(plan.roles, role)
        if head:
            work = option_work(option_tables, plan.staffing[node.row].mode_set, head)
            plan.inputs[node.row].work, plan.inputs[node.row].remaining = (
                work,
                remaining_of(plan.inputs[node.row], work),
            )
            plan.progress[node.row].carry, node.overrun = (
                0,
                node.overrun and not plan.inputs[node.row].remaining,
            )
        node.role, plan.staffing[node.row].mode, plan.bookkeeping[node.row].dirty = role, head, True
        touch(plan.nodes, index)


@jit
def remaining_of(task: Inputs, work: int) -> int:
    """What would be left of a task, if all of it were this much."""
    if task.remaining == task.work or not task.work:
        return work
    return int(min(np.ceil(task.remaining / task.work * work), LONGEST_DURATION))


@jit
def option_work(option_tables: OptionTables, choice: int, row: int) -> int:
    work = option_tables.mode_roles[row].work
    return option_tables.mode_sets[choice].work if work == NOT_GIVEN else work
