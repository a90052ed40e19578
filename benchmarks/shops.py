"""The search beside CP-SAT, on job shops: `python -m benchmarks.shops [SECONDS]`."""

import csv
import json
import os
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from ortools.sat.python import cp_model

from benchmarks.measuring import heading, row, timed
from consumers.common.time_limit import TimeLimit
from stream import Workspace, read_events

PUBLISHED = 1.216  # CP Optimizer on tai_1000_1000_1, after 600 s


def ours(path, seconds):
    """The makespan before and after the search."""
    workspace = Workspace()
    workspace.apply(read_events(path))
    before = workspace.snapshot()["schedule"]["makespan_seconds"]
    workspace.apply(workspace.propose(TimeLimit(seconds)) or [])
    return before, workspace.snapshot()["schedule"]["makespan_seconds"]


def cp_sat(path, seconds):
    model, ends, horizon = model_of([each.event for each in read_events(path)])
    return least_makespan(model, ends.values(), horizon, seconds)


def model_of(events):
    """The usual model: an interval for each option, and no overlap on a role."""
    tasks = [event for event in events if event["type"] == "task.set"]
    horizon = sum(way["work"] for task in tasks for way in task.get("options", [task]))
    model, ends, intervals = cp_model.CpModel(), {}, defaultdict(list)
    for task in tasks:
        start, end = (model.new_int_var(0, horizon, "") for _ in range(2))
        ways = task.get("options", [task])
        chosen = [model.new_bool_var("") for _ in ways]
        model.add_exactly_one(chosen)
        model.add(end == start + sum(w["work"] * c for w, c in zip(ways, chosen, strict=True)))
        for way, present in zip(ways, chosen, strict=True):
            interval = model.new_optional_fixed_size_interval_var(start, way["work"], present, "")
            intervals[way["role"]].append(interval)
        for before in task["after"]:
            model.add(start >= ends[before])
        ends[task["task"]] = end
    for on_one_role in intervals.values():
        model.add_no_overlap(on_one_role)
    return model, ends, horizon


def least_makespan(model, ends, horizon, seconds):
    makespan = model.new_int_var(0, horizon, "")
    model.add_max_equality(makespan, ends)
    return least(model, makespan, seconds)


def least(model, objective, seconds):
    """The least value that CP-SAT finds on two cores, or None if it finds no plan."""
    solver = cp_model.CpSolver()
    model.minimize(objective)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if solved else None


def table(paths, seconds):
    best = best_known(paths[0].parent)
    heading("Instance", "Best known", "No search", f"Search, {seconds:g} s", "CP-SAT")
    gaps = [], [], []
    for path in paths:
        cells = []
        for column, span in zip(gaps, [*ours(path, seconds), cp_sat(path, seconds)], strict=True):
            column += [span / best[path.stem] - 1] if span else []
            cells.append(f"{column[-1]:.1%}" if span else "no plan")
        row(path.stem, f"{best[path.stem]:,}", *cells)
    row("Mean", "", *(f"{statistics.mean(column):.1%}" for column in gaps))


def million(path, seconds):
    command = [Path(sys.executable).with_name("driftline"), "replay", path, "--json"]
    took, printed = timed(subprocess.check_output, [*command, "--improve", str(seconds)])
    span = json.loads(printed)["schedule"]["makespan_seconds"]
    gap = span / best_known(path.parent)[path.stem] - 1
    heading("Instance", "Driftline", "CP Optimizer, as published")
    row(path.stem, f"{gap:.1%} after {took:.0f} s", f"{PUBLISHED - 1:.1%} after 600 s")


def best_known(folder):
    with (folder / "bounds.csv").open() as file:
        return {each["name"]: int(each["upper"]) for each in csv.DictReader(file)}


if __name__ == "__main__" and "DRIFTLINE_DATA" in os.environ:
    data, allowed = Path(os.environ["DRIFTLINE_DATA"]), float(sys.argv[1]) if sys.argv[1:] else 10
    ours(data / "fjsp/mk01.fjs", 0)
    table(sorted(data.glob("jobshop/ta[0-9]*.txt")), allowed)
    table(sorted(data.glob("fjsp/mk*.fjs")), allowed)
    million(data / "jobshop/tai_1000_1000_1.zip", 0)
