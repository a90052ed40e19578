"""Builds the task hierarchy. A task's parent is the last task above it with a lower level."""

from itertools import pairwise

from stream.readers.mspdi.calendars import Calendars
from stream.readers.mspdi.hours import ROUND_THE_CLOCK
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.schema import ELAPSED_FORMATS
from stream.readers.mspdi.tasks import Task
from stream.readers.plans import PlanFile


def read_outline(project: Record, calendars: Calendars, plan: PlanFile) -> dict[int, Task]:
    """Return the active tasks by UID, each after its parent."""
    rows = list(project.by_uid("Task", plan.name).values())
    if all("ID" in row for row in rows):
        rows.sort(key=lambda row: row["ID"])
    tasks: dict[int, Task] = {}
    above: list[tuple[int, Task | None]] = []  # None for an inactive one
    for row, (level, next_level) in zip(rows, pairwise([*map(_level, rows), 0]), strict=True):
        while above and above[-1][0] >= level:
            above.pop()
        is_summary = next_level > level or (row["UID"] == 0 and row.get("Summary", False))
        parent = above[-1][1] if above else None
        if row.get("Active", True) and (parent or not above):
            tasks[row["UID"]] = _task(row, parent, is_summary, calendars)
            if row.get("IsSubproject") and not is_summary:
                plan.notes.add("inserted projects, each taken as one task", row.place)
        else:  # an older file may have had it active
            kind = "deliverable" if is_summary else "task"
            plan.opening.append({"type": f"{kind}.remove", kind: row["id"]})
            plan.notes.add("inactive tasks, left out with their links", row.place)
        above.append((level, tasks.get(row["UID"])))
    return tasks


def _level(row: Record) -> int:
    if "OutlineLevel" in row:
        return int(row["OutlineLevel"])
    code: str = row.get("OutlineNumber") or row.get("WBS") or "1"
    return 0 if code == "0" else code.count(".") + 1


def _task(row: Record, parent: Task | None, is_summary: bool, calendars: Calendars) -> Task:
    own = ROUND_THE_CLOCK if row.get("DurationFormat") in ELAPSED_FORMATS else calendars.of(row)
    hours, work = own or calendars.main, row.get("Duration", row.get("Work", 0))
    return Task(row["id"], row, parent, is_summary, hours, own is not None, work)
