"""The past weeks of the demo's organisation, as the events that would have reported them.

The first plan is run up to today in a workspace of its own, with work that differs from the
estimates. So the actual dates respect every calendar, dependency and absence, whatever day it is.
"""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from consumers.cli import sample
from consumers.cli.sample import Event
from stream import Workspace

BASELINE = "Kickoff"


class Organisation(NamedTuple):
    events: list[Event]  # they bring a workspace to the start of today
    begun: set[str]  # the tasks that are under way or done
    bottleneck: str  # the task that Backend is working on, or will take next


def organisation(today: date) -> Organisation:
    kickoff, plan = f"{today - sample.HISTORY}T00:00Z", list(sample.first_plan(today))
    tasks = [event["task"] for event in plan if event["type"] == "task.set"]
    absences, simulation = list(_absences(today)), Workspace()
    simulation.apply(plan, kickoff)
    planned = [view for task in tasks if (view := simulation.task(task))]
    baseline = {"baseline": BASELINE, "taken": kickoff, "items": _baseline_items(planned)}

    assumed = {"type": "settings.set", "progress": "assumed"}
    simulation.apply([assumed, *absences, *_actual_work(planned)], kickoff)
    simulation.apply([], f"{today}T00:00Z")
    actual = [view for task in tasks if (view := simulation.task(task))]
    reports = [_report(view) for view in actual if view["started"]]
    waiting = (view for view in actual if view["role"] == "Backend" and view["slot"])
    events = [*plan, {"type": "baseline.set", **baseline}, *absences, *reports]
    return Organisation(
        [*events, *sample.additions(today), {"type": "reschedule"}],
        {report["task"] for report in reports},
        min(waiting, key=lambda view: view["slot"]["start"])["task"],
    )


def _absences(today: date) -> Iterator[Event]:
    for absence, role, days in (("Conference", "Frontend", -14), ("Training", "QA", 3)):
        start = sample.next_weekday(today + timedelta(days), "tue")
        dates = {"start": str(start), "end": str(start + timedelta(2))}
        yield {"type": "absence.set", "absence": absence, "role": role, **dates}
    leave = {"start": str(today + timedelta(7)), "end": str(today + timedelta(11))}
    yield {"type": "absence.set", "absence": "Leave", "role": "Frontend", "units": 1, **leave}


def _baseline_items(tasks: list[dict[str, Any]]) -> list[Event]:
    """Return the baseline's items: each task, and each project with the span of its tasks."""
    groups = {view["task"]: [view] for view in tasks}
    groups |= {name: [view for view in tasks if view["parent"] == name] for name in sample.PROJECTS}
    return [
        {
            "item": item,
            "start": min(view["slot"]["start"] for view in views),
            "end": max(view["slot"]["end"] for view in views),
            "work": sum(view["work_seconds"] for view in views),
        }
        for item, views in groups.items()
    ]


def _actual_work(tasks: list[dict[str, Any]]) -> Iterator[Event]:
    """Yield the real work: most tasks take a little longer than planned, the audit far longer."""
    rng = random.Random(3)
    for view in tasks:
        if view["work_high_seconds"]:
            hours = round(view["work_seconds"] / 3600 * rng.triangular(0.75, 1.5, 1))
            yield sample.task_set(view["task"], work=f"{hours}h")
    yield sample.task_set(sample.AUDIT, work="80h")


def _report(view: dict[str, Any]) -> Event:
    """Return the progress event for a task that has begun.

    Nobody reports on the machine's work, and nobody says how much of the audit remains.
    """
    report = {"type": "task.progress", "task": view["task"]}
    if view["task"] in sample.BACKFILLS:
        finish = {"assumed_finish": view["finished"]} if view["done"] else {}
        return report | {"assumed_start": view["started"], "done": view["done"], **finish}
    report |= {"started": view["started"], "spent": view["spent_seconds"]}
    if view["done"]:
        return report | {"finished": view["finished"]}
    is_audit = view["task"] == sample.AUDIT
    return report if is_audit else report | {"remaining": view["remaining_seconds"]}
