"""The chain of causes of an item's end: at each step, the last thing that it had to wait for."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, cast

import numpy as np

from stream.answers.waits import (
    Awaited,
    awaited,
    earliest_parts,
    full_before,
    just_before,
    segments_of,
)
from stream.planning.model import hierarchy, item_dates
from stream.planning.model.demands import (
    as_units,
    calendar_row,
    holdings_of,
    is_on_shared_roles,
    roles_held,
)
from stream.planning.model.links import id_of
from stream.planning.model.nodes import BY_ASSUMPTION, DELIVERABLE, DONE, TASK, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DEPENDENCIES, Absence, Stint
from stream.planning.output import schedule_diff
from stream.planning.worktime.arithmetic import between, end_after, next_working_second
from stream.planning.worktime.limits import NEVER, PAST
from stream.planning.worktime.timezones import eras_of
from stream.wire.calendars import merged
from stream.wire.replies import Cause
from stream.wire.values import DAY, format_time, format_times, optional_time

_KINDS = {kind: name for name, kind in DEPENDENCIES.items()}
_MAX_NAMED = 20

# The fields that give the cause, the next node to explain, and whether only its start matters.
_Step = tuple[dict[str, Any], int, bool]


def causes(plan: Plan, index: int) -> Iterator[Cause]:
    """Yield the causes from the item backwards.

    The chain ends, because each step leads to a node that ranks earlier, or to work that was placed
    out of turn.
    """
    start_only = False
    while index:
        node = plan.nodes[index]
        is_task, has_times = node.kind == TASK, not item_dates.is_finished(node)
        known: dict[str, Any] = {
            "item": id_of(plan, index),
            "role": plan.role_ids[node.role] or None,
            "start": optional_time(node.start) if has_times else None,
            "end": optional_time(node.end) if has_times else None,
        }
        if is_task and (needs := [role for role in roles_held(plan, node) if role != node.role]):
            known["needs"] = [plan.role_ids[role] for role in needs]
        if is_task and not start_only and node.end < NEVER:
            known |= _length_fields(plan, index)
        why, following, start_only = _step(plan, index, start_only)
        if is_task and (absences := _absences(plan, node, why)):
            known["absences"] = absences
        index = following
        yield cast(Cause, known | why | ({"on": id_of(plan, index)} if index else {}))


def _step(plan: Plan, index: int, start_only: bool) -> _Step:
    """Return the cause of one node's end, or with `start_only` of its start."""
    node = plan.nodes[index]
    if start_only and (node.begun or node.kind == DONE):
        return {"cause": "began"} | _actual(node.began, node.start_source), 0, False
    if node.kind == DELIVERABLE and start_only and node.start < node.end:
        return {"cause": "contents"}, earliest_parts(plan, index)[0][1], True
    wait = awaited(plan, index)
    if item_dates.is_finished(node):
        actual = _actual(item_dates.finish_of(node), _finish_source(plan, index))
        return {"cause": "done"} | actual, 0, False
    if node.kind == DELIVERABLE and not wait.link:
        return _release(plan, index, node.end) if node.end > PAST else {"cause": "done"}, 0, False
    if node.kind == DELIVERABLE:
        return _by_link(plan, index, wait)
    if plan.unscheduled(np.array([index]))[0]:
        return _unscheduled(plan, index, wait)
    if node.fixed:
        return {"cause": "fixed_start"} | _until(node.start), 0, False
    return _scheduled(plan, index, wait)


def _finish_source(plan: Plan, index: int) -> int:
    """Return where a finish comes from. A deliverable's is that of the task that finished last."""
    while plan.nodes[index].kind == DELIVERABLE and (parts := hierarchy.contents(plan, index)):
        finish = item_dates.finish_of(plan.nodes[index])
        last = [part for part in parts if item_dates.finish_of(plan.nodes[part]) == finish] or parts
        index = min(last, key=lambda part: plan.nodes[part].finish_source == BY_ASSUMPTION)
    return plan.nodes[index].finish_source


def _scheduled(plan: Plan, index: int, wait: Awaited) -> _Step:
    """Return the step for a task that has a slot and is no appointment."""
    node, hours = plan.nodes[index], plan.arrays.hours
    if node.pending:
        return {"cause": "drift"}, 0, False
    calendar = calendar_row(plan, node)
    has_waited = node.first_segment and between(hours, calendar, node.ready, node.start)
    if has_waited and (step := _for_a_role(plan, node)):
        return step

    ready = max(node.ready, min(plan.now, node.start))
    start = next_working_second(hours, calendar, ready) if node.duration else ready
    if start != node.start and not node.running:
        return {"cause": "drift"}, 0, False
    closed = {"closed": format_times([ready, start])} if start > ready else {}
    if node.running:
        return {"cause": "under_way"} | closed, 0, False
    if wait.link and wait.ready == ready:
        why, source, start_only = _by_link(plan, index, wait)
        return why | closed, source, start_only
    if node.ready <= min(plan.now, node.start):
        return {"cause": "under_way" if node.begun else "now"} | closed, 0, False
    for role in roles_held(plan, node):
        if ready == plan.roles[role].start and ready != node.release:
            late_role = _resource(plan, node, role) if node.has_demands else {}
            return {"cause": "role_start"} | _until(ready) | late_role | closed, 0, False
    return _release(plan, index, ready) | closed, 0, False


def _for_a_role(plan: Plan, node: FullNode) -> _Step | None:
    """Return the step for a task that starts as soon as other work leaves it room, if it does."""
    if not is_on_shared_roles(plan, node):
        holder = plan.segments[just_before(plan.arrays, node.first_segment, node.row)]
        return ({"cause": "role"} | _until(holder.end), holder.task, False) if holder.task else None
    if not (shortage := full_before(plan, node.first_segment)):
        return None
    held_by = list(dict.fromkeys(id_of(plan, task) for task in shortage.holders))[:_MAX_NAMED]
    why = {"cause": "role"} | _until(shortage.until) | _resource(plan, node, shortage.role)
    return why | {"held_by": held_by}, shortage.made_room, False


def _resource(plan: Plan, node: FullNode, role: int) -> dict[str, Any]:
    return {
        "resource": plan.role_ids[role],
        "units": as_units(dict(holdings_of(plan, node))[role]),
        "capacity": as_units(plan.roles[role].capacity),
    }


def _release(plan: Plan, index: int, moment: int) -> dict[str, Any]:
    """Return the cause for an item that waits for its own release, or for a deliverable's."""
    owner = index
    while owner and plan.nodes[owner].release != moment:
        owner = plan.nodes[owner].parent or plan.nodes[plan.nodes[owner].main_task].parent
    through = {"through": id_of(plan, owner)} if owner not in (0, index) else {}
    return {"cause": "release"} | _until(moment) | through


def _unscheduled(plan: Plan, index: int, wait: Awaited) -> _Step:
    node = plan.nodes[index]
    reason = schedule_diff.unscheduled(plan, np.array([index]))[0]["reason"]
    why: dict[str, Any] = {"cause": reason}
    if reason == "waits_for_unscheduled":
        return _by_link(plan, index, wait)
    if reason.startswith("fixed_start"):
        why |= _until(node.fixed_start)
    if reason in ("role_ends", "capacity"):
        role = schedule_diff.limiting_role(plan.arrays, index)
        why |= _until(plan.roles[role].end) if reason == "role_ends" else {}
        why |= _resource(plan, node, role) if reason == "capacity" or node.has_demands else {}
    if reason == "fixed_start_missed" and node.blocker:
        return why, wait.source, wait.from_start
    return why, node.blocker if reason == "fixed_start_clash" else 0, False


def _by_link(plan: Plan, index: int, wait: Awaited) -> _Step:
    link = plan.links[wait.link]
    if link.kind not in _KINDS:
        inside = plan.nodes[index].kind == DELIVERABLE
        return {"cause": "contents" if inside else "sequence"}, wait.source, False
    why = {
        "cause": "dependency",
        "kind": _KINDS[link.kind],
        "lag_seconds": link.lag,
        "elapsed": link.elapsed,
    }
    if (owner := id_of(plan, link.target)) != id_of(plan, index):
        why["through"] = owner
    return why, wait.source, wait.from_start


def _length_fields(plan: Plan, index: int) -> dict[str, Any]:
    """Return the fields that say what, besides its work, makes a task's slot as long as it is."""
    node = plan.nodes[index]
    found = {
        "interrupted_by": _interruptions(plan, index),
        "days_off": _days_off(plan, node),
        "left_seconds": node.begun and node.duration,
        "overrun": node.overrun,
    }
    return {field: value for field, value in found.items() if value}


def _absences(plan: Plan, node: FullNode, why: dict[str, Any]) -> list[str]:
    """Return the absences in a task's slot or its wait for working hours, or at its fixed start."""
    if why["cause"] == "fixed_start_closed":
        start, end = node.fixed_start, node.fixed_start + 1
    elif node.end < NEVER and node.duration:
        start = max(node.ready, plan.now) if "closed" in why else node.start
        end = node.end
    else:
        return []
    rows, column = plan.absences.used(), plan.absences.column
    rows = rows[np.isin(column(Absence.role)[rows], (0, *roles_held(plan, node)))]
    starts, ends = column(Absence.start)[rows], column(Absence.end)[rows]
    holds_it_up = np.maximum(starts, start) < np.minimum(ends, end)
    is_partial = column(Absence.units)[rows] > 0
    holds_it_up[is_partial] = False
    for role, since, until in _times_without_room(plan, node, why) if is_partial.any() else ():
        is_on_role = is_partial & (column(Absence.role)[rows] == role)
        holds_it_up |= is_on_role & (starts < until) & (ends > since)
    rows = rows[holds_it_up]
    found = sorted((plan.absences[row].start, plan.absence_ids[row]) for row in rows.tolist())
    return [name for _, name in found[:_MAX_NAMED]]


def _times_without_room(plan: Plan, node: FullNode, why: dict[str, Any]) -> list[Stint]:
    """Return the roles and the times in which an absence of some units would have mattered."""
    if why["cause"] == "fixed_start_closed":
        end = end_after(
            plan.arrays.hours, calendar_row(plan, node), node.fixed_start, node.duration
        )
        return [Stint(role, node.fixed_start, end) for role in roles_held(plan, node)]
    shortages = (full_before(plan, segment) for segment in segments_of(plan, node.row))
    return [Stint(each.role, each.until - 1, each.until) for each in shortages if each]


def _days_off(plan: Plan, node: FullNode) -> list[list[str]]:
    """Return the first and the last date of each run of days off within a task's slot."""
    runs: list[tuple[int, int]] = []
    for role in roles_held(plan, node) or [0]:
        if (hours := plan.hours_of(role)) and node.start < node.end:
            eras = eras_of(hours.timezone)
            runs += hours.days_off((eras.day_of(node.start), eras.day_of(node.end - 1)))
    first_runs = merged(runs)[:_MAX_NAMED]
    return [[day[:10] for day in format_times([DAY * a, DAY * (b - 1)])] for a, b in first_runs]


def _interruptions(plan: Plan, index: int) -> list[str]:
    """Return the ids of the other tasks that take a task's role from it within its slot."""
    node, found = plan.nodes[index], dict[str, None]()
    if is_on_shared_roles(plan, node):
        hours, calendar = plan.arrays.hours, calendar_row(plan, node)
        for earlier, later in pairwise(segments_of(plan, index)):
            lost = between(hours, calendar, plan.segments[earlier].end, plan.segments[later].start)
            if lost and len(found) < _MAX_NAMED and (shortage := full_before(plan, later)):
                found |= dict.fromkeys(id_of(plan, task) for task in shortage.holders)
        return list(found)[:_MAX_NAMED]
    segment = plan.segments[plan.segments[node.first_segment].next if node.first_segment else 0]
    while segment.task and segment.start < node.end and len(found) < _MAX_NAMED:
        if segment.task != index:
            found[id_of(plan, segment.task)] = None
        segment = plan.segments[segment.next]
    return list(found)


def _actual(moment: int, source: int) -> dict[str, Any]:
    return _until(moment) | ({"assumed": True} if source == BY_ASSUMPTION else {})


def _until(moment: int) -> dict[str, Any]:
    return {"until": format_time(moment)} if moment > PAST else {}
