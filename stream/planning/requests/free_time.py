"""Cuts requests' windows down to openings: the parts in which tasks leave enough time free.

Times here count a role's working seconds from now, so work that goes on over a night is unbroken.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import Heap, entry, new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.nodes import NOT_GIVEN
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import RequestTables, Window
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.charge_edits import duration_on
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import between, next_working_second
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

# Each window offers only its first openings: an equal part of MAX_OPENINGS, but at least a few.
MAX_OPENINGS = 200_000
LEAST_PER_WINDOW = 4


class Openings(NamedTuple):
    rows: Indices  # the window that each is part of
    earliest: Indices
    latest: Indices
    duration: Indices
    complete: bool  # False if some window had more openings than it may offer


def openings_in(plan: Plan, rows: Indices, busy_until: Indices) -> Openings:
    """Return the openings of these windows.

    `busy_until` has, for each window, the time until which a begun request occupies its role.
    """
    order = np.argsort(plan.windows.column(Window.role)[rows], kind="stable")
    limit = max(MAX_OPENINGS // max(len(rows), 1), LEAST_PER_WINDOW)
    found, complete = _openings(
        plan.arrays, plan.request_tables, rows[order], busy_until[order], limit
    )
    rows, earliest, latest, duration = found
    return Openings(rows, earliest, latest, duration, complete)


@jit_entry
def valid_slots(plan: PlanArrays, tables: RequestTables, rows: Indices) -> Indices:
    """Return two arrays, with the start and the end of the slot in each of these windows.

    Both are 0 unless the window's request is admitted in that window, and can stay where it is.
    """
    found, hours, now = np.zeros((2, len(rows)), np.int64), plan.hours, plan.totals[0].now
    for position in range(len(rows)):
        window = tables.windows[rows[position]]
        request, role = tables.requests[window.request], widen(window.role)
        if request.role != role or request.start < window.earliest or request.end > window.latest:
            continue
        duration = duration_in(plan, tables, rows[position])
        if request.end > now:  # what is over stays as it was
            segment = seek(plan, role, 0, request.start)[0]
            if segment and plan.segments[segment].start < request.end:
                continue
            if request.start >= now and (
                not plan.roles[role].start <= request.start < request.end <= plan.roles[role].end
                or between(hours, role, request.start, request.end) != duration
                or next_working_second(hours, role, request.start) != request.start
                or not between(hours, role, request.end - 1, request.end)
            ):
                continue
        found[0, position] = between(hours, role, now, request.start)
        found[1, position] = found[0, position] + duration
    return found


@jit_entry
def _openings(
    plan: PlanArrays, tables: RequestTables, by_role: Indices, busy_until: Indices, limit: int
) -> tuple[Indices, bool]:
    """Return the fields of `Openings` as four arrays, and whether they are complete."""
    gaps, spans, owners = new_heap(), new_heap(), new_heap()
    now, role, complete = plan.totals[0].now, 0, True
    for position in range(len(by_role)):
        window = tables.windows[by_role[position]]
        if window.role != role:
            role = widen(window.role)
            _free_time(plan, role, max(now, busy_until[position], plan.roles[role].start), gaps)
        earliest = between(plan.hours, role, now, window.earliest)
        latest = between(plan.hours, role, now, window.latest)
        duration, count = duration_in(plan, tables, by_role[position]), 0
        low, high = 0, len(gaps)
        while low < high:  # a binary search for the first gap that ends after `earliest`
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if gaps[middle][1] <= earliest else (low, middle)
        while low < len(gaps) and gaps[low][0] < latest and count <= limit:
            start, end = max(gaps[low][0], earliest), min(gaps[low][1], latest)
            low += 1
            count += end - start >= duration
            if end - start >= duration and count <= limit:
                spans.append(entry(start, end))
                owners.append(entry(by_role[position], duration))
        complete &= count <= limit
    found = np.empty((4, len(spans)), np.int64)
    for position in range(len(spans)):
        found[0, position], found[3, position] = owners[position]
        found[1, position], found[2, position] = spans[position]
    return found, complete


@jit
def _free_time(plan: PlanArrays, role: int, moment: int, gaps: Heap) -> None:
    """Fill `gaps` with the start and end of each free interval of a role, from `moment` on."""
    del gaps[:]
    now, segment = plan.totals[0].now, seek(plan, role, 0, moment)[0]
    while moment < NEVER:
        busy = plan.segments[segment]
        until = min(busy.start if segment else NEVER, plan.roles[role].end)
        seconds = between(plan.hours, role, moment, until)
        if seconds:
            start = between(plan.hours, role, now, moment)
            gaps.append(entry(start, start + seconds))
        moment = max(moment, busy.end) if segment else NEVER
        segment = widen(busy.next)


@jit_entry
def duration_in(plan: PlanArrays, tables: RequestTables, row: int) -> int:
    """Return the working seconds that a request takes in this window."""
    window = tables.windows[row]
    work = tables.requests[window.request].work if window.work == NOT_GIVEN else window.work
    return duration_on(plan, window.role, work)
