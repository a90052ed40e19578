"""Turns some tasks' options into an instance for `stream.solvers.load_balancing`.

The instance's work is load: each option's remaining work at the pace of its role, times the
fraction of that role's capacity which it takes. What an option needs of other roles adds no load.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.model.demands import Usage, can_fit, load_for, own_units
from stream.planning.model.modes import option_work, remaining_of
from stream.planning.model.nodes import Staffing
from stream.planning.model.option_rows import OptionTables
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.options.bags import current_mode
from stream.planning.schedule.charge_edits import duration_on
from stream.solvers.load_balancing.instance import NONE, Instance, instance_of, task_of_options
from stream.solvers.validate import MAX_WORK
from stream.storage.table import Indices


class AssignmentProblem(NamedTuple):
    """An instance, and what leads from its numbers back to the plan's rows."""

    instance: Instance  # its loads are the work that cannot move
    tasks: Indices  # the node of each task
    roles: Indices  # the plan's row for each role
    modes: Indices  # the first row of each option's mode
    mode_rows: Indices  # the row in `Plan.mode_roles` for each row of the instance
    durations: Indices  # the working seconds for each row of the instance
    bags: Indices  # by task: the number of its bag, or NONE
    exact: bool  # False if amounts of work were too large for the solver, and had to be capped

    def options_for(self, modes: Indices) -> Indices:
        """Given a mode for each task, return its option in the instance, or NONE if it has none."""
        tasks, chosen = task_of_options(self.instance), np.full(len(modes), NONE)
        found = np.flatnonzero(self.modes == modes[tasks])
        chosen[tasks[found]] = found
        return chosen


def problem_of(plan: Plan, tasks: Indices, *, with_bags: bool) -> AssignmentProblem:
    """Return the problem of choosing among these tasks' options.

    With `with_bags`, it leaves out the options that need a role which another task of the bag
    keeps. It also leaves out an option that does not fit its roles at all, unless the task has no
    better one, or is in a bag and has that option now.
    """
    rows = _rows(plan.arrays, plan.option_tables, tasks)
    task, option, mode, role, _, late = rows[:6]
    bags, taken = _bags(plan, tasks if with_bags else tasks[:0], len(tasks))
    ruled_out = _any_row(option, np.isin(bags[task] * len(plan.roles.rows) + role, taken))
    present = (mode == plan.nodes.column(Staffing.mode)[tasks[task]]) & (bags[task] != NONE)
    useless = _any_row(option, late)
    useless &= _any_row(task, ~useless & ~ruled_out) & ~present
    task, option, mode, role, work, _, mode_row, duration = rows[:, ~(ruled_out | useless)]

    roles, role = np.unique(role, return_inverse=True)
    loads = plan.roles.column(Role.load)[roles] - plan.roles.column(Role.movable)[roles]
    exact = work.sum(dtype=float) + loads.sum(dtype=float) < MAX_WORK
    if not exact:
        cap = MAX_WORK // (2 * len(role) + 1)
        work, loads = np.minimum(work, cap), np.minimum(loads, cap)
    instance, order = instance_of(task, role, work, option, bags, loads)
    modes = mode[order][instance.rows[:-1]]
    return AssignmentProblem(
        instance, tasks, roles, modes, mode_row[order], duration[order], bags, bool(exact)
    )


def _any_row(group: Indices, flags: Any) -> Any:
    """Tell for each row whether any row of its group is flagged."""
    return (np.bincount(group, flags) > 0)[group]


def _bags(plan: Plan, tasks: Indices, count: int) -> tuple[Indices, list[int]]:
    """Return a number for each task's bag, and the roles that the bags' other tasks hold.

    Each such pair of a bag and a role is encoded as one integer.
    """
    bags, numbers = np.full(count, NONE), dict[str, int]()
    positions = np.flatnonzero(plan.nodes.column(Staffing.bagged)[tasks])
    for position, index in zip(positions.tolist(), tasks[positions].tolist(), strict=True):
        bags[position] = numbers.setdefault(plan.bags[index], len(numbers))
    moving = set(tasks[positions].tolist())
    return bags, [
        number * len(plan.roles.rows) + role
        for bag, number in numbers.items()
        for index in plan.bags.rows_with(bag) - moving
        if not plan.nodes[index].excluded_by_bag and (mode := current_mode(plan, index))
        for role in mode.roles
    ]


@jit_entry
def _rows(plan: PlanArrays, option_tables: OptionTables, tasks: Indices) -> Indices:
    """Return eight arrays, with an entry for each role of each option of these tasks.

    They hold the task's position, the option's number, its mode, the role, the load on that role,
    whether the work does not fit there, the row in `mode_roles`, and the duration.
    """
    count, number = 0, -1
    for index in tasks:
        row = option_tables.mode_sets[plan.staffing[index].mode_set].first
        while row:
            count, row = count + 1, option_tables.mode_roles[row].next
    rows, count = np.empty((8, count), np.int64), 0
    for position in range(len(tasks)):
        index = tasks[position]
        mode_set = plan.staffing[index].mode_set
        row = option_tables.mode_sets[mode_set].first
        while row:
            option = option_tables.mode_roles[row]
            usage = Usage(widen(option.role), widen(option.demands))
            number += option.mode == row
            work = remaining_of(plan.inputs[index], option_work(option_tables, mode_set, row))
            duration = duration_on(plan, option.role, work)
            rows[0, count] = position
            rows[1, count] = number
            rows[2, count] = option.mode
            rows[3, count] = option.role
            rows[4, count] = load_for(plan, usage.role, own_units(plan, usage), duration)
            rows[5, count] = not can_fit(plan, usage, plan.nodes[index].release, duration)
            rows[6, count] = row
            rows[7, count] = duration
            count, row = count + 1, option.next
    return rows
