"""Resource profiles: how many units of a role are in use over time, as a step function.

A task is fitted into the profiles of all the roles that it holds at once. That takes one step for
each change of a profile between the task's ready time and its end, however many units or seconds
those are. A full reschedule keeps a whole profile for each shared role. A repair builds one for
the time that it looks at.
"""

from typing import NamedTuple

from stream.jit.casts import widen
from stream.jit.decorators import jit
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.arithmetic import Hours, between, end_after, next_working_second
from stream.planning.worktime.limits import NEVER, PAST

# Each step is its start, the units in use until the next step, and a segment that is near it. The
# first step starts before all time, and the last has no units in use.
Profile = list[tuple[int, int, int]]


class Shape(NamedTuple):
    """How a task's work may be laid out in time."""

    calendar: int
    duration: int
    interruptible: bool
    earliest_end: int  # it holds its roles until then, even if its work is over sooner
    closes: int  # the search gives up once the task would end after this


@jit
def new_profile() -> Profile:
    return [(widen(2 * PAST), widen(0), widen(0))]


@jit
def step_at(profile: Profile, moment: int) -> int:
    """Return the position of the step that holds at a moment."""
    low, high = 0, len(profile) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if profile[middle][0] <= moment else (low, middle - 1)
    return low


@jit
def append_change(profile: Profile, moment: int, units: int) -> None:
    """Add some units, or take some away, from a moment on that is not before the last step."""
    start, in_use, _ = profile[-1]
    if start == moment:
        profile.pop()
    profile.append((moment, in_use + units, 0))


@jit
def add_use(profile: Profile, span: tuple[int, int], units: int, segment: int) -> None:
    """Add the units that a segment holds during its span."""
    first = _begin_step(profile, span[0])
    for position in range(first, _begin_step(profile, span[1])):
        start, in_use, near = profile[position]
        profile[position] = start, in_use + units, segment if position == first else near


@jit
def _begin_step(profile: Profile, moment: int) -> int:
    """Make sure that a step starts at a moment, and return its position."""
    position = step_at(profile, moment)
    start, in_use, near = profile[position]
    if start != moment:
        position += 1
        profile.insert(position, (moment, in_use, near))
    return position


@jit
def first_excess(profile: Profile, span: tuple[int, int], limit: int) -> int:
    """Return the first moment of a span at which more than `limit` units are in use, or NEVER."""
    position = step_at(profile, span[0])
    while position < len(profile) and profile[position][0] < span[1]:
        if profile[position][1] > limit:
            return max(profile[position][0], span[0])
        position += 1
    return NEVER


@jit
def fit_into(
    profiles: list[Profile],
    limits: list[tuple[int, int]],
    hours: Hours,
    shape: Shape,
    moment: int,
    spans: Spans,
) -> tuple[int, int]:
    """Fit a task's work, from a moment on, into the time in which all its roles have room.

    `limits` has, for each of those roles, the number of its profile and the most units that others
    may use beside the task. Every span but the last is added to `spans`. Returns the moment from
    which the last span is free, and its end.
    """
    calendar, left = shape.calendar, shape.duration
    positions = [step_at(profiles[number], moment) for number, _ in limits]
    while True:
        moment = next_working_second(hours, calendar, moment)
        has_room_from = _skip_full(profiles, limits, positions, moment)
        if has_room_from > moment:
            moment = has_room_from
            continue
        end = end_after(hours, calendar, moment, left)
        held_until = max(end, shape.earliest_end)
        if held_until > shape.closes:
            return moment, end
        full_from = _next_full(profiles, limits, positions, held_until)
        if full_from == held_until:
            return moment, end
        if shape.interruptible and full_from < end:
            free = between(hours, calendar, moment, full_from)
            spans.append((moment, end_after(hours, calendar, moment, free)))
            left -= free
        moment = full_from


@jit
def _skip_full(
    profiles: list[Profile], limits: list[tuple[int, int]], positions: list[int], moment: int
) -> int:
    """Move on over the steps in which one role after another is full, and return the time then."""
    for entry in range(len(limits)):
        number, limit = limits[entry]
        profile, position = profiles[number], positions[entry]
        while position + 1 < len(profile) and profile[position + 1][0] <= moment:
            position += 1
        while profile[position][1] > limit:
            position += 1
        positions[entry], moment = position, max(moment, profile[position][0])
    return moment


@jit
def _next_full(
    profiles: list[Profile], limits: list[tuple[int, int]], positions: list[int], until: int
) -> int:
    """Return when the first of the roles is next full, or `until` if none is before then."""
    for entry in range(len(limits)):
        number, limit = limits[entry]
        profile, position = profiles[number], positions[entry] + 1
        while position < len(profile) and profile[position][0] < until:
            if profile[position][1] > limit:
                until = profile[position][0]
            position += 1
    return until
