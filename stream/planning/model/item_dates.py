"""Every item's dates and work: the actual ones where it has them, and otherwise those planned."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import (
    CERTAIN,
    DELIVERABLE,
    DONE,
    FACT,
    ON_ARRIVAL,
    STATED,
    TASK,
    Bookkeeping,
    FullNode,
    Hierarchy,
    Inputs,
    Node,
    Progress,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices


class Dates(NamedTuple):
    """Arrays with an entry for each item. An unknown time is PAST, and an unscheduled one NEVER."""

    start: Indices
    end: Indices
    work: Indices  # spent and remaining together; for a deliverable, the sum over its tasks


def all_items(plan: Plan) -> Indices:
    """Return the rows of all tasks, done or not, and of all deliverables."""
    column = plan.nodes.column
    return np.flatnonzero(
        np.isin(column(Node.kind), (TASK, DONE, DELIVERABLE)) & (column(Staffing.main_task) == 0)
    )


def dates_of(plan: Plan, items: Indices) -> Dates:
    column = plan.nodes.column
    kinds, start = column(Node.kind)[items], column(Node.start)[items]
    for position in np.flatnonzero(column(Staffing.next_part)[items]).tolist():
        start[position] = column(Node.start)[plan.parts(int(items[position]))].min()
    has_begun = (kinds == DONE) | ((kinds == TASK) & column(Node.begun)[items])
    start = np.where(has_begun, column(Progress.began)[items], start)
    work = _work_of_tasks(plan, items)
    if (is_deliverable := kinds == DELIVERABLE).any():
        work[is_deliverable] = _work_of_deliverables(plan)[items[is_deliverable]]
    return Dates(start, ends(plan, items), work)


def ends(plan: Plan, items: Indices) -> Indices:
    """Return when each item finished, or else when it is planned to end."""
    column = plan.nodes.column
    return np.where(
        column(Node.kind)[items] == DONE, column(Progress.finished)[items], ends_of(plan, items)
    )


def is_finished(node: FullNode) -> bool:
    """Tell whether a task is done, or a deliverable has done work and nothing left to wait for."""
    if node.kind == DELIVERABLE:
        return node.basis == FACT and node.preceded
    return node.kind == DONE


def finish_of(node: FullNode) -> int:
    """Return when an item finished: PAST if that is not known, and NEVER if it has not finished."""
    if not is_finished(node):
        return NEVER
    return node.finished if node.kind == DONE else node.end


def has_happened(node: FullNode, now: int) -> bool:
    """Tell whether an item is over without a report.

    That can hold for a milestone, an appointment, or a deliverable that has only those.
    """
    return node.kind != DONE and node.basis == CERTAIN and node.end <= now and not node.overrun


def have_happened(plan: Plan, items: Indices) -> NDArray[np.bool_]:
    """Tell the same as `has_happened`, for many items."""
    column = plan.nodes.column
    is_certain = (column(Node.basis)[items] == CERTAIN) & (column(Node.kind)[items] != DONE)
    is_over = (column(Node.end)[items] <= plan.now) & ~column(Node.overrun)[items]
    found: NDArray[np.bool_] = is_certain & is_over
    return found


def may_be_last(plan: Plan, tasks: Indices) -> Indices:
    """Leave out the milestones and appointments that happened before some task was finished."""
    column = plan.nodes.column
    ends = column(Node.end)[tasks]
    happened = have_happened(plan, tasks)
    if not happened.any():
        return tasks
    last_finish = column(Progress.finished)[column(Node.kind) == DONE].max(initial=PAST)
    found: Indices = tasks[~happened | (ends >= last_finish)]
    return found


def deadlines_of(plan: Plan, nodes: Indices) -> Indices:
    """Return each node's own deadline. Only an unfinished task or a deliverable has one."""
    is_item = np.isin(plan.nodes.column(Node.kind)[nodes], (TASK, DELIVERABLE))
    return np.where(is_item, plan.nodes.column(Inputs.deadline)[nodes], NEVER)


def items_at_risk(plan: Plan) -> Indices:
    """Return the items of which subscribers last heard that their deadlines are at risk."""
    return np.flatnonzero(plan.nodes.column(Bookkeeping.at_risk)[: plan.nodes.extent()])


def weighted_lateness(plan: Plan, items: Indices) -> Indices:
    """Return each item's weight times its seconds late, rounded; or 0 if it has no end at all."""
    planned = ends_of(plan, items)
    seconds = np.maximum(planned - plan.nodes.column(Inputs.deadline)[items], 0) * (planned < NEVER)
    found: Indices = np.rint(seconds * plan.weights(items)).astype(np.int64)
    return found


def missed_deadlines(plan: Plan) -> dict[str, tuple[int, int]]:
    """Return the deadline and the finish of each item that finished or happened too late."""
    column, items = plan.nodes.column, all_items(plan)
    late = items[ends(plan, items) > column(Inputs.deadline)[items]].tolist()
    nodes = {plan.item_ids[index]: plan.nodes[index] for index in late}
    return {
        name: (node.deadline, finish_of(node) if is_finished(node) else node.end)
        for name, node in sorted(nodes.items())
        if is_finished(node) or has_happened(node, plan.now)
    }


def reported_start(node: FullNode) -> int | None:
    """Return a task's actual start, if somebody reported it."""
    return node.began if node.start_source == STATED else None


def reported_finish(node: FullNode) -> int | None:
    """Return a task's actual finish, if a report named the time or said "done" at that time."""
    is_reported = node.kind == DONE and node.finish_source in (STATED, ON_ARRIVAL)
    return node.finished if is_reported else None


def _work_of_tasks(plan: Plan, tasks: Indices) -> Indices:
    column = plan.nodes.column
    spent, remaining = column(Progress.spent)[tasks], column(Inputs.remaining)[tasks]
    work: Indices = spent + remaining * ~column(Progress.spent_final)[tasks]
    return work


def _work_of_deliverables(plan: Plan) -> Indices:
    """Return the work in each deliverable, in an array by node.

    A deliverable comes later in the topological order than everything in it, so one pass in that
    order adds up nested deliverables.
    """
    column, items = plan.nodes.column, all_items(plan)
    is_deliverable = column(Node.kind)[items] == DELIVERABLE
    tasks, deliverables = items[~is_deliverable], items[is_deliverable]
    work = np.zeros(plan.nodes.extent(), np.int64)
    np.add.at(work, column(Hierarchy.parent)[tasks], _work_of_tasks(plan, tasks))
    for index in deliverables[np.argsort(column(Bookkeeping.order)[deliverables])].tolist():
        work[plan.nodes[index].parent] += work[index]
    return work
