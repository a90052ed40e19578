"""What repairing costs in quality, and saves in moved tasks: `python -m benchmarks.thresholds`."""

import random

from benchmarks import organisations, plans
from benchmarks.measuring import heading, row
from stream import Workspace

TASKS, EDITS = 2000, 10_000
SETTINGS = {
    "A full reschedule for every edit": {"full_threshold": 0},
    "`full_threshold` 0.1%": {"full_threshold": "0.1%"},
    "`full_threshold` 1%, the default": {},
    "`full_threshold` 10%": {"full_threshold": "10%"},
    "Repairs only": {"full_threshold": "30000d"},
}


def edited(events, settings):
    """Tasks moved by an edit, and the last makespan over that of a reschedule from scratch."""
    workspace, rng, moved = Workspace(), random.Random(2), 0
    workspace.apply([{"type": "settings.set", **settings}, *events])
    for _ in range(EDITS):
        updates = workspace.apply(plans.new_estimate(rng, TASKS))
        moved += sum(len(update.get("slots", ())) for update in updates)
    repaired = workspace.snapshot()["schedule"]["makespan_seconds"]
    workspace.apply({"type": "reschedule"})
    fresh = workspace.snapshot()["schedule"]["makespan_seconds"]
    return f"{moved / EDITS:.0f}", f"{repaired / fresh - 1:+.1%}"


if __name__ == "__main__":
    both = list(organisations.generate(TASKS)), list(plans.generate(TASKS))
    heading("After 10,000 edits", "Organisation: moved", "Makespan", "Mesh: moved", "Makespan")
    for title, chosen in SETTINGS.items():
        row(title, *(cell for events in both for cell in edited(events, chosen)))
