"""Puts the absences of some units of a role on that role's timeline.

An absence of a whole role closes its calendar. One with `units` leaves the role open, and takes
those units as a task would. It is a segment of the role's own node, listed in that node's
`other_segments`. It goes before all work, and stays in place through a full reschedule.
"""

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.planning.model.demands import list_of
from stream.planning.model.nodes import ROLE, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence, PlanArrays
from stream.planning.schedule.timeline import clear_other_segments, insert_overlapping
from stream.planning.worktime.arithmetic import between, end_after, next_working_second
from stream.storage.table import NO_ROWS, Indices, touch


@jit_inline
def is_absence(holder: Node) -> bool:
    """Tell whether the node that a segment belongs to stands for an absence, and not for work."""
    return holder.kind == ROLE


def lay_out(plan: Plan, roles: set[int]) -> None:
    """Bring these roles' timelines up to date with their absences and their working hours."""
    column = plan.absences.column
    partial = np.flatnonzero(column(Absence.units)) if plan.totals[0].partial_absences else NO_ROWS
    for role in sorted(roles - {0}):
        rows = partial[column(Absence.role)[partial] == role]
        if len(rows) or plan.nodes[plan.roles[role].node].other_segments:
            absences = sorted(map(plan.absences.__getitem__, rows), key=lambda each: each.start)
            spans = [(a.start, a.end, list_of(plan, ((role, a.units),))) for a in absences]
            plan.roles[role].shared = True
            plan.segments.reserve(len(spans))
            _replace(plan.arrays, role, np.array(spans, np.int64).reshape(-1, 3))


@jit_entry
def _replace(plan: PlanArrays, role: int, absences: Indices) -> None:
    """Give a role a segment for each row of start, end and demand, cut to its working time."""
    node = widen(plan.roles[role].node)
    clear_other_segments(plan, node)
    touch(plan.nodes, node)
    for row in range(len(absences)):
        start, seconds = (
            absences[row, 0],
            between(plan.hours, role, absences[row, 0], absences[row, 1]),
        )
        if seconds:
            span = (
                next_working_second(plan.hours, role, start),
                end_after(plan.hours, role, start, seconds),
            )
            segment = insert_overlapping(plan, role, node, span)
            plan.segments[segment].demand = absences[row, 2]
            plan.segments[segment].sibling = plan.staffing[node].other_segments
            plan.staffing[node].other_segments = segment
