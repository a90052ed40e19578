"""Answers questions about a plan, without changing it."""

import heapq
import math
from collections import Counter
from difflib import get_close_matches
from operator import itemgetter
from typing import Any

import numpy as np

from stream.graph.union_find import roots_of
from stream.planning.assumed import work_periods
from stream.planning.model import item_dates
from stream.planning.model.demands import as_units, holders_among
from stream.planning.model.hierarchy import entry_of
from stream.planning.model.links import id_of, links_in
from stream.planning.model.modes import modes_of, work_of
from stream.planning.model.multi_role import ends_of, main_tasks_of, with_sub_activities
from stream.planning.model.nodes import (
    BY_ASSUMPTION,
    DELIVERABLE,
    DONE,
    INFERRED,
    NOT_GIVEN,
    ROLE,
    TASK,
    FullNode,
    Membership,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DEPENDENCIES, FS, ONE_UNIT
from stream.planning.output import schedule_diff
from stream.planning.schedule.objective import ends_a_chain
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices
from stream.wire.errors import UnknownItemError, quoted
from stream.wire.replies import Need, Offer
from stream.wire.updates import Component, DeliverableEnd, Drift, Schedule, Slot, Unscheduled
from stream.wire.values import optional_time, parse_id

_MAX_COMPARED = 20_000  # with more ids than this, none is suggested for one that was mistyped


def schedule(plan: Plan, drift: Drift) -> Schedule:
    everything = plan.nodes.extent()
    return Schedule(
        slots=_slots_by_start(plan, _by_start(plan, _tasks_with_slots(plan))),
        deliverables=deliverable_page(plan, "", everything),
        unscheduled=unscheduled_page(plan, None, "", everything),
        makespan_seconds=makespan(plan),
        incomplete=is_incomplete(plan),
        drift=drift,
    )


def slot_page(
    plan: Plan, role: str | None, window: tuple[int, int], after: tuple[int, str], limit: int
) -> list[Slot]:
    """Return the first slots that overlap a window and follow `after`, a start and a task id."""
    tasks = _of_role(plan, _tasks_with_slots(plan), role)
    starts, ends = plan.nodes.column(Node.start)[tasks], plan.nodes.column(Node.end)[tasks]
    wanted = (starts < window[1]) & ((ends > window[0]) | (starts >= window[0]))
    tied = [i for i in tasks[wanted & (starts == after[0])].tolist() if id_of(plan, i) > after[1]]
    wanted &= starts > after[0]
    if np.count_nonzero(wanted) > limit:
        wanted &= starts <= np.partition(starts[wanted], limit)[limit]
    candidates = np.concatenate([np.array(tied, np.int64), tasks[wanted]])
    slots = _slots_by_start(plan, _by_start(plan, candidates)[:limit])
    return slots if role is None else [slot for slot in slots if slot["role"] == role]


def _slots_by_start(plan: Plan, by_start: Indices) -> list[Slot]:
    """Return the slots of tasks that `_by_start` has sorted, in that order."""
    slots = schedule_diff.slots(plan, by_start)
    return sorted(slots, key=itemgetter("start")) if plan.totals[0].demand_lists else slots


def unscheduled_page(plan: Plan, role: str | None, after: str, limit: int) -> list[Unscheduled]:
    tasks = unscheduled_tasks(plan)
    main_tasks = np.unique(main_tasks_of(plan, _of_role(plan, tasks, role)))
    parts = _of_role(
        plan, with_sub_activities(plan, _first_ids(plan, main_tasks, after, limit)), role
    )
    return schedule_diff.unscheduled(plan, parts[plan.unscheduled(parts)])


def deliverable_page(plan: Plan, after: str, limit: int) -> list[DeliverableEnd]:
    deliverables = np.flatnonzero(plan.nodes.column(Node.kind) == DELIVERABLE)
    return schedule_diff.deliverable_ends(plan, _first_ids(plan, deliverables, after, limit))


def makespan(plan: Plan) -> int:
    """Return the seconds from now to the last end.

    That counts the time which is held for appointments that cannot be kept.
    """
    return (
        int(plan.nodes.column(Node.end)[_tasks_with_times(plan)].max(initial=plan.now)) - plan.now
    )


def total_completion(plan: Plan) -> int:
    """Return the sum of the seconds from now to the ends of the tasks that no work waits for."""
    tasks = np.unique(main_tasks_of(plan, _tasks_with_times(plan)))
    ends = ends_of(plan, tasks[ends_a_chain(plan, tasks)])
    return int(np.maximum(ends[ends < NEVER] - plan.now, 0).sum())


def unscheduled_tasks(plan: Plan) -> Indices:
    """Return the tasks and sub-activities that have no slot."""
    tasks = np.flatnonzero(plan.nodes.column(Node.kind) == TASK)
    found: Indices = tasks[plan.unscheduled(tasks)]
    return found


def left_out(plan: Plan) -> Indices:
    """Return the tasks that have no time at all, and so do not count in the makespan."""
    tasks = np.flatnonzero(plan.nodes.column(Node.kind) == TASK)
    return np.unique(main_tasks_of(plan, tasks[plan.nodes.column(Node.end)[tasks] == NEVER]))


def is_incomplete(plan: Plan) -> bool:
    return len(left_out(plan)) > 0


def component_page(plan: Plan, after: int, limit: int) -> list[Component]:
    nodes = plan.nodes
    used = nodes.used()
    roots = used[
        (nodes.column(Membership.leader)[used] == used)
        & (nodes.column(Membership.population)[used] > 0)
    ]
    roots = roots[nodes.column(Membership.label)[roots] > after]
    roots = roots[np.argsort(nodes.column(Membership.label)[roots])[:limit]]
    roles: dict[int, list[str]] = {root: [] for root in roots.tolist()}
    role_nodes = np.flatnonzero(nodes.column(Node.kind) == ROLE)
    membership = nodes.part(Membership)
    for index, root in zip(role_nodes, roots_of(membership, role_nodes).tolist(), strict=True):
        if root in roles:
            roles[root].append(plan.role_ids[nodes[index].role])
    sub_activities = Counter(
        roots_of(membership, np.flatnonzero(nodes.column(Staffing.main_task))).tolist()
    )
    return [
        {
            "component": nodes[root].label,
            "roles": sorted(names),
            "tasks": nodes[root].population - len(names) - sub_activities[root],
            "work_seconds": nodes[root].load,
            "accrued_seconds": nodes[root].accrued,
        }
        for root, names in roles.items()
    ]


def task(plan: Plan, name: str) -> dict[str, Any] | None:
    """Return all that is known of one task, or None if there is no such task."""
    index = plan.item_ids.find(name)
    node = plan.nodes[index]
    if node.kind not in (TASK, DONE):
        return None
    unfinished = node.kind == TASK
    parts = np.array(plan.parts(index) if unfinished else [], np.int64)
    has_no_slot = plan.unscheduled(parts)
    slots = schedule_diff.slots(plan, parts[~has_no_slot])
    unscheduled = schedule_diff.unscheduled(plan, parts[has_no_slot])
    return {
        "task": name,
        "name": plan.names[index] or None,
        "role": (role := plan.role_ids[node.role] or None),
        **units_and_needs(plan, node, node.mode),
        "parent": plan.item_ids[node.parent] or None,
        "after": sorted(
            plan.item_ids[link.other]
            for link in links_in(plan, index)
            if link.kind == FS and not link.lag
        ),
        "dependencies": dependencies(plan, index),
        "work_seconds": node.work,
        "work_low_seconds": None if node.work_low == NOT_GIVEN else node.work_low,
        "work_high_seconds": None if node.work_high == NOT_GIVEN else node.work_high,
        "spent_seconds": node.spent,
        "remaining_seconds": node.remaining if unfinished else 0,
        "done": not unfinished,
        "began": optional_time(node.began) if node.begun or not unfinished else None,
        "started": optional_time(node.began) if node.start_source != INFERRED else None,
        "finished": None if unfinished else optional_time(node.finished),
        "progress": "assumed" if plan.assumes_progress(node) else "reported",
        "assumed": _assumed_fields(plan, node),
        "overrun": unfinished and node.overrun,
        "fixed_start": optional_time(node.fixed_start) if node.booked else None,
        "release": optional_time(node.release),
        "deadline": optional_time(node.deadline),
        "weight": weight_of(plan, index),
        "at_risk": node.at_risk,
        "priority": node.priority,
        "preemptive": node.interruptible,
        "options": options(plan, index),
        "bag": plan.bags[index] or None,
        "route": plan.route_ids[node.route] or None,
        "slot": min(slots, key=lambda slot: slot["role"] != role, default=None),
        "slots": slots,
        "unscheduled": unscheduled[0]["reason"] if unscheduled else None,
        "possible_start": unscheduled[0].get("possible_start") if unscheduled else None,
        "inherited": {
            "priority": node.effective_priority if math.isfinite(node.effective_priority) else None,
            "deadline": optional_time(node.latest_finish),
            "dependent_work_seconds": node.tail - node.duration,
            "dependent_roles": (node.role_bits % 2**64).bit_count(),
        },
    }


def _assumed_fields(plan: Plan, node: FullNode) -> list[str]:
    """Return the fields of a task's view that rest on assumed progress, not on a report."""
    in_force, done = work_periods.has_assumed(plan, node), node.kind == DONE
    fields = {
        "spent_seconds": in_force and not node.spent_final,
        "done": done and in_force and not node.confirmed_at,
        "started": node.start_source == BY_ASSUMPTION,
        "finished": done and node.finish_source == BY_ASSUMPTION,
    }
    return [name for name, is_assumed in fields.items() if is_assumed]


def options(plan: Plan, index: int) -> list[Offer]:
    node, offers = plan.nodes[index], []
    for mode in modes_of(plan, index):
        offer = Offer(
            roles=[plan.role_ids[role] for role in mode.roles],
            work_seconds=work_of(plan, index, mode),
            chosen=mode.id == node.mode,
        )
        held = units_and_needs(plan, node, mode.id)
        if held["units"] != 1:
            offer["units"] = held["units"]
        if held["needs"]:
            offer["needs"] = held["needs"]
        offers.append(offer)
    return offers


def units_and_needs(plan: Plan, node: FullNode, mode_id: int) -> dict[str, Any]:
    """Return the `units` and the `needs` that a task has in one of its modes, or without any."""
    mode = plan.mode_roles[mode_id]
    needs = plan.demand_list(mode.needs if mode.has_own_needs else node.needs)
    return {
        "units": as_units(mode.units or node.units or ONE_UNIT),
        "needs": [Need(role=plan.role_ids[role], units=as_units(units)) for role, units in needs],
    }


def dependencies(plan: Plan, index: int) -> list[dict[str, Any]]:
    """Return the dependencies of every kind that lead into a task or deliverable."""
    found = [
        (plan.item_ids[link.other], name, link.lag, link.elapsed)
        for link in links_in(plan, entry_of(plan, index))
        for name, kind in DEPENDENCIES.items()
        if kind == link.kind
    ]
    fields = "before", "kind", "lag_seconds", "elapsed"
    return [dict(zip(fields, link, strict=True)) for link in sorted(found)]


def weight_of(plan: Plan, index: int) -> float:
    """Return the weight of an item's deadline."""
    return float(plan.weights(np.array([index]))[0])


def unusual_weight(plan: Plan, index: int) -> float | None:
    """Return the weight of an item's deadline, or None if that is the default of 1."""
    node = plan.nodes[index]
    return node.weight if node.weighted and node.weight != 1 else None


def at_risk(plan: Plan) -> list[str]:
    return sorted(plan.item_ids[index] for index in item_dates.items_at_risk(plan).tolist())


def find_item(plan: Plan, item: str) -> int:
    if not (index := plan.item_ids.find(parse_id(item))):
        raise UnknownItemError(f"there is no task or deliverable {quoted(item)}{_hint(plan, item)}")
    return index


def _hint(plan: Plan, item: str) -> str:
    """Return the end of an error message that suggests a similar id, or "" if there is none."""
    if len(plan.item_ids.texts) > _MAX_COMPARED:
        return ""
    ids = {
        text.casefold(): known
        for index, known in enumerate(plan.item_ids.texts)
        for text in (plan.names[index], known)
        if known and text
    }
    nearest = get_close_matches(str(item).casefold(), ids, n=1)
    return f" (the nearest id is {quoted(ids[nearest[0]])})" if nearest else ""


def last_task(plan: Plan) -> int:
    """Return the task that ends last. It is one without a time only if no task has one."""
    tasks = item_dates.may_be_last(plan, _tasks_with_times(plan))
    if not len(tasks):
        column = plan.nodes.column
        tasks = np.flatnonzero((column(Node.kind) == TASK) & (column(Node.end) == NEVER))
    if not len(tasks):
        raise UnknownItemError("there is no unfinished task to explain")
    keys = (plan.nodes.column(name)[tasks] for name in (Node.rank, Node.end))
    return int(main_tasks_of(plan, tasks[np.lexsort(tuple(keys))[-1:]])[0])


def _tasks_with_slots(plan: Plan) -> Indices:
    """Return the tasks that have a time, without the appointments that cannot be kept."""
    tasks = _tasks_with_times(plan)
    found: Indices = tasks[~plan.displaced(tasks)]
    return found


def _tasks_with_times(plan: Plan) -> Indices:
    return np.flatnonzero(
        (plan.nodes.column(Node.kind) == TASK) & (plan.nodes.column(Node.end) != NEVER)
    )


def _by_start(plan: Plan, tasks: Indices) -> Indices:
    """Sort tasks by start, then by id, and the sub-activities of one task by role."""

    def id_and_role(index: int) -> tuple[str, str]:
        return id_of(plan, index), plan.role_ids[plan.nodes[index].role]

    has_sub_activities = plan.nodes.column(Staffing.main_task)[tasks].any()
    key: Any = id_and_role if has_sub_activities else plan.item_ids.texts.__getitem__
    by_id = np.array(sorted(tasks.tolist(), key=key), np.int64)
    return by_id[np.argsort(plan.nodes.column(Node.start)[by_id], kind="stable")]


def _of_role(plan: Plan, tasks: Indices, role: str | None) -> Indices:
    if role is None:
        return tasks
    return holders_among(plan, tasks, [plan.role_ids.find(role) or -1])


def _first_ids(plan: Plan, items: Indices, after: str, limit: int) -> Indices:
    """Return the first `limit` items, in the order of their ids, whose ids follow `after`."""
    ids = plan.item_ids.texts
    later = [index for index in items.tolist() if ids[index] > after]
    return np.array(heapq.nsmallest(limit, later, key=ids.__getitem__), np.int64)
