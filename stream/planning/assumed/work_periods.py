"""The record of who worked on what, and when, in a workspace that assumes progress.

A task's reported periods come first in its list, and its assumed ones after them. Assumed periods
never take a role over its capacity. Each knows the work that it stands for, so that this can be
taken back. A period of a task with needs has a *companion* on each role that it needed, which is in
that role's list and not in the task's.
"""

from stream.planning.model import task_work
from stream.planning.model.demands import Holdings, holdings_of
from stream.planning.model.nodes import FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, Stint, WorkPeriod


def has_assumed(plan: Plan, node: FullNode) -> bool:
    """Whether some of a task's progress is assumed, and no report has replaced it."""
    return bool(node.last_period) and not plan.periods[node.last_period].reported


def of_task(plan: Plan, node: FullNode) -> list[WorkPeriod]:
    """A task's periods, the earliest first."""
    found, row = [], node.last_period
    while row:
        found.append(plan.periods[row])
        row = found[-1].earlier
    return found[::-1]


def assumed_of(plan: Plan, node: FullNode) -> list[WorkPeriod]:
    return [period for period in of_task(plan, node) if not period.reported]


def assumed_work(plan: Plan, node: FullNode) -> int:
    """How much of a task's spent work is only assumed."""
    return sum(period.work for period in assumed_of(plan, node))


def of_role(plan: Plan, role: int, since: int) -> list[WorkPeriod]:
    """A role's periods that end after a moment, the last first. Role 0 keeps no list."""
    found, row = [], plan.roles[role].last_period
    while row and plan.periods[row].end > since:
        found.append(plan.periods[row])
        row = found[-1].previous
    return found


def stint_of(period: WorkPeriod) -> Stint:
    return Stint(period.role, period.start, period.end)


def part_on(plan: Plan, node: FullNode, role: int) -> FullNode:
    """Return the task or its sub-activity that is on a role, or else the empty node 0."""
    while node.row and node.role != role:
        node = plan.nodes[node.next_part]
    return node


def holdings_on(plan: Plan, node: FullNode, role: int) -> Holdings:
    """Return what a task holds when this role does it. Of a former role, that is one unit."""
    part = part_on(plan, node, role)
    return holdings_of(plan, part) if part.row else ((role, ONE_UNIT),) if role else ()


def roles_in(plan: Plan, period: WorkPeriod) -> list[int]:
    """Return the role of a period, and those of its companions."""
    roles = [period.role]
    while period.companion:
        period = plan.periods[period.companion]
        roles.append(period.role)
    return roles


def add(plan: Plan, index: int, stint: Stint, *, reported: bool) -> WorkPeriod:
    """Give a task a period that follows all its others."""
    node, row = plan.nodes[index], plan.periods.allocate()
    period = plan.periods[row]
    period.role, period.start, period.end = stint
    period.task, period.reported, period.carry = index, reported, node.carry
    period.earlier, node.last_period = node.last_period, row
    for role, units in holdings_on(plan, node, stint.role):
        if role != stint.role:
            last, row = plan.periods[row], plan.periods.allocate()
            last.companion = row
        held = plan.periods[row]
        held.role, held.start, held.end = role, stint.start, stint.end
        held.task, held.reported, held.units = index, reported, 0 if units == ONE_UNIT else units
        held.previous = plan.roles[role].last_period
        while held.previous and plan.periods[held.previous].end > stint.end:
            held.next, held.previous = held.previous, plan.periods[held.previous].previous
        _join(plan, held, before=row, after=row)
    return period


def take_back(plan: Plan, node: FullNode, since: int) -> tuple[Stint, ...]:
    """Remove a task's assumed periods that end after a moment, and make their work unspent.

    Returns them, the earliest first. The task's dates and its state are left to the caller.
    """
    stints = []
    while has_assumed(plan, node) and (period := plan.periods[node.last_period]).end > since:
        stints.append(stint_of(period))
        task_work.set_spent(node, max(node.spent - period.work, 0))
        node.carry, node.overrun = period.carry, node.overrun and not node.remaining
        _remove_last(plan, node)
    return tuple(reversed(stints))


def remove_all(plan: Plan, node: FullNode) -> None:
    """Forget a task's periods. Its progress stays as it is."""
    while node.last_period:
        _remove_last(plan, node)


def remove_role(plan: Plan, role: int) -> None:
    """What was assumed about the work of a role that goes can no longer be revised."""
    while last := plan.roles[role].last_period:
        node = plan.nodes[plan.periods[last].task]
        remove_all(plan, node)
        node.since = plan.now


def _remove_last(plan: Plan, node: FullNode) -> None:
    row, node.last_period = node.last_period, plan.periods[node.last_period].earlier
    while row:
        period = plan.periods[row]
        if period.role:
            _join(plan, period, before=period.previous, after=period.next)
        companion = period.companion
        plan.periods.release(row)
        row = companion


def _join(plan: Plan, period: WorkPeriod, *, before: int, after: int) -> None:
    """Tell a period's two neighbours in its role's list what comes `after` and `before` them."""
    if period.previous:
        plan.periods[period.previous].next = after
    if period.next:
        plan.periods[period.next].previous = before
    else:
        plan.roles[period.role].last_period = before
