"""Resource profiles: how many units of a role are in use over time, as a step function.

A task is fitted into the profiles of all the roles that it holds at once. That takes one step for
each change of a profile between the task's ready time and its end, however many units or seconds
those are. A full reschedule keeps a whole profile for each shared role, in `profile_index`. A
repair builds one for the time that it looks at.

The steps of several profiles lie in one array, and each profile is a linked list through it. Its
first step starts before all time. Its last starts after all time, and the one before is empty.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import append
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_inline, jit_no_refcount
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.arithmetic import Hours, between, end_after, next_working_second
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Fields, Indices, Int32, Int64, Rows, dtype_of

BEFORE_ALL, AFTER_ALL = 4 * PAST, 4 * NEVER


class Step(Fields):
    start: Int64
    in_use: Int64  # until the next step starts
    next: Int32
    near: Int32  # a segment that starts about then, where a search of the timeline can begin


_STEP = dtype_of(Step)
Steps = Rows[Step]

# Cursors have a row for each role that a task holds. It has a step of that role's profile that is
# not after the moment at hand, and the most units that others may use beside the task.
Cursors = Indices
POSITION, LIMIT = range(2)


class Shape(NamedTuple):
    """How a task's work may be laid out in time."""

    calendar: int
    duration: int
    interruptible: bool
    earliest_end: int  # it holds its roles until then, even if its work is over sooner
    closes: int  # the search gives up once the task would end after this


@jit
def new_steps(count: int) -> Steps:
    return np.empty(count, _STEP)


@jit_inline
def set_step(steps: Steps, position: int, start: int, in_use: int) -> None:
    """Write a step that is followed by the next one in the array."""
    step = steps[position]
    step.start, step.in_use, step.next, step.near = start, in_use, position + 1, 0


@jit_inline
def step_at(steps: Steps, position: int, moment: int) -> int:
    """Return the step that holds at a moment, given a step that starts no later."""
    while steps[steps[position].next].start <= moment:
        position = widen(steps[position].next)
    return position


@jit_inline
def first_excess(steps: Steps, position: int, until: int, limit: int) -> int:
    """Return the start of the first step from this one on that is over a limit, or else `until`."""
    while steps[position].start < until:
        if steps[position].in_use > limit:
            return steps[position].start
        position = widen(steps[position].next)
    return until


@jit_no_refcount
def fit_into(
    steps: Steps, cursors: Cursors, hours: Hours, shape: Shape, moment: int, spans: Spans
) -> tuple[int, int]:
    """Fit a task's work, from a moment on, into the time in which all its roles have room.

    Every span but the last is added to `spans`. Returns the moment from which the last span is
    free, and its end.
    """
    calendar, left = shape.calendar, shape.duration
    while True:
        moment = next_working_second(hours, calendar, moment)
        has_room_from = _skip_full(steps, cursors, moment)
        if has_room_from > moment:
            moment = has_room_from
            continue
        end = end_after(hours, calendar, moment, left)
        held_until = max(end, shape.earliest_end)
        if held_until > shape.closes:
            return moment, end
        full_from = _next_full(steps, cursors, held_until)
        if full_from == held_until:
            return moment, end
        if shape.interruptible and full_from < end:
            free = between(hours, calendar, moment, full_from)
            append(spans, moment, end_after(hours, calendar, moment, free))
            left -= free
        moment = full_from


@jit_no_refcount
def first_gap(
    steps: Steps, cursors: Cursors, hours: Hours, calendar: int, span: tuple[int, int], needed: int
) -> tuple[int, int]:
    """Look within a span for the start of a gap that has the `needed` working seconds.

    Returns that start, or else the first moment after the span at which there may be a gap. The
    second result is a bound on the working seconds of the gaps that were too short.
    """
    moment, longest = span[0], 0
    while True:
        has_room_from = _skip_full(steps, cursors, moment)
        if has_room_from > moment:
            moment = has_room_from
            continue
        if moment >= span[1]:
            return moment, longest
        full_from = _next_full(steps, cursors, moment + needed)
        length = full_from - moment
        if length == needed:  # only a gap that is long enough on the clock is worth counting
            end = end_after(hours, calendar, moment, needed)
            full_from = _next_full(steps, cursors, end) if end > full_from else end
            if full_from == end:
                return moment, longest
            length = between(hours, calendar, moment, full_from)
        moment, longest = full_from, max(longest, length)


@jit_inline
def _skip_full(steps: Steps, cursors: Cursors, moment: int) -> int:
    """Move on over the steps in which one role after another is full, and return the time then."""
    for row in range(len(cursors)):
        position = step_at(steps, cursors[row, POSITION], moment)
        while steps[position].in_use > cursors[row, LIMIT]:
            position = widen(steps[position].next)
        cursors[row, POSITION], moment = position, max(moment, steps[position].start)
    return moment


@jit_inline
def _next_full(steps: Steps, cursors: Cursors, until: int) -> int:
    """Return when the first of the roles is next full, or `until` if none is before then."""
    for row in range(len(cursors)):
        until = first_excess(steps, cursors[row, POSITION], until, cursors[row, LIMIT])
    return until
