"""The chain of causes of an item's end: at each step, the last thing that it had to wait for."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from stream.answers.waits import Awaited, awaited, earliest_parts, just_before
from stream.planning import report
from stream.planning.bounds import NEVER, PAST
from stream.planning.hours import between, opens
from stream.planning.links import id_of
from stream.planning.model import DELIVERABLE, DEPENDENCIES, DONE, TASK
from stream.planning.plan import Plan
from stream.planning.views import optional_time
from stream.replies import Cause
from stream.values import format_time, format_times

_KINDS = {kind: name for name, kind in DEPENDENCIES.items()}
_INTERRUPTIONS_NAMED = 20

# The fields that say why; then the next node, and whether it is its start that is waited for.
_Step = tuple[dict[str, Any], int, bool]


def causes(plan: Plan, index: int) -> Iterator[Cause]:
    """Each step leads to a node that ranks earlier, or to an appointment, so the chain ends."""
    start_only = False
    while index:
        node = plan.nodes[index]
        task, shown = node.kind == TASK, node.kind != DONE
        known: dict[str, Any] = {
            "item": plan.item_ids[index],
            "role": plan.role_ids[node.role] or None,
            "start": optional_time(node.start) if shown else None,
            "end": optional_time(node.end) if shown else None,
        }
        if task and not start_only and (others := _interruptions(plan, index)):
            known["interrupted_by"] = others
        why, index, start_only = _step(plan, index, start_only)
        yield cast(Cause, known | why | ({"on": plan.item_ids[index]} if index else {}))


def _step(plan: Plan, index: int, start_only: bool) -> _Step:
    node = plan.nodes[index]
    if start_only and (node.spent or node.kind == DONE):
        return {"cause": "began"} | _until(node.began), 0, False
    if node.kind == DELIVERABLE and start_only and node.start < node.end:
        return {"cause": "contents"}, earliest_parts(plan, index)[0][1], True
    wait = awaited(plan, index)
    if node.kind == DONE or (node.kind == DELIVERABLE and not wait.link):
        return {"cause": "done"}, 0, False
    if node.kind == DELIVERABLE:
        return _by_link(plan, index, wait)
    if node.end == NEVER:
        return _unscheduled(plan, index, wait)
    if node.fixed:
        return {"cause": "fixed_start"} | _until(node.start), 0, False
    return _placed(plan, index, wait)


def _placed(plan: Plan, index: int, wait: Awaited) -> _Step:
    node, hours = plan.nodes[index], plan.arrays.hours
    before = node.first_segment and just_before(plan.arrays, node.first_segment, index)
    if before and between(hours, node.role, node.ready, node.start):
        holder = plan.segments[before]
        return {"cause": "role"} | _until(holder.end), holder.task, False

    ready = max(node.ready, min(plan.now, node.start))
    start = opens(hours, node.role, ready) if node.duration else ready
    if start != node.start:
        return {"cause": "drift"}, 0, False
    closed = {"closed": format_times([ready, start])} if start > ready else {}
    if wait.link and wait.ready == ready:
        why, source, start_only = _by_link(plan, index, wait)
        return why | closed, source, start_only
    if node.ready <= min(plan.now, node.start):
        return {"cause": "now"} | closed, 0, False
    cause = "release" if ready == node.release else "role_start"
    return {"cause": cause} | _until(ready) | closed, 0, False


def _unscheduled(plan: Plan, index: int, wait: Awaited) -> _Step:
    node = plan.nodes[index]
    reason = report.unscheduled(plan, np.array([index]))[0]["reason"]
    why: dict[str, Any] = {"cause": reason}
    if reason == "waits_for_unscheduled":
        return _by_link(plan, index, wait)
    if reason.startswith("fixed_start"):
        why |= _until(node.fixed_start)
    if reason == "role_ends":
        why |= _until(plan.roles[node.role].end)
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
    if (owner := id_of(plan, link.target)) != plan.item_ids[index]:
        why["through"] = owner
    return why, wait.source, wait.from_start


def _interruptions(plan: Plan, index: int) -> list[str]:
    node, found = plan.nodes[index], dict[str, None]()
    segment = plan.segments[plan.segments[node.first_segment].next if node.first_segment else 0]
    while segment.task and segment.start < node.end and len(found) < _INTERRUPTIONS_NAMED:
        if segment.task != index:
            found[plan.item_ids[segment.task]] = None
        segment = plan.segments[segment.next]
    return list(found)


def _until(moment: int) -> dict[str, Any]:
    return {"until": format_time(moment)} if moment > PAST else {}
