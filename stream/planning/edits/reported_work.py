"""Works out from a report when a role was busy with its task, so that assumed work keeps off."""

from typing import NamedTuple

from stream.planning.assumed import doubts, occupancy, work_periods
from stream.planning.model.demands import calendar_row
from stream.planning.model.nodes import DONE, STATED, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Stint
from stream.planning.schedule.charge_edits import worked_since
from stream.planning.worktime.arithmetic import between, end_after
from stream.planning.worktime.limits import PAST


class Before(NamedTuple):
    """What was known of a task before a report."""

    reported: list[Stint]
    assumed: tuple[Stint, ...]
    spent: int  # reported or assumed
    was_done: bool


def clear(plan: Plan, node: FullNode) -> Before:
    """Take back a task's assumed work, and remove its periods, for a report to replace them."""
    spent = node.spent
    assumed = () if node.confirmed_at else work_periods.take_back(plan, node, PAST)
    reported = list(map(work_periods.stint_of, work_periods.of_task(plan, node)))
    work_periods.remove_all(plan, node)
    node.confirmed_at = 0
    return Before(reported, assumed, spent, node.kind == DONE)


def withdraw(plan: Plan, node: FullNode, before: Before) -> None:
    """Give back all the time that a task had taken, after a report that no work was spent on it."""
    for stint in sorted({*before.reported, *before.assumed}):
        _free_roles(plan, node, stint.role, stint.start)


def _free_roles(plan: Plan, node: FullNode, role: int, since: int) -> None:
    for held, _ in work_periods.holdings_on(plan, node, role):
        doubts.free_role(plan, held, since)


def record(plan: Plan, index: int, before: Before, *, has_spent: bool) -> None:
    """Give a task the periods that its report implies, and doubt the assumed work around them."""
    node, totals = plan.nodes[index], plan.totals[0]
    old = [*before.reported, *before.assumed]
    new = (
        _implied(plan, node, before, has_spent)
        if node.kind != DONE or node.finished > PAST
        else old
    )
    new = [piece for stint in new for piece in occupancy.pieces_of(plan, node, stint)]
    new = [stint for stint in new if stint.end > totals.assuming_since or stint in old]
    for stint in new:
        work_periods.add(plan, index, stint, reported=True)
    changed = set(old) ^ set(new)
    for stint in sorted(changed):
        is_resized = sum(other[:2] == stint[:2] for other in changed) > 1
        _free_roles(plan, node, stint.role, stint.end if is_resized else stint.start)


def _implied(plan: Plan, node: FullNode, before: Before, has_spent: bool) -> list[Stint]:
    """The role is taken to have stayed on the task until the report's time or the finish.

    Where the report says how much was spent, it is taken to have spent only that, and lately.
    """
    done, stints = node.kind == DONE, [*before.reported, *before.assumed]
    until, newly_spent = node.finished if done else plan.now, max(node.spent - before.spent, 0)
    earliest = node.began if node.start_source == STATED else PAST
    stints = [
        Stint(role, max(start, earliest), min(end, until))
        for role, start, end in stints
        if max(start, earliest) <= min(end, until) and (start < until or start == end)
    ]

    def lately(work: int) -> Stint:
        since = worked_since(plan.arrays, node.row, work, until) if work else until
        return Stint(node.role, max(since, earliest), until)

    if not stints:
        if not (done or node.begun):
            return []
        return [lately(node.spent) if has_spent else Stint(node.role, node.began, until)]
    if earliest > PAST and not (has_spent or (before.spent > 0 and not before.assumed)):
        stints[0] = stints[0]._replace(start=earliest)
    if before.assumed and has_spent and not done:
        role, start, end = stints[-1]
        hours, calendar = plan.arrays.hours, occupancy.calendar_on(plan, node, role)
        more = between(hours, calendar_row(plan, node), lately(newly_spent).start, until)
        end = min(end_after(hours, calendar, end, more), until) if more else end
        stints[-1] = Stint(role, start, end)
    elif (done and not (newly_spent and not before.assumed and not before.was_done)) or (
        before.assumed and before.was_done
    ):
        stints[-1] = stints[-1]._replace(end=until)
    elif not before.assumed and (newly_spent or before.was_done):
        stints.append(lately(newly_spent))
    return stints
