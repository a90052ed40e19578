"""Splits a resource that does several tasks at once into lanes that each do one at a time."""

from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace

from stream.readers.mspdi.tasks import Task

_ROUNDING = 1e-6


def lanes_of(bookings: list[tuple[Task, float]], capacity: float) -> Iterator[tuple[Task, int]]:
    """Give each task a lane, from 1, by the dates in the file.

    Tasks that overlap get different lanes while their units fit the capacity. One that overbooks
    the resource queues in the lane that comes free first.
    """
    busy: list[tuple[float, int, float]] = []  # until when, the lane, and its units
    free: list[int] = []
    in_use = 0.0
    for task, units in sorted(bookings, key=lambda booking: _span(booking[0])):
        start, end = _span(task)
        while busy and busy[0][0] <= start:
            _, lane, freed = heappop(busy)
            heappush(free, lane)
            in_use -= freed
        if task.is_done or not task.work:
            lane = 1
        elif busy and in_use + units > capacity + _ROUNDING:
            until, lane, held = busy[0]
            heapreplace(busy, (until + end - start, lane, held))
        else:
            lane = heappop(free) if free else len(busy) + 1
            heappush(busy, (end, lane, units))
            in_use += units
        yield task, lane


def _span(task: Task) -> tuple[float, float]:
    """Return a task's start and end in seconds. Tasks without dates are taken to start together."""
    start, end = task.record.get("Start"), task.record.get("Finish")
    if not start or not end:
        return 0, task.work
    return (start - start.min).total_seconds(), (end - end.min).total_seconds()
