"""The critical chain: the tasks of which one more second would delay an item, with ranks held.

That is van den Eelaart's definition (2.4.2). He estimates it by the longest path, once each role's
tasks are linked in order. Here that would name too many: a night can absorb a delay, a link may
run from a start, and a task that can be interrupted uses any time that a delay leaves free. So
the walk back from the item carries a *mark*: how late a start or end may be without effect.

The walk cannot see that a second may grow into a night, in which other work then gets ahead. That
is rare, and where it is affordable, `confirmed` rules it out by trying each task.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from stream.answers.waits import awaited, before_lag, earliest_parts, just_before
from stream.planning.model.nodes import DELIVERABLE, GONE, ROLE, TASK, FullNode, Inputs, Node
from stream.planning.model.plan import Plan
from stream.planning.schedule.serial_sgs import fill_by_rank
from stream.planning.worktime.arithmetic import between, end_after, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices


class _Mark(NamedTuple):
    """The item is delayed if this node's start, or else its end, passes the moment."""

    node: int
    on_start: bool
    moment: int


_Walk = Generator[int, None, _Mark | None]  # yields critical tasks, and returns where to go on


def critical_chain(plan: Plan, index: int) -> Iterator[int]:
    """From the item backwards."""
    mark: _Mark | None = _Mark(index, False, plan.nodes[index].end)
    while mark and PAST < mark.moment < NEVER:
        if plan.nodes[mark.node].kind == DELIVERABLE:
            mark = _in_deliverable(plan, mark)
        else:
            mark = yield from _at_task(plan, mark)


def confirmed(plan: Plan, members: Indices, index: int, chain: list[int]) -> list[int]:
    """The tasks that do delay the item, when its component is filled again by the same ranks."""
    trial = Plan()
    trial.copy_schedule_from(plan)
    trial.segments.reserve(2 * len(members))
    column = trial.nodes.column
    ranked = members[~np.isin(column(Node.kind)[members], (GONE, ROLE))]
    ranked = ranked[np.lexsort((column(Inputs.serial)[ranked], column(Node.rank)[ranked]))]

    def end_with_more_of(task: int) -> int:
        column(Node.duration)[task] += 1
        fill_by_rank(trial, members, ranked)
        end = trial.nodes[index].end
        for name in (Node.duration, Node.rank, Node.ready, Node.earliest_end, Node.infeasibility):
            column(name)[members] = plan.nodes.column(name)[members]
        return end

    usual = end_with_more_of(0)  # which is no task
    return [task for task in chain if end_with_more_of(task) > usual]


def _in_deliverable(plan: Plan, mark: _Mark) -> _Mark | None:
    node = plan.nodes[mark.node]
    if not (mark.on_start and node.start < node.end):
        return (
            None
            if mark.on_start and node.opened <= mark.moment
            else _upstream(plan, mark.node, mark.moment)
        )
    (_, first), (second_start, _) = earliest_parts(plan, mark.node)
    return mark._replace(node=first) if min(second_start, node.end) > mark.moment else None


def _at_task(plan: Plan, mark: _Mark) -> _Walk:
    index, on_start, moment = mark
    node, hours = plan.nodes[index], plan.arrays.hours
    if node.kind != TASK or node.end == NEVER or (on_start and (node.begun or _is_kept(node))):
        return None
    if not on_start and node.end == node.earliest_end and not _is_pinned(node):
        return _upstream(plan, index, moment, only_end=True)  # more work would start it earlier
    if not node.duration:  # a milestone has no length, and only hands a delay on
        return None if _is_kept(node) else _upstream(plan, index, moment)
    if on_start:
        delayed = start_after(hours, node.role, node.start, 1)
    else:
        delayed = end_after(hours, node.role, node.end, 1)
    if delayed <= moment:
        return None
    if node.interruptible and node.role:
        return (yield from _in_busy_period(plan, index, on_start))
    if not on_start:
        yield index
    if _is_kept(node):
        return None
    before = node.first_segment and just_before(plan.arrays, node.first_segment, index)
    if before and between(hours, node.role, node.ready, node.start):
        return _Mark(plan.segments[before].task, False, node.start)
    return None if node.running else _upstream(plan, index, node.start)


def _in_busy_period(plan: Plan, index: int, on_start: bool) -> _Walk:
    """A task that can be interrupted ends when its role has done it and all that outranks it.

    So all that work is critical, back to when the role last had none. What held up the first of it
    is critical too, unless other work was ready to take its place.
    """
    arrays, role = plan.arrays, plan.nodes[index].role
    members, segment, jumps = _busy_period(plan, index, on_start)
    began, first = plan.segments[segment].start, plan.segments[segment].task
    at_once = [
        task
        for task in members
        if (task == first or plan.nodes[task].interruptible)
        and not between(arrays.hours, role, began, plan.nodes[task].ready)
    ]
    for task in members:
        grows_backwards = task in at_once and awaited(plan, task).to_end
        if not (grows_backwards or (on_start and task == index)):
            yield task
    if jumps or _is_pinned(plan.nodes[first]):
        return None
    marks = [_upstream(plan, task, began) for task in at_once]
    agreed = len({mark and mark[:2] for mark in marks}) == 1
    return max(filter(None, marks), default=None) if agreed else None


def _busy_period(plan: Plan, index: int, on_start: bool) -> tuple[list[int], int, bool]:
    """Its tasks from the last backwards, its first segment, and whether it stops at a jump.

    A jump is where, any later, one of two neighbours would give up its place whole.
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
    """Whether its start is not up to its links."""
    return _is_kept(node) or node.running


def _is_kept(node: FullNode) -> bool:
    return node.fixed and not node.infeasibility


def _upstream(plan: Plan, index: int, moment: int, *, only_end: bool = False) -> _Mark | None:
    """What must be how late, for a node to be ready (or free to end) only after a moment."""
    node, wait = plan.nodes[index], awaited(plan, index, only_end=only_end)
    if not wait.link:
        return None
    if wait.to_end and node.duration and not only_end:
        moment = start_after(plan.arrays.hours, node.role, moment, node.duration)
    return _Mark(wait.source, wait.from_start, before_lag(plan.arrays, wait.link, moment))
