"""When the roles of a task had no room for it in the past, by the record of who worked when."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from stream.graph.heap import Heap, entry, new_heap
from stream.jit.decorators import jit_entry
from stream.planning.assumed import work_periods
from stream.planning.model.demands import calendar_row, units_in, usage_of
from stream.planning.model.nodes import CERTAIN, TASK, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, PlanArrays, Stint, WorkPeriod
from stream.planning.schedule.common_hours import cut_at_pauses, has_pause
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.timeline import overlapping
from stream.planning.worktime.arithmetic import between, start_after
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.calendars import Spans, merged

MAX_CAPACITY_CHANGES = 1000  # a role remembers so many


class Use(NamedTuple):
    """Some units of a role that were taken for a time."""

    role: int
    start: int
    end: int
    units: int


def note_capacity(plan: Plan, role: int, capacity: int) -> None:
    """Remember a change of capacity, since the past is revised with the capacity that it had."""
    if plan.totals[0].has_assumed:
        changes = [*_capacity_changes(plan, role), (plan.now, capacity - plan.roles[role].capacity)]
        plan.capacity_changes[role] = json.dumps(changes[-MAX_CAPACITY_CHANGES:])


def _capacity_changes(plan: Plan, role: int) -> list[tuple[int, int]]:
    """Return the time of each change to a role's capacity, and the units that it added."""
    changes: list[tuple[int, int]] = json.loads(plan.capacity_changes[role] or "[]")
    return changes


def is_shared(plan: Plan, node: FullNode, role: int) -> bool:
    """Tell whether a task, when this role does it, may work beside other tasks."""
    return plan.roles[role].shared or work_periods.part_on(plan, node, role).has_demands


def calendar_on(plan: Plan, node: FullNode, role: int) -> int:
    """Return the calendar in which a task works when this role does it."""
    part = work_periods.part_on(plan, node, role)
    return calendar_row(plan, part) if part.row else role


def is_interrupted(plan: Plan, node: FullNode, last: Stint) -> bool:
    """Tell whether an unfinished task has not gone on since its `last` work, though it could."""
    calendar = calendar_on(plan, node, last.role)
    is_open = node.kind == TASK and node.interruptible and node.role == last.role
    return is_open and between(plan.arrays.hours, calendar, last.end, plan.now) > 0


def others_periods(plan: Plan, node: FullNode, role: int, since: int) -> Iterator[WorkPeriod]:
    """Yield the periods of other tasks that end after a moment, on the roles that a task holds."""
    for held, _ in work_periods.holdings_on(plan, node, role):
        periods = work_periods.of_role(plan, held, since)
        yield from (period for period in periods if period.task != node.row)


def use_of(period: WorkPeriod) -> Use:
    return Use(period.role, period.start, period.end, period.units or ONE_UNIT)


def recorded_uses(plan: Plan, node: FullNode, role: int, since: int) -> list[Use]:
    """Return what else has taken units of a task's roles, from a moment on."""
    uses = list(map(use_of, others_periods(plan, node, role, since)))
    for held, _ in work_periods.holdings_on(plan, node, role):
        spans, units = _passed_appointments(plan.arrays, held, node.row, since)
        uses += [Use(held, *span, each) for span, (_, each) in zip(spans, units, strict=True)]
    return uses


def without_room(plan: Plan, node: FullNode, role: int, uses: Iterable[Use]) -> Spans:
    """Return the times at which some uses leave a task no room, when this role does it."""
    holdings = work_periods.holdings_on(plan, node, role)
    changes = {held: Counter({PAST: 0, NEVER: 0}) for held, _ in holdings}
    for use in uses:
        if use.role in changes:
            changes[use.role][use.start] += use.units
            changes[use.role][use.end] -= use.units
    spans = []
    for held, units in holdings:
        for moment, added in _capacity_changes(plan, held):  # until then, those units were missing
            changes[held][PAST] += added
            changes[held][moment] -= added
        in_use = units
        for start, end in pairwise(sorted(changes[held])):
            in_use += changes[held][start]
            if in_use > plan.roles[held].capacity:
                spans.append((start, end))
    return merged(spans)


def full_until(plan: Plan, node: FullNode, stint: Stint) -> int:
    """Return until when other work left a task no room, within a stint or just before it."""
    since = start_after(plan.arrays.hours, calendar_on(plan, node, stint.role), stint.start, -1)
    spans = without_room(plan, node, stint.role, recorded_uses(plan, node, stint.role, since))
    return max((end for start, end in spans if start < stint.end), default=PAST)


def pieces_of(plan: Plan, node: FullNode, stint: Stint) -> list[Stint]:
    """Return a stint, cut wherever the task lets go of its roles because not all are open."""
    part = work_periods.part_on(plan, node, stint.role)
    if not (part.has_demands and part.interruptible):
        return [stint]
    return [Stint(stint.role, *span) for span in _pieces(plan.arrays, part.row, *stint[1:])]


def pauses_in(plan: Plan, node: FullNode, stint: Stint) -> bool:
    """Tell whether, at some time in a stint, only some of the task's roles are open."""
    part = work_periods.part_on(plan, node, stint.role)
    return part.has_demands and _has_pause(plan.arrays, part.row, stint.start, stint.end)


@jit_entry
def _pieces(plan: PlanArrays, index: int, start: int, end: int) -> Heap:
    spans = [(start, end)]
    cut_at_pauses(plan, usage_of(plan, plan.nodes[index]), spans, end)
    return [span for span in spans if span[0] < span[1] or start == end]


@jit_entry
def _has_pause(plan: PlanArrays, index: int, start: int, end: int) -> bool:
    return has_pause(plan, usage_of(plan, plan.nodes[index]), start, end)


@jit_entry
def _passed_appointments(plan: PlanArrays, role: int, index: int, since: int) -> tuple[Heap, Heap]:
    """Return a role's partial absences and other kept appointments that began before now.

    The first list has their spans, and the second has (task, units) for each.
    """
    segments, spans, units = new_heap(), new_heap(), new_heap()
    overlapping(plan, role, 0, (since, plan.totals[0].now), segments)
    for start, segment in segments:
        held = plan.segments[segment]
        is_kept = plan.nodes[held.task].basis == CERTAIN or is_absence(plan.nodes[held.task])
        if is_kept and held.task != index and start < plan.totals[0].now:
            spans.append(entry(start, held.end))
            units.append(entry(held.task, units_in(plan, held)))
    return spans, units
