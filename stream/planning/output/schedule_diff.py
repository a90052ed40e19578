"""Writes the schedule as subscribers see it, and finds what a batch has changed in it.

Each node keeps a fingerprint of what subscribers last heard of it. A touched node is reported if
its fingerprint is now different.
"""

from itertools import groupby
from operator import itemgetter
from typing import Any, cast

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.model.demands import as_units, calendar_of, closing_of, too_small_for, usage_of
from stream.planning.model.links import id_of
from stream.planning.model.multi_role import main_tasks_of, with_sub_activities
from stream.planning.model.nodes import (
    CLASH,
    CLOSED,
    DELIVERABLE,
    FACT,
    MISSED,
    PASSED,
    PROVISIONAL,
    TASK,
    Bookkeeping,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, PlanArrays
from stream.planning.model.rules import is_displaced
from stream.planning.replan.records import Step
from stream.planning.worktime.arithmetic import next_working_second
from stream.planning.worktime.limits import HORIZON, NEVER, PAST
from stream.storage.table import NO_ROWS, Indices
from stream.wire.updates import DeliverableEnd, Obstacle, Slot, Unscheduled
from stream.wire.values import format_time, format_times, optional_times

_CHUNK = 1 << 16  # times are formatted in bulk, but not all at once

# Why a task is unscheduled. These are negative, to stay apart from the values of `infeasibility`.
_WAITS, _BEYOND_HORIZON, _ROLE_ENDS, _CALENDAR_CLOSED, _BAG, _CAPACITY = range(-1, -7, -1)
_REASONS: dict[int, Obstacle] = {
    _WAITS: "waits_for_unscheduled",
    _BEYOND_HORIZON: "beyond_horizon",
    _ROLE_ENDS: "role_ends",
    _CALENDAR_CLOSED: "calendar_closed",
    _BAG: "bag",
    _CAPACITY: "capacity",
    CLASH: "fixed_start_clash",
    MISSED: "fixed_start_missed",
    PASSED: "fixed_start_passed",
    CLOSED: "fixed_start_closed",
}


def take_changes(plan: Plan, steps: list[Step]) -> list[dict[str, Any]]:
    """Return the lists of each step's `schedule.updated`, and note the changes as reported.

    A node is listed under the last full reschedule that covered it, or else under the final step.
    """
    nodes = plan.nodes
    touched = nodes.touched()
    fingerprints = _fingerprints(plan.arrays, touched)
    reported = nodes.column(Bookkeeping.fingerprint)[touched]
    differs = fingerprints != reported
    changed, lost_slots = touched[differs], (reported & ~fingerprints & 1)[differs] == 1
    nodes.column(Bookkeeping.fingerprint)[changed] = fingerprints[differs]

    step_of = np.full(len(changed), len(steps) - 1)
    for position, step in enumerate(steps[:-1]):
        step_of[(step.scope == "workspace") | np.isin(changed, step.nodes)] = position
    bodies = [
        _lists(plan, changed[step_of == n], lost_slots[step_of == n]) for n in range(len(steps))
    ]

    # Removals go first, because the same id may have been created again.
    bodies[0]["removed"][:0] = plan.notes.removed_tasks
    bodies[0]["removed_deliverables"] = plan.notes.removed_deliverables
    plan.notes.removed_tasks = []
    plan.notes.removed_deliverables = []
    return bodies


def _lists(plan: Plan, changed: Indices, lost_slots: Any) -> dict[str, Any]:
    kinds = plan.nodes.column(Node.kind)[changed]
    tasks, deliverables = kinds == TASK, kinds == DELIVERABLE
    lost = changed[np.where(tasks, lost_slots, ~deliverables)].tolist()
    parts = with_sub_activities(plan, changed[tasks])
    has_no_slot = plan.unscheduled(parts)
    return {
        "removed": [name for index in lost if (name := plan.item_ids[index])],
        "removed_deliverables": [],
        "slots": slots(plan, parts[~has_no_slot]),
        "unscheduled": unscheduled(plan, parts[has_no_slot]),
        "deliverables": deliverable_ends(plan, changed[deliverables]),
    }


def slots(plan: Plan, tasks: Indices) -> list[Slot]:
    """Return a slot for each role that these tasks hold. Those of one task are sorted by role."""
    found = _slots_on_own_roles(plan, tasks)
    lists = plan.nodes.column(Staffing.demands)[tasks] if plan.totals[0].demand_lists else NO_ROWS
    if not lists.any():
        return found
    fields = {first: _role_fields(plan, first) for first in np.unique(lists).tolist()}
    each_role = [
        cast(Slot, slot | held)
        for slot, first in zip(found, lists.tolist(), strict=True)
        for held in fields[first]
    ]
    if not plan.nodes.column(Staffing.main_task)[tasks].any():
        return each_role
    by_task = groupby(each_role, key=itemgetter("task"))
    return [slot for _, run in by_task for slot in sorted(run, key=itemgetter("role"))]


def _role_fields(plan: Plan, demands: int) -> list[dict[str, Any]]:
    """Return the fields in which the slots for a list of demands differ, sorted by role."""
    held = sorted((plan.role_ids[role], units) for role, units in plan.demand_list(demands))
    return [
        {"role": role} if units == ONE_UNIT else {"role": role, "units": as_units(units)}
        for role, units in held
    ] or [{}]


def _slots_on_own_roles(plan: Plan, tasks: Indices) -> list[Slot]:
    nodes, found = plan.nodes, list[Slot]()
    ids, role_ids = plan.item_ids.texts, plan.role_ids
    for offset in range(0, len(tasks), _CHUNK):
        chunk = tasks[offset : offset + _CHUNK]
        starts, ends = (format_times(nodes.column(side)[chunk]) for side in (Node.start, Node.end))
        roles = nodes.column(Node.role)[chunk].tolist()
        main_tasks = main_tasks_of(plan, chunk).tolist()
        found += [
            {"task": ids[task], "role": role_ids[role] or None, "start": start, "end": end}
            for task, role, start, end in zip(main_tasks, roles, starts, ends, strict=True)
        ]
        # A task is still `dirty` only after an upgrade, until subscribers have heard of its marks.
        overruns = nodes.column(Node.overrun)[chunk] & ~nodes.column(Bookkeeping.dirty)[chunk]
        for position in np.flatnonzero(overruns).tolist():
            found[offset + position]["overrun"] = True
        for position in np.flatnonzero(nodes.column(Node.awaits)[chunk] == PROVISIONAL).tolist():
            found[offset + position]["provisional"] = True
        positions, times = _interruptions(plan.arrays, chunk)
        if len(positions):
            texts = format_times(times)
            for position, start, end in zip(
                positions.tolist(), texts[::2], texts[1::2], strict=True
            ):
                found[offset + position].setdefault("segments", []).append([start, end])
    return found


def unscheduled(plan: Plan, tasks: Indices) -> list[Unscheduled]:
    found = []
    reasons = _reasons(plan.arrays, tasks).tolist() if len(tasks) else []
    for index, reason in zip(tasks.tolist(), reasons, strict=True):
        node = plan.nodes[index]
        role = plan.role_ids[node.role] or None
        found.append(Unscheduled(task=id_of(plan, index), role=role, reason=_REASONS[reason]))
        if reason in (CLASH, MISSED) and node.blocker:
            found[-1]["cause"] = id_of(plan, node.blocker)
        if node.has_demands and reason in (_CAPACITY, _ROLE_ENDS):
            found[-1]["resource"] = plan.role_ids[limiting_role(plan.arrays, index)]
        if node.end < NEVER:
            found[-1]["possible_start"] = format_time(node.start)
            found[-1]["possible_end"] = format_time(node.end)
    return found


def deliverable_ends(plan: Plan, deliverables: Indices) -> list[DeliverableEnd]:
    if not len(deliverables):
        return []
    basis = plan.nodes.column(Node.basis)[deliverables]
    ends = plan.nodes.column(Node.end)[deliverables]
    ends[(basis == FACT) & (ends < NEVER)] = PAST  # nothing in it is left to do
    found = [
        DeliverableEnd(deliverable=plan.item_ids[index], end=text, blocked=end == NEVER)
        for index, end, text in zip(
            deliverables.tolist(), ends.tolist(), optional_times(ends), strict=True
        )
    ]
    for position in np.flatnonzero((basis == PROVISIONAL) & (ends < NEVER)).tolist():
        found[position]["provisional"] = True
    return found


@jit_entry
def _reasons(plan: PlanArrays, tasks: Indices) -> Indices:
    found = np.empty(len(tasks), np.int64)
    for position in range(len(tasks)):
        found[position] = _reason(plan, plan.nodes[tasks[position]])
    return found


@jit_no_refcount
def _reason(plan: PlanArrays, node: Node) -> int:
    """Return why a task is unscheduled, as a key of `_REASONS`."""
    closes = closing_of(plan, node)
    if node.ready == NEVER:
        return _BAG if node.excluded_by_bag else _WAITS
    if node.duration and too_small_for(plan, usage_of(plan, node)):
        return _CAPACITY
    if node.fixed and node.infeasibility:
        return widen(node.infeasibility)
    needs_hours = node.duration or node.ready > HORIZON  # for its work, or for a lag
    if needs_hours and next_working_second(plan.hours, calendar_of(plan, node), closes) == NEVER:
        return _CALENDAR_CLOSED
    return _BEYOND_HORIZON if closes == HORIZON else _ROLE_ENDS


@jit_entry
def limiting_role(plan: PlanArrays, index: int) -> int:
    """Return the role that is too small for a task, or else its role that ends first."""
    node = plan.nodes[index]
    usage = usage_of(plan, node)
    if node.duration and too_small_for(plan, usage):
        return too_small_for(plan, usage)
    row = usage.demands
    while row and plan.roles[plan.demands[row].role].end != closing_of(plan, node):
        row = widen(plan.demands[row].next)
    return widen(plan.demands[row].role) if row else usage.role


@jit_entry
def _interruptions(plan: PlanArrays, tasks: Indices) -> tuple[Indices, Indices]:
    """Return the segments of those tasks that have several.

    The first array has the position of each segment's task. The second has its start and its end.
    """
    segments = plan.segments
    positions, times = np.empty(len(segments), np.int64), np.empty(2 * len(segments), np.int64)
    count = 0
    for position in range(len(tasks)):
        segment = plan.nodes[tasks[position]].first_segment
        if segment and segments[segment].sibling:
            while segment:
                positions[count] = position
                times[2 * count] = segments[segment].start
                times[2 * count + 1] = segments[segment].end
                segment, count = segments[segment].sibling, count + 1
    return positions[:count], times[: 2 * count]


@jit_entry
def _fingerprints(plan: PlanArrays, indices: Indices) -> Indices:
    """Return a hash of what subscribers see of each node: 0 if nothing, and odd if it has a slot.

    A sub-activity has no hash of its own. It is mixed into that of its main task.
    """
    found = np.zeros(len(indices), np.int64)
    for position in range(len(indices)):
        staffing = plan.staffing[indices[position]]
        if staffing.main_task:
            continue
        digest = _fingerprint(plan, plan.nodes[indices[position]])
        part = widen(staffing.next_part)
        while part:
            other = _fingerprint(plan, plan.nodes[part])
            digest = _mix(digest, other) << 2 | 2 | (digest | other) & 1
            part = plan.staffing[part].next_part
        found[position] = digest
    return found


@jit_no_refcount
def _fingerprint(plan: PlanArrays, node: Node) -> int:
    if node.kind != TASK and node.kind != DELIVERABLE:
        return 0
    is_over = node.kind == DELIVERABLE and node.basis == FACT and node.end < NEVER
    has_no_slot = node.kind == TASK and (node.end == NEVER or is_displaced(node))
    roles = _digest_of_demands(plan, node) if node.has_demands and not has_no_slot else node.role
    digest = _mix(_mix(0, roles), PAST if is_over else node.end)
    if node.end < NEVER and not has_no_slot:
        marks = (1 if node.overrun else 0) + (2 if node.awaits == PROVISIONAL else 0)
        digest = _mix(digest, marks) if marks else digest
    if node.kind == DELIVERABLE:
        return digest << 2 | 2
    if has_no_slot:
        digest = _mix(digest, node.start) if node.end < NEVER else digest
        reason = _reason(plan, node)
        blocker = plan.appointments[node.row].blocker
        blamed = plan.inputs[blocker].serial if reason in (CLASH, MISSED) else 0
        if node.has_demands and reason in (_CAPACITY, _ROLE_ENDS):
            blamed = limiting_role(plan, widen(node.row))
        return _mix(digest, reason + 16 * blamed) << 2 | 2
    digest, segment = _mix(digest, node.start), node.first_segment
    while segment and plan.segments[segment].sibling:
        following = plan.segments[segment].sibling
        digest = _mix(_mix(digest, plan.segments[segment].end), plan.segments[following].start)
        segment = following
    return digest << 2 | 1


@jit_no_refcount
def _digest_of_demands(plan: PlanArrays, node: Node) -> int:
    """Return a hash of a task's roles and units, in any order. One whole role is its own hash."""
    digest, row = 0, usage_of(plan, node).demands
    while row:
        demand = plan.demands[row]
        is_whole_and_alone = demand.units == ONE_UNIT and demand.first == row and not demand.next
        digest ^= (
            widen(demand.role) if is_whole_and_alone else _mix(_mix(1, demand.role), demand.units)
        )
        row = widen(demand.next)
    return digest


@jit_no_refcount
def _mix(digest: int, value: int) -> int:
    mixed = (np.uint64(digest) ^ np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed ^ (mixed >> np.uint64(32))))
