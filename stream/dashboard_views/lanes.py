"""How many lanes the row of a shared role has, and which of its bars fit in them.

A row has as many lanes as its bars need at the busiest moment of the whole plan, so its height does
not change with the view. The page gives each bar its lane, since it knows where the bar was before.
"""

import numpy as np

from stream.dashboard_views.columns import Columns
from stream.dashboard_views.holdings import Holdings
from stream.dashboard_views.naming import Mask
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

MAX_LANES = 10  # a row that needs more gets one further lane, in which the rest is merged

_ROLE_SHIFT = 41  # a role and a time share one sort key, and times differ by less than 2**40


def extents_of(plan: Plan, columns: Columns, tasks: Indices) -> tuple[Indices, Indices]:
    """Return from when until when some tasks take up a lane, the worked part included."""
    ends = columns.end[tasks]
    return columns.earliest[tasks], np.where(ends < NEVER, ends, plan.now)


def lane_counts(plan: Plan, columns: Columns, held: Holdings, shared: Mask) -> Indices:
    """Return the number of lanes of each role, which is 0 for a role that is not shared."""
    held = held.where(shared[held.roles] & (columns.earliest[held.tasks] < NEVER))
    booked = plan.requests.column
    requests = np.flatnonzero(shared[booked(Request.role)])
    roles, starts, ends = (
        np.concatenate([of_tasks, booked(field)[requests]]).astype(np.int64)
        for of_tasks, field in zip(
            (held.roles, *extents_of(plan, columns, held.tasks)),
            (Request.role, Request.start, Request.end),
            strict=True,
        )
    )
    openings = np.sort((roles << _ROLE_SHIFT) + starts)
    closings = np.sort((roles << _ROLE_SHIFT) + np.maximum(ends, starts + 1))
    at_once = np.arange(1, len(roles) + 1) - np.searchsorted(closings, openings, "right")
    counts = shared.astype(np.int64)
    np.maximum.at(counts, np.sort(roles), at_once)
    return np.minimum(counts, MAX_LANES + 1)


def fitting(starts: Indices, ends: Indices, lanes: int, kept: Mask) -> Mask:
    """Return which spans fit in some lanes without overlapping. Those in `kept` always do.

    Each lane in turn takes the earliest spans that are left, so all fit if that is possible. Python
    takes a step only for each span that fits.
    """
    ends = np.maximum(ends, starts + 1)  # a milestone needs a lane too
    lane_of, left = np.full(len(starts), -1), np.argsort(starts, kind="stable")
    for lane in range(lanes):
        position, left_starts = 0, starts[left]
        while position < len(left):
            lane_of[left[position]] = lane
            position = int(left_starts.searchsorted(ends[left[position]]))
        left = left[lane_of[left] < 0]
    for lane, index in enumerate(left[kept[left]].tolist()):
        lane_of[(lane_of == lane) & (starts < ends[index]) & (ends > starts[index])] = -1
    return (lane_of >= 0) | kept
