"""Prints the tables of docs/performance.md: `python -m benchmarks [TASKS]`."""

import csv
import json
import os
import random
import statistics
import sys
import tempfile
from pathlib import Path

import networkx as nx

from benchmarks import peer, plans
from benchmarks.measuring import compare, heading, process, row, timed
from stream import Workspace, read_events
from stream.warming import warm_up_answers

EDITS = 200
LIMIT = 2 << 30  # bytes that a replay of a million tasks may take


def replay(tasks):
    with tempfile.NamedTemporaryFile("w", suffix=".ndjson") as file:
        file.writelines(json.dumps(event) + "\n" for event in plans.generate(tasks))
        file.flush()
        ours = process(Path(sys.executable).with_name("driftline"), "replay", file.name, "--json")
        theirs = process(sys.executable, "-m", "benchmarks.peer", file.name)
    beside = "networkx, load and longest path"
    compare("`replay --json`, time", ours[0], beside, theirs[0], "s")
    compare("`replay --json`, peak memory", ours[1] / 2**20, beside, theirs[1] / 2**20, "MiB")
    return ours[1]


def full_reschedule(workspace):
    return min(timed(workspace.apply, [{"type": "reschedule"}])[0] for _ in range(3))


def rescheduling(tasks):
    workspace, dice = Workspace(), random.Random(2)
    workspace.apply(plans.generate(tasks))
    full = full_reschedule(workspace)
    longest, _ = timed(nx.dag_longest_path_length, peer.load(plans.generate(tasks)))
    compare("Full reschedule", full, "networkx, longest path", longest, "s")

    times, moved = [], []
    for _ in range(EDITS):
        change = {"task": f"t{dice.randrange(tasks)}", "work": dice.randint(600, 28_800)}
        seconds, updates = timed(workspace.apply, [{"type": "task.set", **change}])
        times.append(1000 * seconds)
        moved.append(sum(len(update.get("slots", ())) for update in updates))
    for name, measure in [("median", statistics.median), ("mean", statistics.mean)]:
        work = f"One new estimate, {name} of {EDITS} (moves {measure(moved):,.0f} tasks)"
        compare(work, measure(times), "our full reschedule", 1000 * full, "ms")

    workspace.apply(plans.calendars(tasks))
    with_calendars = full_reschedule(workspace)
    compare("Full reschedule with calendars", with_calendars, "without", full, "s")
    workspace.apply(plans.overlaps(tasks))
    real = full_reschedule(workspace)
    compare("The same, with overlapping links", real, "with neither", full, "s")
    answers(workspace, tasks, real)
    return with_calendars / full


def answers(workspace, tasks, full):
    """On the plan with calendars and overlapping links."""
    beside, runs = "its full reschedule", 5
    compare("Explain the last task", timed(workspace.explain)[0], beside, full, "s")
    change = {"type": "task.set", "task": f"t{tasks // 2}", "work": 30_000}
    compare("What-if of one estimate", timed(workspace.what_if, [change])[0], beside, full, "s")
    workspace.apply(
        {"type": "task.set", "task": f"t{task}", "work_high": 57_600}
        for task in range(0, tasks, 10)
    )
    seconds, _ = timed(lambda: workspace.forecast(runs=runs))
    compare("One run of a forecast", seconds / runs, beside, full, "s")


def quality(data):
    def replayed(path):
        workspace = Workspace()
        workspace.apply(read_events(path))
        return workspace.snapshot()

    heading("Input", "Driftline", "Best known", "Ratio")
    with (data / "jobshop/bounds.csv").open() as file:
        best = {each["name"]: int(each["upper"]) for each in csv.DictReader(file)}
    shops = sorted(data.glob("jobshop/ta[0-9]*.txt"))
    ours = {path.stem: replayed(path)["schedule"]["makespan_seconds"] for path in shops}
    row(
        "ta71, makespan",
        f"{ours['ta71']:,}",
        f"{best['ta71']:,}",
        f"{ours['ta71'] / best['ta71']:.3f}",
    )
    mean = statistics.mean(ours[name] / best[name] for name in ours)
    row(f"{len(ours)} of Taillard's instances, mean", "", "", f"{mean:.3f}")


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    warm_up_answers()
    heading(f"{size:,} tasks", "Driftline", "Beside", "Ratio")
    memory = replay(size)
    slowdown = rescheduling(size)
    if "DRIFTLINE_DATA" in os.environ:
        quality(Path(os.environ["DRIFTLINE_DATA"]))
    if size <= 1_000_000 and memory > LIMIT:
        sys.exit("The replay took more than 2 GiB.")
    if slowdown > 2:
        sys.exit("Calendars more than doubled the time of a full reschedule.")
