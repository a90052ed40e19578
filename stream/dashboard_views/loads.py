"""The roles that have the most work, counting what the tasks of other roles need of them."""

import numpy as np

from stream.dashboard_views.columns import Columns
from stream.dashboard_views.holdings import holdings_among
from stream.dashboard_views.naming import Scene, role_name
from stream.planning.model.demands import as_units
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Node
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, Demand, Role


def has_choices(plan: Plan) -> bool:
    """Tell whether some task has more than one option."""
    rows = plan.mode_roles.used()
    options = np.count_nonzero(plan.mode_roles.column(ModeRole.mode)[rows] == rows)
    return bool(options > plan.totals[0].mode_sets)


def has_needs(plan: Plan) -> bool:
    """Tell whether some task or option holds a role beside its own."""
    return bool(plan.demands.column(Demand.next).any())


def largest_loads(plan: Plan, columns: Columns, limit: int) -> list[Scene]:
    """Return for how long each role would be busy with all its units, and with how many tasks."""
    column, roles = plan.roles.column, columns.role[columns.roles]
    loads, counts = column(Role.load).astype(float), column(Role.unfinished)
    capacities = column(Role.capacity)
    if plan.totals[0].demand_lists:
        tasks = columns.tasks[plan.nodes.column(Node.kind)[columns.tasks] == TASK]
        held = holdings_among(plan, columns, tasks)
        needs = held.where(held.roles != columns.role[held.tasks])
        seconds = plan.nodes.column(Node.duration)[needs.tasks] * needs.units.astype(float)
        seconds /= np.maximum(capacities[needs.roles], needs.units)
        loads += np.bincount(needs.roles, np.ceil(seconds), len(loads))
        pairs = np.unique(main_tasks_of(plan, held.tasks) * len(loads) + held.roles)
        counts = np.bincount(pairs % len(loads), minlength=len(loads))
    return [
        {"name": role_name(plan, role), "load": int(loads[role]), "tasks": int(counts[role])}
        | ({} if capacities[role] == ONE_UNIT else {"capacity": as_units(int(capacities[role]))})
        for role in roles[np.argsort(-loads[roles], kind="stable")[:limit]].tolist()
    ]
