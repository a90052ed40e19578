"""A task while it is being worked out, and the item that it becomes."""

from dataclasses import dataclass, field
from datetime import datetime

from stream.readers.mspdi.hours import ResolvedCalendar
from stream.readers.mspdi.records import Record
from stream.readers.plans import Fields, Item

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
    roles: list[str] = field(default_factory=list)  # if there are several, each works by itself
    units: int = ONE_UNIT  # of each of those roles, in hundredths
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


def item_of(task: Task, progress: Fields | None) -> Item:
    record = task.record
    fields = {
        "name": record.get("Name"),
        "parent": task.parent and task.parent.id,
        "deadline": written(task.deadline),
        "priority": round(record.get("Priority", _USUAL_PRIORITY)) - _USUAL_PRIORITY or None,
    }
    if task.is_summary:
        fields["release"] = written(task.summary_release)
        return Item(record.place, fields, is_deliverable=True)
    if len(task.roles) > 1:
        fields["options"] = [{"roles": task.roles}]
    else:
        fields |= {"role": task.roles[0] if task.roles else None, "options": None}
    needs = [{"role": role, "units": units / ONE_UNIT} for role, units in task.needs.items()]
    fields |= {
        "units": unless_one(task.units),
        "needs": needs or None,
        "work": task.work,
        "release": written(task.release),
        "fixed_start": written(task.fixed_start),
    }
    return Item(record.place, fields, progress=progress)


def unless_one(hundredths: int) -> float | None:
    """Return units or a capacity for an event. For one unit that is None, the default."""
    return None if hundredths == ONE_UNIT else hundredths / ONE_UNIT


def written(moment: datetime | None) -> str | None:
    """Format a time without an offset, as the file has it, so that the workspace's zone applies."""
    return moment.isoformat(timespec="seconds") if moment else None
