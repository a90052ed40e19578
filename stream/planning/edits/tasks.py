"""Applies the events about tasks, deliverables and dependencies.

An event applies whole or not at all, so each handler goes in three steps: look up what the event
names, change links (which may be refused, and is then undone), and only then write fields.
"""

import math

from stream.planning.assumed import doubts, work_periods
from stream.planning.edits import needs, options, progress
from stream.planning.model import fixed_starts, hierarchy, multi_role, task_work
from stream.planning.model.links import Rewiring, links_in
from stream.planning.model.modes import own_work
from stream.planning.model.nodes import BY_DEFAULT, DELIVERABLE, NO, TASK, YES, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DEPENDENCIES, FS
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import DeliverableSet, Dependency, ProgressMode, TaskProgress, TaskSet
from stream.wire.settings import Settings


def set_task(plan: Plan, event: TaskSet, settings: Settings) -> None:
    index = known = _find(plan, event["task"], deliverable=False)
    role = plan.nodes[index].role
    if "role" in event:
        role = plan.find_role(event["role"]) if event["role"] else 0
    had_options = bool(known and plan.nodes[index].mode_set)
    modes = options.look_up(plan, event, settings) if "options" in event else []
    needed = needs.look_up(plan, event["needs"]) if "needs" in event else ()
    option = options.option_kept(plan, index, event) if had_options else None
    parent = _new_parent(plan, index, event["task"], event)
    after = [_require(plan, name, event["task"]) for name in event.get("after") or ()]
    work = settings.work(event["work"]) if "work" in event else own_work(plan, index)
    if work or not (modes or had_options):
        task_work.check_bounds(work, event, settings)

    if not known:
        plan.require_room()
        index = plan.add_node(TASK)
        plan.item_ids[index] = event["task"]
    node = plan.nodes[index]
    try:
        with Rewiring(plan) as wiring:
            moves = parent != node.parent
            if moves:
                hierarchy.leave(wiring, index)
            if known and "after" in event:
                kept = set(after)
                for link in list(links_in(plan, index)):
                    if link.kind == FS and not link.lag and link.other not in kept:
                        wiring.remove(link.other, index, FS)
            if moves and parent:
                hierarchy.join(wiring, index, parent, plan.nodes[parent].sequential)
            for predecessor in after:
                wiring.add(predecessor, index, FS)
    except RejectedError:
        if not known:
            plan.retire_node(index)
        raise

    before = _what_it_takes(node) if known else None
    if flexible := modes or had_options:
        role, work = options.revise(plan, index, event, modes, work)
        if option:
            needs.take_from_option(plan, index, option)
    if node.kind == TASK:
        plan.roles[node.role].unfinished -= bool(known)
        plan.roles[role].unfinished += 1
    if role != node.role:
        node.may_split |= node.role != 0
        node.role = role
    if "needs" in event or "units" in event or ((known or modes) and _may_have_demands(node)):
        needs.revise(plan, index, event, needed)
    task_work.set_estimates(node, work, event, settings)
    if "release" in event:
        node.release = settings.time(event["release"], PAST)
    if "priority" in event:
        node.claim_changed |= node.fixed and node.priority != (event["priority"] or 0.0)
        node.priority = event["priority"] or 0.0
    if "fixed_start" in event:
        fixed_starts.fix_start(plan, node, event["fixed_start"], settings)
    fixed_starts.resolve(plan, node)
    if "preemptive" in event:
        node.preemptive = {None: BY_DEFAULT, True: YES, False: NO}[event["preemptive"]]
    if "progress" in event:
        _set_progress_mode(plan, node, event["progress"])
    if "bag" in event:
        plan.put_in_bag(index, event["bag"] or "")
    elif "role" in event or "options" in event:
        plan.mark_bag_dirty(index)
    _set_shared_fields(plan, index, parent, event, settings)
    if flexible:
        multi_role.follow(plan, index)
    if before and (wiring.changed or before != _what_it_takes(node)):
        doubts.follow_edit(plan, index, new_work=before[:2] != (node.work, node.booked))


def _what_it_takes(node: FullNode) -> tuple[int, ...]:
    """Return the fields whose change can contradict a task's assumed progress."""
    return node.work, node.booked, node.role, node.release


def _may_have_demands(node: FullNode) -> bool:
    return bool(node.has_demands or node.units or node.needs or node.mode_set)


def _set_progress_mode(plan: Plan, node: FullNode, mode: ProgressMode | None) -> None:
    """Work is assumed only from the time at which that is asked for."""
    was_assumed = plan.assumes_progress(node)
    node.assumed = {None: BY_DEFAULT, "assumed": YES, "reported": NO}[mode]
    if not was_assumed and node.work:
        node.since = plan.now
    if node.assumed == YES:
        plan.start_assuming()


def report_progress(plan: Plan, event: TaskProgress, settings: Settings) -> None:
    index = _find(plan, event["task"], deliverable=False)
    if not index:
        raise RejectedError("unknown_task", f"there is no task {quoted(event['task'])}")
    progress.report_progress(plan, index, event, settings)


def remove_task(plan: Plan, name: str) -> None:
    index = _find(plan, name, deliverable=False)
    if not index:
        return
    node = plan.nodes[index]
    wiring = Rewiring(plan)
    hierarchy.leave(wiring, index)
    wiring.remove_all(index)
    if node.mode_set:
        options.drop(plan, index)
        multi_role.follow(plan, index)
    plan.roles[node.role].unfinished -= node.kind == TASK
    work_periods.remove_all(plan, node)
    if node.fingerprint:
        plan.notes.removed_tasks.append(name)
    plan.retire_node(index)


def set_deliverable(plan: Plan, event: DeliverableSet, settings: Settings) -> None:
    index = _find(plan, event["deliverable"], deliverable=True)
    parent = _new_parent(plan, index, event["deliverable"], event)
    with Rewiring(plan) as wiring:
        if not index:  # an empty deliverable closes no cycle, so this is never undone
            plan.require_room()
            index = hierarchy.add_deliverable(wiring)
            plan.item_ids[index] = event["deliverable"]
        node = plan.nodes[index]
        sequential = event.get("sequential", node.sequential) is not False
        moves = parent != node.parent
        if moves:
            hierarchy.leave(wiring, index)
        if sequential != node.sequential:
            hierarchy.rearrange(wiring, index, sequential)
        if moves and parent:
            hierarchy.join(wiring, index, parent, sequential)

    node.sequential = sequential
    if "release" in event and (release := settings.time(event["release"], PAST)) != node.release:
        start_node = plan.nodes[node.start_node]
        node.release = start_node.release = release
        start_node.dirty = True
        doubts.follow_edit(plan, index)
    if "priority" in event:
        node.priority = -math.inf if event["priority"] is None else event["priority"]
    _set_shared_fields(plan, index, parent, event, settings)


def remove_deliverable(plan: Plan, name: str) -> None:
    index = _find(plan, name, deliverable=True)
    if not index:
        return
    node, wiring = plan.nodes[index], Rewiring(plan)
    for part in hierarchy.contents(plan, index):
        hierarchy.leave(wiring, part)
        plan.nodes[part].parent = 0
    if node.fingerprint:
        plan.notes.removed_deliverables.append(name)
    for own in (node.start_node, node.join_node, index):
        wiring.remove_all(own)
        plan.retire_node(own)


def change_dependency(plan: Plan, event: Dependency, settings: Settings) -> None:
    wiring = Rewiring(plan)
    if event["type"] == "dependency.add":
        before, after = _require(plan, event["before"]), _require(plan, event["after"])
        link = before, hierarchy.entry_of(plan, after), DEPENDENCIES[event.get("kind") or "FS"]
        written, elapsed = event.get("lag"), bool(event.get("elapsed"))
        lag = written.elapsed() if written and elapsed else settings.work(written)
        wiring.add(*link)
        wiring.set_lag(*link, lag, elapsed and lag != 0)
        doubts.follow_edit(plan, after)
    else:
        before, after = plan.item_ids.find(event["before"]), plan.item_ids.find(event["after"])
        for name, kind in DEPENDENCIES.items():
            if event.get("kind") in (None, name):
                wiring.remove(before, hierarchy.entry_of(plan, after), kind)


def _set_shared_fields(
    plan: Plan, index: int, parent: int, event: TaskSet | DeliverableSet, settings: Settings
) -> None:
    node = plan.nodes[index]
    node.dirty = True
    if parent != node.parent:
        node.parent, node.joined = parent, plan.next_serial()
    if "deadline" in event or "weight" in event:
        _set_deadline(plan, index, event, settings)
    if "name" in event:
        plan.names[index] = event["name"] or ""


def _set_deadline(
    plan: Plan, index: int, event: TaskSet | DeliverableSet, settings: Settings
) -> None:
    node = plan.nodes[index]
    before = node.deadline, node.weight, node.weighted
    if "deadline" in event:
        node.deadline = settings.time(event["deadline"], NEVER, day_end=True)
    if "weight" in event:
        node.weight, node.weighted = event["weight"] or 0.0, event["weight"] is not None
    if before[0] < NEVER and before != (node.deadline, node.weight, node.weighted):
        plan.notes.revised_deadlines.append(index)


def _new_parent(plan: Plan, index: int, name: str, event: TaskSet | DeliverableSet) -> int:
    if "parent" not in event:
        return plan.nodes[index].parent
    if event["parent"] is None:
        return 0
    if event["parent"] == name:
        raise RejectedError("cycle", f"{quoted(name)} cannot be its own parent")
    parent = _find(plan, event["parent"], deliverable=True)
    if not parent:
        raise RejectedError(
            "unknown_task",
            f"there is no deliverable {quoted(event['parent'])} to put {quoted(name)} in: "
            "create it with deliverable.set first",
        )
    return parent


def _find(plan: Plan, name: str, *, deliverable: bool) -> int:
    """The task, or the deliverable, of this id; 0 if the id is free."""
    index = plan.item_ids.find(name)
    if index and (plan.nodes[index].kind == DELIVERABLE) != deliverable:
        it_is = "a task, not a deliverable" if deliverable else "a deliverable, not a task"
        raise RejectedError("conflict", f"{quoted(name)} is {it_is}")
    return index


def _require(plan: Plan, name: str, waiter: str | None = None) -> int:
    if name == waiter:
        raise RejectedError(
            "cycle", f"{quoted(name)} cannot wait for itself: {name} → {name} would be a cycle"
        )
    index = plan.item_ids.find(name)
    if not index:
        raise RejectedError(
            "unknown_task", f"there is no task or deliverable {quoted(name)}: create it first"
        )
    return index
