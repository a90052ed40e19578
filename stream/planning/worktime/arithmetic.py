"""Arithmetic in working time. Each step costs a few binary searches, however far it goes.

A calendar counts its working seconds: `worked` takes a moment to the count, and `moment_of` takes
a count back to a moment. A calendar is a tree of *intervals*. An interval is open, or is closed, or
follows a list of further intervals, which may be shifted in time and repeated:

    days off and extra days ──► the eras of a time zone ──► the shifts of a week
    (closed, open or usual)     (one offset from UTC each)  (repeated)

A role's own days off may follow the workspace's, and absences are further lists on top. Row `r` is
the root for role `r`. The roots for the common hours of several roles follow. A row of zeros is
always open. Counts have no fixed origin: only their differences mean anything. `calendar_index`
builds the rows.
"""

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Flag, Int32, Int64, Row, Rows


class Interval(Row):
    start: Int64  # it lasts until the next in its list starts
    worked: Int64  # the count at `start`
    count_offset: Int64  # added to the count of what it follows
    offset: Int32  # added to a moment before it is looked up in that list
    first: Int32  # the first and the last row of the list that it follows; 0 if there is none
    last: Int32
    closed: Flag
    period: Int64  # the seconds after which that list repeats; 0 if it does not
    work_per_period: Int64  # the working seconds in a period


Hours = Rows[Interval]


@jit_no_refcount
def worked(hours: Hours, index: int, moment: int) -> int:
    """Return the count of working seconds before a moment."""
    interval, count = hours[index], 0
    while interval.first:
        count, moment = count + interval.count_offset, moment + interval.offset
        low, high = widen(interval.first), widen(interval.last)
        if interval.period:
            periods = (moment - hours[low].start) // interval.period
            count += periods * interval.work_per_period
            moment -= periods * interval.period
        while low < high:
            middle = (low + high + 1) >> 1
            low, high = (middle, high) if hours[middle].start <= moment else (low, middle - 1)
        interval = hours[low]
    return count + interval.count_offset + (0 if interval.closed else moment)


@jit_no_refcount
def moment_of(hours: Hours, index: int, count: int) -> int:
    """Return when the working second with this count begins, or PAST or NEVER if there is none."""
    interval, moment = hours[index], 0
    while interval.first:
        count, moment = count - interval.count_offset, moment - interval.offset
        low, high = widen(interval.first), widen(interval.last)
        if interval.period:
            periods = (count - hours[low].worked) // interval.work_per_period
            count -= periods * interval.work_per_period
            moment += periods * interval.period
        if count < hours[low].worked:
            return PAST
        while low < high:
            middle = (low + high + 1) >> 1
            low, high = (middle, high) if hours[middle].worked <= count else (low, middle - 1)
        interval = hours[low]
    if interval.closed:
        return PAST if count < interval.count_offset else NEVER
    return max(min(moment + count - interval.count_offset, NEVER), PAST)


@jit_entry
def next_working_second(hours: Hours, role: int, moment: int) -> int:
    """Return the first working second from a moment on."""
    return start_after(hours, role, moment, 0)


@jit_entry
def start_after(hours: Hours, role: int, moment: int, seconds: int) -> int:
    """Return the *last* moment that lies so many working seconds later, or earlier if negative.

    Between two shifts, that is the start of the second one.
    """
    return moment_of(hours, role, worked(hours, role, moment) + seconds)


@jit_entry
def end_after(hours: Hours, role: int, moment: int, seconds: int) -> int:
    """Return the *first* moment that lies so many working seconds later, or earlier if negative.

    Between two shifts, that is the end of the first one.
    """
    last_second = start_after(hours, role, moment, seconds - 1)
    return last_second + 1 if PAST < last_second < NEVER else last_second


@jit_entry
def between(hours: Hours, role: int, start: int, end: int) -> int:
    """Return the working seconds from `start` to `end`, or 0 if `end` is not later."""
    return worked(hours, role, end) - worked(hours, role, start) if start < end else 0


@jit_entry
def tally(hours: Hours, first: int, last: int) -> None:
    """Set the counts of a new list, so that they run on from each interval to the next."""
    count = 0
    for index in range(first, last + 1):
        interval = hours[index]
        interval.count_offset += count - worked(hours, index, interval.start)
        interval.worked = count
        count = worked(hours, index, hours[min(index + 1, last)].start)
