"""Which roles tasks hold, and how many units of each, for many tasks at once."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views.columns import Columns
from stream.dashboard_views.naming import Mask
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, Demand, Role
from stream.storage.table import Indices


class Holdings(NamedTuple):
    """An entry for each role that a task holds. A task that holds none has one for role 0."""

    tasks: Indices
    roles: Indices
    units: Indices  # in hundredths

    def where(self, wanted: Mask | Indices) -> "Holdings":
        return Holdings(self.tasks[wanted], self.roles[wanted], self.units[wanted])


def holdings_among(plan: Plan, columns: Columns, tasks: Indices) -> Holdings:
    """Return what some tasks hold. The first role of each comes first, in the tasks' order."""
    own = Holdings(tasks, columns.role[tasks], np.broadcast_to(np.int64(ONE_UNIT), len(tasks)))
    if not plan.totals[0].demand_lists:
        return own
    column, rows = plan.demands.column, columns.demands[tasks]
    roles = np.where(rows, column(Demand.role)[rows], own.roles)
    parts = [(tasks, roles, np.where(rows, column(Demand.units)[rows], ONE_UNIT))]
    while (rows := column(Demand.next)[rows]).any():
        tasks, rows = tasks[rows > 0], rows[rows > 0]
        parts.append((tasks, column(Demand.role)[rows], column(Demand.units)[rows]))
    return Holdings(*map(np.concatenate, zip(*parts, strict=True)))


def shared_roles(plan: Plan, columns: Columns) -> Mask:
    """Tell for each role whether it is a pool, or is held by a task with units or needs.

    Unlike `Role.shared`, this also counts done tasks, whose bars may overlap too.
    """
    shared, roles = np.zeros(len(plan.roles.rows), bool), columns.role[columns.roles]
    shared[roles] = plan.roles.column(Role.capacity)[roles] != ONE_UNIT
    if plan.totals[0].demand_lists:
        is_used = np.zeros(len(plan.demands.rows), bool)
        is_used[columns.demands[columns.tasks]] = True
        rows = plan.demands.used()
        rows = rows[is_used[plan.demands.column(Demand.first)[rows]]]
        shared[plan.demands.column(Demand.role)[rows]] = True
    return shared
