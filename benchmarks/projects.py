"""The search beside CP-SAT, on resource-constrained projects.

`python -m benchmarks.projects [COUNT]` takes only COUNT instances of each set, spread over it.
"""

import csv
import os
import statistics
import sys
from collections import Counter, defaultdict
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

from ortools.sat.python import cp_model

from benchmarks.measuring import heading, row
from benchmarks.shops import least_makespan
from consumers.common.time_limit import TimeLimit
from stream import Workspace, read_events
from stream.readers.projects import Job, project_events

SETS = [("j30", 1), ("j60", 5), ("j120", 10), ("RG300", 10), ("MPLIB", 60)]  # and their seconds


def events_of(path):
    return [each.event for each in (mplib(path) if path.suffix == ".txt" else read_events(path))]


def mplib(path):
    """Several projects on common resources. A successor is written as `PROJECT:JOB`."""
    words = iter(path.read_text().split())

    def numbers(count):
        return [int(next(words)) for _ in range(count)]

    projects, resources = numbers(2)
    capacities, firsts, rows = numbers(resources), [], []
    for _ in range(projects):
        count, release, *_ = numbers(2 + resources)
        if release:
            sys.exit(f"{path} has a project with a release date, which this benchmark cannot read")
        firsts.append(len(rows))
        for _ in range(count):
            duration, *demands, successors = numbers(2 + resources)
            rows.append((duration, demands, [next(words).split(":") for _ in range(successors)]))
    jobs = [
        Job(path.name, duration, demands, [firsts[int(p) - 1] + int(j) for p, j in successors])
        for duration, demands, successors in rows
    ]
    return project_events(path.name, capacities, jobs)


def ours(events, seconds):
    """The makespan before and after the search."""
    workspace = Workspace()
    workspace.apply(events)
    before = workspace.snapshot()["schedule"]["makespan_seconds"]
    workspace.apply(workspace.propose(TimeLimit(seconds)) or [])
    schedule = workspace.snapshot()["schedule"]
    check(events, schedule)
    return before, schedule["makespan_seconds"]


def check(events, schedule):
    """A makespan counts only if its schedule keeps every duration, link and capacity."""
    times = {
        slot["task"]: [int(datetime.fromisoformat(slot[s]).timestamp()) for s in ("start", "end")]
        for slot in schedule["slots"]
    }
    capacities = {each["role"]: each["capacity"] for each in events if each["type"] == "role.set"}
    used = Counter()
    for task in (event for event in events if event["type"] == "task.set"):
        start, end = times[task["task"]]
        if end - start != task["work"] or any(times[each][1] > start for each in task["after"]):
            sys.exit(f"the slot of {task['task']} breaks its duration or one of its links")
        for need in task["needs"]:
            used.update({(need["role"], second): need["units"] for second in range(start, end)})
    if over := [role for (role, _), units in used.items() if units > capacities[role]]:
        sys.exit(f"the schedule takes {over[0]} over its capacity")


def cp_sat(events, seconds):
    """The usual model: an interval for each task, and a cumulative constraint for each role."""
    tasks = [event for event in events if event["type"] == "task.set"]
    horizon = sum(task["work"] for task in tasks)
    model, ends, held = cp_model.CpModel(), {}, defaultdict(list)
    for task in tasks:
        start = model.new_int_var(0, horizon, "")
        interval = model.new_fixed_size_interval_var(start, task["work"], "")
        for need in task["needs"]:
            held[need["role"]].append((interval, need["units"]))
        for before in task["after"]:
            model.add(start >= ends[before])
        ends[task["task"]] = start + task["work"]
    for event in events:
        if event["type"] == "role.set" and held[event["role"]]:
            model.add_cumulative(*zip(*held[event["role"]], strict=True), event["capacity"])
    return least_makespan(model, ends.values(), horizon, seconds)


def warm_up(folder):
    """Have the kernels compiled or read, so that this takes none of a search's time."""
    ours(events_of(folder / "j30/j301_1.sm"), 0)


def table(folder, count):
    with (folder / "bounds.csv").open() as file:
        known = {each["name"]: each for each in csv.DictReader(file)}
    heading("Set", "Instances", "Time", "No search", "Search", "CP-SAT", "CP-SAT, as published")
    for name, seconds in SETS:
        paths = sorted((folder / name.lower()).iterdir())
        paths = paths[:: max(len(paths) // count, 1)][:count] if count else paths
        instances, gaps = list(map(events_of, paths)), []
        # Each search has one core, and CP-SAT then has both.
        with get_context("spawn").Pool(2, warm_up, [folder]) as two_cores:
            searched = two_cores.starmap(ours, [(events, seconds) for events in instances], 1)
        for path, events, found in zip(paths, instances, searched, strict=True):
            bounds = known[path.stem]
            spans = *found, cp_sat(events, seconds), int(bounds["cpsat_900s"] or 0)
            gaps.append([span / int(bounds["upper"]) - 1 if span else None for span in spans])
        row(name, str(len(paths)), f"{seconds} s", *map(mean, zip(*gaps, strict=True)))


def mean(gaps):
    """The mean over the instances that have a plan, and how many have none."""
    found = [gap for gap in gaps if gap is not None]
    if not found:
        return "no plan"
    missing = len(gaps) - len(found)
    return f"{statistics.mean(found):.2%}" + f" (no plan for {missing})" * bool(missing)


if __name__ == "__main__" and "DRIFTLINE_DATA" in os.environ:
    data = Path(os.environ["DRIFTLINE_DATA"], "rcpsp")
    warm_up(data)
    table(data, int(sys.argv[1]) if sys.argv[1:] else None)
