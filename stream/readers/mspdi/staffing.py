"""Resources become roles, and assignments become a task's role, units and needs."""

from collections import defaultdict

from stream.readers.mspdi.calendars import Calendars
from stream.readers.mspdi.hours import ROUND_THE_CLOCK, ResolvedCalendar, are_same
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.resources import Resource, read_resources
from stream.readers.mspdi.tasks import ONE_UNIT, Task, unless_one, written
from stream.readers.mspdi.teams import NEEDED, Member, Teams
from stream.readers.mspdi.workload import count_work, spread_evenly, within_capacity
from stream.readers.plans import Fields, PlanFile
from stream.wire.events import MAX_NEEDS, MAX_ROLES_PER_OPTION

Assignments = dict[int, Record]  # those of one task, by the UID of the resource


class Staffing:
    def __init__(self, project: Record, calendars: Calendars, plan: PlanFile) -> None:
        self._project, self._main = project, calendars.main
        self._plan, self._notes = plan, plan.notes
        self._records = project.by_uid("Resource", plan.name)
        self._resources = read_resources(project, self._records, calendars, plan.notes)
        self._teams = Teams(project, plan.notes)

    def assign(self, tasks: dict[int, Task]) -> None:
        """Give each task its roles, and add those to the plan.

        A task that has no resource but has a calendar other than the project's gets a role of its
        own, to carry that calendar. The resources are added last, since an assignment can change a
        capacity of 0.
        """
        assignments, own_roles = self._assignments(tasks), {}
        for uid, task in tasks.items():
            if team := self._booked(task, assignments.pop(uid, {})):
                count_work(task, team)
                if not self._teams.is_exported(team):
                    team = [spread_evenly(task, each, self._notes) for each in team]
                self._staff(task, within_capacity(task, team, self._notes))
            elif task.work and not task.is_summary and not are_same(task.hours, self._main):
                task.roles[f"task {task.id}"] = ONE_UNIT
                own_roles[f"task {task.id}"] = self._role(task.record, task.hours)
        self._plan.roles |= {each.id: self._role_of(each) for each in self._resources.values()}
        self._plan.roles |= own_roles
        self._plan.resources = {each.id for each in self._resources.values()}

    def _assignments(self, tasks: dict[int, Task]) -> dict[int, Assignments]:
        found: defaultdict[int, Assignments] = defaultdict(dict)
        for assignment in self._project.all("Assignment"):
            uid, resource = assignment.get("TaskUID", -1), assignment.get("ResourceUID", -1)
            if not (task := tasks.get(uid)):
                continue
            place = task.record.place
            if assignment.get("WorkContour") and not task.is_done:
                self._notes.add("assignments with a split or contour, planned in one go", place)
            if assignment.get("Delay") or assignment.get("LevelingDelay"):
                self._notes.add("delays of assignments, left out", place)
            if resource in self._resources:
                found[uid][resource] = assignment
            elif resource > 0 and resource not in self._records:
                self._notes.add("assignments to resources not in the file, left out", place)
        return found

    def _booked(self, task: Task, assignments: Assignments) -> list[Member]:
        """Return those of a task's resources that can be booked."""
        place = task.record.place
        if assignments and task.is_summary:
            self._notes.add("summaries whose own resources are not booked", place)
            return []
        team = [self._member(task, self._resources[uid], each) for uid, each in assignments.items()]
        if task.has_calendar and not all(are_same(task.hours, m.resource.hours) for m in team):
            if task.hours is ROUND_THE_CLOCK or task.record.get("IgnoreResourceCalendar"):
                self._notes.add("tasks that ignore their resources' hours, and book none", place)
                return []
            if not any(each.is_marked(NEEDED) for each in team):  # or it is their common hours
                self._notes.add("task calendars that give way to those of the resources", place)
        if team:
            task.hours = team[0].resource.hours
        if not all(each.units for each in team):
            self._notes.add("tasks with assignments of 0% and no work, which book nothing", place)
        return [each for each in team if each.units]

    def _member(self, task: Task, resource: Resource, assignment: Record) -> Member:
        """Without units above 0, an assignment has those that its work implies.

        A milestone takes no time from its resource, and so keeps it even at 0%.
        """
        units: float = assignment.get("Units", resource.rate)
        if units <= 0:
            units = assignment.get("Work", 0) / task.work if task.work else resource.rate
        place = task.record.place
        return Member(resource, assignment, resource.hundredths(units, self._notes, place))

    def _staff(self, task: Task, team: list[Member]) -> None:
        """Set a task's roles, units and needs, and the calendar in which its work is counted."""
        place = task.record.place
        own, needed = self._teams.divide(task, team)
        if len(own) > MAX_ROLES_PER_OPTION or len(needed) > MAX_NEEDS:
            self._notes.add("tasks with too many resources, which book only the first ones", place)
            own, needed = own[:MAX_ROLES_PER_OPTION], needed[:MAX_NEEDS]
        task.roles = {each.resource.id: each.units for each in own}
        task.needs = {each.resource.id: each.units for each in needed}
        task.hours = self._teams.common_hours(own[:1] + needed)
        if len({each.units for each in own}) > 1:
            what = (
                "tasks whose resources work by themselves at unequal units, which become "
                "deliverables with a part for each number of units"
            )
            self._notes.add(what, place)

    def _role_of(self, resource: Resource) -> Fields:
        if resource.capacity < ONE_UNIT:
            what = (
                "resources with maximum units below 100%, on which a task from outside the file "
                "is planned only if its units are as low"
            )
            self._notes.add(what, resource.record.place)
        return self._role(resource.record, resource.hours) | {
            "start": written(resource.start),
            "end": written(resource.end),
            "capacity": unless_one(resource.capacity),
        }

    def _role(self, record: Record, hours: ResolvedCalendar) -> Fields:
        calendar = None if are_same(hours, self._main) else hours.fields
        return {"name": record.get("Name"), "calendar": calendar}
