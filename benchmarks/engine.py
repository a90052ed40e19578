"""The engine on one large plan: `python -m benchmarks.engine [TASKS]`."""

import json
import random
import statistics
import sys
import tempfile
from pathlib import Path

import networkx as nx

from benchmarks import peer, plans
from benchmarks.measuring import compare, heading, process, timed
from stream import Workspace
from stream.warmup import warm_up_answers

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
    workspace, rng = Workspace(), random.Random(2)
    workspace.apply(plans.generate(tasks))
    full = full_reschedule(workspace)
    longest, _ = timed(nx.dag_longest_path_length, peer.load(plans.generate(tasks)))
    compare("Full reschedule", full, "networkx, longest path", longest, "s")

    times, moved = [], []
    for _ in range(EDITS):
        seconds, updates = timed(workspace.apply, plans.new_estimate(rng, tasks))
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


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    warm_up_answers()
    heading(f"{size:,} tasks", "Driftline", "Beside", "Ratio")
    memory = replay(size)
    slowdown = rescheduling(size)
    if size <= 1_000_000 and memory > LIMIT:
        sys.exit("The replay took more than 2 GiB.")
    if slowdown > 2:
        sys.exit("Calendars more than doubled the time of a full reschedule.")
