"""Gives a role at once to each task that has options and no role yet.

No other task moves, unless that makes room for a task of its bag.
"""

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.model.modes import assign_mode, assign_modes, modes_of
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node, Staffing
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Demand, PlanArrays, Role
from stream.planning.model.rules import is_displaced
from stream.planning.options import bags
from stream.planning.options.earliest_finish import choose_for_new_tasks
from stream.planning.options.instance import problem_of
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices


def assign_new_tasks(plan: Plan) -> None:
    """Give a role to each touched task that lacks one, before a batch's edits are taken in."""
    if plan.totals[0].mode_sets:
        tasks, column = _touched_tasks(plan), plan.nodes.column
        lacking = (column(Staffing.mode_set)[tasks] > 0) & (column(Staffing.mode)[tasks] == 0)
        lacking &= ~column(Node.excluded_by_bag)[tasks]
        place(plan, tasks[lacking], tasks[lacking | ~column(Bookkeeping.planned)[tasks]])
    bags.rematch(plan)
    plan.notes.early_work.clear()


def place_early(plan: Plan, index: int) -> None:
    """Give a task its role in the middle of a batch, because progress is reported on it.

    Progress is work on some role, so it cannot wait for `assign_new_tasks`. The roles' loads do not
    count the task yet, so its work is noted in `early_work`.
    """
    node = plan.nodes[index]
    if node.kind == TASK and node.mode_set and not (node.mode or node.excluded_by_bag):
        if len(modes := modes_of(plan, index)) == 1:
            assign_mode(plan, index, modes[0].id)
            plan.mark_bag_dirty(index)
        else:
            place(plan, np.array([index]), np.array([index]))
        bags.rematch(plan)
        plan.notes.early_work.update(
            {plan.nodes[part].role: node.remaining for part in plan.parts(index)}
        )


def place(plan: Plan, tasks: Indices, considered: Indices) -> None:
    """Choose a mode for each of `tasks`. The caller must call `bags.rematch` afterwards.

    `considered` has those tasks, and any other new tasks whose work the choice should allow for.
    """
    if len(tasks):
        problem = problem_of(plan, tasks, with_bags=False)
        order = considered[np.argsort(plan.nodes.column(Bookkeeping.order)[considered])]
        chosen = choose_for_new_tasks(plan, problem, order)
        assign_modes(plan, tasks, problem.modes[chosen])
        for index in plan.nodes.where(Staffing.bagged, tasks).tolist():
            plan.mark_bag_dirty(index)


def on_revised_roles(plan: Plan) -> Indices:
    """Return the nodes of the roles that some option names or needs, and that have changed."""
    if not (plan.totals[0].mode_sets and plan.notes.revised_roles):
        return NO_ROWS
    column = plan.mode_roles.column
    is_of_option = np.isin(plan.demands.column(Demand.first), column(ModeRole.demands))
    named = np.append(column(ModeRole.role), plan.demands.column(Demand.role)[is_of_option])
    roles = np.intersect1d(named, list(plan.notes.revised_roles - {0}))
    plan.totals[0].loads_dirty |= len(roles) > 0
    return plan.roles.column(Role.node)[roles.astype(np.int64)].astype(np.int64)


def without_room(plan: Plan, edited: Indices) -> Indices:
    """Return the tasks with options that are ready, but have no room on their role.

    Only those count that had a slot before this batch, or that the batch has edited.
    """
    if not plan.totals[0].mode_sets:
        return NO_ROWS
    tasks, column = _touched_tasks(plan), plan.nodes.column
    tasks = tasks[plan.unscheduled(tasks) & (column(Node.ready)[tasks] < NEVER)]
    tasks = np.unique(main_tasks_of(plan, tasks))
    is_newly_stranded = column(Bookkeeping.had_slot)[tasks] | np.isin(tasks, edited)
    found: Indices = tasks[is_newly_stranded & (column(Staffing.mode_set)[tasks] > 0)]
    return found


def note_established(plan: Plan) -> None:
    """At the end of a batch, note which tasks have a place that later choices should respect."""
    _note_established(plan.arrays, plan.nodes.touched())


@jit_entry
def _note_established(plan: PlanArrays, touched: Indices) -> None:
    for index in touched:
        is_task = plan.nodes[index].kind == TASK and not plan.staffing[index].main_task
        has_slot, part = False, index if is_task else 0
        while part and not has_slot:
            node = plan.nodes[part]
            has_slot = node.kind == TASK and node.end < NEVER and not is_displaced(node)
            part = widen(plan.staffing[part].next_part)
        bookkeeping = plan.bookkeeping[index]
        bookkeeping.established = is_task
        bookkeeping.had_slot = has_slot


def _touched_tasks(plan: Plan) -> Indices:
    touched = plan.nodes.touched()
    tasks: Indices = touched[plan.nodes.column(Node.kind)[touched] == TASK]
    return tasks
