"""The row of one role in the Gantt chart: the bars that fit, and runs for the rest."""

import numpy as np

from stream.dashboard_views import bars
from stream.dashboard_views.bars import PIXELS_PER_BAR, Frame
from stream.dashboard_views.holdings import Holdings
from stream.dashboard_views.lanes import MAX_LANES, extents_of, fitting
from stream.dashboard_views.naming import Mask, Scene, role_name
from stream.dashboard_views.rows import Layout
from stream.planning.model.demands import as_units
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.limits import NEVER


def role_row(
    plan: Plan, layout: Layout, role: int, held: Holdings, frame: Frame, *, lanes: int, chosen: int
) -> Scene:
    """Return a role's row, given what the tasks in view hold of it.

    The arrays in here hold the role's tasks, followed by its admitted requests.
    """
    tasks, columns, booked = held.tasks, layout.columns, plan.requests.column
    has_requests = role and not layout.filter.narrows
    requests = np.flatnonzero(booked(Request.role) == role) if has_requests else tasks[:0]
    requests = requests[frame.shows(booked(Request.start)[requests], booked(Request.end)[requests])]
    times = (
        extents_of(plan, columns, tasks) if lanes else (columns.start[tasks], columns.end[tasks])
    )
    starts = np.concatenate([times[0], booked(Request.start)[requests]])
    ends = np.concatenate([times[1], booked(Request.end)[requests]])
    timed = ends < NEVER  # a task that has begun may have no time for the rest of its work
    starts[~timed], ends[~timed] = columns.earliest[tasks[~timed[: len(tasks)]]], plan.now
    kept, done = (
        np.append(marks, np.zeros(len(requests), bool))
        for marks in (np.isin(tasks, plan.parts(chosen)), columns.done[tasks])
    )
    alone: Mask = kept | ~bars.thin_history(starts, ends, frame, done)
    if lanes:
        for_bars = min(lanes, MAX_LANES)
        if np.count_nonzero(alone) > for_bars * (frame.pixels // PIXELS_PER_BAR):
            alone = kept | (ends - starts >= PIXELS_PER_BAR * frame.pixel)
        alone[alone] = fitting(starts[alone], ends[alone], for_bars, kept[alone])
    else:
        alone[alone] = bars.distinct(starts[alone], ends[alone], frame, kept[alone])

    drawn = held.where(alone[: len(tasks)])
    found = [*bars.task_bars(plan, layout, drawn.tasks).values()]
    if lanes:
        for bar, units in zip(found, drawn.units.tolist(), strict=True):
            bar |= _on_role(bar, plan.role_ids[role], units)
    found += [bars.request_bar(plan, each) for each in requests[alone[len(tasks) :]].tolist()]
    row = {
        "kind": "role",
        "id": plan.role_ids[role],
        "name": role_name(plan, role),
        "depth": 0,
        "bars": sorted(found, key=_span_of),
        "runs": bars.condensed(starts[~alone], ends[~alone], frame),
    }
    if lanes:
        capacity = as_units(plan.roles[role].capacity)
        row |= {"capacity": capacity, "lanes": lanes, "overflows": lanes > MAX_LANES}
    return row


def _on_role(bar: Scene, role: str, units: int) -> Scene:
    """Return the fields in which the bars of one task differ from role to role."""
    fields: Scene = {} if units == ONE_UNIT else {"units": as_units(units)}
    return fields if role == bar["role"] else fields | {"role": role, "needed": True}


def _span_of(bar: Scene) -> list[int]:
    span: list[int] = bar["worked"] if bar["end"] is None else [bar["start"], bar["end"]]
    return span
