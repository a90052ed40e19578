"""A task whose option names several roles is done by each of them, independently.

The task's own node takes the first role. Each further role has a *share*: a task node without an
id, with a copy of the task's fields and of its links, which `Rewiring` keeps in step. So kernels
see ordinary tasks, and whatever holds for a task holds for each of its slots.
"""

import numpy as np
from numpy.typing import NDArray

from stream.planning.model import fixed_starts
from stream.planning.model.links import Rewiring, links_in, links_out
from stream.planning.model.plan import Plan
from stream.planning.model.rows import TASK
from stream.storage.table import Indices

_COPIED = (
    *("serial", "release", "deadline", "priority", "preemptive", "booked"),
    *("work", "work_low", "work_high", "began", "spent", "remaining", "by_date", "fixed_day"),
    *("begun", "overrun", "assumed"),
)


def follow(plan: Plan, index: int) -> None:
    """Bring a task's shares in line with it, after any change. Only an unfinished task has any."""
    nodes, node = plan.nodes, plan.nodes[index]
    existing = {nodes[share].role: share for share in plan.parts(index)[1:]}
    row, last = plan.options[node.option].next if node.kind == TASK else 0, node
    while row and plan.options[row].head == node.option:
        role, row = plan.options[row].role, plan.options[row].next
        last.next_share = existing.pop(role, 0) or _add(plan, index, role)
        last = nodes[last.next_share]
        for field in _COPIED + (() if node.by_date else ("fixed_start", "leeway")):
            setattr(last, field, getattr(node, field))
        for flag in ("edited", "revised", "rebooked", "loose"):
            setattr(last, flag, getattr(last, flag) or getattr(node, flag))
        fixed_starts.resolve(plan, last)
    last.next_share = 0
    for role, share in existing.items():
        Rewiring(plan).remove_all(share)
        plan.roles[role].unfinished -= 1
        plan.retire_node(share)


def _add(plan: Plan, index: int, role: int) -> int:
    share, wiring = plan.add_node(TASK), Rewiring(plan)
    plan.nodes[share].whole, plan.nodes[share].role = index, role
    plan.roles[role].unfinished += 1
    links = [((link.other, share), link) for link in links_in(plan, index)]
    links += [((share, link.other), link) for link in links_out(plan, index)]
    for ends, link in links:
        wiring.add(*ends, link.kind)
        wiring.set_lag(*ends, link.kind, link.lag, link.elapsed)
    return share


def wholes_of(plan: Plan, among: Indices) -> Indices:
    """The same nodes, with each share replaced by its task."""
    wholes = plan.nodes.column("whole")[among]
    return np.where(wholes, wholes, among)


def with_shares(plan: Plan, tasks: Indices) -> Indices:
    """Each task, followed by its shares."""
    if not plan.nodes.column("next_share")[tasks].any():
        return tasks
    return np.array([part for index in tasks.tolist() for part in plan.parts(index)])


def ends_of(plan: Plan, among: Indices) -> Indices:
    """A task ends with the last of its slots."""
    ends: Indices = plan.nodes.column("end")[among]
    for position in np.flatnonzero(plan.nodes.column("next_share")[among]).tolist():
        ends[position] = plan.nodes.column("end")[plan.parts(int(among[position]))].max()
    return ends


def displaced_among(plan: Plan, among: Indices) -> NDArray[np.bool_]:
    """Which of these tasks are appointments that cannot be kept, on any of their roles."""
    found = plan.displaced(among)
    for position in np.flatnonzero(plan.nodes.column("next_share")[among]).tolist():
        found[position] = plan.displaced(np.array(plan.parts(int(among[position])))).any()
    return found


def last_part(plan: Plan, index: int) -> int:
    return max(plan.parts(index), key=lambda part: plan.nodes[part].end)


def touch_wholes(plan: Plan) -> None:
    """Subscribers hear of a task as a whole, so it has changed if one of its shares has."""
    wholes = plan.nodes.column("whole")[plan.nodes.touched()]
    for index in np.unique(wholes[wholes > 0]).tolist():
        plan.nodes.touch(index)
