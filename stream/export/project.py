"""A plan as Microsoft Project XML. Fields come in the order of the schema, mspdi_pj12.xsd."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from stream.export.actuals import time_or_none
from stream.export.items import Item, items
from stream.export.markup import Markup, document, element, enclosed, record
from stream.export.project_baselines import numbered_baselines
from stream.export.project_calendars import STANDARD, calendars
from stream.export.remarks import incompleteness, sentences
from stream.export.source import Source
from stream.export.text import moment
from stream.planning.worktime.arithmetic import between, end_after
from stream.planning.worktime.limits import HORIZON
from stream.readers.mspdi.ids import OWN_IDS
from stream.readers.mspdi.tasks import HAPPENED

_NAMESPACE = "http://schemas.microsoft.com/project"
# Of several links between two tasks, the first kind here is kept.
_LINK_TYPES = {"FS": 1, "SS": 3, "FF": 0, "SF": 2}
_HOURS, _ELAPSED_HOURS = 5, 6
_AS_SOON_AS_POSSIBLE, _MUST_START_ON, _START_NO_EARLIER_THAN = 0, 2, 4
_TEXT_1 = 188743731  # the field that holds an item's id
_LONGEST_NAME = 512


@dataclass(slots=True)
class _Effort:
    """The dates and work of one role on a task, or a sum of those.

    Work is in seconds of a resource's time, so the role's speed is already taken into account.
    """

    start: int | None = None
    end: int | None = None
    spent: int = 0
    left: int = 0

    def add(self, other: "_Effort") -> None:
        self.start = min((n for n in (self.start, other.start) if n is not None), default=None)
        self.end = max((n for n in (self.end, other.end) if n is not None), default=None)
        self.spent, self.left = self.spent + other.spent, self.left + other.left

    def percent(self, done: bool) -> int:
        return 100 if done else min(100 * self.spent // max(self.spent + self.left, 1), 99)


def write(source: Source) -> bytes:
    return document(enclosed("Project", _Project(source).content(), xmlns=_NAMESPACE))


class _Project:
    def __init__(self, source: Source) -> None:
        self._source, self._plan, self._zone = source, source.plan, source.zone
        self._items = items(source)
        self._uids = {item.id: uid for uid, item in enumerate(self._items, 1)}
        busy = {source.role} | {part.role for item in self._items for part in item.parts}
        roles = [role for role in source.roles() if role in busy or not source.role]
        self._resources = {role: uid for uid, role in enumerate(roles, 1)}
        self._calendars = calendars(source, roles)
        self._baselines = numbered_baselines(self._plan)
        self._sums = {index: _Effort() for index in [0, *(item.index for item in self._items)]}
        self._efforts = {item.index: self._efforts_on(item) for item in self._items}
        for item in reversed(self._items):
            for effort in self._efforts[item.index]:
                self._sums[item.index].add(effort)
            self._sums[item.node.parent].add(self._sums[item.index])

    def content(self) -> Iterator[Markup]:
        now, total = self._plan.now, self._sums[0]
        actuals = (date.reported for item in self._items for date in (item.started, item.finished))
        status = max([now, *filter(None, actuals)])  # without a clock, a workspace takes any date
        day = max(round(self._source.settings.hours_per_day * 60), 1)
        custom = record("ExtendedAttribute", FieldID=_TEXT_1, FieldName="Text1", Alias=OWN_IDS)
        fields = {
            "SaveVersion": 12,
            "Name": self._source.workspace,
            "Title": self._source.title[:_LONGEST_NAME],
            "ScheduleFromStart": 1,
            "StartDate": self._time(now if total.start is None else min(total.start, now)),
            "FinishDate": self._time(now if total.end is None else total.end),
            "CurrencyCode": "USD",  # the schema wants one, though nothing has a cost
            "CalendarUID": STANDARD,
            "MinutesPerDay": day,
            "MinutesPerWeek": 5 * day,
            "DurationFormat": _HOURS,
            "WorkFormat": 2,  # hours
            "StatusDate": self._time(status),
            "CurrentDate": self._time(status),
        }
        yield from (element(name, str(value)) for name, value in fields.items())
        yield element("ExtendedAttributes", custom)
        yield from enclosed("Calendars", self._calendars.elements)
        yield from enclosed("Tasks", self._tasks())
        if self._resources:
            yield from enclosed("Resources", map(self._resource, self._resources))
        if any(part.role for item in self._items for part in item.parts):
            yield from enclosed("Assignments", self._assignments())

    def _efforts_on(self, item: Item) -> list[_Effort]:
        """Return each role's effort on an item, with the best dates known, reported or not."""
        plan, node, found = self._plan, item.node, []
        done = item.status == "done"
        spent, left = node.spent, node.remaining
        if done:
            spent, left = spent if node.spent_final else spent + left, 0
        for role, spans in item.parts:
            speed = plan.roles[role].speed
            effort = _Effort(None, None, math.ceil(spent / speed), math.ceil(left / speed))
            if spans:
                effort.start, effort.end = spans[0][0], spans[-1][1]
            if item.started.time is not None:
                effort.start = item.started.time
            if done:
                effort.end = item.finished.time
            found.append(effort)
        return found

    def _tasks(self) -> Iterator[Markup]:
        name = self._source.workspace
        notes = "\n".join(incompleteness(self._plan) + self._baselines.notes) or None
        yield record(
            "Task",
            UID=0,
            ID=0,
            Name=name,
            OutlineNumber=0,
            OutlineLevel=0,
            Summary=True,
            Notes=notes,
        )
        numbers: list[int] = []
        for item in self._items:
            numbers[item.depth :] = [numbers[item.depth] + 1 if item.depth < len(numbers) else 1]
            outline = ".".join(map(str, numbers[:_LONGEST_NAME]))
            yield self._task(item, outline if len(outline) <= _LONGEST_NAME else None)

    def _task(self, item: Item, outline: str | None) -> Markup:
        node, effort, done = item.node, self._sums[item.index], item.status == "done"
        passed, duration = self._durations(item)
        constraint, date = _AS_SOON_AS_POSSIBLE, time_or_none(node.release)
        if node.booked:
            constraint, date = _MUST_START_ON, node.fixed_start
        elif date is not None:
            constraint = _START_NO_EARLIER_THAN
        base = self._calendars.base_of_role.get(node.role if len(item.parts) == 1 else 0, STANDARD)
        priority = node.priority if math.isfinite(node.priority) else 0
        notes = [f"Unscheduled: {item.status}"] * (not item.is_scheduled) + sentences(item)
        notes += [HAPPENED] * (item.happened and bool(item.parts))
        resume = item.start if item.parts and item.has_begun and not done else None
        return record(
            "Task",
            UID=self._uids[item.id],
            ID=self._uids[item.id],
            Name=item.label[:_LONGEST_NAME],
            Type=0,  # fixed units
            OutlineNumber=outline,
            OutlineLevel=item.depth + 1,
            Priority=min(max(500 + round(priority), 0), 999),  # 1000 means "do not level"
            Start=self._time(effort.start),
            Finish=self._time(effort.end if item.is_scheduled or item.displaced else None),
            Duration=_duration(duration),
            DurationFormat=_HOURS,
            Work=_duration(effort.spent + effort.left),
            Stop=self._time(self._stop(item, passed, resume)),
            Resume=self._time(resume),
            EffortDriven=False,
            Estimated=False,
            Milestone=bool(item.parts) and not duration,
            Summary=not item.parts,
            PercentComplete=effort.percent(done),
            PercentWorkComplete=effort.percent(done),
            ActualStart=self._time(item.started.reported),
            ActualFinish=self._time(item.finished.reported),
            ActualDuration=_duration(passed),
            ActualWork=_duration(effort.spent),
            RemainingDuration=_duration(duration - passed),
            RemainingWork=_duration(effort.left),
            ConstraintType=constraint,
            CalendarUID=-1 if base == STANDARD else base,
            ConstraintDate=self._time(date),
            Deadline=self._time(time_or_none(node.deadline)),
            LevelingCanSplit=node.interruptible,
            Notes="\n".join(notes) or None,
            PredecessorLink=self._links(item),
            ExtendedAttribute=[record("ExtendedAttribute", FieldID=_TEXT_1, Value=item.id)],
            Baseline=list(self._baselines_of(item)),
        )

    def _stop(self, item: Item, passed: int, resume: int | None) -> int | None:
        """Return where the work so far ends.

        Project leaves the split from there up to `resume` out of the task's duration.
        """
        start = item.started.time
        if start is None or resume is None:
            return None
        if passed:
            start = int(end_after(self._plan.arrays.hours, item.parts[0].role, start, passed))
        return min(start, resume)

    def _baselines_of(self, item: Item) -> Iterator[Markup]:
        """Yield an item's baselines.

        They keep no roles, so work counts at the present roles' pace.
        """
        for number, entries in self._baselines.entries.items():
            if item.id not in entries:
                continue
            start, end, work = entries[item.id]
            if item.parts:
                works = {
                    role: math.ceil(work / self._plan.roles[role].speed) for role, _ in item.parts
                }
                duration = max(self._duration_on(role, each) for role, each in works.items())
                work = sum(works.values())
            else:
                duration = self._working_time(start, end)
            yield record(
                "Baseline",
                Number=number,
                Start=self._time(start),
                Finish=self._time(end),
                Duration=_duration(duration),
                DurationFormat=_HOURS,
                Work=_duration(work),
            )

    def _durations(self, item: Item) -> tuple[int, int]:
        """Return the working seconds that have passed on an item, and its whole duration."""
        if item.parts:
            efforts = zip(item.parts, self._efforts[item.index], strict=True)
            return max(
                (
                    self._duration_on(part.role, each.spent),
                    self._duration_on(part.role, each.spent + each.left),
                )
                for part, each in efforts
            )
        effort = self._sums[item.index]
        duration = self._working_time(effort.start, effort.end)
        return duration * effort.percent(item.status == "done") // 100, duration

    def _working_time(self, start: int | None, end: int | None) -> int:
        if start is None or end is None or end <= start:
            return 0
        return int(between(self._plan.arrays.hours, 0, start, end))

    def _links(self, item: Item) -> list[Markup]:
        """Return an item's links. Project allows only one between two tasks."""
        found: dict[str, Markup] = {}
        for link in sorted(item.predecessors, key=lambda link: [*_LINK_TYPES].index(link.kind)):
            if link.before in self._uids and link.before not in found:
                lag = link.lag if link.elapsed else self._duration_on(item.node.role, link.lag)
                found[link.before] = record(
                    "PredecessorLink",
                    PredecessorUID=self._uids[link.before],
                    Type=_LINK_TYPES[link.kind],
                    LinkLag=-(-lag // 6),  # tenths of a minute
                    LagFormat=_ELAPSED_HOURS if link.elapsed else _HOURS,
                )
        return list(found.values())

    def _resource(self, index: int) -> Markup:
        role = self._plan.roles[index]
        return record(
            "Resource",
            UID=self._resources[index],
            ID=self._resources[index],
            Name=self._source.role_name(index)[:_LONGEST_NAME],
            Type=1,  # work
            Code=self._plan.role_ids[index],
            MaxUnits=self._units(index),
            AvailableFrom=self._time(time_or_none(role.start)),
            AvailableTo=self._time(None if role.end == HORIZON else role.end),
            CalendarUID=self._calendars.of_role[index],
        )

    def _assignments(self) -> Iterator[Markup]:
        uids = count(1)
        for item in self._items:
            done = item.status == "done"
            for (role, _), effort in zip(item.parts, self._efforts[item.index], strict=True):
                if role:
                    yield record(
                        "Assignment",
                        UID=next(uids),
                        TaskUID=self._uids[item.id],
                        ResourceUID=self._resources[role],
                        PercentWorkComplete=effort.percent(done),
                        ActualFinish=self._time(item.finished.reported),
                        ActualStart=self._time(item.started.reported),
                        ActualWork=_duration(effort.spent),
                        Finish=self._time(effort.end),
                        RemainingWork=_duration(effort.left),
                        Start=self._time(effort.start),
                        Units=self._units(role),
                        Work=_duration(effort.spent + effort.left),
                    )

    def _units(self, role: int) -> str:
        """Return a role's units: its hours a week, as a fraction of working round the clock."""
        return f"{self._plan.roles[role].hours_per_week / 168:.6f}".rstrip("0").rstrip(".")

    def _duration_on(self, role: int, work: int) -> int:
        """Return the working seconds that some work takes at a role's units."""
        return round(work * 168 / self._plan.roles[role].hours_per_week)

    def _time(self, seconds: int | None) -> Markup | None:
        return None if seconds is None else Markup(moment(seconds, self._zone).isoformat()[:19])


def _duration(seconds: int) -> Markup:
    return Markup(f"PT{seconds // 3600}H{seconds // 60 % 60}M{seconds % 60}S")
