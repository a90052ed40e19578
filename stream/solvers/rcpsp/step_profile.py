"""The free capacity of each resource as a step function of time.

Invariant: a resource's steps are sorted by time, the first is at 0, and the last has the whole
capacity free. Steps that a placement leaves equal to their neighbours are merged, so unbroken work
on a resource for one activity at a time is a single step. No cost depends on the size of a time or
of an amount.

Many activities that are ready early would each scan the same full part of a profile. So demands of
the same amount and a similar duration share a `FullSpan`, which they skip. It stays true, because
capacity is only ever taken until the profile is cleared.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.rcpsp.project import ENDLESS, Activity, Demand, Network
from stream.storage.table import Fields, Flag, Indices, Int64, Rows, new_rows

SHORT_PROFILE = 64  # up to so many steps, scanning is quicker than keeping a `FullSpan`
CLASSES_PER_DOUBLING = 4  # of the durations that count as similar
STEPS_PER_EFFORT = 16  # scanning so many steps takes about as long as placing an activity


class Step(Fields):
    time: Int64
    free: Int64  # from `time` until the next step


class Resource(Fields):
    first: Int64  # its steps are `first` up to `last`, and step `last` is at ENDLESS
    last: Int64
    reserved: Int64  # the rows from `first` on that are set aside for it
    cursor: Int64  # the step at which its last search ended


class FullSpan(Fields):
    """No work of at least this duration can start from `start` until before `end`."""

    start: Int64
    end: Int64
    duration: Int64


class Usage(Fields):
    reserved: Int64  # the rows of `steps` that are set aside for resources
    scanned: Int64  # the steps passed for the activity that is being placed
    exhausted: Flag  # `steps` was too short, so the profile is wrong until it has been enlarged


class StepProfile(NamedTuple):
    steps: Rows[Step]
    resources: Rows[Resource]
    full_spans: Rows[FullSpan]
    full_span_of: Indices  # by demand
    usage: Rows[Usage]  # one row


def step_profile_of(network: Network) -> StepProfile:
    """Return a profile that has yet to be cleared."""
    activities: Any = network.activities
    demands: Any = network.demands
    held, amounts = demands[Demand.resource].astype(np.int64), demands[Demand.amount]

    # A demand adds at most two steps, unless another resource interrupts its activity.
    sizes = 2 * np.bincount(held, minlength=len(network.capacities)) + 4
    resources, usage = new_rows(Resource, len(sizes)), new_rows(Usage, 1)
    resources[Resource.first], resources[Resource.reserved] = np.cumsum(sizes) - sizes, sizes
    usage[Usage.reserved] = sizes.sum()

    unbroken = np.where(activities[Activity.interruptible], 1, activities[Activity.duration])
    counts = activities[Activity.last_demand] - activities[Activity.first_demand]
    durations = np.repeat(unbroken, counts)
    similar = (np.log2(durations) * CLASSES_PER_DOUBLING).astype(np.int64)
    listed = np.lexsort((durations, similar, amounts, held))
    is_first = np.diff(np.stack([held, amounts, similar])[:, listed], prepend=-1).any(axis=0)
    full_spans, full_span_of = new_rows(FullSpan, is_first.sum()), np.empty_like(listed)
    full_spans[FullSpan.duration] = durations[listed][is_first]
    full_span_of[listed] = np.cumsum(is_first) - 1
    return StepProfile(new_rows(Step, sizes.sum()), resources, full_spans, full_span_of, usage)


def enlarged(profile: StepProfile) -> StepProfile:
    """Return an exhausted profile with twice as many rows for steps. It has yet to be cleared."""
    profile.usage[0].exhausted = False
    return profile._replace(steps=new_rows(Step, 2 * len(profile.steps)))


@jit_inline
def clear_steps(network: Network, profile: StepProfile) -> None:
    """Free all capacity."""
    for index in range(len(profile.resources)):
        resource = profile.resources[index]
        resource.cursor, resource.last = resource.first, resource.first + 1
        first, last = profile.steps[resource.first], profile.steps[resource.last]
        first.time, first.free = 0, network.capacities[index]
        last.time, last.free = ENDLESS, -ENDLESS
    for index in range(len(profile.full_spans)):
        profile.full_spans[index].start = profile.full_spans[index].end = 0


@jit_inline
def take_steps(
    network: Network, profile: StepProfile, activity: Activity, start: int, end: int
) -> None:
    """Take capacity for an activity from `start` to `end`, whether or not there is room."""
    for index in range(activity.first_demand, activity.last_demand):
        demand = network.demands[index]
        resource = profile.resources[demand.resource]
        if _reserve_two_steps(profile, resource):
            _take(profile, resource, demand.amount, start, end)


@jit_inline
def place_in_steps(
    network: Network, profile: StepProfile, activity: Activity, ready: int
) -> tuple[int, int, int]:
    """Give an activity the earliest time with room. Return its start, its end and the effort."""
    start, end, left = -1, ready, activity.duration
    profile.usage[0].scanned = 0
    while left:
        moment = _earliest(network, profile, activity, end, 1 if activity.interruptible else left)
        end = moment + left
        if activity.interruptible:
            end = _room_until(network, profile, activity, end)
        take_steps(network, profile, activity, moment, end)
        start, left = moment if start < 0 else start, left - (end - moment)
    return start, end, profile.usage[0].scanned // STEPS_PER_EFFORT


@jit_inline
def _earliest(
    network: Network, profile: StepProfile, activity: Activity, moment: int, duration: int
) -> int:
    """Return the first moment from which all the demands have room, and leave the cursors there."""
    first, last = widen(activity.first_demand), widen(activity.last_demand)
    index, agreed = first, 0
    while agreed < last - first:
        demand, found = network.demands[index], moment
        resource = profile.resources[demand.resource]
        if resource.last - resource.first > SHORT_PROFILE:
            span = profile.full_spans[profile.full_span_of[index]]
            found = _skip_full_span(profile, resource, demand.amount, span, moment)
        found = _scan(profile, resource, demand.amount, found, duration)
        moment, agreed = found, agreed + 1 if found == moment else 1
        index = index + 1 if index + 1 < last else first
    return moment


@jit_inline
def _skip_full_span(
    profile: StepProfile, resource: Resource, amount: int, span: FullSpan, moment: int
) -> int:
    """Return the first moment with room for the span's duration, and keep the longest span."""
    is_inside = span.start <= moment <= span.end
    found = _scan(profile, resource, amount, span.end if is_inside else moment, span.duration)
    if is_inside:
        span.end = found
    elif found - moment > span.end - span.start:
        span.start, span.end = moment, found
    return found


@jit_inline
def _scan(profile: StepProfile, resource: Resource, amount: int, moment: int, duration: int) -> int:
    """Return the first moment from which one resource has room, and leave its cursor there."""
    steps = profile.steps
    index = began = cursor = _seek(profile, resource, moment)
    while steps[index].time < moment + duration:
        is_full = steps[index].free < amount
        index += 1
        moment, cursor = steps[index].time if is_full else moment, index if is_full else cursor
    resource.cursor = cursor
    profile.usage[0].scanned += index - began + STEPS_PER_EFFORT
    return moment


@jit_inline
def _room_until(network: Network, profile: StepProfile, activity: Activity, end: int) -> int:
    """Return the first time after the cursors at which a demand lacks room, or else `end`."""
    for index in range(activity.first_demand, activity.last_demand):
        demand = network.demands[index]
        step = profile.resources[demand.resource].cursor
        while profile.steps[step].time < end and profile.steps[step].free >= demand.amount:
            step += 1
        end = min(end, profile.steps[step].time)
    return end


@jit_inline
def _seek(profile: StepProfile, resource: Resource, moment: int) -> int:
    """Return the step in which a moment lies."""
    steps, index = profile.steps, resource.cursor
    if steps[index].time <= moment < steps[index + 1].time:
        return index
    index, count = resource.first, resource.last - resource.first
    while count > 1:
        half = count >> 1
        index, count = index + half if steps[index + half].time <= moment else index, count - half
    return index


@jit_inline
def _take(profile: StepProfile, resource: Resource, amount: int, start: int, end: int) -> None:
    steps, first = profile.steps, _seek(profile, resource, start)
    if steps[first].time < start:
        first += 1
        _split(profile, resource, first, start)
    index = first
    while steps[index].time < end:
        if steps[index + 1].time > end:
            _split(profile, resource, index + 1, end)
        steps[index].free -= amount
        index += 1
    if steps[index].free == steps[index - 1].free:
        _merge(profile, resource, index)
    if first > resource.first and steps[first].free == steps[first - 1].free:
        _merge(profile, resource, first)
    resource.cursor = min(first, resource.last - 1)


@jit_inline
def _split(profile: StepProfile, resource: Resource, index: int, time: int) -> None:
    """Split the step before `index` at a time, so that its second part is step `index`."""
    for moved in range(resource.last, index - 2, -1):
        profile.steps[moved + 1] = profile.steps[moved]
    profile.usage[0].scanned += resource.last - index
    profile.steps[index].time = time
    resource.last += 1


@jit_inline
def _merge(profile: StepProfile, resource: Resource, index: int) -> None:
    """Merge a step into the one before it."""
    for moved in range(index, resource.last):
        profile.steps[moved] = profile.steps[moved + 1]
    profile.usage[0].scanned += resource.last - index
    resource.last -= 1


@jit_inline
def _reserve_two_steps(profile: StepProfile, resource: Resource) -> bool:
    """Move a resource's steps to more rows if need be. Return False if there are none left."""
    usage, count = profile.usage[0], resource.last + 1 - resource.first
    if count + 2 <= resource.reserved:
        return True
    if usage.reserved + 2 * resource.reserved > len(profile.steps):
        usage.exhausted = True
        return False
    for offset in range(count):
        profile.steps[usage.reserved + offset] = profile.steps[resource.first + offset]
    resource.first = resource.cursor = usage.reserved
    resource.last, resource.reserved = resource.first + count - 1, 2 * resource.reserved
    usage.reserved += resource.reserved
    return True
