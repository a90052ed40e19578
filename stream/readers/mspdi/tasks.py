"""A task while it is being worked out, and the item that it becomes."""

from dataclasses import dataclass, field
from datetime import datetime

from stream.readers.mspdi.hours import ResolvedCalendar
from stream.readers.mspdi.records import Record
from stream.readers.plans import Fields, Item, part_id

HAPPENED = "Its time has passed, and it needs no report."  # in the notes of an exported task
ONE_UNIT = 100  # units are counted in hundredths
_USUAL_PRIORITY = 500


@dataclass(slots=True)
class Task:
    id: str
    record: Record
    parent: "Task | None"
    is_summary: bool
    hours: ResolvedCalendar  # the calendar in which its work is counted
    has_calendar: bool  # it has a calendar of its own
    work: int
    roles: dict[str, int] = field(default_factory=dict)  # the units of each that does the work
    needs: dict[str, int] = field(default_factory=dict)  # the units, by role
    release: datetime | None = None
    deadline: datetime | None = None
    fixed_start: datetime | None = None
    summary_release: datetime | None = None  # the deliverable's own; `release` goes to its tasks

    @property
    def is_unreported(self) -> bool:
        """Whether an export shows it as complete only because its time has passed."""
        return "ActualFinish" not in self.record and HAPPENED in self.record.get("Notes", "")

    @property
    def is_done(self) -> bool:
        if self.is_unreported:
            return False
        return "ActualFinish" in self.record or self.record.get("PercentComplete", 0) >= 100

    @property
    def fraction_left(self) -> float:
        """The fraction of its work that remains."""
        if self.is_unreported:
            return 1
        duration, left = self.record.get("Duration"), self.record.get("RemainingDuration")
        percent = self.record.get("PercentComplete", 0)
        # Some programs write a remaining duration of 0 whatever the progress.
        return float(min(left / duration if duration and left else 1 - percent / 100, 1))

    @property
    def has_begun(self) -> bool:
        return "ActualStart" in self.record or self.is_done or self.fraction_left < 1

    def hold_until(self, moment: datetime | None) -> None:
        """Raise the task's release to a moment, unless it is later already."""
        if moment and (self.release is None or moment > self.release):
            self.release = moment


def items_of(task: Task, progress: Fields | None) -> dict[str, Item]:
    """Return the items that a task becomes, by id.

    The roles of an option all take the same units. So a task whose roles differ in units becomes a
    deliverable, with a part for each number of units.
    """
    record = task.record
    fields = {
        "name": record.get("Name"),
        "parent": task.parent and task.parent.id,
        "deadline": written(task.deadline),
        "priority": round(record.get("Priority", _USUAL_PRIORITY)) - _USUAL_PRIORITY or None,
    }
    if task.is_summary:
        fields["release"] = written(task.summary_release)
        return {task.id: Item(record.place, fields, is_deliverable=True)}
    by_units: dict[int, list[str]] = {}
    for role, units in task.roles.items():
        by_units.setdefault(units, []).append(role)
    parts = [_work_fields(task, roles, units) for units, roles in by_units.items()]
    if len(parts) < 2:
        fields |= parts[0] if parts else _work_fields(task, [], ONE_UNIT)
        return {task.id: Item(record.place, fields, progress=progress)}
    items = {task.id: Item(record.place, fields | {"release": None}, is_deliverable=True)}
    for number, part in enumerate(parts, 1):
        part |= {"name": fields["name"], "parent": task.id, "priority": fields["priority"]}
        report = progress and progress.copy()
        items[part_id(task.id, number)] = Item(record.place, part, progress=report)
    return items


def _work_fields(task: Task, roles: list[str], units: int) -> Fields:
    """Return the fields that say who does a task's work, how much that is, and when."""
    fields: Fields = {"role": roles[0] if roles else None, "options": None}
    if len(roles) > 1:
        fields = {"options": [{"roles": roles}]}
    needs = [{"role": role, "units": held / ONE_UNIT} for role, held in task.needs.items()]
    return fields | {
        "units": unless_one(units),
        "needs": needs or None,
        "work": task.work,
        "release": written(task.release),
        "fixed_start": written(task.fixed_start),
    }


def unless_one(hundredths: int) -> float | None:
    """Return units or a capacity for an event. For one unit that is None, the default."""
    return None if hundredths == ONE_UNIT else hundredths / ONE_UNIT


def written(moment: datetime | None) -> str | None:
    """Format a time without an offset, as the file has it, so that the workspace's zone applies."""
    return moment.isoformat(timespec="seconds") if moment else None
