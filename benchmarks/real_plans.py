"""The search and `freeze` on generated organisations: `python -m benchmarks.real_plans`."""

import random
import statistics
from datetime import datetime
from itertools import count, product

from benchmarks import organisations, plans
from benchmarks.measuring import heading, row
from consumers.common.time_limit import TimeLimit
from consumers.jobs.optimiser import MIN_GAIN, SEARCH_SECONDS
from stream import Workspace

PLANS = 20
EDITS_MEANWHILE = 3
FREEZE_PLANS, FREEZE_TASKS, EDITS, EDITS_PER_SEARCH = 4, 400, 250, 25
WEEK = 7 * 86_400


def planned(tasks, seed, objective, deadlines=True, **settings):
    workspace, events = Workspace(), organisations.realistic(tasks, seed, objective)
    if not deadlines:
        events = (event | {"deadline": None} if "deadline" in event else event for event in events)
    workspace.apply([*events, {"type": "settings.set", **settings}])
    return workspace


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def measure(workspace, objective):
    snapshot = workspace.snapshot()
    if objective == "lateness":
        return snapshot["deadlines"]["weighted_late_seconds"]
    if objective == "makespan":
        return snapshot["schedule"]["makespan_seconds"]
    return sum(
        seconds(slot["end"]) - seconds(snapshot["now"])
        for slot in snapshot["schedule"]["slots"]
        if not workspace.task(slot["task"])["inherited"]["dependent_work_seconds"]
    )


def is_taken(workspace, events):
    return any(update.get("reason") == "improved" for update in workspace.apply(events))


def searched(tasks, objective, deadlines):
    """How many searches propose, how many proposals are taken at once and later, and the gain."""
    proposed, at_once, later, gains = 0, 0, 0, []
    for seed in range(PLANS):
        workspace, edited = (planned(tasks, seed, objective, deadlines) for _ in range(2))
        before, rng = measure(workspace, objective), random.Random(seed)
        if proposal := workspace.propose(TimeLimit(SEARCH_SECONDS)):
            proposed += 1
            at_once += is_taken(workspace, proposal)
            edited.apply([plans.new_estimate(rng, tasks) for _ in range(EDITS_MEANWHILE)])
            later += is_taken(edited, proposal | {"min_gain": MIN_GAIN})
        gains += [1 - measure(workspace, objective) / before] if before else []
    return str(proposed), str(at_once), str(later), f"{statistics.mean(gains):.1%}"


def moves(freeze):
    """Means for each edit: the tasks moved, those reordered in the next week, and the lateness."""
    moved = swapped = late = 0
    for seed in range(FREEZE_PLANS):
        workspace, rng = planned(FREEZE_TASKS, seed, "lateness", freeze=freeze), random.Random(seed)
        for number in range(EDITS):
            before, updates = next_week(workspace), []
            updates += workspace.apply(plans.new_estimate(rng, FREEZE_TASKS))
            if number % EDITS_PER_SEARCH == 0:
                slices = count()
                proposal = workspace.propose(lambda slices=slices: next(slices) >= 50)
                updates += workspace.apply([proposal | {"min_gain": MIN_GAIN}] if proposal else [])
            moved += len({slot["task"] for update in updates for slot in update.get("slots", ())})
            swapped += out_of_order(before, workspace)
            late += measure(workspace, "lateness") / 86_400
    return (
        f"{total / (FREEZE_PLANS * EDITS):.{n}f}"
        for total, n in ((moved, 1), (swapped, 2), (late, 0))
    )


def next_week(workspace):
    snapshot = workspace.snapshot()
    until = seconds(snapshot["now"]) + WEEK
    return [slot for slot in snapshot["schedule"]["slots"] if seconds(slot["start"]) < until]


def out_of_order(slots, workspace):
    """Count those of some former slots that have another role, or start ahead of the one before."""
    found, last = 0, {}
    for old in slots:
        new = workspace.task(old["task"])["slot"] or old
        found += new["role"] != old["role"] or new["start"] < last.get(old["role"], "")
        last[old["role"]] = new["start"]
    return found


if __name__ == "__main__":
    for each in ("makespan", "lateness"):
        planned(200, 1, each).propose(TimeLimit(5))
    heading("Objective", "Deadlines", "Tasks", "Proposals", "Taken at once", "Later", "Mean gain")
    for each, due in [
        ("lateness", True),
        *product(("total_completion", "makespan"), (False, True)),
    ]:
        for size in (300, 2000):
            row(f"`{each}`", "yes" if due else "no", f"{size:,}", *searched(size, each, due))
    heading("`freeze`", "Tasks moved", "Reordered in the next week", "Weighted days late")
    for each in (0, "2d", "7d"):
        row(f"`{each}`", *moves(each))
