"""Applies the events about roles."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from stream.planning.assumed import occupancy, work_periods
from stream.planning.edits import absences, needs, options, requests
from stream.planning.model import demands
from stream.planning.model.nodes import DONE, ROLE, TASK, Appointment, Inputs, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.limits import HORIZON, PAST
from stream.wire import calendars
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import RoleSet
from stream.wire.settings import Settings
from stream.wire.values import exact, format_time


def set_role(plan: Plan, event: RoleSet, settings: Settings) -> None:
    index = plan.role_ids.find(event["role"])
    role = plan.roles[index]  # for a new role this is row 0, which holds the defaults
    start = settings.time(event["start"], PAST) if "start" in event else role.start
    end = settings.time(event["end"], HORIZON, day_end=True) if "end" in event else role.end
    if end < start:
        raise RejectedError(
            "invalid",
            f"role {quoted(event['role'])} would end at {format_time(end)}, "
            f"before it starts at {format_time(start)}",
        )
    speed = event.get("speed", role.speed) or 1.0
    rate = event.get("hours_per_week", role.hours_per_week if role.even else None)
    calendar = "" if rate else plan.calendars[index]
    if "calendar" in event and (calendar := calendars.stored(event["calendar"])):
        rate = None
    hours, capacity = rate or 168.0, role.capacity
    if "capacity" in event:
        given = event["capacity"]
        capacity = ONE_UNIT if given is None else demands.in_hundredths(given)
    if capacity != ONE_UNIT and role.windows:
        requests.refuse_capacity(plan, index)
    if is_new := not index:
        plan.require_room()
        index = plan.roles.allocate()
        plan.initialise_role(index)
        plan.role_ids[index] = event["role"]
        role = plan.roles[index]
        role.node = plan.add_node(ROLE)
        plan.nodes[role.node].role = index
        plan.note_hours(index)
    if "name" in event:
        plan.names[role.node] = event["name"] or ""
    old = role.start, role.end, role.speed, role.hours_per_week, role.even, plan.calendars[index]
    if (start, end, speed, hours, bool(rate), calendar) != old:
        role.start, role.end, role.speed, role.hours_per_week = start, end, speed, hours
        role.even, plan.calendars[index] = bool(rate), calendar
        plan.note_hours(index)
        role.pace_numerator, role.pace_denominator = _pace(speed, hours)
        plan.revise_role(index)
    if capacity != role.capacity:
        if not is_new:
            occupancy.note_capacity(plan, index, capacity)
        role.capacity, role.shared = capacity, True
        plan.revise_role(index)


def remove_role(plan: Plan, name: str) -> None:
    index = plan.role_ids.find(name)
    if not index:
        return
    role, column = plan.roles[index], plan.nodes.column
    kinds = column(Node.kind)
    named = np.flatnonzero(column(Node.role) == index)
    flexible = (column(Staffing.mode_set)[named] > 0) | (column(Staffing.main_task)[named] > 0)
    if len(unfinished := named[(kinds[named] == TASK) & ~flexible]):
        # Name the oldest task, because the order of the rows depends on how batches were cut.
        oldest = int(unfinished[column(Inputs.serial)[unfinished].argmin()])
        example = plan.item_ids[oldest]
        others = f" and {len(unfinished) - 1} more" if len(unfinished) > 1 else ""
        raise RejectedError(
            "conflict",
            f"role {quoted(name)} still has the unfinished task {quoted(example)}{others}: "
            "finish, move or remove its tasks first",
        )
    needs.check_unneeded(plan, index)
    options.remove_role(plan, index)
    requests.remove_role(plan, index)
    work_periods.remove_role(plan, index)
    absences.remove_role(plan, index)
    for task in named[kinds[named] == DONE]:
        plan.nodes[task].role = 0
    needs.remove_role(plan, index)
    plan.retire_node(role.node)
    plan.role_ids[index] = plan.calendars[index] = plan.capacity_changes[index] = ""
    plan.notes.removed_roles.append(index)


def follow_workspace_calendar(plan: Plan, settings: Settings) -> None:
    """Follow the workspace's calendar and time zone, and revise the roles that this concerns."""
    if plan.shared_calendar == (settings.calendar, settings.timezone):
        return
    before = {role: plan.hours_of(role) for role in [0, *plan.roles.used().tolist()]}
    plan.shared_calendar = settings.calendar, settings.timezone
    plan.calendar_index = None
    plan.notes.revised_roles.update(
        role for role, old in before.items() if plan.hours_of(role) != old
    )
    # An appointment that was given as a date depends on the time zone, whatever its role's hours.
    dated = plan.nodes.column(Appointment.by_date)
    plan.notes.revised_roles.update(plan.nodes.column(Node.role)[dated].tolist())


@lru_cache(maxsize=1024)
def _pace(speed: float, hours_per_week: float) -> tuple[int, int]:
    """Return the working seconds that a second of work takes, as a numerator and a denominator.

    The numerator is small enough that its product with any amount of work fits in 63 bits.
    """
    pace: Fraction = 168 / (exact(hours_per_week) * exact(speed))
    return pace.limit_denominator(2**30 // math.ceil(pace)).as_integer_ratio()
