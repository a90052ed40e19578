"""Lists when roles can work, for the annealing: their shifts, and what pinned work leaves."""

from typing import Any

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.demands import units_in
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.schedule.objective import Flags
from stream.planning.schedule.timeline import role_of
from stream.planning.search.conversion import calendar_numbers
from stream.planning.worktime.arithmetic import Hours, between, next_working_second
from stream.solvers.tardiness.problem import ENDLESS, Shift, Step
from stream.storage.table import Indices, new_rows

MAX_SHIFTS = 20_000  # of one calendar; it counts as always open after those
_FAR = 2**50  # beyond every time and every lag


def shifts_of(plan: Plan, calendars: Indices, since: int, until: int) -> tuple[Any, Indices]:
    """Return the `Shift` rows of some calendars between two times, and a row of each calendar.

    That row is 0 for a calendar that is always open. Outside those times, all are.
    """
    hours, (distinct, numbers) = plan.arrays.hours, calendar_numbers(plan, calendars)
    lists, firsts, count = [np.zeros((2, 1), np.int64)], np.zeros(len(distinct), np.int64), 1
    for number, row in enumerate(distinct.tolist()):
        if between(hours, row, since, until) < until - since:
            lists.append(_open_spans(hours, row, since, until))
            firsts[number], count = count + 1, count + lists[-1].shape[1]
    shifts = new_rows(Shift, count)
    shifts[Shift.start], shifts[Shift.end] = np.hstack(lists)
    shifts[Shift.worked] = np.concatenate([np.cumsum(e - s) - (e - s) for s, e in lists])
    return shifts, firsts[numbers]


@jit_entry
def _open_spans(hours: Hours, calendar: int, since: int, until: int) -> Indices:
    """Return the starts and the ends of a calendar's shifts, with an endless one at either side."""
    found, count, moment, length = np.empty((2, MAX_SHIFTS + 2), np.int64), 1, since, 1
    found[0, 0], found[1, 0] = -_FAR, since
    while count <= MAX_SHIFTS:
        moment = min(next_working_second(hours, calendar, moment), until)
        if moment == until:
            break
        length = _length_of_shift(hours, calendar, moment, until - moment, length)
        found[0, count], found[1, count] = moment, moment + length
        count, moment = count + 1, moment + length
    found[0, count], found[1, count] = moment, _FAR
    return found[:, : count + 1].copy()


@jit_no_refcount
def _length_of_shift(hours: Hours, calendar: int, start: int, most: int, guess: int) -> int:
    """Return for how long a calendar stays open from a working second on, up to `most`."""
    low, high, trial = 1, most, min(guess, most)
    while low < high:
        worked = between(hours, calendar, start, start + trial)
        if worked == trial:
            low, trial = (
                trial,
                min(trial + 1 if trial == guess else 2 * trial, (trial + high + 1) // 2),
            )
        else:
            high = worked
            trial = (low + high + 1) // 2
    return low


def capacity_steps(
    plan: Plan, roles: Indices, shared: Flags, pinned: Indices
) -> tuple[Any, Indices]:
    """Return the `Step` rows of some sorted roles, and the first row of each role.

    The `pinned` tasks and the absences of some units are taken off the capacities. The first row is
    0 for a role that is not `shared` and has neither.
    """
    column = plan.roles.column
    holders = np.append(pinned, column(Role.node)[roles])
    on, starts, ends, units = _segments_of(plan.arrays, holders)
    is_wanted = np.isin(on, roles)
    on, starts, ends, units = on[is_wanted], starts[is_wanted], ends[is_wanted], units[is_wanted]
    listed = np.union1d(roles[shared], on)
    capacities, endless = column(Role.capacity)[listed], np.full(len(listed), ENDLESS)

    owners = np.concatenate([listed, on, on, listed])
    moments = np.concatenate([-endless, starts, ends, endless])
    changes = np.concatenate([capacities, -units, units, -capacities])
    order = np.lexsort((moments, owners))
    owners, moments, left = owners[order], moments[order], np.cumsum(changes[order])
    is_last = (np.diff(owners, append=0) != 0) | (np.diff(moments, append=0) != 0)
    steps = new_rows(Step, 1 + int(is_last.sum()))
    steps[Step.start][1:], steps[Step.capacity][1:] = moments[is_last], left[is_last]
    return steps, (1 + np.searchsorted(owners[is_last], roles)) * np.isin(roles, listed)


@jit_entry
def _segments_of(plan: PlanArrays, holders: Indices) -> Indices:
    """Return four arrays with an entry for each segment of some nodes: role, start, end, units."""
    segments = []
    for index in holders:
        for first in (plan.nodes[index].first_segment, plan.staffing[index].other_segments):
            segment = widen(first)
            while segment:
                segments.append(segment)
                segment = widen(plan.segments[segment].sibling)
    found = np.empty((4, len(segments)), np.int64)
    for number in range(len(segments)):
        held = plan.segments[segments[number]]
        found[0, number], found[1, number] = role_of(plan, segments[number]), held.start
        found[2, number], found[3, number] = held.end, units_in(plan, held)
    return found
