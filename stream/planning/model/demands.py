"""What a task holds while it works: some units of its own role, and the roles that it needs.

A plain task holds one unit of its role, and has no demands. Any other task has a list of demands,
with an entry for each role that it holds and its own role first. It works only while all those
roles are open, so each list has a calendar of its own.

A list never changes, and tasks that hold the same have the same list. So a task takes another
option by taking another list's id, and kernels compare lists by their ids. Lists that nothing uses
any more are freed from time to time.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import Heap, entry, new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_inline, jit_no_refcount
from stream.planning.model.nodes import FullNode, Node, Staffing
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, Demand, PlanArrays, Segment
from stream.planning.worktime.arithmetic import end_after
from stream.storage.table import Indices

Holdings = tuple[tuple[int, int], ...]  # roles, each with its units in hundredths

_SPARE_LISTS = 1000  # so many unused lists may be left, and one more for each _NODES_PER_LIST
_NODES_PER_LIST = 64


class Usage(NamedTuple):
    """A role, and the list of demands with which it does a task."""

    role: int
    demands: int  # 0 if the task holds just one unit of the role


@jit_inline
def usage_of(plan: PlanArrays, node: Node) -> Usage:
    demands = widen(plan.staffing[node.row].demands) if node.has_demands else 0
    return Usage(widen(node.role), demands)


@jit_inline
def calendar_for(plan: PlanArrays, usage: Usage) -> int:
    """Return the root in `plan.hours` of the hours at which all the roles of a usage are open."""
    return len(plan.roles) + usage.demands if usage.demands else usage.role


@jit_inline
def calendar_of(plan: PlanArrays, node: Node) -> int:
    return calendar_for(plan, usage_of(plan, node))


@jit_inline
def availability_for(plan: PlanArrays, usage: Usage) -> tuple[int, int]:
    """Return when the last of a usage's roles starts, and when the first of them ends."""
    opens, closes, row = plan.roles[usage.role].start, plan.roles[usage.role].end, usage.demands
    while row:
        role = plan.roles[plan.demands[row].role]
        opens, closes = max(opens, role.start), min(closes, role.end)
        row = widen(plan.demands[row].next)
    return opens, closes


@jit_inline
def opening_of(plan: PlanArrays, node: Node) -> int:
    return availability_for(plan, usage_of(plan, node))[0]


@jit_inline
def closing_of(plan: PlanArrays, node: Node) -> int:
    return availability_for(plan, usage_of(plan, node))[1]


@jit_no_refcount
def too_small_for(plan: PlanArrays, usage: Usage) -> int:
    """Return a role that has fewer units than a usage takes of it, or 0."""
    if not usage.demands:
        return usage.role if plan.roles[usage.role].capacity < ONE_UNIT else 0
    row = usage.demands
    while row and plan.demands[row].units <= plan.roles[plan.demands[row].role].capacity:
        row = widen(plan.demands[row].next)
    return widen(plan.demands[row].role)


@jit_no_refcount
def can_fit(plan: PlanArrays, usage: Usage, release: int, duration: int) -> bool:
    """Tell whether some work would fit the roles of a usage, if they had nothing else to do."""
    opens, closes = availability_for(plan, usage)
    start = max(plan.totals[0].now, opens, release)
    if duration and too_small_for(plan, usage):
        return False
    return end_after(plan.hours, calendar_for(plan, usage), start, duration) <= closes


@jit
def holdings_for(plan: PlanArrays, usage: Usage) -> Heap:
    """Return a list of (role, units) for all that a usage holds."""
    found, row = new_heap(), usage.demands
    if usage.role and not row:
        found.append(entry(usage.role, ONE_UNIT))
    while row:
        found.append(entry(plan.demands[row].role, plan.demands[row].units))
        row = widen(plan.demands[row].next)
    return found


@jit_inline
def units_in(plan: PlanArrays, segment: Segment) -> int:
    return plan.demands[segment.demand].units if segment.demand else ONE_UNIT


@jit_no_refcount
def load_for(plan: PlanArrays, role: int, units: int, duration: int) -> int:
    """Return for how long a whole role would be busy with the work of so many of its units."""
    capacity = plan.roles[role].capacity
    return duration if units >= capacity else int(np.ceil(duration * float(units) / capacity))


@jit_inline
def own_units(plan: PlanArrays, usage: Usage) -> int:
    """Return how many units a usage takes of its own role."""
    return plan.demands[usage.demands].units if usage.demands and usage.role else ONE_UNIT


@jit_no_refcount
def give_demands(plan: PlanArrays, node: Node, demands: int) -> None:
    """Give a task a list of demands, or none. `set_demands` is the same for Python."""
    staffing = plan.staffing[node.row]
    if staffing.demands != demands:
        staffing.demands, node.has_demands = demands, demands != 0
        node.claim_changed = True


def set_demands(node: FullNode, demands: int) -> None:
    """Give a task a list of demands, or none. If that is a change, it gives up its old time."""
    if node.demands != demands:
        node.may_split |= node.has_demands
        node.demands, node.has_demands = demands, demands != 0
        node.claim_changed = node.dirty = True


def holdings_of(plan: Plan, node: FullNode) -> Holdings:
    """Return all that a task holds, its own role first."""
    if node.has_demands:
        return plan.demand_list(node.demands)
    return ((node.role, ONE_UNIT),) if node.role else ()


def roles_held(plan: Plan, node: FullNode) -> list[int]:
    return [role for role, _ in holdings_of(plan, node)]


def calendar_row(plan: Plan, node: FullNode) -> int:
    """Return the same as `calendar_of`, for Python."""
    return len(plan.roles.rows) + node.demands if node.has_demands else node.role


def is_on_shared_roles(plan: Plan, node: FullNode) -> bool:
    """Return the same as `resources.is_cumulative`, for Python."""
    return node.has_demands or plan.roles[node.role].shared


def leading_role(plan: Plan, node: FullNode) -> int:
    """Return a task's own role, or else the first that it needs, or else 0."""
    return node.role or plan.demands[node.demands].role


def holders_among(plan: Plan, tasks: Indices, roles: list[int]) -> Indices:
    """Return those of some tasks that hold one of these roles, as their own or as a need."""
    holds = np.isin(plan.nodes.column(Node.role)[tasks], roles)
    if plan.totals[0].demand_lists:
        holds |= np.isin(plan.nodes.column(Staffing.demands)[tasks], lists_naming(plan, roles))
    found: Indices = tasks[holds]
    return found


def lists_naming(plan: Plan, roles: list[int]) -> Indices:
    """Return the ids of the lists that have an entry for one of these roles."""
    column, rows = plan.demands.column, plan.demands.used()
    found: Indices = column(Demand.first)[rows[np.isin(column(Demand.role)[rows], roles)]]
    return found


def demands_for(plan: Plan, role: int, units: int, needs: int) -> int:
    """Return the list of demands of a task with this role, these units and this list of needs.

    `units` of 0 stand for one. A need for the task's own role adds to its units.
    """
    if not needs and (not role or units in (0, ONE_UNIT)):
        return 0
    held = {role: units or ONE_UNIT} if role else {}
    for needed, more in plan.demand_list(needs):
        held[needed] = held.get(needed, 0) + more
    return 0 if held == {role: ONE_UNIT} else list_of(plan, tuple(held.items()))


def list_of(plan: Plan, holdings: Holdings) -> int:
    """Return the id of the list with these entries, after adding it if it is new."""
    key = " ".join(f"{role}:{units}" for role, units in holdings)
    if (first := plan.demand_keys.find(key)) or not holdings:
        return first
    rows = [plan.demands.allocate() for _ in holdings]
    for row, following, (role, units) in zip(rows, [*rows[1:], 0], holdings, strict=True):
        demand = plan.demands[row]
        demand.role, demand.units, demand.first, demand.next = role, units, rows[0], following
    plan.demand_keys[rows[0]] = key
    plan.totals[0].demand_lists += 1
    plan.note_demand_list(rows[0])
    return rows[0]


def free_unused_lists(plan: Plan) -> None:
    """Free the lists that nothing uses, if there may be many. The plan must have been replanned."""
    totals = plan.totals[0]
    allowed = 2 * totals.demand_lists_in_use + _SPARE_LISTS
    if totals.demand_lists <= allowed:
        return
    if totals.demand_lists <= allowed + plan.nodes.extent() // _NODES_PER_LIST:
        return
    is_used = np.zeros(len(plan.demands.rows), np.bool_)
    for field in (Staffing.needs, Staffing.demands):
        is_used[plan.nodes.column(field)] = True
    for field in (ModeRole.needs, ModeRole.demands):
        is_used[plan.mode_roles.column(field)] = True
    is_used[plan.demands.column(Demand.first)[plan.segments.column(Segment.demand)]] = True
    rows = plan.demands.used()
    for row in rows[~is_used[plan.demands.column(Demand.first)[rows]]].tolist():
        totals.demand_lists -= plan.demands[row].first == row
        plan.demand_keys[row] = ""
        plan.demands.release(row)
    totals.demand_lists_in_use = totals.demand_lists


def in_hundredths(units: float | None) -> int:
    """Return a number of units as it is stored, which is 0 if there is none."""
    return round((units or 0) * ONE_UNIT)


def as_units(hundredths: int) -> float:
    """Return a stored number of units as users write it. A whole number is an integer."""
    return hundredths / ONE_UNIT if hundredths % ONE_UNIT else hundredths // ONE_UNIT
