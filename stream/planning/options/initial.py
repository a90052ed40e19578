"""Gives a role at once to each task that lacks one. Nothing else moves, but for a bag's sake."""

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.model.modes import assign_mode, assign_modes, modes_of
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node, Staffing
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import is_displaced
from stream.planning.options import bags
from stream.planning.options.earliest_finish import for_newcomers
from stream.planning.options.instance import problem_of
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices


def place_newcomers(plan: Plan) -> None:
    """Before a batch's edits are taken in."""
    if plan.totals[0].mode_sets:
        tasks, column = _touched_tasks(plan), plan.nodes.column
        lacking = (column(Staffing.mode_set)[tasks] > 0) & (column(Staffing.mode)[tasks] == 0)
        lacking &= ~column(Node.excluded_by_bag)[tasks]
        place(plan, tasks[lacking], tasks[lacking | ~column(Bookkeeping.planned)[tasks]])
    bags.rematch(plan)
    plan.notes.early_work.clear()


def place_early(plan: Plan, index: int) -> None:
    """Progress is progress on some role, so a task that is reported on cannot wait for its own."""
    node = plan.nodes[index]
    if node.kind == TASK and node.mode_set and not (node.mode or node.excluded_by_bag):
        if len(modes := modes_of(plan, index)) == 1:
            assign_mode(plan, index, modes[0].head)
            plan.mark_bag_dirty(index)
        else:
            place(plan, np.array([index]), np.array([index]))
        bags.rematch(plan)
        plan.notes.early_work.update(
            {plan.nodes[part].role: node.remaining for part in plan.parts(index)}
        )


def place(plan: Plan, tasks: Indices, turns: Indices) -> None:
    """To be followed by `bags.rematch`."""
    if len(tasks):
        problem = problem_of(plan, tasks, with_bags=False)
        chosen = for_newcomers(
            plan, problem, turns[np.argsort(plan.nodes.column(Bookkeeping.order)[turns])]
        )
        assign_modes(plan, tasks, problem.heads[chosen])
        for index in plan.nodes.where(Staffing.bagged, tasks).tolist():
            plan.mark_bag_dirty(index)


def on_revised_roles(plan: Plan) -> Indices:
    """The nodes of the roles that options name, and whose hours or pace have changed."""
    if not (plan.totals[0].mode_sets and plan.notes.revised_roles):
        return NO_ROWS
    roles = np.intersect1d(
        plan.mode_roles.column(ModeRole.role), list(plan.notes.revised_roles - {0})
    )
    plan.totals[0].loads_dirty |= len(roles) > 0
    return plan.roles.column(Role.node)[roles.astype(np.int64)].astype(np.int64)


def stranded(plan: Plan, edited: Indices) -> Indices:
    """The tasks with options that this batch has left unscheduled on their role, or has edited."""
    if not plan.totals[0].mode_sets:
        return NO_ROWS
    tasks, column = _touched_tasks(plan), plan.nodes.column
    tasks = tasks[plan.unscheduled(tasks) & (column(Node.ready)[tasks] < NEVER)]
    tasks = np.unique(main_tasks_of(plan, tasks))
    news = column(Bookkeeping.had_slot)[tasks] | np.isin(tasks, edited)
    found: Indices = tasks[news & (column(Staffing.mode_set)[tasks] > 0)]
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
        plan.bookkeeping[index].established, plan.bookkeeping[index].had_slot = is_task, has_slot


def _touched_tasks(plan: Plan) -> Indices:
    touched = plan.nodes.touched()
    tasks: Indices = touched[plan.nodes.column(Node.kind)[touched] == TASK]
    return tasks
