"""Finds the assumed progress that an event may contradict, and notes it as doubts.

An absence or a report can contradict assumed progress in two ways. If it says how a role spent some
past time, all the work that is assumed on that role from then on is taken back. If it changes a
task's dates, the task's successors become suspect, which means that `revision` checks their links.
"""

import numpy as np

from stream.graph.heap import entry, new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.assumed import occupancy, work_periods
from stream.planning.model.batch_notes import Doubt
from stream.planning.model.demands import holders_among, roles_held
from stream.planning.model.nodes import ASSUMED, CERTAIN, DONE, TASK, Appointment, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import SEQUENCE, PlanArrays, Stint, WorkPeriod
from stream.planning.model.rules import is_assumed, is_milestone
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices, Rows


def take_back_role(plan: Plan, role: int, since: int) -> None:
    """Take back the work that is assumed on a role after a moment.

    The same goes for the roles that worked together with it then, since their work moves with it.
    """
    roles = [role]
    for each in roles:
        periods = work_periods.of_role(plan, each, since)
        for index in dict.fromkeys(period.task for period in periods if not period.reported):
            roles += [held for held in _needed_by(plan, index) if held not in roles]
            take_back_task(plan, index, since)


def take_back_task(plan: Plan, index: int, since: int) -> None:
    if stints := work_periods.take_back(plan, plan.nodes[index], since):
        _doubt(plan, index, since, stints)


def _needed_by(plan: Plan, index: int) -> list[int]:
    node = plan.nodes[index]
    return roles_held(plan, node) if node.has_demands else []


def _doubt(plan: Plan, index: int, floor: int, stints: tuple[Stint, ...]) -> None:
    order = _turn_of(plan, index, stints[-1])
    if floor < stints[-1].end:  # work that is to go first from then on has its turn at `floor`
        order = max(order, floor + 1)
    plan.notes.doubts.append(Doubt(index, min(floor, stints[0].start), order, stints))


def _turn_of(plan: Plan, index: int, last: Stint) -> int:
    """Return a task's turn to be revised, given its last work. That follows all it waited for.

    On a shared role, a task may end before one that it waited for, so its start counts there.
    Elsewhere, a task that is still interrupted comes after the work that interrupts it.
    """
    node = plan.nodes[index]
    if occupancy.is_shared(plan, node, last.role):
        return min(last.start + 1, last.end)
    return plan.now + 1 if occupancy.is_interrupted(plan, node, last) else last.end


def free_role(plan: Plan, role: int, since: int) -> None:
    """Take account of news of what a role did, or could do, from a moment on."""
    if role and since < plan.now:
        take_back_role(plan, role, since)
        plan.notes.freed_roles[role] = min(plan.notes.freed_roles.get(role, NEVER), since)


def restart(plan: Plan, index: int, floor: int) -> None:
    """Have all of a task's work assumed anew. It may move earlier, as far as `floor`."""
    node = plan.nodes[index]
    if periods := work_periods.assumed_of(plan, node):
        roles = {
            role: period.start
            for period in reversed(periods)
            for role in work_periods.roles_in(plan, period)
        }
        stints = work_periods.take_back(plan, node, PAST)
        _doubt(plan, index, floor, stints)
        for role, since in roles.items():
            free_role(plan, role, min(since, floor))


def start_first(plan: Plan, index: int, start: int) -> None:
    """Have a task's work assumed from a moment on, ahead of what its role did after that."""
    if may_be_revised(plan, index):
        plan.notes.doubts.append(Doubt(index, start, start, ()))
        for role in roles_held(plan, plan.nodes[index]):
            take_back_role(plan, role, start)


def suspect(plan: Plan, index: int, *, may_start_earlier: bool) -> None:
    """Have a task's links checked. Its work can only move later, unless it `may_start_earlier`."""
    node = plan.nodes[index]
    if work_periods.has_assumed(plan, node):
        order = _turn_of(plan, index, work_periods.stint_of(plan.periods[node.last_period]))
        plan.notes.doubts.append(
            Doubt(index, floor=PAST if may_start_earlier else NEVER, order=order)
        )
    elif may_start_earlier:
        plan.notes.doubts.append(Doubt(index, floor=PAST, order=NEVER))


def suspect_successors(plan: Plan, index: int, *, may_start_earlier: bool = True) -> None:
    """Suspect the tasks that wait for a node, or for the start of a sequence that it is in."""
    sources, parent = [index], plan.nodes[index].parent
    while parent and may_start_earlier:
        sources += [parent] if plan.nodes[parent].sequential else []
        parent = plan.nodes[parent].parent
    for source in sources:
        for other in _assumed_after(plan.arrays, plan.periods.rows, source).tolist():
            suspect(plan, other, may_start_earlier=may_start_earlier)


def follow_edit(plan: Plan, index: int, *, new_work: bool = False) -> None:
    """Doubt what a change to an item's work, dates or links may contradict.

    An edit tells nothing of the past, so no task starts earlier because of it.
    """
    node, totals = plan.nodes[index], plan.totals[0]
    if not totals.has_assumed or node.serial > totals.last_serial_before_now:
        return
    if new_work:
        restart(plan, index, NEVER)
    else:
        suspect(plan, index, may_start_earlier=False)
    happens_unreported = node.start_node or node.basis == CERTAIN  # so others may have followed it
    if happens_unreported:
        suspect_successors(plan, node.start_node or index, may_start_earlier=False)


def follow_absence(plan: Plan, role: int, start: int, *, withdrawn: bool) -> None:
    """Doubt what one role, or with 0 everybody, is taken to have done since an absence began.

    If the absence is `withdrawn`, tasks that it had kept from starting may have started after all.
    """
    if not plan.totals[0].has_assumed or start >= plan.now:
        return
    column, rows = plan.nodes.column, plan.periods.used()
    rows = rows[(plan.periods.column(WorkPeriod.role)[rows] == role) | (role == 0)]
    rows = rows[plan.periods.column(WorkPeriod.end)[rows] > start]
    worked = np.unique(plan.periods.column(WorkPeriod.task)[rows]).tolist()
    for index in worked:
        take_back_task(plan, index, start)
    for needed in sorted({each for index in worked for each in _needed_by(plan, index)}):
        take_back_role(plan, needed, start)
    theirs = (column(Node.kind) == TASK) & (role == 0)
    theirs[holders_among(plan, np.flatnonzero(column(Node.kind) == TASK), [role])] = True
    passed = (
        column(Node.fixed)
        & (column(Appointment.fixed_start) < plan.now)
        & (column(Node.end) > start)
    )
    for index in np.flatnonzero(theirs & passed).tolist():
        suspect_successors(plan, index)
    if withdrawn:
        free = (column(Node.basis) == ASSUMED) & (column(Node.awaits) <= CERTAIN)
        plan.notes.doubts += [
            Doubt(index, start, NEVER, ()) for index in np.flatnonzero(theirs & free).tolist()
        ]


def may_be_revised(plan: Plan, index: int) -> bool:
    """Whether a task has assumed progress, or could have had some by now."""
    return _may_be_revised(plan.arrays, plan.periods.rows, index)


@jit_entry
def _may_be_revised(plan: PlanArrays, periods: Rows[WorkPeriod], index: int) -> bool:
    node, totals = plan.nodes[index], plan.totals[0]
    last_period, staffing = plan.progress[index].last_period, plan.staffing[index]
    if last_period and not periods[last_period].reported:
        return True
    has_no_role = node.excluded_by_bag or (staffing.mode_set and not staffing.mode)
    has_one_role = not (has_no_role or staffing.main_task or staffing.next_part)
    return (
        node.kind == TASK
        and has_one_role
        and is_assumed(plan, node)
        and (node.fixed or plan.inputs[node.row].since < totals.now)
    )


@jit_entry
def _assumed_after(plan: PlanArrays, periods: Rows[WorkPeriod], index: int) -> Indices:
    """The revisable tasks that wait for a node, also through deliverables and milestones."""
    nodes, reached, turn = plan.nodes, new_heap(), 0  # (1 if it may be revised, node)
    reached.append(entry(0, index))
    while turn < len(reached):
        link = 0 if reached[turn][0] else widen(nodes[reached[turn][1]].first_out)
        turn += 1
        while link:
            arc = plan.links[link]
            target, link = nodes[arc.target], widen(arc.next_out)
            wanted = _may_be_revised(plan, periods, widen(arc.target))
            if target.kind == TASK:
                passes_on = target.fixed or is_milestone(plan, target)
            else:
                passes_on = target.kind != DONE or arc.kind == SEQUENCE
            if (wanted or passes_on) and not plan.bookkeeping[target.row].queued:
                plan.bookkeeping[target.row].queued = True
                reached.append(entry(1 if wanted else 0, arc.target))
    found, count = np.empty(len(reached), np.int64), 0
    for wanted_as_number, other in reached:
        plan.bookkeeping[other].queued = False
        found[count], count = other, count + wanted_as_number
    return found[:count]
