"""Some tasks' options, as an instance for `stream.assignment`. Work becomes working time."""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.modes import option_work, remaining_of
from stream.planning.model.nodes import Staffing
from stream.planning.model.option_rows import OptionTables
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.options.bags import current_mode
from stream.planning.schedule.charge_edits import duration_on
from stream.planning.worktime.arithmetic import end_after
from stream.solvers.load_balancing.instance import NONE, Instance, instance_of, task_of_options
from stream.solvers.validate import MAX_WORK
from stream.storage.table import Indices


class AssignmentProblem(NamedTuple):
    instance: Instance  # its loads are the work that cannot move
    tasks: Indices  # from the instance's numbers to the plan's
    roles: Indices
    heads: Indices
    bags: Indices  # by task: a number, or NONE
    exact: bool  # or else absurd amounts of work had to be cut short

    def numbers_of(self, heads: Indices) -> Indices:
        """Each task's option in the instance, or NONE if it is not on offer."""
        tasks, chosen = task_of_options(self.instance), np.full(len(heads), NONE)
        found = np.flatnonzero(self.heads == heads[tasks])
        chosen[tasks[found]] = found
        return chosen


def problem_of(plan: Plan, tasks: Indices, *, with_bags: bool) -> AssignmentProblem:
    """Without the options that a bag rules out, or that cannot end before their role does."""
    rows = _rows(plan.arrays, plan.option_tables, tasks)
    task, option, head, role, _, late = rows
    bags, taken = _bags(plan, tasks if with_bags else tasks[:0], len(tasks))
    closed = _any_row(option, np.isin(bags[task] * len(plan.roles.rows) + role, taken))
    present = (head == plan.nodes.column(Staffing.mode)[tasks[task]]) & (bags[task] != NONE)
    useless = _any_row(option, late)
    useless &= _any_row(task, ~useless & ~closed) & ~present
    task, option, head, role, duration, _ = rows[:, ~(closed | useless)]

    roles, role = np.unique(role, return_inverse=True)
    loads = plan.roles.column(Role.load)[roles] - plan.roles.column(Role.movable)[roles]
    exact = duration.sum(dtype=float) + loads.sum(dtype=float) < MAX_WORK
    if not exact:
        most = MAX_WORK // (2 * len(role) + 1)
        duration, loads = np.minimum(duration, most), np.minimum(loads, most)
    instance, order = instance_of(task, role, duration, option, bags, loads)
    return AssignmentProblem(
        instance, tasks, roles, head[order][instance.rows[:-1]], bags, bool(exact)
    )


def _any_row(group: Indices, flags: Any) -> Any:
    """For each row, whether any in its group is flagged."""
    return (np.bincount(group, flags) > 0)[group]


def _bags(plan: Plan, tasks: Indices, count: int) -> tuple[Indices, list[int]]:
    """A number for each task's bag, and the pairs of a bag and a role that other tasks hold."""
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
    """Six lists: the task's position, the option's number and head, role, duration, too late."""
    count, number = 0, -1
    for index in tasks:
        row = option_tables.mode_sets[plan.staffing[index].mode_set].first
        while row:
            count, row = count + 1, option_tables.mode_roles[row].next
    rows, count = np.empty((6, count), np.int64), 0
    for position in range(len(tasks)):
        node = plan.nodes[tasks[position]]
        row = option_tables.mode_sets[plan.staffing[node.row].mode_set].first
        while row:
            option = option_tables.mode_roles[row]
            role, number = plan.roles[option.role], number + (option.mode == row)
            work = remaining_of(
                plan.inputs[node.row],
                option_work(option_tables, plan.staffing[node.row].mode_set, row),
            )
            duration = duration_on(plan, option.role, work)
            start = max(plan.totals[0].now, role.start, node.release)
            rows[0, count], rows[1, count], rows[2, count] = position, number, option.mode
            rows[3, count], rows[4, count] = option.role, duration
            rows[5, count] = end_after(plan.hours, option.role, start, duration) > role.end
            count, row = count + 1, option.next
    return rows
