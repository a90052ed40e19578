"""Resources become roles, and assignments put tasks on them."""

from collections import defaultdict
from datetime import datetime

from stream.readers.mspdi.calendars import Calendars
from stream.readers.mspdi.hours import ROUND_THE_CLOCK, ResolvedCalendar
from stream.readers.mspdi.lanes import lanes_of
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.tasks import Task, written
from stream.readers.plans import Fields, PlanFile
from stream.wire.values import LONGEST_DURATION

_WORK_RESOURCE = 1
_MAX_ROLES = 64  # of one option
_NO_START_YEAR, _NO_END_YEAR = 1984, 2049  # how Project writes that there is no limit

Team = dict[int, Record]  # a task's assignments, by the UID of the resource


class Staffing:
    def __init__(self, project: Record, calendars: Calendars, plan: PlanFile) -> None:
        self._project, self._main = project, calendars.main
        self._plan, self._notes = plan, plan.notes
        self._resources = project.by_uid("Resource", plan.name)
        self._hours: dict[int, ResolvedCalendar] = {}  # by UID, for the resources that become roles
        for uid, resource in self._resources.items():
            is_work = resource.get("Type", _WORK_RESOURCE) == _WORK_RESOURCE
            if not is_work or resource.get("IsCostResource"):
                self._notes.add("material and cost resources, left out", resource.place)
            elif uid > 0:  # 0 stands for nobody
                hours = self._hours[uid] = calendars.of(resource) or calendars.main
                role = self._role(resource, hours) | self._availability(resource)
                plan.roles[resource["id"]] = role

    def assign(self, tasks: dict[int, Task]) -> None:
        """Give each task its roles.

        A task that has no resource but has a calendar other than the project's gets a role of its
        own, to carry that calendar.
        """
        teams = self._teams(tasks)
        bookings: defaultdict[int, list[tuple[Task, float]]] = defaultdict(list)
        for uid, task in tasks.items():
            if team := self._booked(task, teams.pop(uid, {})):
                self._count_work(task, team)
                for resource, assignment in team.items():
                    bookings[resource].append((task, assignment.get("Units", 1)))
            elif task.work and not task.is_summary and not _same(task.hours, self._main):
                task.roles.append(f"task {task.id}")
                self._plan.roles[task.roles[0]] = self._role(task.record, task.hours)
        for uid in sorted(bookings):
            for task, lane in lanes_of(bookings[uid], self._resources[uid].get("MaxUnits", 1)):
                task.roles.append(self._lane(uid, lane))

    def _teams(self, tasks: dict[int, Task]) -> dict[int, Team]:
        teams: defaultdict[int, Team] = defaultdict(dict)
        for assignment in self._project.all("Assignment"):
            uid, resource = assignment.get("TaskUID", -1), assignment.get("ResourceUID", -1)
            if not (task := tasks.get(uid)):
                continue
            place = task.record.place
            if assignment.get("WorkContour") and not task.is_done:
                self._notes.add("assignments with a split or contour, planned in one go", place)
            if assignment.get("Delay") or assignment.get("LevelingDelay"):
                self._notes.add("delays of assignments, left out", place)
            if resource in self._hours:
                teams[uid][resource] = assignment
            elif resource > 0 and resource not in self._resources:
                self._notes.add("assignments to resources not in the file, left out", place)
        return teams

    def _booked(self, task: Task, team: Team) -> Team:
        """Return those of a task's assignments that can be booked."""
        place = task.record.place
        if team and task.is_summary:
            self._notes.add("summaries whose own resources are not booked", place)
            return {}
        if task.has_calendar and not all(_same(task.hours, self._hours[uid]) for uid in team):
            if task.hours is ROUND_THE_CLOCK or task.record.get("IgnoreResourceCalendar"):
                self._notes.add("tasks that ignore their resources' hours, and book none", place)
                return {}
            self._notes.add("task calendars that give way to those of the resources", place)
        if len(team) > _MAX_ROLES:
            self._notes.add(f"tasks that book only their first {_MAX_ROLES} resources", place)
            return dict(list(team.items())[:_MAX_ROLES])
        return team

    def _count_work(self, task: Task, team: Team) -> None:
        """Set a task's calendar and work from its team.

        A resource is held for the task's whole duration, whatever its units.
        """
        task.hours = self._hours[next(iter(team))]
        spans = [
            each["Work"] / each["Units"]
            for each in team.values()
            if each.get("Work") and each.get("Units", 0) > 0
        ]
        if spans and max(spans) - min(spans) > 60 and not task.is_done:
            what = "tasks with unequal assignments, where each resource is held for the longest"
            self._notes.add(what, task.record.place)
        # Across calendars, Project's duration counts every hour in which anyone works.
        if spans and not all(_same(task.hours, self._hours[uid]) for uid in team):
            task.work = round(min(max(spans), LONGEST_DURATION))

    def _lane(self, uid: int, lane: int) -> str:
        """Return the role for one of a resource's lanes, and create it if it is new."""
        first: str = self._resources[uid]["id"]
        role = f"{first}/{lane}" if lane > 1 else first
        if role not in self._plan.roles:
            self._plan.roles[role] = self._plan.roles[first]
            what = "further roles, for resources whose units let them do several tasks at once"
            self._notes.add(what, self._resources[uid].place)
        return role

    def _role(self, record: Record, hours: ResolvedCalendar) -> Fields:
        calendar = None if _same(hours, self._main) else hours.fields
        return {"name": record.get("Name"), "calendar": calendar}

    def _availability(self, resource: Record) -> Fields:
        periods = resource.all("AvailabilityPeriod") or [Record(resource.line)]
        if len(periods) > 1:
            what = "resources available in several periods, taken as one from first to last"
            self._notes.add(what, resource.place)
        starts: list[datetime | None] = [period.get("AvailableFrom") for period in periods]
        ends: list[datetime | None] = [period.get("AvailableTo") for period in periods]
        has_start = all(start and start.year > _NO_START_YEAR for start in starts)
        has_end = all(end and end.year < _NO_END_YEAR for end in ends)
        return {
            "start": written(min(filter(None, starts))) if has_start else None,
            "end": written(max(filter(None, ends))) if has_end else None,
        }


def _same(one: ResolvedCalendar, other: ResolvedCalendar) -> bool:
    return one is other or one.fields == other.fields
