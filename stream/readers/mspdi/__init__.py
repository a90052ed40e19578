"""The `mspdi` format: Microsoft Project XML. The manual says what maps to what.

The clock is never set.
"""

from collections.abc import Iterable

from stream.readers.mspdi.baselines import read_baselines
from stream.readers.mspdi.calendars import Calendars
from stream.readers.mspdi.ids import give_ids
from stream.readers.mspdi.links import read_links
from stream.readers.mspdi.outline import read_outline
from stream.readers.mspdi.progress import progress_of
from stream.readers.mspdi.records import read_project
from stream.readers.mspdi.staffing import Staffing
from stream.readers.mspdi.tasks import items_of
from stream.readers.mspdi.timing import constrain, release_summaries
from stream.readers.plans import PlanFile
from stream.readers.reading import Notes, ReadOptions
from stream.readers.text import Line


def read_mspdi(lines: Iterable[Line], name: str, reading: ReadOptions) -> PlanFile:
    """Read a Project file as a plan.

    The steps come in this order, because each uses what the earlier ones wrote on the tasks:

    1. Give the records their ids, resolve the calendars, and build the outline.
    2. Assign roles, which settles each task's calendar and work.
    3. Read the links, whose lags are counted in that calendar and may depend on that work.
    4. Turn constraints into releases, deadlines and fixed starts, summaries first, and make the
       items.
    5. Read the baselines, which refer to the tasks' work too.
    """
    project, plan = read_project(lines, name), PlanFile(name, Notes(name))
    give_ids(project)
    calendars = Calendars(project, plan)
    hours_per_day = project.get("MinutesPerDay", 0) / 60 or None
    plan.opening.append(
        {"type": "settings.set", "calendar": calendars.main.fields, "hours_per_day": hours_per_day}
    )
    tasks = read_outline(project, calendars, plan)
    Staffing(project, calendars, plan).assign(tasks)
    read_links(tasks, plan)
    starts = [start for task in tasks.values() if (start := task.record.get("Start"))]
    start = project.get("StartDate") or min(starts, default=None)
    release_summaries(tasks)
    for task in tasks.values():
        constrain(task, start, plan.notes)
        progress = None if task.is_summary else progress_of(task, project, plan.notes)
        plan.items |= items_of(task, progress)
    plan.baselines = read_baselines(tasks)
    if start and starts:
        first = min(start, *starts).isoformat()
        plan.notes.add(
            f"the plan starts at {first}, and no work is planned in the past: "
            f"if that has passed, see Project's own dates with replay --now {first}"
        )
    return plan
