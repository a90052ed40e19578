"""The free capacity of each resource at each tick: a fast path for projects with coarse times.

It gives the same schedules as `step_profile`. One comparison tells which ticks of a *window* have
room for a demand, as the bits of a number, so an activity is usually placed without any loop over
time. That needs every duration to fit in a window.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from stream.jit.decorators import jit_inline
from stream.solvers.rcpsp.project import Activity, Arc, Network
from stream.solvers.rcpsp.vectors import LANES, at_least, subtract

WINDOW = LANES - 1  # ticks; the sign bit is left unused
MAX_ACTIVITIES = 20_000  # beyond this, the step profile gains more by skipping what is full
MAX_CELLS = 512  # resources times ticks for each activity; beyond this, clearing costs too much
_WHOLE_WINDOW = (1 << WINDOW) - 1


class TickProfile(NamedTuple):
    free: Any  # by resource and then by tick
    ticks: int  # for each resource; 0 if the project does not suit this profile


NO_TICK_PROFILE = TickProfile(np.empty(0, np.int16), 0)


def tick_profile_of(network: Network) -> TickProfile:
    """Return an empty profile, or NO_TICK_PROFILE if the project does not suit one."""
    activities: Any = network.activities
    arcs: Any = network.arcs
    count, capacities = len(activities), network.capacities
    durations = activities[Activity.duration]
    holding = activities[Activity.last_demand] > activities[Activity.first_demand]
    if count > MAX_ACTIVITIES or not holding.any() or durations[holding].max() > WINDOW:
        return NO_TICK_PROFILE
    # No forward schedule passes the horizon. A backward one has releases up to the horizon.
    lags = np.maximum(arcs[Arc.lag][: len(arcs) // 2], 0)
    horizon = int(activities[Activity.release].max() + durations.sum() + lags.sum())
    if horizon * len(capacities) > MAX_CELLS * count or capacities.max() > np.iinfo(np.int16).max:
        return NO_TICK_PROFILE
    ticks = 2 * (horizon + LANES)
    return TickProfile(np.repeat(capacities.astype(np.int16), ticks), ticks)


@jit_inline
def clear_ticks(network: Network, profile: TickProfile, until: int) -> None:
    """Free all capacity, of which none is taken from `until` on."""
    for resource in range(len(network.capacities)):
        free, capacity = profile.free[resource * profile.ticks :], network.capacities[resource]
        for tick in range(until):
            free[tick] = capacity


@jit_inline
def pin_in_ticks(network: Network, profile: TickProfile, activity: Activity, start: int) -> None:
    """Take capacity for an activity from `start` on, whether or not there is room."""
    _take(network, profile, activity, start, _WHOLE_WINDOW >> max(WINDOW - activity.duration, 0))


@jit_inline
def place_in_ticks(
    network: Network, profile: TickProfile, activity: Activity, ready: int
) -> tuple[int, int, int]:
    """Give an activity the earliest time with room. Return its start, its end and the effort."""
    if activity.interruptible:
        return _fill(network, profile, activity, ready)
    window, duration, effort = ready, activity.duration, 1
    while True:
        starts = room = _room(network, profile, activity, window)
        length = 1  # `starts` has the ticks at which so many ticks in a row have room
        for _ in range(6):
            shift = min(length, duration - length)
            starts, length = starts & starts >> shift, length + shift
        if starts:
            start = window + trailing_zeros(starts)
            _take(network, profile, activity, start, _WHOLE_WINDOW >> WINDOW - duration)
            return start, start + duration, effort
        window, effort = window + _bit_length(room ^ _WHOLE_WINDOW), effort + 1


@jit_inline
def _fill(
    network: Network, profile: TickProfile, activity: Activity, window: int
) -> tuple[int, int, int]:
    """Place an activity that may be interrupted, in the first ticks that have room."""
    start, left, effort = -1, activity.duration, 1
    while True:
        unused = room = _room(network, profile, activity, window)
        if room:
            start = window + trailing_zeros(room) if start < 0 else start
            while unused and left:
                unused, left = unused & unused - 1, left - 1
            _take(network, profile, activity, window, room ^ unused)
            if not left:
                return start, window + _bit_length(room ^ unused), effort
        window, effort = window + WINDOW, effort + 1


@jit_inline
def _room(network: Network, profile: TickProfile, activity: Activity, window: int) -> int:
    """Return a bit for each tick of the window at which all the activity's demands have room."""
    room, index = _WHOLE_WINDOW, activity.first_demand
    while index < activity.last_demand:
        demand = network.demands[index]
        room &= at_least(profile.free, demand.resource * profile.ticks + window, demand.amount)
        index += 1
    return room


@jit_inline
def _take(
    network: Network, profile: TickProfile, activity: Activity, window: int, ticks: int
) -> None:
    index = activity.first_demand
    while index < activity.last_demand:
        demand = network.demands[index]
        subtract(profile.free, demand.resource * profile.ticks + window, demand.amount, ticks)
        index += 1


@jit_inline
def _bit_length(bits: int) -> int:
    length: int = LANES - leading_zeros(bits)
    return length
