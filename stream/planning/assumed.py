"""Assumed progress: planned work counts as done when the clock passes it.

When the clock moves, `advance` turns the planned work that it has passed into work spent, but only
for tasks that wait for nothing unreported. Each task keeps an `Assumption` that says how much of
its progress is only assumed, so that this can be taken back.

News of the past may contradict an assumption: a predecessor finished at another time, the task
before it on its role took longer, or its role was absent. The event then lists the task in
`plan.doubted`, and `reconsider` assumes its work anew, from the first moment at which it can have
started. Every role keeps the order of its assumed work. A report that frees a task in the past
starts its assumed progress there in the same way.
"""

import heapq
from collections import Counter
from collections.abc import Callable

import numpy as np

from stream.graph.compiled import kernel
from stream.graph.heap import entry, new_heap
from stream.graph.table import Indices, Rows
from stream.planning import assumptions, effort
from stream.planning.appointments import appointed
from stream.planning.assumptions import is_in_force
from stream.planning.bounds import NEVER, PAST
from stream.planning.drift import replan
from stream.planning.hours import between, end_after, opens, start_after
from stream.planning.intake import duration_on
from stream.planning.model import (
    ASSUMED,
    BY_ASSUMPTION,
    CERTAIN,
    DONE,
    FACT,
    INFERRED,
    SEQUENCE,
    STATED,
    TASK,
    Arrays,
    Assumption,
    Node,
    assumes_progress,
    is_assumed,
    is_milestone,
)
from stream.planning.options import shares
from stream.planning.plan import Plan
from stream.planning.timing import basis_from, bounds_from

MOST_REVISIONS = 8  # of one task for one event; only links against a role's order lead to more


def advance(plan: Plan, stale: Indices) -> None:
    """Count the work that the clock has passed as done. The `stale` tasks start before now."""
    stale = stale[plan.nodes.column("basis")[stale] == ASSUMED]
    if not len(stale):
        return
    advanced: dict[int, None] = {}
    for start, end, part in sorted(_passed_periods(plan.arrays, stale).tolist()):
        index = plan.nodes[part].whole or part
        if plan.nodes[index].kind == TASK and part == shares.last_part(plan, index):
            _follow_plan(plan, index, plan.nodes[part], start, end)
            advanced[index] = None
    for index in advanced:
        if plan.nodes[index].option:
            shares.follow(plan, index)
    if unfinished := [index for index in advanced if plan.nodes[index].kind == TASK]:
        replan(plan.arrays, shares.with_shares(plan, np.array(unfinished)))


def follow_report(plan: Plan, index: int, *, overrides: bool, reopened: bool, moved: bool) -> None:
    """Doubt what a report on a task may contradict.

    The report `overrides` assumptions unless it only names a start. It has `moved` the task if it
    changed its actual dates, or whether it is begun or done.
    """
    node, totals = plan.nodes[index], plan.totals[0]
    if not totals.has_assumed:
        return
    if overrides:
        _note_busy_role(plan, index, reopened)
    elif _may_be_revised(plan.arrays, plan.assumptions.rows, index):
        plan.doubted.append(index)
    is_new = node.serial > totals.aged  # then nothing is assumed to have followed it
    if (moved or node.basis == CERTAIN) and not is_new:
        _doubt_successors(plan, index)


def follow_edit(plan: Plan, index: int) -> None:
    """Doubt what a change to an item's work, dates or links may contradict.

    An edit tells nothing of the past, so no task gains assumed progress that has none.
    """
    node, totals = plan.nodes[index], plan.totals[0]
    if not totals.has_assumed or node.serial > totals.aged:
        return
    assumptions.doubt(plan, index)
    if node.opening or node.basis == CERTAIN:  # others are assumed to have followed it unreported
        for other in _revisable_after(plan, node.opening or index):
            assumptions.doubt(plan, other)


def follow_absence(plan: Plan, role: int, start: int, *, withdrawn: bool) -> None:
    """Doubt what one role, or with 0 everybody, is taken to have done since an absence began.

    If the absence is `withdrawn`, tasks that it had kept from starting may have started after all.
    """
    if not plan.totals[0].has_assumed or start >= plan.now:
        return
    column, rows = plan.nodes.column, plan.assumptions.used()
    worked = plan.assumptions.column("task")[rows[plan.assumptions.column("end")[rows] > start]]
    fixed = np.flatnonzero(column("fixed") & (column("kind") == TASK))
    passed = fixed[(column("fixed_start")[fixed] < plan.now) & (column("end")[fixed] > start)]
    for index in np.union1d(worked, passed).tolist():
        if role in (0, plan.nodes[index].role):
            assumptions.doubt(plan, index)
            plan.doubted += _revisable_after(plan, index) if index in passed else []
    if withdrawn:
        free = np.flatnonzero((column("basis") == ASSUMED) & (column("awaits") <= CERTAIN))
        plan.doubted += (free[column("role")[free] == role] if role else free).tolist()


def _doubt_successors(plan: Plan, index: int) -> None:
    """Doubt the tasks that wait for a task, or for the start of a sequence that it is in."""
    parent = plan.nodes[index].parent
    plan.doubted += _revisable_after(plan, index)
    while parent:
        plan.doubted += _revisable_after(plan, parent) if plan.nodes[parent].sequential else []
        parent = plan.nodes[parent].parent


def _revisable_after(plan: Plan, index: int) -> list[int]:
    found: list[int] = _assumed_after(plan.arrays, plan.assumptions.rows, index).tolist()
    return found


def reconsider(plan: Plan, replan_edits: Callable[[], None]) -> None:
    """Revise the doubted tasks in order of time, and all that a revision puts in doubt in turn.

    `replan_edits` brings the times of deliverables and milestones up to date.
    """
    queue: list[tuple[int, int, int, int]] = []
    queued, revisions, outdated = set[int](), Counter[int](), True
    while plan.doubted or queue:
        if outdated:
            replan_edits()
        for index in set(plan.doubted) - queued:
            node = plan.nodes[index]
            start = plan.assumptions[node.assumption].start if is_in_force(plan, node) else NEVER
            heapq.heappush(queue, (start, node.rank, node.serial, index))
        queued.update(plan.doubted)
        plan.doubted.clear()
        queued.remove(index := heapq.heappop(queue)[-1])
        revisions[index] += 1
        moved = _revise(plan, index, give_up=revisions[index] > MOST_REVISIONS)
        on_the_role = len(plan.doubted)
        if moved:
            _doubt_successors(plan, index)
        outdated = len(plan.doubted) > on_the_role


def _note_busy_role(plan: Plan, index: int, reopened: bool) -> None:
    """Keep assumed work off the time that a report shows its role to have spent on this task."""
    node = plan.nodes[index]
    role, done = plan.roles[node.role], node.kind == DONE
    until = node.finished if done else plan.now
    if (
        node.role
        and (done or node.begun)
        and (until > role.reported_until or role.reported_on == index)
    ):
        role.reported_until, role.reported_on = until, index
    if node.assumption:
        assumption = plan.assumptions[node.assumption]
        assumption.reported = True
        was_interrupted = assumption.next and not (done or reopened)
        if until not in (PAST, assumption.end) and not was_interrupted:
            assumption.end = until
            assumptions.doubt_next(plan, assumption)


def _follow_plan(plan: Plan, index: int, part: Node, start: int, end: int) -> None:
    """Assume one passed period of a task's slot. `part` is the task, or its last share."""
    node, hours = plan.nodes[index], plan.arrays.hours
    role = node.role if node.remaining and not node.next_share else 0
    assumption = plan.assumptions[node.assumption]
    goes_on = is_in_force(plan, node) and assumption.role == role and not assumption.next
    if not goes_on or between(hours, part.role, assumption.end, start):
        free = max(part.ready, node.since, _end_of_last(plan, role))
        if between(hours, part.role, free, start):  # it waited for something that leaves no record
            node.since = start
        assumption = assumptions.begin(plan, index, role, start)
    _spend(plan, node, part.role, assumption, start, end)
    done = not node.remaining and part.end <= plan.now
    if done:
        node.finished, node.finish_source = end, BY_ASSUMPTION
    if done or not node.begun:
        effort.set_state(plan, index, done=done, begun=True)


def _spend(plan: Plan, node: Node, role: int, assumption: Assumption, start: int, end: int) -> None:
    """Add the work that a role does between two times to a task and to its assumption."""
    if not node.spent and node.start_source != STATED:
        node.began, node.start_source = assumption.start, BY_ASSUMPTION
    arrays, pace = plan.arrays, plan.roles[role]
    left = _duration(arrays, role, node.remaining) - node.carry
    left = max(left - between(arrays.hours, role, start, end), 0)
    work = max(node.remaining + (-left * pace.pace_below // pace.pace_above), 0)
    effort.set_spent(node, node.spent + work)
    if not node.next_share:  # its shares have other paces
        node.carry = _duration(arrays, role, node.remaining) - left
    assumption.work, assumption.end = assumption.work + work, end


def _revise(plan: Plan, index: int, *, give_up: bool) -> bool:
    """Assume a task's progress anew. Returns whether that changed its actual dates or its state."""
    node, arrays = plan.nodes[index], plan.arrays
    if not _may_be_revised(arrays, plan.assumptions.rows, index):
        return False
    assumption, in_force = plan.assumptions[node.assumption], is_in_force(plan, node)
    basis, ready, earliest_end, wanted = _waits(arrays, index)
    is_free = basis <= ASSUMED and not give_up
    if in_force and not (wanted and (assumption.role == node.role or not node.work)):
        if is_free and ready <= assumption.start:
            return False  # it was done in another way than it is now planned, so leave it
        is_free = False

    before = node.kind == DONE, node.begun, node.began, node.finished
    old_end, most = assumption.end, NEVER
    if node.kind == TASK and assumption.work and assumption.next:  # other work interrupted it
        most = between(arrays.hours, node.role, assumption.start, assumption.end)
    assumptions.take_back(plan, node, keep_earlier=is_free and ready <= node.began)
    left = _duration(arrays, node.role, node.remaining) - node.carry
    start = _first_start(plan, index, ready, earliest_end, left) if is_free else NEVER
    closes, done = min(plan.now, plan.roles[node.role].end), False
    if start < closes and not node.overrun:
        end = end_after(arrays.hours, node.role, start, min(left, most)) if left else start
        end = max(end, earliest_end) if left <= most else end
        if not in_force:
            assumption = assumptions.begin(plan, index, node.role if left else 0, start)
        assumption.start, assumption.carry = start, node.carry
        _spend(plan, node, node.role, assumption, start, min(end, closes))
        if done := not node.remaining and end <= closes:
            node.finished, node.finish_source = end, BY_ASSUMPTION
        if assumption.end != old_end:
            assumptions.doubt_next(plan, assumption)
    elif in_force:
        assumptions.doubt_next(plan, assumption)
        assumptions.forget(plan, node)
    else:
        return False

    begun = is_in_force(plan, node) or node.spent > 0 or node.start_source == STATED
    if not begun:
        node.start_source = INFERRED
    node.edited = node.revised = True
    if moved := (done, begun, node.began, node.finished) != before:
        effort.set_state(plan, index, done=done, begun=begun)
    if node.option:
        shares.follow(plan, index)
    return moved


def _first_start(plan: Plan, index: int, ready: int, earliest_end: int, left: int) -> int:
    """When a task that is `ready` by its links can have started its assumed work, or NEVER."""
    node, hours = plan.nodes[index], plan.arrays.hours
    start = max(ready, node.since, node.began if node.start_source == STATED else PAST)
    if node.start_source == STATED and node.since == node.began and ready <= plan.now:
        start = node.began
    elif left:
        start = max(start, _role_free_from(plan, index))
    if earliest_end > PAST:
        start = max(
            start, start_after(hours, node.role, earliest_end, -left) if left else earliest_end
        )
    if node.booked and not node.spent and node.start_source != STATED:
        fixed_start = _appointed(plan.arrays, index, left)
        return fixed_start if start <= fixed_start else NEVER
    return opens(hours, node.role, start) if left else start


def _role_free_from(plan: Plan, index: int) -> int:
    """When a task's role was done with the work that came before the task."""
    node = plan.nodes[index]
    role, assumption = plan.roles[node.role], plan.assumptions[node.assumption]
    reported_until = PAST if role.reported_on == index or not node.role else role.reported_until
    if not is_in_force(plan, node):
        return max(_end_of_last(plan, node.role), reported_until)
    ahead = plan.assumptions[assumption.previous].end if assumption.previous else PAST
    return max(ahead, min(reported_until, assumption.start))


def _end_of_last(plan: Plan, role: int) -> int:
    last = plan.roles[role].last_assumption
    return plan.assumptions[last].end if last else PAST


@kernel
def _passed_periods(plan: Arrays, tasks: Indices) -> Indices:
    """The parts of assumed tasks' slots that lie before now, as rows of start, end and task."""
    now, periods, owners = plan.totals[0].now, new_heap(), new_heap()
    for index in tasks:
        node = plan.nodes[index]
        segment = node.first_segment
        if not is_assumed(node, plan.totals[0]):
            continue
        if not segment:
            periods.append(entry(node.start, min(node.end, now)))
            owners.append(entry(0, index))
        while segment and plan.segments[segment].start < now:
            periods.append(
                entry(plan.segments[segment].start, min(plan.segments[segment].end, now))
            )
            owners.append(entry(0, index))
            segment = plan.segments[segment].sibling
    found = np.empty((len(periods), 3), np.int64)
    for row in range(len(periods)):
        found[row, 0], found[row, 1] = periods[row]
        found[row, 2] = owners[row][1]
    return found


@kernel
def _may_be_revised(plan: Arrays, records: Rows[Assumption], index: int) -> bool:
    """Whether a task has assumed progress, or could have had some by now."""
    node, totals = plan.nodes[index], plan.totals[0]
    if node.assumption and not records[node.assumption].reported:
        return True
    has_one_role = not (
        node.whole or node.next_share or node.barred or (node.choice and not node.option)
    )
    return (
        node.kind == TASK and has_one_role and is_assumed(node, totals) and node.since < totals.now
    )


@kernel
def _assumed_after(plan: Arrays, records: Rows[Assumption], index: int) -> Indices:
    """The revisable tasks that wait for a node, also through deliverables and milestones."""
    nodes, reached, turn = plan.nodes, new_heap(), 0  # (1 if it may be revised, node)
    reached.append(entry(0, index))
    while turn < len(reached):
        link = 0 if reached[turn][0] else nodes[reached[turn][1]].first_out + 0
        turn += 1
        while link:
            arc = plan.links[link]
            target, link = nodes[arc.target], arc.next_out + 0
            wanted = _may_be_revised(plan, records, arc.target + 0)
            if target.kind == TASK:
                passes_on = target.fixed or is_milestone(target)
            else:
                passes_on = target.kind != DONE or arc.kind == SEQUENCE
            if (wanted or passes_on) and not target.queued:
                target.queued = True
                reached.append(entry(1 if wanted else 0, arc.target))
    found, count = np.empty(len(reached), np.int64), 0
    for wanted_as_number, other in reached:
        nodes[other].queued = False
        found[count], count = other, count + wanted_as_number
    return found[:count]


@kernel
def _waits(plan: Arrays, index: int) -> tuple[int, int, int, bool]:
    """What a task would await if it were not done, its earliest start and end, and its mode."""
    node = plan.nodes[index]
    basis, ready, earliest_end = FACT, max(node.release, plan.roles[node.role].start), PAST
    link = node.first_in
    while link:
        arc = plan.links[link]
        start, end = bounds_from(plan, arc)
        basis = max(basis, basis_from(plan.nodes[arc.source], arc))
        ready, earliest_end, link = max(ready, start), max(earliest_end, end), arc.next_in
    return basis, ready, earliest_end, assumes_progress(node, plan.totals[0])


@kernel
def _appointed(plan: Arrays, index: int, left: int) -> int:
    return appointed(plan, plan.nodes[index], left)


@kernel
def _duration(plan: Arrays, role: int, work: int) -> int:
    return duration_on(plan, role, work)
