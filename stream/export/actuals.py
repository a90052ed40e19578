"""When an item began and finished, and how that is known. Only a reported date is an actual one."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from stream.planning.model import item_dates
from stream.planning.model.nodes import BY_ASSUMPTION, DONE, FullNode
from stream.wire.values import FIRST_SECOND, LAST_SECOND


class Origin(IntEnum):
    """How a date is known, from the surest to the least sure."""

    REPORTED = 0
    ASSUMED = 1
    PLANNED = 2  # of a milestone or an appointment that has happened
    INFERRED = 3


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
        """The time, if it was reported or assumed."""
        return self.time if self.origin <= Origin.ASSUMED else None


UNKNOWN = PastDate()


def time_or_none(seconds: int) -> int | None:
    """Return a time, or None if it stands for "long ago" or "never"."""
    return seconds if FIRST_SECOND <= seconds <= LAST_SECOND else None


def start_of(task: FullNode) -> PastDate:
    if not (task.begun or task.kind == DONE):
        return UNKNOWN
    return _past_date(task.began, item_dates.reported_start(task), task.start_source)


def finish_of(task: FullNode) -> PastDate:
    if task.kind != DONE:
        return UNKNOWN
    return _past_date(task.finished, item_dates.reported_finish(task), task.finish_source)


def combined(dates: list[PastDate], pick: Callable[[list[int]], int]) -> PastDate:
    """Return a deliverable's date, which `pick` chooses from those of its contents.

    It is as sure as the date picked, unless another one is inferred and so could be any time.
    """
    times = [each.time for each in dates if each.time is not None]
    if not times:
        return UNKNOWN
    time = pick(times)
    if any(each.origin == Origin.INFERRED for each in dates):
        return PastDate(time, Origin.INFERRED)
    return PastDate(time, min(each.origin for each in dates if each.time == time))


def _past_date(time: int, reported: int | None, source: int) -> PastDate:
    if time_or_none(time) is None:
        return UNKNOWN
    if reported is not None:
        return PastDate(reported, Origin.REPORTED)
    return PastDate(time, Origin.ASSUMED if source == BY_ASSUMPTION else Origin.INFERRED)
