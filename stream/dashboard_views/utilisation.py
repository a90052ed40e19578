"""How many units of a shared role are in use over time, from now on.

Only the role's working time counts. A segment runs on through the night, and a role is free between
two segments that a night parts, but neither says anything of how busy the role is.
"""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views.bars import THINNEST_SHADE, Frame
from stream.dashboard_views.cache import Revision, cached
from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import Node
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.model.rows import ONE_UNIT, Demand, Segment
from stream.planning.worktime.arithmetic import Hours, worked
from stream.storage.table import Indices
from stream.wire.calendars import Spans

Step = tuple[int, int, float, float]  # a start, an end, and the mean and the most units in use


class Claims(NamedTuple):
    """The times for which units are taken, by tasks, requests and absences, sorted by role."""

    roles: Indices
    starts: Indices
    ends: Indices
    units: Indices


def use_of(plan: Plan, role: int, frame: Frame, closed: Spans, revision: Revision) -> list[Step]:
    """Return the steps of a role's use in view. Time in which it does not work has no step.

    If the use changes more often than can be drawn, a step sums up a few pixels. `closed` has the
    spans that the chart shades, and steps end exactly at those.
    """
    first = max(frame.start, plan.now, plan.roles[role].start)
    last = min(frame.end, plan.roles[role].end)
    if first >= last:
        return []
    claims = cached(plan, revision, "claims", lambda: _claims(plan))
    changes, levels = _profile(claims, role, first, last)
    width = max(int(THINNEST_SHADE * frame.pixel), 1)
    cuts = [np.arange(first - first % width, last + width, width), np.array(closed, np.int64)]
    if len(changes) <= frame.pixels // THINNEST_SHADE:
        cuts.append(changes)
    edges = np.unique(np.clip(np.concatenate([each.ravel() for each in cuts]), first, last))

    moments = np.union1d(edges, changes)
    seconds = np.diff(_worked_by(plan.arrays.hours, role, moments))
    in_use = levels[np.searchsorted(changes, moments[:-1], "right") - 1]
    firsts = np.searchsorted(moments, edges[:-1])
    working = np.add.reduceat(seconds, firsts)
    means = np.add.reduceat(in_use * seconds.astype(float), firsts) / np.maximum(working, 1)
    peaks = np.maximum.reduceat(np.where(seconds > 0, in_use, 0), firsts)
    fields = edges[:-1], edges[1:], np.round(means / ONE_UNIT, 4), peaks / ONE_UNIT
    return _joined([*zip(*(each[working > 0].tolist() for each in fields), strict=True)], width)


def _joined(steps: list[Step], width: int) -> list[Step]:
    """Join equal neighbours, and close the gaps between steps that are narrower than `width`."""
    found: list[Step] = []
    for start, end, mean, peak in steps:
        if found and start - found[-1][1] < width:
            since, _, last_mean, last_peak = found.pop()
            if (last_mean, last_peak) == (mean, peak):
                found.append((since, end, mean, peak))
                continue
            found.append((since, start, last_mean, last_peak))
        found.append((start, end, mean, peak))
    return found


def _claims(plan: Plan) -> Claims:
    column, booked, rows = plan.segments.column, plan.requests.column, plan.segments.used()
    demands, requests = column(Segment.demand)[rows], np.flatnonzero(booked(Request.role))
    own_roles = plan.nodes.column(Node.planned_on)[column(Segment.task)[rows]]
    roles = np.where(demands, plan.demands.column(Demand.role)[demands], own_roles)
    units = np.where(demands, plan.demands.column(Demand.units)[demands], ONE_UNIT)
    fields = [
        np.append(roles, booked(Request.role)[requests]),
        np.append(column(Segment.start)[rows], booked(Request.start)[requests]),
        np.append(column(Segment.end)[rows], booked(Request.end)[requests]),
        np.append(units, np.full(len(requests), ONE_UNIT)),
    ]
    order = np.argsort(fields[0])
    return Claims(*(each[order] for each in fields))


def _profile(claims: Claims, role: int, first: int, last: int) -> tuple[Indices, Indices]:
    """Return the moments at which a role's use may change, from `first` on, and the use then."""
    own = slice(*np.searchsorted(claims.roles, [role, role + 1]))
    shown = (claims.starts[own] < last) & (claims.ends[own] > first)
    starts, ends, units = (each[own][shown] for each in claims[1:])
    moments = np.clip(np.concatenate([[first], starts, ends]), first, last)
    order = np.argsort(moments)
    moments, levels = moments[order], np.cumsum(np.concatenate([[0], units, -units])[order])
    is_last = np.append(moments[1:] != moments[:-1], True)
    return moments[is_last], levels[is_last]


@jit_entry
def _worked_by(hours: Hours, role: int, moments: Indices) -> Indices:
    """Return a role's count of working seconds at each of some moments."""
    counts = np.empty(len(moments), np.int64)
    for position in range(len(moments)):
        counts[position] = worked(hours, role, moments[position])
    return counts
