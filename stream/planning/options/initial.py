"""Gives a role at once to each task that lacks one. Nothing else moves, but for a bag's sake."""

import numpy as np

from stream.planning.model.modes import give, give_one, ways_of
from stream.planning.model.multi_role import wholes_of
from stream.planning.model.plan import Plan
from stream.planning.model.rows import TASK
from stream.planning.options import bags
from stream.planning.options.earliest_finish import for_newcomers
from stream.planning.options.instance import menu_of
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices


def place_newcomers(plan: Plan) -> None:
    """Before a batch's edits are taken in."""
    if plan.totals[0].choices:
        tasks, column = _touched_tasks(plan), plan.nodes.column
        lacking = (column("choice")[tasks] > 0) & (column("option")[tasks] == 0)
        lacking &= ~column("barred")[tasks]
        place(plan, tasks[lacking], tasks[lacking | ~column("planned")[tasks]])
    bags.reseat(plan)
    plan.promised.clear()


def place_early(plan: Plan, index: int) -> None:
    """Progress is progress on some role, so a task that is reported on cannot wait for its own."""
    node = plan.nodes[index]
    if node.kind == TASK and node.choice and not (node.option or node.barred):
        if len(ways := ways_of(plan, index)) == 1:
            give_one(plan, index, ways[0].head)
            plan.stir_bag(index)
        else:
            place(plan, np.array([index]), np.array([index]))
        bags.reseat(plan)
        plan.promised.update({plan.nodes[part].role: node.remaining for part in plan.parts(index)})


def place(plan: Plan, tasks: Indices, turns: Indices) -> None:
    """To be followed by `bags.reseat`."""
    if len(tasks):
        menu = menu_of(plan, tasks, with_bags=False)
        chosen = for_newcomers(plan, menu, turns[np.argsort(plan.nodes.column("order")[turns])])
        give(plan, tasks, menu.heads[chosen])
        for index in plan.nodes.where("bagged", tasks).tolist():
            plan.stir_bag(index)


def on_revised_roles(plan: Plan) -> Indices:
    """The nodes of the roles that options name, and whose hours or pace have changed."""
    if not (plan.totals[0].choices and plan.revised_roles):
        return NO_ROWS
    roles = np.intersect1d(plan.options.column("role"), list(plan.revised_roles - {0}))
    plan.totals[0].reloaded |= len(roles) > 0
    return plan.roles.column("node")[roles.astype(np.int64)].astype(np.int64)


def stranded(plan: Plan, edited: Indices) -> Indices:
    """The tasks with options that this batch has left unscheduled on their role, or has edited."""
    if not plan.totals[0].choices:
        return NO_ROWS
    tasks, column = _touched_tasks(plan), plan.nodes.column
    tasks = tasks[plan.unscheduled(tasks) & (column("ready")[tasks] < NEVER)]
    tasks = np.unique(wholes_of(plan, tasks))
    news = (column("shown")[tasks] & 1 == 1) | np.isin(tasks, edited)
    found: Indices = tasks[news & (column("choice")[tasks] > 0)]
    return found


def _touched_tasks(plan: Plan) -> Indices:
    touched = plan.nodes.touched()
    tasks: Indices = touched[plan.nodes.column("kind")[touched] == TASK]
    return tasks
