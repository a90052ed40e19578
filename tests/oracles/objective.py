"""Scores a snapshot by the rule that says which of two plans is better."""

import math
from collections import Counter

from tests.oracles.network import Network
from tests.oracles.promises import seconds


def score(facts, workspace):
    """Return a tuple that is smaller for a better plan. It depends on the facts alone for its form.

    The ends of the higher priorities are left out if there are several components, since each
    component is judged by itself.
    """
    snapshot, objective = workspace.snapshot(), facts.settings.get("objective", "makespan")
    schedule, ends = snapshot["schedule"], _ends(snapshot["schedule"])
    tasks = {each["task"] for each in schedule["slots"] + schedule["unscheduled"]}
    inherited = {name: workspace.task(name)["inherited"] for name in tasks}
    priority = {name: each["priority"] for name, each in inherited.items()}
    for name in ends.keys() - tasks:
        priority[name] = _priority_of_deliverable(facts, name)
    levels = sorted(set(priority.values()), reverse=True)

    unscheduled = Counter(
        priority[name] for name in {each["task"] for each in schedule["unscheduled"]}
    )
    late, total = Counter(), Counter()
    for name, end in ends.items():
        item = facts.items[name]
        late[priority[name]] += round(
            item.get("weight", 1) * max(end - item.get("deadline", end), 0)
        )
        if name in tasks and not inherited[name]["dependent_work_seconds"]:
            total[priority[name]] += max(end - facts.now, 0)
    last_ends = [
        max([facts.now, *(ends[name] for name in tasks & ends.keys() if priority[name] >= level)])
        for level in levels
    ]
    measures = [unscheduled[level] for level in levels] + [late[level] for level in levels]
    if objective == "total_completion":
        return (*measures, *(total[level] for level in levels))
    whole = last_ends[-1:] if objective == "lateness" or len(levels) == 1 else []
    return (*measures, *whole, *(last_ends if snapshot["components"]["count"] == 1 else ()))


def _ends(schedule):
    """Return the end of each item that has one, also of appointments that cannot be kept."""
    entries = [(each["task"], each["end"]) for each in schedule["slots"]]
    entries += [(each["task"], each.get("possible_end")) for each in schedule["unscheduled"]]
    entries += [(each["deliverable"], each["end"]) for each in schedule["deliverables"]]
    without_end = {name for name, end in entries if not end}
    return {
        name: seconds(end) for name, end in sorted(e for e in entries if e[0] not in without_end)
    }


def _priority_of_deliverable(facts, name):
    priority = Network(facts).inherited(name, "end")["priority"]
    return priority if priority > -math.inf else 0
