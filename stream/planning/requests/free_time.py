"""Cuts requests' windows down to the time that tasks leave free.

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
from stream.planning.worktime.arithmetic import between, opens
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

MAX_OPENINGS, LEAST_PER_WINDOW = 200_000, 4  # past that, a window offers only its first ones


class Openings(NamedTuple):
    rows: Indices  # the window that each is part of
    earliest: Indices
    latest: Indices
    duration: Indices
    complete: bool


def openings_in(plan: Plan, rows: Indices, busy_until: Indices) -> Openings:
    """Of these windows. Each comes with the time until which its role does a begun request."""
    order = np.argsort(plan.windows.column(Window.role)[rows], kind="stable")
    most = max(MAX_OPENINGS // max(len(rows), 1), LEAST_PER_WINDOW)
    found, complete = _openings(
        plan.arrays, plan.request_tables, rows[order], busy_until[order], most
    )
    rows, earliest, latest, duration = found
    return Openings(rows, earliest, latest, duration, complete)


@jit_entry
def standing(plan: PlanArrays, book: RequestTables, rows: Indices) -> Indices:
    """For each window, if its request is admitted and can stay there: its start and end; else 0."""
    found, hours, now = np.zeros((2, len(rows)), np.int64), plan.hours, plan.totals[0].now
    for position in range(len(rows)):
        window = book.windows[rows[position]]
        held, role = book.requests[window.request], widen(window.role)
        if held.role != role or held.start < window.earliest or held.end > window.latest:
            continue
        duration = duration_in(plan, book, rows[position])
        if held.end > now:  # what is over stays as it was
            segment = seek(plan, role, 0, held.start)[0]
            if segment and plan.segments[segment].start < held.end:
                continue
            if held.start >= now and (
                not plan.roles[role].start <= held.start < held.end <= plan.roles[role].end
                or between(hours, role, held.start, held.end) != duration
                or opens(hours, role, held.start) != held.start
                or not between(hours, role, held.end - 1, held.end)
            ):
                continue
        found[0, position] = between(hours, role, now, held.start)
        found[1, position] = found[0, position] + duration
    return found


@jit_entry
def _openings(
    plan: PlanArrays, book: RequestTables, by_role: Indices, busy_until: Indices, most: int
) -> tuple[Indices, bool]:
    gaps, spans, owners = new_heap(), new_heap(), new_heap()
    now, role, complete = plan.totals[0].now, 0, True
    for position in range(len(by_role)):
        window = book.windows[by_role[position]]
        if window.role != role:
            role = widen(window.role)
            _free_time(plan, role, max(now, busy_until[position], plan.roles[role].start), gaps)
        earliest = between(plan.hours, role, now, window.earliest)
        latest = between(plan.hours, role, now, window.latest)
        duration, count = duration_in(plan, book, by_role[position]), 0
        low, high = 0, len(gaps)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if gaps[middle][1] <= earliest else (low, middle)
        while low < len(gaps) and gaps[low][0] < latest and count <= most:
            start, end = max(gaps[low][0], earliest), min(gaps[low][1], latest)
            low, count = low + 1, count + (end - start >= duration)
            if end - start >= duration and count <= most:
                spans.append(entry(start, end))
                owners.append(entry(by_role[position], duration))
        complete &= count <= most
    found = np.empty((4, len(spans)), np.int64)
    for position in range(len(spans)):
        found[0, position], found[3, position] = owners[position]
        found[1, position], found[2, position] = spans[position]
    return found, complete


@jit
def _free_time(plan: PlanArrays, role: int, moment: int, gaps: Heap) -> None:
    del gaps[:]
    now, segment = plan.totals[0].now, seek(plan, role, 0, moment)[0]
    while moment < NEVER:
        busy = plan.segments[segment]
        until = min(busy.start if segment else NEVER, plan.roles[role].end)
        seconds = between(plan.hours, role, moment, until)
        if seconds:
            start = between(plan.hours, role, now, moment)
            gaps.append(entry(start, start + seconds))
        moment, segment = busy.end if segment else NEVER, widen(busy.next)


@jit_entry
def duration_in(plan: PlanArrays, book: RequestTables, row: int) -> int:
    window = book.windows[row]
    work = book.requests[window.request].work if window.work == NOT_GIVEN else window.work
    return duration_on(plan, window.role, work)
