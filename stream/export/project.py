"""A plan as Microsoft Project XML. Fields come in the order of the schema, mspdi_pj12.xsd."""

import math
from collections.abc import Iterator

from stream.export.absences import absences_left_out
from stream.export.actuals import time_or_none
from stream.export.items import Item, items
from stream.export.markup import Markup, document, element, enclosed, record
from stream.export.project_baselines import numbered_baselines
from stream.export.project_calendars import STANDARD, Calendars
from stream.export.project_resources import (
    RATE_FIELD,
    Effort,
    Resources,
    assignments_of,
    efforts_on,
    work_on,
)
from stream.export.project_values import LONGEST_NAME, duration_text, local_time
from stream.export.remarks import incompleteness, sentences
from stream.export.source import Source
from stream.planning.model.demands import calendar_row
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.arithmetic import between, end_after
from stream.readers.mspdi.ids import OWN_IDS
from stream.readers.mspdi.resources import OWN_RATES
from stream.readers.mspdi.tasks import HAPPENED

_NAMESPACE = "http://schemas.microsoft.com/project"
# Of several links between two tasks, the first kind here is kept.
_LINK_TYPES = {"FS": 1, "SS": 3, "FF": 0, "SF": 2}
_HOURS, _ELAPSED_HOURS = 5, 6
_AS_SOON_AS_POSSIBLE, _MUST_START_ON, _START_NO_EARLIER_THAN = 0, 2, 4
_TEXT_1 = 188743731  # the field that holds an item's id


def write(source: Source) -> bytes:
    return document(enclosed("Project", _Project(source).content(), xmlns=_NAMESPACE))


def _roles_of(item: Item) -> list[int]:
    return [role for part in item.parts for role, _ in part.holdings]


class _Project:
    def __init__(self, source: Source) -> None:
        self._source, self._plan, self._zone = source, source.plan, source.zone
        self._items = items(source)
        self._uids = {item.id: uid for uid, item in enumerate(self._items, 1)}
        busy = {source.role} | {role for item in self._items for role in _roles_of(item)}
        roles = [role for role in source.roles() if role in busy or not source.role]
        self._calendars = Calendars(source, roles)
        self._resources = Resources(source, self._calendars.of_role)
        self._task_calendars = {
            item.index: self._calendars.base_for(_roles_of(item))
            for item in self._items
            if len(item.parts) == 1
        }
        self._baselines = numbered_baselines(self._plan)
        self._sums = {index: Effort() for index in [0, *(item.index for item in self._items)]}
        self._efforts = {item.index: efforts_on(self._plan, item) for item in self._items}
        self._assignments = {
            item.index: assignments_of(self._plan, item, self._efforts[item.index])
            for item in self._items
        }
        for item in reversed(self._items):
            assigned = [each.effort for each in self._assignments[item.index]]
            for effort in assigned or self._efforts[item.index]:
                self._sums[item.index].add(effort)
            self._sums[item.node.parent].add(self._sums[item.index])

    def content(self) -> Iterator[Markup]:
        now, total = self._plan.now, self._sums[0]
        actuals = (date.reported for item in self._items for date in (item.started, item.finished))
        status = max([now, *filter(None, actuals)])  # without a clock, a workspace takes any date
        day = max(round(self._source.settings.hours_per_day * 60), 1)
        custom = (
            record("ExtendedAttribute", FieldID=field, FieldName="Text1", Alias=alias)
            for field, alias in ((_TEXT_1, OWN_IDS), (RATE_FIELD, OWN_RATES))
        )
        fields = {
            "SaveVersion": 12,
            "Name": self._source.workspace,
            "Title": self._source.title[:LONGEST_NAME],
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
        yield element("ExtendedAttributes", *custom)
        yield from enclosed("Calendars", self._calendars.elements)
        yield from enclosed("Tasks", self._tasks())
        if self._calendars.of_role:
            yield from enclosed("Resources", self._resources.elements())
        if any(self._assignments.values()):
            tasks = ((item, self._assignments[item.index]) for item in self._items)
            yield from enclosed("Assignments", self._resources.assignments(tasks, self._uids))

    def _tasks(self) -> Iterator[Markup]:
        name = self._source.workspace
        notes = (
            "\n".join(
                incompleteness(self._plan) + absences_left_out(self._plan) + self._baselines.notes
            )
            or None
        )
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
            outline = ".".join(map(str, numbers[:LONGEST_NAME]))
            yield self._task(item, outline if len(outline) <= LONGEST_NAME else None)

    def _task(self, item: Item, outline: str | None) -> Markup:
        node, effort, done = item.node, self._sums[item.index], item.status == "done"
        passed, duration = self._durations(item)
        constraint, date = _AS_SOON_AS_POSSIBLE, time_or_none(node.release)
        if node.booked:
            constraint, date = _MUST_START_ON, node.fixed_start
        elif date is not None:
            constraint = _START_NO_EARLIER_THAN
        base = self._task_calendars.get(item.index, STANDARD)
        priority = node.priority if math.isfinite(node.priority) else 0
        notes = [f"Unscheduled: {item.status}"] * (not item.is_scheduled) + sentences(item)
        notes += [HAPPENED] * (item.happened and bool(item.parts))
        resume = item.start if item.parts and item.has_begun and not done else None
        return record(
            "Task",
            UID=self._uids[item.id],
            ID=self._uids[item.id],
            Name=item.label[:LONGEST_NAME],
            Type=0,  # fixed units
            OutlineNumber=outline,
            OutlineLevel=item.depth + 1,
            Priority=min(max(500 + round(priority), 0), 999),  # 1000 means "do not level"
            Start=self._time(effort.start),
            Finish=self._time(effort.end if item.is_scheduled or item.displaced else None),
            Duration=duration_text(duration),
            DurationFormat=_HOURS,
            Work=duration_text(effort.spent + effort.left),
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
            ActualDuration=duration_text(passed),
            ActualWork=duration_text(effort.spent),
            RemainingDuration=duration_text(duration - passed),
            RemainingWork=duration_text(effort.left),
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
            hours, calendar = self._plan.arrays.hours, calendar_row(self._plan, item.node)
            start = int(end_after(hours, calendar, start, passed))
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
                works = [
                    (part, math.ceil(work / self._plan.roles[part.role].speed))
                    for part in item.parts
                ]
                duration = max(self._duration_on(part.role, each) for part, each in works)
                work = sum(
                    work_on(self._plan, part, holding, each)
                    for part, each in works
                    for holding in part.holdings or ((0, ONE_UNIT),)
                )
            else:
                duration = self._working_time(start, end)
            yield record(
                "Baseline",
                Number=number,
                Start=self._time(start),
                Finish=self._time(end),
                Duration=duration_text(duration),
                DurationFormat=_HOURS,
                Work=duration_text(work),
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

    def _duration_on(self, role: int, work: int) -> int:
        """Return the working seconds that some work takes at a role's units."""
        return round(work * 168 / self._plan.roles[role].hours_per_week)

    def _time(self, seconds: int | None) -> Markup | None:
        return local_time(seconds, self._zone)
