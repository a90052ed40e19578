"""The serial schedule generation scheme, which turns an activity list into a schedule.

Pinned activities take their time first. The others follow in the order of the list, and each takes
the earliest time with room. A *pass* over the list can be paused after any activity.

A backward pass does the same in mirrored time, which runs back from the end of an earlier schedule.
There the limits act as releases, and the releases are ignored.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.decorators import jit_inline, jit_no_refcount
from stream.solvers.rcpsp.lists import Scratch, copy_list, raise_keys_along_links, sort_by
from stream.solvers.rcpsp.project import FORWARD, Activity, Network
from stream.solvers.rcpsp.step_profile import (
    StepProfile,
    clear_steps,
    enlarged,
    place_in_steps,
    step_profile_of,
    take_steps,
)
from stream.solvers.rcpsp.tick_profile import (
    TickProfile,
    clear_ticks,
    pin_in_ticks,
    place_in_ticks,
    tick_profile_of,
)
from stream.storage.table import Fields, Indices, Int64, Rows, new_rows

MAX_EXCESS = 2**58
ARCS_PER_EFFORT = 16  # following so many arcs takes about as long as placing an activity


class Pass(Fields):
    direction: Int64
    mirror: Int64  # in a backward pass, the forward time that is its time 0
    position: Int64  # how many activities of the list have been placed
    makespan: Int64
    excess: Int64  # in a forward pass, the sum of the times by which limits are passed


class Schedule(NamedTuple):
    """An activity list, and the schedule that a pass makes of it."""

    order: Any  # the list
    moments: Indices  # the start of each activity, followed by its end
    passes: Rows[Pass]  # one row
    ticks: TickProfile  # used if it has any ticks
    steps: StepProfile


def new_schedule(network: Network) -> Schedule:
    """Return the list of the activities by number, before a forward pass."""
    count = len(network.activities)
    return Schedule(
        np.arange(count, dtype=np.uint32),
        np.zeros(2 * count, np.int64),
        new_rows(Pass, 1),
        tick_profile_of(network),
        step_profile_of(network),
    )


def begin_again(schedule: Schedule) -> Schedule:
    """Return a schedule whose step profile is exhausted with a larger one, to repeat its pass."""
    schedule.passes[0].position = 0
    return schedule._replace(steps=enlarged(schedule.steps))


@jit_inline
def begin_pass(schedule: Schedule, direction: int, mirror: int) -> None:
    current = schedule.passes[0]
    current.direction, current.mirror, current.position = direction, mirror, 0


@jit_no_refcount
def continue_pass(network: Network, schedule: Schedule, budget: int) -> int:
    """Place activities until the list or the budget of effort ends. Return the budget left."""
    current, moments = schedule.passes[0], schedule.moments
    if not current.position:
        _clear_and_pin(network, schedule)
    first_arcs, count = network.first_arcs[current.direction], len(schedule.order)
    position, makespan, excess = current.position, current.makespan, current.excess
    while position < count and budget > 0:
        index = schedule.order[position]
        activity = network.activities[index]
        start = ready = _release(current, activity)
        arc, last_arc = first_arcs[index], first_arcs[index + 1]
        budget -= 1 + (last_arc - arc) // ARCS_PER_EFFORT
        for each in range(arc, last_arc):
            ready = max(ready, moments[network.arcs[each].moment] + network.arcs[each].lag)
        if activity.pinned or activity.first_demand == activity.last_demand:
            start = start if activity.pinned else ready
            end, effort = start + activity.duration, 0
        elif schedule.ticks.ticks:
            start, end, effort = place_in_ticks(network, schedule.ticks, activity, ready)
        else:
            start, end, effort = place_in_steps(network, schedule.steps, activity, ready)
        moments[2 * index], moments[2 * index + 1] = start, end
        excess = min(excess + max(end - activity.limit, 0), MAX_EXCESS)
        position, makespan, budget = position + 1, max(makespan, end), budget - effort
    current.position, current.makespan, current.excess = position, makespan, excess
    return budget


@jit_inline
def _release(current: Pass, activity: Activity) -> int:
    backward = max(current.mirror - activity.limit, 0)
    return activity.release if current.direction == FORWARD else backward


@jit_inline
def _clear_and_pin(network: Network, schedule: Schedule) -> None:
    current = schedule.passes[0]
    if schedule.ticks.ticks:
        clear_ticks(network, schedule.ticks, current.makespan)
    else:
        clear_steps(network, schedule.steps)
    current.makespan = current.excess = 0
    for index in network.pinned:
        activity = network.activities[index]
        start = _release(current, activity)
        if schedule.ticks.ticks:
            pin_in_ticks(network, schedule.ticks, activity, start)
        else:
            take_steps(network, schedule.steps, activity, start, start + activity.duration)


@jit_no_refcount
def list_by_time(
    network: Network, schedule: Schedule, direction: int, order: Any, scratch: Scratch
) -> None:
    """Write into `order` the list of a finished pass's activities, for a pass in some direction.

    They are listed by their starts as that direction sees them. `order` may be the schedule's own.
    """
    current, moments, count = schedule.passes[0], schedule.moments, len(order)
    if direction == current.direction:
        copy_list(schedule.order, order)
        for index in range(count):
            scratch.keys[index] = moments[2 * index]
    else:
        for position in range((count + 1) // 2):
            opposite = count - 1 - position
            order[position], order[opposite] = schedule.order[opposite], schedule.order[position]
        for index in range(count):
            scratch.keys[index] = current.makespan - moments[2 * index + 1]
    if network.overlaps:
        raise_keys_along_links(network, direction, order, scratch.keys)
    sort_by(order, scratch.keys, current.makespan, scratch)
