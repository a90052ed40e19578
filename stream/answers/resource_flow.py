"""Works out which work hands its units of a shared role on to which: a *resource flow*.

On a unary role, each segment must end before the next starts. A flow gives a shared role such an
order too. As long as every segment ends before those start that take over its units, the role is
within its capacity.

A schedule has many flows. This one is built from the last segment backwards. Each segment takes the
units that are wanted soonest without costing it slack, so the others are left for work that can
use them.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import Heap, entry, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.demands import holdings_for, units_in, usage_of
from stream.planning.model.nodes import TASK
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Segment
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.resources import is_cumulative
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices

_ROLE, _END, _UNITS, _SEGMENT = range(4)

# A lot is some units: when they are next used, how late that may be, how many, and by what segment.
_Lots = list[tuple[int, int, int, int]]


class Flow(NamedTuple):
    """For each segment, the segments that must end before it starts.

    Those of segment `s` are `earlier[first[s] : first[s + 1]]`. A task that holds several roles is
    represented by its segments on the first of them.
    """

    first: Indices
    earlier: Indices


NO_FLOW = Flow(NO_ROWS, NO_ROWS)


def flow_of(plan: Plan, members: Indices, latest_end: Indices) -> Flow:
    """Return a flow for whole components, given the latest ends that nodes have without one."""
    uses = _uses(plan.arrays, members)
    uses = uses[np.lexsort((-latest_end[_tasks_of(plan, uses)], -uses[:, _END], uses[:, _ROLE]))]
    bounds = np.flatnonzero(np.diff(uses[:, _ROLE], prepend=0, append=0))
    later, earlier = _arcs(plan.arrays, uses, bounds, latest_end)
    first = np.append(0, np.cumsum(np.bincount(later, minlength=plan.segments.extent())))
    return Flow(first, earlier[np.argsort(later, kind="stable")])


def _tasks_of(plan: Plan, uses: Indices) -> Indices:
    return plan.segments.column(Segment.task)[uses[:, _SEGMENT]]


@jit_entry
def _uses(plan: PlanArrays, members: Indices) -> Indices:
    """Return a row of role, end, units and segment for each span that is taken of a shared role."""
    found = []
    for index in members:
        node = plan.nodes[index]
        segment = widen(plan.staffing[index].other_segments) if is_absence(node) else 0
        while segment:
            held = plan.segments[segment]
            found.append((widen(node.role), held.end, units_in(plan, held), segment))
            segment = widen(held.sibling)
        if node.kind == TASK and node.end < NEVER and is_cumulative(plan, node):
            for role, units in holdings_for(plan, usage_of(plan, node)):
                segment = widen(node.first_segment)
                while segment:
                    found.append((role, plan.segments[segment].end, units, segment))
                    segment = widen(plan.segments[segment].sibling)
    uses = np.empty((len(found), 4), np.int64)
    for row in range(len(found)):
        uses[row, _ROLE], uses[row, _END], uses[row, _UNITS], uses[row, _SEGMENT] = found[row]
    return uses


@jit_entry
def _arcs(plan: PlanArrays, uses: Indices, bounds: Indices, latest_end: Indices) -> Indices:
    """Return the later and the earlier segment of each arc. `bounds` divides `uses` by role."""
    arcs = new_heap()
    for number in range(len(bounds) - 1):
        on_role = uses[bounds[number] : bounds[number + 1]]
        capacity = plan.roles[on_role[0, _ROLE]].capacity
        if on_role[:, _UNITS].sum() > capacity:
            lots = [(NEVER, NEVER, capacity, 0)]
            for use in on_role:
                _take_units(plan, lots, use[_SEGMENT], use[_UNITS], latest_end, arcs)
    found = np.empty((2, len(arcs)), np.int64)
    for position in range(len(arcs)):
        found[0, position], found[1, position] = arcs[position]
    return found


@jit
def _take_units(
    plan: PlanArrays, lots: _Lots, segment: int, units: int, latest_end: Indices, arcs: Heap
) -> None:
    """Choose the units that a segment uses, with an arc from each later segment that has them."""
    held = plan.segments[segment]
    holder = plan.nodes[held.task]
    wanted_until = held.end + (0 if is_absence(holder) else latest_end[held.task] - holder.end)
    wanted_until = min(wanted_until, _latest_with_enough(lots, held.end, units))
    missing = units
    while missing:
        position = _best_lot(lots, held.end, wanted_until)
        if position < 0:  # only a schedule that is over capacity can lack the units
            break
        used_from, needed_by, size, user = lots[position]
        taken = min(size, missing)
        missing -= taken
        lots[position] = used_from, needed_by, size - taken, user
        if taken == size:
            lots[position] = lots[-1]
            lots.pop()
        if user:
            arcs.append(entry(user, segment))
    lots.append((held.start, held.start + wanted_until - held.end, units - missing, segment))


@jit
def _latest_with_enough(lots: _Lots, end: int, units: int) -> int:
    """Return until when so many units can be kept, of the lots that are not used before `end`."""
    latest_first = new_heap()
    for used_from, needed_by, size, _ in lots:
        if used_from >= end:
            push(latest_first, -needed_by, size)
    while len(latest_first):
        minus_needed_by, size = pop(latest_first)
        units -= size
        if units <= 0:
            return -minus_needed_by
    return end


@jit
def _best_lot(lots: _Lots, end: int, wanted_until: int) -> int:
    """Return the position of the best of the lots that are not used before `end`, or -1.

    That is the one that is needed soonest, but not before `wanted_until`.
    """
    best = -1
    for position in range(len(lots)):
        used_from, needed_by, _, _ = lots[position]
        is_usable = used_from >= end and needed_by >= wanted_until
        if is_usable and (best < 0 or needed_by < lots[best][1]):
            best = position
    return best
