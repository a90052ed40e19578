"""Applies the events about routes. A route's steps are ordinary tasks that know their route."""

from itertools import pairwise

from stream.planning.edits import tasks
from stream.planning.model.links import Rewiring
from stream.planning.model.nodes import TASK
from stream.planning.model.plan import Plan
from stream.planning.model.rows import FS
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import RouteSet, TaskSet
from stream.wire.settings import Settings
from stream.wire.values import LONGEST_ID, parse_duration


def set_route(plan: Plan, event: RouteSet, settings: Settings) -> None:
    name, via = event["route"], event.get("via", [])
    index = plan.route_ids.find(name)
    if not (index or via):
        raise RejectedError("invalid", f'the new route {quoted(name)} needs "via"')
    for role in via:
        plan.find_role(role)
    before = steps_of(plan, index)
    names = [f"{name}/{number}" for number in range(1, len(via) + 1)]
    added = _link(plan, index, names)

    if not index:
        index = plan.routes.allocate()
        plan.route_ids[index], plan.routes[index].work = name, 1
        plan.totals[0].routes += 1
    route = plan.routes[index]
    if "work" in event:
        route.work = settings.work(event["work"]) if event["work"] else 1
    roles, work = dict(zip(names, via, strict=True)), parse_duration(route.work)
    for step in names or before:
        change = TaskSet(type="task.set", task=step)
        if step in roles:
            change["role"] = roles[step]
        if step in added or "work" in event:
            change["work"] = work
        tasks.set_task(plan, change, settings)
        plan.nodes[plan.item_ids.find(step)].route = index
    if via:
        route.steps = len(via)
        for step in before:
            if step not in roles:
                tasks.remove_task(plan, step)


def remove_route(plan: Plan, name: str) -> None:
    if index := plan.route_ids.find(name):
        for step in steps_of(plan, index):
            tasks.remove_task(plan, step)
        plan.route_ids[index] = ""
        plan.routes.release(index)
        plan.totals[0].routes -= 1


def steps_of(plan: Plan, route: int) -> list[str]:
    """Return the ids of a route's steps, without those that were removed as tasks."""
    names = (f"{plan.route_ids[route]}/{n}" for n in range(1, plan.routes[route].steps + 1))
    return [name for name in names if plan.nodes[plan.item_ids.find(name)].route == route]


def _link(plan: Plan, route: int, names: list[str]) -> set[str]:
    """Add the missing steps, chain all the steps, and return the ids of those that were added.

    If that is refused, nothing changes.
    """
    if names and len(names[-1]) > LONGEST_ID:
        raise RejectedError(
            "invalid", f"the step {quoted(names[-1])} would have over {LONGEST_ID} characters"
        )
    nodes = {name: plan.item_ids.find(name) for name in names}
    for name, index in nodes.items():
        if index and not (route and plan.nodes[index].route == route):
            raise RejectedError("conflict", f"{quoted(name)} exists, and is no step of this route")
    if added := [name for name, index in nodes.items() if not index]:
        plan.require_room()
    for name in added:
        nodes[name] = plan.add_node(TASK)
        plan.item_ids[nodes[name]] = name
    try:
        with Rewiring(plan) as wiring:
            for before, after in pairwise(nodes.values()):
                wiring.add(before, after, FS)
    except RejectedError:
        for name in added:
            plan.retire_node(nodes[name])
        raise
    plan.roles[0].unfinished += len(added)
    return set(added)
