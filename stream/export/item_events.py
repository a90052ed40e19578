"""The events that rebuild deliverables, tasks, routes and dependencies.

Three orders must be reproduced: that in which tasks were created, that in which they joined their
parents, and that in which they got their fixed starts. Tasks are written in the first order. A
parent or fixed start that would then be out of order follows in a further `task.set`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from stream.export.outline import Predecessor, oldest_first, outline, predecessors
from stream.export.text import day_of, moment, work_text
from stream.planning.model.demands import Holdings, as_units
from stream.planning.model.modes import Mode, modes_of, own_work
from stream.planning.model.nodes import (
    BY_ASSUMPTION,
    BY_DEFAULT,
    CERTAIN,
    DELIVERABLE,
    DONE,
    NO,
    NOT_GIVEN,
    STATED,
    TASK,
    YES,
    FullNode,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.output.queries import unusual_weight
from stream.planning.worktime.limits import NEVER, PAST

Event = dict[str, Any]
_Links = dict[int, list[Predecessor]]

_PREEMPTIVE = {BY_DEFAULT: None, YES: True, NO: False}
_PROGRESS = {BY_DEFAULT: None, YES: "assumed", NO: "reported"}
_SPARE_ROLE = "spare"  # a route needs a role, even if none of its steps has one any more


def item_events(plan: Plan, any_role: str | None) -> Iterator[Event]:
    """Yield the events for all items, each after the items that it names.

    1. The routes that have lost steps, since other items may have taken those steps' ids.
    2. The deliverables, parents first.
    3. The tasks, oldest first, with each other route just before its steps.
    4. The parents and fixed starts that had to wait for their turn.
    5. The dependencies, apart from those that the routes have made.

    `any_role` stands in for the role of a route's step that has none of its own.
    """
    links, tasks = predecessors(plan), oldest_first(plan, TASK, DONE)
    deliverables = [index for index in outline(plan) if plan.nodes[index].kind == DELIVERABLE]
    routes = {name: dict[int, int]() for name in sorted(filter(None, plan.route_ids.texts))}
    for index in tasks:
        if route := plan.nodes[index].route:
            routes[plan.route_ids[route]][int(plan.item_ids[index].rpartition("/")[2])] = index

    early = [name for name, steps in routes.items() if max(steps, default=1) != len(steps)]
    if routes and any_role is None:
        early = list(routes)
        yield {"type": "role.set", "role": _SPARE_ROLE}
    for name in early:
        yield from _route(plan, name, routes[name], any_role or _SPARE_ROLE, links)
    yield from (_deliverable(plan, index) for index in deliverables)

    tasks = _with_steps_together(plan, tasks, routes, early)
    late, unwritten = _out_of_turn(plan, tasks), routes.keys() - early
    for index in tasks:
        if (name := plan.route_ids[plan.nodes[index].route]) in unwritten:
            unwritten.remove(name)
            yield from _route(plan, name, routes[name], any_role or _SPARE_ROLE, links)
        fields = _fields(plan, index)
        for field, waiting in late.items():
            if index in waiting:
                waiting[index] = fields.pop(field)
        yield from _task(plan, index, fields)
    for field, waiting in late.items():
        for index, value in waiting.items():
            yield {"type": "task.set", "task": plan.item_ids[index], field: value}
    if routes and any_role is None:
        yield {"type": "role.remove", "role": _SPARE_ROLE}

    for index in deliverables + tasks:
        for link in links.get(index, ()):
            yield given(
                type="dependency.add",
                before=link.before,
                after=plan.item_ids[index],
                kind=None if link.kind == "FS" else link.kind,
                lag=work_text(link.lag) if link.lag else None,
                elapsed=link.elapsed or None,
            )


def given(**fields: object) -> Event:
    """Return the fields that are not None."""
    return {name: value for name, value in fields.items() if value is not None}


def time_text(seconds: int) -> str | None:
    return None if seconds in (PAST, NEVER) else moment(seconds).isoformat()[:19] + "Z"


def _with_steps_together(
    plan: Plan, tasks: list[int], routes: dict[str, dict[int, int]], early: list[str]
) -> list[int]:
    """Return the tasks in the order in which the events create them, a route's steps together."""
    in_order = {name: [steps[n] for n in sorted(steps)] for name, steps in routes.items()}
    found = [index for name in early for index in in_order.pop(name)]
    for index in tasks:
        route = plan.nodes[index].route
        found += in_order.pop(plan.route_ids[route], ()) if route else [index]
    return found


def _out_of_turn(plan: Plan, tasks: list[int]) -> dict[str, dict[int, object]]:
    """Return, for `parent` and for `fixed_start`, the tasks that must get it later, in order."""
    position = {index: place for place, index in enumerate(tasks)}
    members, booked = defaultdict(list), []
    for index in tasks:
        node = plan.nodes[index]
        if node.parent:
            members[node.parent].append((node.joined, index))
        if node.booked:
            booked.append((node.booked, index))

    def latecomers(queue: list[tuple[int, int]]) -> list[int]:
        turns = [index for _, index in sorted(queue)]
        for place, (ahead, index) in enumerate(pairwise(turns), 1):
            if position[index] < position[ahead]:
                return turns[place:]
        return []

    return {
        "parent": dict.fromkeys(index for queue in members.values() for index in latecomers(queue)),
        "fixed_start": dict.fromkeys(latecomers(booked)),
    }


def _deliverable(plan: Plan, index: int) -> Event:
    node = plan.nodes[index]
    return given(
        type="deliverable.set",
        deliverable=plan.item_ids[index],
        name=plan.names[index] or None,
        parent=plan.item_ids[node.parent] or None,
        release=time_text(node.release),
        deadline=time_text(node.deadline),
        weight=unusual_weight(plan, index),
        priority=node.priority if math.isfinite(node.priority) else None,
        sequential=node.sequential,
    )


def _route(
    plan: Plan, name: str, steps: dict[int, int], any_role: str, links: _Links
) -> Iterator[Event]:
    """Yield the events that rebuild a route, and take the dependencies it makes out of `links`."""
    numbers = range(1, max(steps, default=1) + 1)
    nodes = (plan.nodes[steps.get(number, 0)] for number in numbers)
    via = [plan.role_ids[node.role] if _has_own_role(node) else any_role for node in nodes]
    work = work_text(plan.routes[plan.route_ids.find(name)].work)
    yield {"type": "route.set", "route": name, "via": via, "work": work}
    for number in numbers:
        step, chain = f"{name}/{number}", Predecessor(f"{name}/{number - 1}", "FS")
        if number not in steps:
            yield {"type": "task.remove", "task": step}
        elif number - 1 in steps and chain in links.get(steps[number], ()):
            links[steps[number]].remove(chain)
        elif number - 1 in steps:
            yield {"type": "dependency.remove", "before": chain.before, "after": step}


def _has_own_role(node: FullNode) -> bool:
    return bool(node.role) and not node.mode_set


def _fields(plan: Plan, index: int) -> Event:
    """Return the fields of `task.set`, other than the role, the options and the work."""
    node = plan.nodes[index]
    fixed_start = None
    if node.booked:
        fixed_start = str(day_of(node.fixed_day)) if node.by_date else time_text(node.fixed_start)
    return given(
        name=plan.names[index] or None,
        parent=plan.item_ids[node.parent] or None,
        release=time_text(node.release),
        deadline=time_text(node.deadline),
        weight=unusual_weight(plan, index),
        fixed_start=fixed_start,
        priority=node.priority or None,
        preemptive=_PREEMPTIVE[node.preemptive],
        progress=_PROGRESS[node.assumed],
        bag=plan.bags[index] or None,
        units=as_units(node.units) or None,
        needs=_needs(plan, plan.demand_list(node.needs)) or None,
    )


def _task(plan: Plan, index: int, fields: Event) -> Iterator[Event]:
    """Yield the events that rebuild one task.

    A task with progress first gets only the option that it is on, so that its reports apply to that
    one. Its other options and its bag follow the reports.
    """
    node, name = plan.nodes[index], plan.item_ids[index]
    head, modes = {"type": "task.set", "task": name}, modes_of(plan, index)
    worked_on = node.spent > 0 or node.remaining != node.work
    mode_is_fixed = bool(modes) and (worked_on or node.begun or node.kind == DONE)
    first_modes = [mode for mode in modes if mode.id == node.mode] if mode_is_fixed else modes
    work = node.work if mode_is_fixed and worked_on and not first_modes else own_work(plan, index)

    for field, bound, side in (("work_low", node.work_low, 1), ("work_high", node.work_high, -1)):
        if bound != NOT_GIVEN and side * (bound - work) > 0:  # the work has outgrown it
            yield head | {"work": work_text(bound), field: work_text(bound)}
        elif bound != NOT_GIVEN:
            fields[field] = work_text(bound)
    role = plan.role_ids[node.role] if _has_own_role(node) else None
    who: Event = {"role": role} if role or node.route else {}
    if first_modes:
        yield from [head | who] * bool(who)
        who = {"options": [_option(plan, mode) for mode in first_modes]}
    bag = fields.pop("bag", None) if mode_is_fixed else None
    yield head | who | {"work": work_text(work)} | fields

    for report in _reports(node, worked_on, plan.now):
        yield {"type": "task.progress", "task": name} | report
    if mode_is_fixed:
        options = [_option(plan, mode) for mode in modes]
        yield head | given(work=work_text(own_work(plan, index)), options=options, bag=bag)


def _reports(node: FullNode, worked_on: bool, now: int) -> Iterator[Event]:
    """Yield the fields of the reports that give a task its progress and its dates.

    Only a date that somebody reported is written as `started` or `finished`.
    """
    report: Event = {}
    if worked_on and node.overrun:
        if (estimate := node.spent - node.overshoot) != node.work:
            yield {"spent": 0, "remaining": work_text(estimate or 1)}
        report = {"spent": work_text(node.spent)}
    elif worked_on or node.spent_final:
        report = {"spent": work_text(node.spent), "remaining": work_text(node.remaining)}
    if node.begun and (began := time_text(node.began)):
        report["started" if node.start_source == STATED else "assumed_start"] = began
    elif node.basis == CERTAIN and node.ready == PAST and node.start < now and not node.fixed:
        report["assumed_start"] = time_text(node.start)  # a milestone that was reached at once
    if node.kind == DONE and "spent" in report and not node.spent_final:
        yield report
        report = {}
    if node.kind == DONE:
        field = "assumed_finish" if node.finish_source == BY_ASSUMPTION else "finished"
        report |= {"done": True, field: time_text(node.finished)}
    if report:
        yield report


def _option(plan: Plan, mode: Mode) -> Event:
    roles = [plan.role_ids[role] for role in mode.roles]
    who: Event = {"roles": roles} if len(roles) > 1 else {"role": roles[0]}
    return who | given(
        work=None if mode.work == NOT_GIVEN else work_text(mode.work),
        units=as_units(mode.units) or None,
        needs=None if mode.needs is None else _needs(plan, mode.needs),
    )


def _needs(plan: Plan, needs: Holdings) -> list[Event]:
    return [
        given(role=plan.role_ids[role], units=None if units == ONE_UNIT else as_units(units))
        for role, units in needs
    ]
