"""Applies what events say of a task's units and needs, and works out its demands from those."""

import numpy as np

from stream.planning.model import demands
from stream.planning.model.demands import Holdings
from stream.planning.model.modes import Mode, option_rows
from stream.planning.model.nodes import DONE, TASK, Inputs, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.storage.table import Indices
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import TaskNeed, TaskSet


def look_up(plan: Plan, needs: list[TaskNeed] | None) -> Holdings:
    """Return some needs in the order of their roles' ids. An unknown role rejects the event."""
    return tuple(
        (plan.find_role(need["role"]), demands.in_hundredths(need.get("units")) or ONE_UNIT)
        for need in sorted(needs or (), key=lambda need: need["role"])
    )


def revise(plan: Plan, index: int, event: TaskSet, needs: Holdings) -> None:
    """Store the units and the `needs` that an event gives, once the task has its role."""
    node = plan.nodes[index]
    if "units" in event:
        node.units = demands.in_hundredths(event["units"])
    if "needs" in event:
        node.needs = demands.list_of(plan, needs)
    update_demands(plan, index)


def take_from_option(plan: Plan, index: int, option: Mode) -> None:
    """Make an option's own units and needs those of its task."""
    node = plan.nodes[index]
    node.units = option.units or node.units
    if option.needs is not None:
        node.needs = demands.list_of(plan, option.needs)


def update_demands(plan: Plan, index: int) -> None:
    """Work out what a task holds, in each of its options if it has some."""
    node = plan.nodes[index]
    if not node.mode_set:
        demands.set_demands(node, demands.demands_for(plan, node.role, node.units, node.needs))
        return
    for option in map(plan.mode_roles.__getitem__, option_rows(plan, index)):
        needs = option.needs if option.has_own_needs else node.needs
        held = demands.demands_for(plan, option.role, option.units or node.units, needs)
        if held != option.demands:
            node.may_split |= option.demands != 0
            option.demands = held
    demands.set_demands(node, plan.mode_roles[node.mode].demands)


def check_unneeded(plan: Plan, role: int) -> None:
    """Reject the removal of a role that an unfinished task needs."""
    tasks = _tasks_needing(plan, role)
    if len(unfinished := tasks[plan.nodes.column(Node.kind)[tasks] == TASK]):
        oldest = int(unfinished[plan.nodes.column(Inputs.serial)[unfinished].argmin()])
        raise RejectedError(
            "conflict",
            f"the unfinished task {quoted(plan.item_ids[oldest])} needs role "
            f"{quoted(plan.role_ids[role])}: change its needs, or finish or remove it first",
        )


def remove_role(plan: Plan, role: int) -> None:
    """Take a role that is being removed out of the needs and the demands of done tasks."""
    column = plan.nodes.column
    holding = np.isin(column(Staffing.demands), demands.lists_naming(plan, [role]))
    holders = np.flatnonzero(holding & (column(Node.kind) == DONE))
    for index in np.union1d(_tasks_needing(plan, role), holders).tolist():
        node = plan.nodes[index]
        others = tuple(need for need in plan.demand_list(node.needs) if need[0] != role)
        node.needs = demands.list_of(plan, others)
        update_demands(plan, index)


def _tasks_needing(plan: Plan, role: int) -> Indices:
    column = plan.nodes.column
    needing = np.flatnonzero(np.isin(column(Staffing.needs), demands.lists_naming(plan, [role])))
    found: Indices = needing[np.isin(column(Node.kind)[needing], (TASK, DONE))]
    return found
