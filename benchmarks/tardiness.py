"""The objective `lateness` beside CP-SAT: `python -m benchmarks.tardiness`."""

import os
import statistics
from datetime import datetime
from pathlib import Path

from benchmarks.measuring import heading, row
from benchmarks.shops import best_known, least, model_of
from benchmarks.tardiness_instances import feasible_shop, job_shop, shop, single_machine
from consumers.common.time_limit import TimeLimit
from stream import Workspace

SMALL_SHOPS = 200


def weighted_tardiness(workspace, events):
    """Add it up from the slots, after checking them against the instance."""
    slots = {
        slot["task"]: [datetime.fromisoformat(slot[side]).timestamp() for side in ("start", "end")]
        for slot in workspace.snapshot()["schedule"]["slots"]
    }
    total, free = 0, {}
    for task in sorted((e for e in events if "task" in e), key=lambda e: slots[e["task"]]):
        start, end = slots[task["task"]]
        assert end - start == task["work"]
        assert start >= max(
            [free.get(task["role"], 0), *(slots[each][1] for each in task["after"])]
        )
        free[task["role"]] = end
        total += task.get("weight", 0) * max(end - task.get("deadline", 0), 0)
    return total


def ours(events, seconds):
    """The weighted tardiness by default, under `lateness`, and after the search."""
    workspace, found = Workspace(), []
    for objective in (None, "lateness"):
        workspace.apply([*events, {"type": "settings.set", "objective": objective}])
        found.append(weighted_tardiness(workspace, events))
    workspace.apply(workspace.propose(TimeLimit(seconds)) or [])
    return [*found, weighted_tardiness(workspace, events)]


def cp_sat(events, seconds):
    model, ends, horizon = model_of(events)
    terms = []
    for task in (event for event in events if "deadline" in event):
        late = model.new_int_var(0, horizon, "")
        model.add(late >= ends[task["task"]] - task["deadline"])
        terms.append(task["weight"] * late)
    return least(model, sum(terms), seconds)


def results(jobs, seconds):
    return [*ours(shop(jobs), seconds), cp_sat(shop(jobs), seconds)]


def columns(seconds):
    return "`makespan`", "`lateness`", f"Search, {seconds} s", "CP-SAT"


def mean_gaps(found, best):
    """Each column's mean gap. It leaves out instances without a plan, or whose best value is 0."""
    gaps = (
        [f[n] / best[name] - 1 for name, f in found.items() if best[name] and f[n]]
        for n in range(4)
    )
    return [
        f"{statistics.mean(each):.{1 if statistics.mean(each) > 0.01 else 2}%}" for each in gaps
    ]


def job_shops(folder, seconds=10):
    best, found = best_known(folder), {}
    heading("Instance", "Best known", *columns(seconds))
    for name in sorted(name for name in best if name.startswith("la")):
        found[name] = results(job_shop(folder, name), seconds)
        row(name, f"{best[name]:,}", *(f"{each / best[name] - 1:.1%}" for each in found[name]))
    row("Mean", "", *mean_gaps(found, best))


def in_one_second(folder):
    best = {name: value for name, value in best_known(folder).items() if name.startswith("wt")}
    found = {name: results(single_machine(folder, name), 1) for name in best}
    heading("Instances", *columns(1))
    above_zero = sum(map(bool, best.values()))
    row(
        f"`wt100`: mean above the best known, of the {above_zero} with lateness",
        *mean_gaps(found, best),
    )
    on_time = [each for name, each in found.items() if not best[name]]
    row(f"`wt100`: all deadlines met, of the other {len(on_time)}", *count_zeros(on_time))
    small = [results(feasible_shop(seed), 1) for seed in range(SMALL_SHOPS)]
    row(f"Small shops: all deadlines met, of {SMALL_SHOPS}", *count_zeros(small))


def count_zeros(found):
    return (str(column.count(0)) for column in zip(*found, strict=True))


if __name__ == "__main__" and "DRIFTLINE_DATA" in os.environ:
    data = Path(os.environ["DRIFTLINE_DATA"], "tardiness")
    ours(shop(job_shop(data, "la01_f13")), 1)
    job_shops(data)
    in_one_second(data)
