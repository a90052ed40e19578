"""When an item began and finished, and how that is known. Only a reported date is an actual one."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from stream.planning import history
from stream.planning.model import BY_ASSUMPTION, DONE, Node
from stream.values import FIRST_SECOND, LAST_SECOND


class Origin(IntEnum):
    """From the surest to the least sure."""

    REPORTED = 0
    ASSUMED = 1
    INFERRED = 2


class PastDate(NamedTuple):
    time: int | None = None  # None if it has not happened, or is not known
    origin: Origin = Origin.INFERRED

    @property
    def reported(self) -> int | None:
        return self.time if self.origin == Origin.REPORTED else None

    @property
    def assumed(self) -> int | None:
        return self.time if self.origin == Origin.ASSUMED else None

    @property
    def stated(self) -> int | None:
        """The time, unless it was merely worked out from the work spent."""
        return None if self.origin == Origin.INFERRED else self.time


UNKNOWN = PastDate()


def real(seconds: int) -> int | None:
    """None for "long ago" and "never"."""
    return seconds if FIRST_SECOND <= seconds <= LAST_SECOND else None


def start_of(task: Node) -> PastDate:
    if not (task.begun or task.kind == DONE):
        return UNKNOWN
    return _past_date(task.began, history.reported_start(task), task.start_source)


def finish_of(task: Node) -> PastDate:
    if task.kind != DONE:
        return UNKNOWN
    return _past_date(task.finished, history.reported_finish(task), task.finish_source)


def combined(dates: list[PastDate], pick: Callable[[list[int]], int]) -> PastDate:
    """A deliverable's date is only as sure as the least sure of those that it is picked from."""
    times = [each.time for each in dates if each.time is not None]
    return PastDate(pick(times), max(each.origin for each in dates)) if times else UNKNOWN


def _past_date(time: int, reported: int | None, source: int) -> PastDate:
    if real(time) is None:
        return UNKNOWN
    if reported is not None:
        return PastDate(reported, Origin.REPORTED)
    return PastDate(time, Origin.ASSUMED if source == BY_ASSUMPTION else Origin.INFERRED)
