"""Roles as Microsoft Project's resources, and what tasks hold of them as its assignments.

Project defines an assignment's work as its duration times its units. A role with an even rate is a
resource that works round the clock, with its capacity and all units of it multiplied by that rate.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from stream.export.actuals import time_or_none
from stream.export.items import Item, Part
from stream.export.markup import Markup, record
from stream.export.project_values import LONGEST_NAME, duration_text, local_time, units_text
from stream.export.source import Source
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.limits import HORIZON
from stream.readers.mspdi.teams import INDEPENDENT, NEEDED

RATE_FIELD = 205520904  # a resource's Text1, which holds an even rate
_HOURS_IN_A_WEEK = 168


@dataclass(slots=True)
class Effort:
    """The dates and work of one role on a task, or a sum of those.

    Work is in seconds of a resource's time, so the role's speed is already taken into account.
    """

    start: int | None = None
    end: int | None = None
    spent: int = 0
    left: int = 0

    def add(self, other: "Effort") -> None:
        self.start = min((n for n in (self.start, other.start) if n is not None), default=None)
        self.end = max((n for n in (self.end, other.end) if n is not None), default=None)
        self.spent, self.left = self.spent + other.spent, self.left + other.left

    def percent(self, done: bool) -> int:
        return 100 if done else min(100 * self.spent // max(self.spent + self.left, 1), 99)


class Assignment(NamedTuple):
    role: int
    units: int  # in hundredths
    note: str | None  # tells the reader of the file how the role takes part
    effort: Effort


def efforts_on(plan: Plan, item: Item) -> list[Effort]:
    """Return the effort of one unit on each part of an item, with the best dates known."""
    node, done, found = item.node, item.status == "done", []
    spent, left = node.spent, node.remaining
    if done:
        spent, left = spent if node.spent_final else spent + left, 0
    for role, spans, _ in item.parts:
        speed = plan.roles[role].speed
        effort = Effort(None, None, math.ceil(spent / speed), math.ceil(left / speed))
        if spans:
            effort.start, effort.end = spans[0][0], spans[-1][1]
        if item.started.time is not None:
            effort.start = item.started.time
        if done:
            effort.end = item.finished.time
        found.append(effort)
    return found


def work_on(plan: Plan, part: Part, holding: tuple[int, int], work: int) -> int:
    """Return the work of a role's units, which a part holds while its own role does some work."""
    role, units = holding
    rates = plan.roles[role].hours_per_week / plan.roles[part.role].hours_per_week
    return math.ceil(round(work * units * rates / ONE_UNIT, 3))


def assignments_of(plan: Plan, item: Item, efforts: list[Effort]) -> list[Assignment]:
    """Return an assignment for each role that an item holds, given the efforts on its parts.

    Project assigns a resource to a task only once, so a role that several parts need has the sum of
    its work on them.
    """
    note = INDEPENDENT if len(item.parts) > 1 else None
    found = {
        part.role: Assignment(part.role, part.holdings[0][1], note, Effort())
        for part in item.parts
        if part.role
    }
    for part, effort in zip(item.parts, efforts, strict=True):
        for role, units in part.holdings:
            spent, left = (
                work_on(plan, part, (role, units), work) for work in (effort.spent, effort.left)
            )
            if role not in found:
                found[role] = Assignment(role, units, NEEDED, Effort())
            found[role].effort.add(Effort(effort.start, effort.end, spent, left))
    return list(found.values())


class Resources:
    def __init__(self, source: Source, calendars: dict[int, int]) -> None:
        """`calendars` has the roles to write, each with the UID of its calendar."""
        self._source, self._plan, self._zone = source, source.plan, source.zone
        self._calendars = calendars
        self._uids = {role: uid for uid, role in enumerate(calendars, 1)}

    def elements(self) -> Iterator[Markup]:
        for index, uid in self._uids.items():
            role, rate = self._plan.roles[index], self._rate(index)
            custom = record("ExtendedAttribute", FieldID=RATE_FIELD, Value=f"{rate:.12f}")
            yield record(
                "Resource",
                UID=uid,
                ID=uid,
                Name=self._source.role_name(index)[:LONGEST_NAME],
                Type=1,  # work
                Code=self._plan.role_ids[index],
                MaxUnits=units_text(role.capacity / ONE_UNIT * rate),
                AvailableFrom=local_time(time_or_none(role.start), self._zone),
                AvailableTo=local_time(None if role.end == HORIZON else role.end, self._zone),
                CalendarUID=self._calendars[index],
                ExtendedAttribute=[custom] * (rate != 1),
            )

    def assignments(
        self, tasks: Iterable[tuple[Item, list[Assignment]]], task_uids: dict[str, int]
    ) -> Iterator[Markup]:
        pairs = ((item, each) for item, assigned in tasks for each in assigned)
        for uid, (item, (role, units, note, effort)) in enumerate(pairs, 1):
            yield record(
                "Assignment",
                UID=uid,
                TaskUID=task_uids[item.id],
                ResourceUID=self._uids[role],
                PercentWorkComplete=effort.percent(item.status == "done"),
                ActualFinish=local_time(item.finished.reported, self._zone),
                ActualStart=local_time(item.started.reported, self._zone),
                ActualWork=duration_text(effort.spent),
                Finish=local_time(effort.end, self._zone),
                Notes=note,
                RemainingWork=duration_text(effort.left),
                Start=local_time(effort.start, self._zone),
                Units=units_text(units / ONE_UNIT * self._rate(role)),
                Work=duration_text(effort.spent + effort.left),
            )

    def _rate(self, role: int) -> float:
        """Return a role's hours a week, as a fraction of working round the clock."""
        return self._plan.roles[role].hours_per_week / _HOURS_IN_A_WEEK
