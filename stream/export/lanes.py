"""Stacks the work of a pool in lanes, so that a chart hides none of it behind other work."""

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import TypeVar

from stream.wire.calendars import Span

Work = TypeVar("Work")


def in_lanes(pieces: Iterable[tuple[Span, Work]]) -> list[list[tuple[Span, Work]]]:
    """Divide spans among as few lanes as hold them without overlap, each lane sorted by start.

    This is greedy interval partitioning: a span takes the first lane that is free at its start. One
    without length goes in the first lane.
    """
    lanes: list[list[tuple[Span, Work]]] = [[]]
    free, busy = [0], list[tuple[int, int]]()  # a busy lane comes after the time at which it ends
    for (start, end), work in sorted(pieces, key=lambda piece: piece[0][0]):
        while busy and busy[0][0] <= start:
            heappush(free, heappop(busy)[1])
        lane = 0
        if start < end:
            lane = heappop(free) if free else len(lanes)
            heappush(busy, (end, lane))
        if lane == len(lanes):
            lanes.append([])
        lanes[lane].append(((start, end), work))
    return lanes
