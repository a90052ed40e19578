"""The critical chain: the tasks on which one more second of work would delay an item.

That is van den Eelaart's definition (2.4.2), with the ranks held as they are. He estimates the
chain by the longest path, once each role's tasks are linked in order. Here that would name too many
tasks: a night can absorb a delay, a link may run from a start, and a task that can be interrupted
uses any time that a delay leaves free. So the search back from the item carries a threshold, which
says how late a start or an end may be without effect.

Rarely, a delay of one second pushes a task past the end of a shift and changes the order of work.
The backward search does not detect that. Where it is affordable, `confirmed` rules it out by trying
each task. On shared roles that is common, and the search follows only one of the tasks that filled
a role. So there, where it is affordable, every task that starts before the item ends is tried.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from stream.answers.waits import (
    awaited,
    before_lag,
    earliest_parts,
    full_before,
    just_before,
    segments_of,
)
from stream.planning.model.demands import calendar_row, is_on_shared_roles
from stream.planning.model.nodes import DELIVERABLE, GONE, ROLE, TASK, FullNode, Node
from stream.planning.model.plan import Plan
from stream.planning.schedule.serial_sgs import fill_by_rank
from stream.planning.worktime.arithmetic import between, end_after, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices


class _Threshold(NamedTuple):
    """The item is delayed if this node's start, or else its end, passes the moment."""

    node: int
    on_start: bool
    moment: int


# One step of the search. It yields critical tasks, and returns the threshold to go on from.
_Walk = Generator[int, None, _Threshold | None]


def critical_chain(plan: Plan, index: int) -> Iterator[int]:
    """Yield the critical tasks, from the item backwards."""
    threshold: _Threshold | None = _Threshold(index, False, plan.nodes[index].end)
    while threshold and PAST < threshold.moment < NEVER:
        if plan.nodes[threshold.node].kind == DELIVERABLE:
            threshold = _in_deliverable(plan, threshold)
        else:
            threshold = yield from _at_task(plan, threshold)


def starting_before(plan: Plan, members: Indices, index: int) -> list[int]:
    """Return the tasks among the members that take time, and start before an item ends."""
    column = plan.nodes.column
    tasks = members[(column(Node.kind)[members] == TASK) & (column(Node.duration)[members] > 0)]
    found: list[int] = tasks[column(Node.start)[tasks] < plan.nodes[index].end].tolist()
    return found


def confirmed(plan: Plan, members: Indices, index: int, chain: list[int]) -> list[int]:
    """Return those tasks of the chain that do delay the item, by trying each on a copy.

    Each trial schedules the item's component, `members`, again with the same ranks.
    """
    trial = Plan()
    trial.copy_schedule_from(plan)
    column = trial.nodes.column
    ranked = trial.by_rank(members[~np.isin(column(Node.kind)[members], (GONE, ROLE))])

    def end_with_more_of(task: int) -> int:
        column(Node.duration)[task] += 1
        fill_by_rank(trial, members, ranked)
        end = trial.nodes[index].end
        for name in (Node.duration, Node.rank, Node.ready, Node.earliest_end, Node.infeasibility):
            column(name)[members] = plan.nodes.column(name)[members]
        return end

    usual = end_with_more_of(0)  # row 0 is no task, so this is the end without any delay
    return [task for task in chain if end_with_more_of(task) > usual]


def _in_deliverable(plan: Plan, threshold: _Threshold) -> _Threshold | None:
    node = plan.nodes[threshold.node]
    if not (threshold.on_start and node.start < node.end):
        if threshold.on_start and node.opened <= threshold.moment:
            return None
        return _upstream(plan, threshold.node, threshold.moment)
    (_, first), (second_start, _) = earliest_parts(plan, threshold.node)
    if min(second_start, node.end) <= threshold.moment:
        return None
    return threshold._replace(node=first)


def _at_task(plan: Plan, threshold: _Threshold) -> _Walk:
    index, on_start, moment = threshold
    node, hours = plan.nodes[index], plan.arrays.hours
    if node.kind != TASK or node.end == NEVER or (on_start and (node.begun or _is_kept(node))):
        return None
    if not on_start and node.end == node.earliest_end and not _is_pinned(node):
        return _upstream(plan, index, moment, only_end=True)  # more work would start it earlier
    if not node.duration:  # a milestone has no length, and only hands a delay on
        return None if _is_kept(node) else _upstream(plan, index, moment)
    if on_start:
        delayed = start_after(hours, calendar_row(plan, node), node.start, 1)
    else:
        delayed = end_after(hours, calendar_row(plan, node), node.end, 1)
    if delayed <= moment:
        return None
    if node.interruptible and node.role and not is_on_shared_roles(plan, node):
        return (yield from _in_busy_period(plan, index, on_start))
    if not on_start:
        yield index
    if _is_kept(node):
        return None
    if threshold_on_role := _earlier_work(plan, node, on_start):
        return threshold_on_role
    return None if node.running else _upstream(plan, index, node.start)


def _earlier_work(plan: Plan, node: FullNode, on_start: bool) -> _Threshold | None:
    """Return the threshold for the work that last kept a task's start, or its end, waiting."""
    if is_on_shared_roles(plan, node):
        for segment in reversed(segments_of(plan, node.row)[: 1 if on_start else None]):
            if shortage := full_before(plan, segment):
                return _Threshold(shortage.made_room, False, plan.segments[segment].start)
        return None
    before = node.first_segment and just_before(plan.arrays, node.first_segment, node.row)
    if before and between(plan.arrays.hours, node.role, node.ready, node.start):
        return _Threshold(plan.segments[before].task, False, node.start)
    return None


def _in_busy_period(plan: Plan, index: int, on_start: bool) -> _Walk:
    """Yield the critical tasks of the busy period that a task which can be interrupted is in.

    Such a task ends when its role has done it and all the work that outranks it. So all that work
    is critical, back to when the role last had none. What held up the first of that work is
    critical too, unless other work was ready to take its place.
    """
    arrays, role = plan.arrays, plan.nodes[index].role
    members, segment, jumps = _busy_period(plan, index, on_start)
    began, first = plan.segments[segment].start, plan.segments[segment].task
    ready_at_start = [
        task
        for task in members
        if (task == first or plan.nodes[task].interruptible)
        and not between(arrays.hours, role, began, plan.nodes[task].ready)
    ]
    for task in members:
        grows_backwards = task in ready_at_start and awaited(plan, task).to_end
        if not (grows_backwards or (on_start and task == index)):
            yield task
    if jumps or _is_pinned(plan.nodes[first]):
        return None
    thresholds = [_upstream(plan, task, began) for task in ready_at_start]
    agreed = len({threshold and threshold[:2] for threshold in thresholds}) == 1
    return max(filter(None, thresholds), default=None) if agreed else None


def _busy_period(plan: Plan, index: int, on_start: bool) -> tuple[list[int], int, bool]:
    """Return a busy period's tasks, last first, its first segment, and whether it stops at a jump.

    A jump is a boundary between two tasks at which any delay would make one of them give up its
    whole place.
    """
    arrays, segment = plan.arrays, plan.nodes[index].first_segment
    while not on_start and plan.segments[segment].sibling:
        segment = plan.segments[segment].sibling
    members = {index: None}
    while before := just_before(arrays, segment, index):
        task, following = plan.segments[before].task, plan.segments[segment].task
        gives_way = not _is_kept(plan.nodes[following]) and just_before(arrays, segment, following)
        if not (plan.nodes[task].interruptible or gives_way):
            return list(members), segment, True
        members[task], segment = None, before
    return list(members), segment, False


def _is_pinned(node: FullNode) -> bool:
    """Tell whether a task's start is settled, whatever its links ask."""
    return _is_kept(node) or node.running


def _is_kept(node: FullNode) -> bool:
    return node.fixed and not node.infeasibility


def _upstream(plan: Plan, index: int, moment: int, *, only_end: bool = False) -> _Threshold | None:
    """Return the threshold that a predecessor must pass for a node to be ready only after `moment`.

    With `only_end`, it is the threshold for the node to be free to end only after `moment`.
    """
    node, wait = plan.nodes[index], awaited(plan, index, only_end=only_end)
    if not wait.link:
        return None
    if wait.to_end and node.duration and not only_end:
        moment = start_after(plan.arrays.hours, calendar_row(plan, node), moment, node.duration)
    return _Threshold(wait.source, wait.from_start, before_lag(plan.arrays, wait.link, moment))
