"""Assumes the progress of doubted tasks anew.

Tasks take their turns in the order in which their work used to end. Each fills the time that its
role has free, from the first moment at which it can have started up to now. That is how the
schedule follows from the rank, so where the news changes nothing, the past comes out as it was.
On a shared role that order is not enough, so a task also leaves the others their old time wherever
it used to wait. Last, a role that has gained free time takes up the work that is next in its plan.
"""

import heapq
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.assumed import advance, doubts, occupancy, work_periods
from stream.planning.model import multi_role, task_work
from stream.planning.model.batch_notes import Doubt
from stream.planning.model.demands import calendar_row, opening_of
from stream.planning.model.links import links_out
from stream.planning.model.nodes import (
    ASSUMED,
    BY_ASSUMPTION,
    DONE,
    FACT,
    INFERRED,
    PASSED,
    STATED,
    FullNode,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import FS, SEQUENCE, PlanArrays, Stint, WorkPeriod
from stream.planning.schedule.appointments import appointment_start
from stream.planning.schedule.precedence import basis_from, bounds_from
from stream.planning.schedule.timeline import seek, segment_on
from stream.planning.worktime.arithmetic import between, end_after, next_working_second, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices
from stream.wire.calendars import Spans, merged

MAX_REVISIONS = 50  # of one task for one event; only links against a role's order lead to more
MAX_TAKEN_UP = 1000  # tasks that one role starts in the past because of one event


class Revision:
    """Revises the doubted tasks one by one, and all that a revision puts in doubt in turn.

    Call `take_step` until it `is_finished`, and replan before each step that `needs_replanning`.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._queue = plan, _Queue(plan)
        self._times_revised = Counter[int]()  # by task
        self._has_outdated_times = True  # links read these from the schedule

    @property
    def is_finished(self) -> bool:
        return not (self._has_doubts or self._plan.notes.freed_roles)

    @property
    def needs_replanning(self) -> bool:
        """Whether the next step reads times that only a current schedule has."""
        return self._has_outdated_times or not self._has_doubts

    def take_step(self) -> None:
        plan = self._plan
        if not self._has_doubts:
            _take_up_work(plan)
        self._queue.take_in_doubts()
        self._has_outdated_times = False
        if not (doubt := self._queue.pop()):
            return
        self._times_revised[doubt.task] += 1
        if doubt.taken_back is None:
            _check_links(plan, doubt)
            return
        give_up = self._times_revised[doubt.task] > MAX_REVISIONS
        if _revise(plan, doubt, self._queue.pending.values(), give_up=give_up):
            doubts.suspect_successors(plan, doubt.task)
            self._has_outdated_times = bool(plan.notes.doubts or plan.nodes[doubt.task].first_out)

    @property
    def _has_doubts(self) -> bool:
        return bool(self._plan.notes.doubts or self._queue.pending)


class _Queue:
    """The doubted tasks by their turns. Two doubts about one task are merged."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.pending: dict[int, Doubt] = {}
        self._turns: list[tuple[int, int, int, int]] = []

    def take_in_doubts(self) -> None:
        for doubt in self._plan.notes.doubts:
            if old := self.pending.get(doubt.task):
                doubt = _merged(old, doubt)
            self.pending[doubt.task], node = doubt, self._plan.nodes[doubt.task]
            heapq.heappush(self._turns, (doubt.order, node.rank, node.serial, doubt.task))
        self._plan.notes.doubts.clear()

    def pop(self) -> Doubt | None:
        while self._turns:
            order, *_, task = heapq.heappop(self._turns)
            if task in self.pending and self.pending[task].order == order:
                return self.pending.pop(task)
        return None


def _merged(old: Doubt, new: Doubt) -> Doubt:
    floor = min(old.floor, new.floor)
    if old.taken_back is None or new.taken_back is None:
        return (new if old.taken_back is None else old)._replace(floor=floor)
    order = old.order if old.taken_back else min(old.order, new.order)
    return Doubt(old.task, floor, order, new.taken_back + old.taken_back)


def _take_up_work(plan: Plan) -> None:
    for role, since in sorted(plan.notes.freed_roles.items()):
        for index in _next_in_plan(plan.arrays, role).tolist():
            if not work_periods.has_assumed(plan, plan.nodes[index]):
                plan.notes.doubts.append(Doubt(index, since, NEVER, ()))
    plan.notes.freed_roles.clear()


def _check_links(plan: Plan, doubt: Doubt) -> None:
    """Take a suspect task's work back if its links contradict it, or let it start earlier."""
    index, node = doubt.task, plan.nodes[doubt.task]
    basis, ready, earliest_end = _waits(plan.arrays, index)
    earliest, periods = max(ready, node.since, doubt.floor), work_periods.assumed_of(plan, node)
    if periods:
        is_contradicted = basis > ASSUMED or ready > periods[0].start or earliest_end > PAST
        if is_contradicted or _is_free_before(plan, periods[0], earliest):
            only_moves_later = is_contradicted and earliest_end == PAST
            doubts.restart(plan, index, NEVER if only_moves_later else earliest)
    elif basis <= ASSUMED and earliest < plan.now:
        start = next_working_second(plan.arrays.hours, calendar_row(plan, node), earliest)
        if _goes_ahead(plan, node, start):
            doubts.start_first(plan, index, earliest)
        else:
            plan.notes.doubts.append(Doubt(index, earliest, NEVER, ()))


def _is_free_before(plan: Plan, period: WorkPeriod, moment: int) -> bool:
    """Whether a task had room just before one of its periods, at some time after a moment."""
    node = plan.nodes[period.task]
    busy_until = plan.periods[period.previous].end if period.previous else PAST
    if occupancy.is_shared(plan, node, period.role):
        busy_until = occupancy.full_until(
            plan, node, Stint(period.role, period.start, period.start)
        )
    calendar = occupancy.calendar_on(plan, node, period.role)
    return between(plan.arrays.hours, calendar, max(busy_until, moment), period.start) > 0


def _goes_ahead(plan: Plan, node: FullNode, start: int) -> bool:
    """Whether a task had room then, but for assumed work just starting that is no more urgent."""
    staying = [
        occupancy.use_of(period)
        for period in occupancy.others_periods(plan, node, node.role, start)
        if period.start < start
        or period.reported
        or _urgency(plan, plan.nodes[period.task]) > _urgency(plan, node)
    ]
    full = occupancy.without_room(plan, node, node.role, staying)
    return not any(since <= start < until for since, until in full)


def _urgency(plan: Plan, node: FullNode) -> tuple[float, int]:
    """A value that is larger for a more urgent task.

    A done task inherits nothing, so its own and its deliverables' values are read here.
    """
    priority, deadline = node.effective_priority, node.latest_finish
    while node.row:
        priority, deadline = max(priority, node.priority), min(deadline, node.deadline)
        node = plan.nodes[node.parent]
    return priority, -deadline


def _revise(plan: Plan, doubt: Doubt, others: Collection[Doubt], *, give_up: bool) -> bool:
    """Assume a task's progress anew. Returns whether that changed its actual dates or its state.

    The `others` have yet to be revised.
    """
    index, node = doubt.task, plan.nodes[doubt.task]
    if not doubt.taken_back and (
        work_periods.has_assumed(plan, node) or not doubts.may_be_revised(plan, index)
    ):
        return False
    before = node.kind == DONE, node.begun, node.began, node.finished
    basis, ready, earliest_end = _waits(plan.arrays, index)
    done_by = _known_to_be_done_by(plan, index)
    finished = NEVER
    if basis <= ASSUMED and not give_up and not node.overrun:
        for stint in _stints_to_fill(plan, doubt):
            held = work_periods.holdings_on(plan, node, stint.role) or [(0, 0)]
            closes = min(plan.roles[role].end for role, _ in held)
            stint = stint._replace(end=min(stint.end, done_by, closes))
            stint = stint._replace(start=_first_start(plan, index, stint, ready, earliest_end))
            busy = _busy(plan, doubt, stint, others)
            finished = min(finished, _fill(plan, index, stint, busy, earliest_end))
            if finished < NEVER:
                break
    if finished == NEVER and done_by < NEVER:
        keeps_its_time = _is_confirmed_appointment(node) and node.began <= node.finished
        finished = _finish_anyway(plan, index, node.finished if keeps_its_time else done_by)
    if not (doubt.taken_back or work_periods.has_assumed(plan, node)):
        return False

    if done := finished < NEVER:
        node.finished, node.finish_source = finished, BY_ASSUMPTION
    begun = work_periods.has_assumed(plan, node) or node.spent > 0 or node.start_source == STATED
    if not begun:
        node.start_source = INFERRED
    node.dirty = node.needs_placement = True
    if moved := (done, begun, node.began, node.finished) != before:
        task_work.set_state(plan, index, done=done, begun=begun)
    if node.mode:
        multi_role.follow(plan, index)
    return moved


def _known_to_be_done_by(plan: Plan, index: int) -> int:
    """By when the reports on a task and on its successors say that it was done, or NEVER."""
    node = plan.nodes[index]
    if node.kind != DONE:
        return NEVER
    successors = (
        plan.nodes[link.other]
        for link in links_out(plan, index)
        if link.kind in (FS, SEQUENCE) and link.lag >= 0
    )
    starts = [start for start in map(_known_start, successors) if start > node.began]
    return min([node.confirmed_at or NEVER, *starts])


def _known_start(node: FullNode) -> int:
    """When the reports on a task say that it began, or NEVER."""
    return node.began if node.start_source == STATED or _is_confirmed_appointment(node) else NEVER


def _is_confirmed_appointment(node: FullNode) -> bool:
    """Whether a report has ticked off an appointment, which says that it was kept."""
    return bool(node.booked and node.confirmed_at)


def _stints_to_fill(plan: Plan, doubt: Doubt) -> Iterator[Stint]:
    """Each role that has had the task, with the times between which it can have worked on it."""
    node, stints = plan.nodes[doubt.task], list[Stint]()
    for stint in doubt.taken_back or [Stint(node.role, NEVER, NEVER)]:
        if stints and stints[-1].role == stint.role:
            stints[-1] = stints[-1]._replace(end=stint.end)
        else:
            stints.append(stint if stints else stint._replace(start=doubt.floor))
    goes_on = stints[-1].role == node.role and plan.assumes_progress(node)
    yield from stints[:-1]
    yield stints[-1]._replace(end=plan.now) if goes_on else stints[-1]


def _fill(plan: Plan, index: int, stint: Stint, busy: Spans, earliest_end: int) -> int:
    """Assume work in a stint, around the `busy` times. Returns when it is finished, or NEVER."""
    node, hours, role = plan.nodes[index], plan.arrays.hours, stint.role
    left = advance.time_left_on(plan, node, role)
    moment, calendar = stint.start, occupancy.calendar_on(plan, node, role)
    must_start_then = node.booked and not node.spent and node.start_source != STATED
    for start, end in [*(busy if left else ()), (NEVER, NEVER)]:
        moment = next_working_second(hours, calendar, moment) if left else moment
        finish = end_after(hours, calendar, moment, left) if left else moment
        if moment >= stint.end:
            break
        if end <= moment:
            continue
        if min(finish, stint.end) <= start:
            finish = max(finish, earliest_end)
            _spend(plan, index, Stint(role, moment, min(finish, stint.end, start)))
            return finish if finish <= stint.end else NEVER
        if must_start_then:
            node.infeasibility = PASSED  # other work had its time
            break
        was_under_way = node.spent > 0 or (node.begun and moment == node.began)
        free = between(hours, calendar, moment, start)
        if free and (node.interruptible or was_under_way):
            _spend(plan, index, Stint(role, moment, end_after(hours, calendar, moment, free)))
            left -= free
        moment = max(moment, end)
    return NEVER


def _spend(plan: Plan, index: int, stint: Stint) -> None:
    for piece in occupancy.pieces_of(plan, plan.nodes[index], stint):
        advance.spend(plan, index, piece)


def _first_start(plan: Plan, index: int, stint: Stint, ready: int, earliest_end: int) -> int:
    """When a task that is `ready` by its links can have started or gone on, or NEVER."""
    node = plan.nodes[index]
    left, is_stated = advance.time_left_on(plan, node, stint.role), node.start_source == STATED
    if is_stated and node.since == node.began and ready <= plan.now:
        ready = PAST  # a report says that it started, whatever its links say
    has_assumed = work_periods.has_assumed(plan, node)
    worked_until = plan.periods[node.last_period].end if has_assumed else PAST
    start = max(ready, node.since, worked_until, node.began if is_stated else PAST)
    if node.booked and not node.spent and not is_stated:
        fixed_start = _appointment_start(plan.arrays, index, left)
        return fixed_start if ready <= fixed_start or node.confirmed_at else NEVER
    if earliest_end > PAST:
        hours, calendar = plan.arrays.hours, occupancy.calendar_on(plan, node, stint.role)
        for_its_end = start_after(hours, calendar, earliest_end, -left) if left else earliest_end
        start = max(start, for_its_end)
    return max(start, stint.start)


def _busy(plan: Plan, doubt: Doubt, stint: Stint, others: Collection[Doubt]) -> Spans:
    """When other work or kept appointments left a task no room, from the start of a stint on."""
    node, role = plan.nodes[doubt.task], stint.role
    if stint.start == NEVER:
        return ()
    uses = occupancy.recorded_uses(plan, node, role, stint.start)
    busy = occupancy.without_room(plan, node, role, uses)
    if not (doubt.taken_back and occupancy.is_shared(plan, node, role)):
        return busy
    edges = [PAST, *(moment for old in doubt.taken_back for moment in old[1:]), NEVER]
    waits = list(zip(edges[::2], edges[1::2], strict=True))
    if not occupancy.is_interrupted(plan, node, doubt.taken_back[-1]):
        waits.pop()
    uses += [
        occupancy.Use(held, old.start, old.end, units)
        for other in others
        for old in other.taken_back or ()
        if old.start < waits[-1][1]
        for held, units in work_periods.holdings_on(plan, plan.nodes[other.task], old.role)
    ]
    still_waits = [
        (max(start, since), min(end, until))
        for start, end in occupancy.without_room(plan, node, role, uses)
        for since, until in waits
    ]
    return merged([*busy, *still_waits])


def _finish_anyway(plan: Plan, index: int, moment: int) -> int:
    """Assume the rest of a task's work at the moment by which it is known to have been done."""
    node = plan.nodes[index]
    if not work_periods.has_assumed(plan, node):
        advance.spend(plan, index, Stint(node.role, moment, moment))
    plan.periods[node.last_period].work += node.remaining
    task_work.set_spent(node, node.spent + node.remaining)
    return moment


@jit_entry
def _next_in_plan(plan: PlanArrays, role: int) -> Indices:
    """A role's assumed tasks that are ready, as far as the first that awaits its own report."""
    found, count = np.empty(MAX_TAKEN_UP, np.int64), 0
    segment = seek(plan, role, 0, PAST)[0]
    while segment and count < MAX_TAKEN_UP:
        index = plan.segments[segment].task
        node = plan.nodes[index]
        if node.awaits <= ASSUMED < node.basis:
            break
        if (
            node.basis == ASSUMED
            and segment_on(plan, node, role) == segment
            and node.ready < plan.totals[0].now
        ):
            found[count], count = index, count + 1
        segment = plan.segments[segment].next
    return found[:count]


@jit_entry
def _waits(plan: PlanArrays, index: int) -> tuple[int, int, int]:
    """What a task would await if it were not done, and its earliest start and end."""
    node = plan.nodes[index]
    basis, ready, earliest_end = FACT, max(node.release, opening_of(plan, node)), PAST
    link = node.first_in
    while link:
        arc = plan.links[link]
        start, end = bounds_from(plan, arc)
        basis = max(basis, basis_from(plan, arc))
        ready, earliest_end, link = max(ready, start), max(earliest_end, end), arc.next_in
    return basis, ready, earliest_end


@jit_entry
def _appointment_start(plan: PlanArrays, index: int, left: int) -> int:
    return appointment_start(plan, plan.nodes[index], left)
