"""Decides which requests of one group are admitted, and on which role and when.

An admitted request keeps its slot, unless a task has taken that time or the group gains in value. A
request that has begun yields only to a task.
"""

import math
from typing import Any

import numpy as np

from stream.planning.model.nodes import NOT_GIVEN
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import FORMER_ROLE, Request, Window
from stream.planning.requests.free_time import openings_in, valid_slots
from stream.planning.worktime.arithmetic import end_after, start_after
from stream.planning.worktime.limits import PAST
from stream.solvers.interval_selection.admission import admit_unchecked
from stream.storage.table import Indices


def decide(plan: Plan, rows: Indices) -> None:
    """Decide for one group. `rows` are all the windows of its requests.

    1. Find the admitted requests whose slots are still valid. Those that have begun are settled.
    2. Cut the other requests' windows down to the time that tasks and begun requests leave free.
    3. Solve for those openings, starting from the valid slots so that few requests move.
    4. Record the decisions.
    """
    request_of, role_of = plan.windows.column(Window.request), plan.windows.column(Window.role)
    rows = rows[plan.requests.column(Request.role)[request_of[rows]] != FORMER_ROLE]
    rows = rows[np.argsort(-values_of(plan, rows), kind="stable")]

    # 1. Find the valid slots.
    spans = valid_slots(plan.arrays, plan.request_tables, rows)
    held = _best_per_request(plan, rows, np.flatnonzero(spans[1]))
    begun = plan.requests.column(Request.start)[request_of[rows[held]]] < plan.now
    under_way, held = rows[held[begun]], held[~begun]

    # 2. Find the openings.
    busy_until = np.full(len(plan.roles.rows), PAST)
    under_way_ends = plan.requests.column(Request.end)[request_of[under_way]]
    np.maximum.at(busy_until, role_of[under_way], under_way_ends)
    others = rows[~np.isin(request_of[rows], request_of[under_way])]
    free = openings_in(plan, others, busy_until[role_of[others]])

    # 3. Solve. Each valid slot is offered as a window of its own, ahead of the openings.
    starts, ends = spans[:, held]
    offered = np.concatenate([rows[held], free.rows])
    duration = np.concatenate([ends - starts, free.duration])
    found = admit_unchecked(
        request_of[offered].astype(np.int64),
        role_of[offered].astype(np.int64),
        np.concatenate([starts, free.earliest]),
        np.concatenate([ends, free.latest]),
        duration,
        values_of(plan, offered),
        keep=(np.arange(len(held)), starts.copy()),
    )
    best_values = values_of(plan, others[_best_per_request(plan, others, np.arange(len(others)))])
    bound = found.upper_bound if free.complete else math.fsum(best_values)
    bound += math.fsum(values_of(plan, under_way))

    # 4. Record the decisions.
    taken = np.concatenate([offered[found.rows], under_way])
    times = _times(plan, offered[found.rows], found.starts, duration[found.rows])
    times += [
        (each.start, each.end) for each in map(plan.requests.__getitem__, request_of[under_way])
    ]
    _record(plan, np.unique(request_of[rows]), taken, times, bound)


def values_of(plan: Plan, rows: Indices) -> Any:
    """Return each window's value, which is that of its request unless it has its own."""
    own = plan.windows.column(Window.value)[rows]
    requests = plan.windows.column(Window.request)[rows]
    return np.where(own == NOT_GIVEN, plan.requests.column(Request.value)[requests], own)


def _best_per_request(plan: Plan, by_value: Indices, among: Indices) -> Indices:
    """Return each request's first position `among` these, in windows that are sorted by value."""
    requests = plan.windows.column(Window.request)[by_value[among]]
    return among[np.unique(requests, return_index=True)[1]]


def _times(plan: Plan, rows: Indices, starts: Indices, durations: Indices) -> list[tuple[int, int]]:
    """Turn starts and durations in working seconds from now into start and end times."""
    hours, now, roles = plan.arrays.hours, plan.now, plan.windows.column(Window.role)[rows].tolist()
    return [
        (start_after(hours, role, now, start), end_after(hours, role, now, start + duration))
        for role, start, duration in zip(roles, starts.tolist(), durations.tolist(), strict=True)
    ]


def _record(
    plan: Plan, group: Indices, taken: Indices, times: list[tuple[int, int]], bound: float
) -> None:
    """Admit the requests of the `taken` windows, and decline the rest of the group.

    The group's first request holds the bound of them all. Only the rows that change are written.
    """
    requests, roles = (
        plan.windows.column(name)[taken].tolist() for name in (Window.request, Window.role)
    )
    admitted = zip(requests, roles, times, values_of(plan, taken).tolist(), strict=True)
    slots = {index: (role, *span, worth) for index, role, span, worth in admitted}
    for position, index in enumerate(group.tolist()):
        request = plan.requests[index]
        slot = slots.get(index) or (0, request.start, request.end, 0.0)
        if slot != (request.role, request.start, request.end, request.admitted_value):
            request.role, request.start, request.end, request.admitted_value = slot
            request.reported = False
        if request.bound != (own_bound := 0.0 if position else bound):
            request.bound = own_bound
