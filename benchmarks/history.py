"""What done work costs the rest: `python -m benchmarks.history [DONE_TASKS]`.

The same open tasks are planned twice: on their own, and behind a long history on the same roles.
"""

import random
import statistics
import sys

from benchmarks import plans
from benchmarks.measuring import figure, heading, row, timed
from stream import Workspace
from stream.warmup import warm_up

OPEN, ROLES, PHASE, EDITS, LIMIT = 10_000, 100, 100, 300, 2
START = 1_799_020_800
SHAPES = [
    "No deliverables",
    "One summary of all",
    "Phases of 100 in one summary",
    "A sequence for each role",
]


def events(shape, done):
    """Tasks are numbered from `-done` on, and those below 0 are done."""
    yield {"type": "clock.set", "now": START}
    yield {"type": "deliverable.set", "deliverable": "all", "sequential": False}
    for role in range(ROLES):
        yield {"type": "role.set", "role": f"r{role}"}
        yield {"type": "deliverable.set", "deliverable": f"queue{role}"}
    for task in range(-done, OPEN):
        rng = random.Random(task)
        role, phase = rng.randrange(ROLES), f"phase{task // PHASE}"
        if shape == SHAPES[2] and not task % PHASE:
            yield {
                "type": "deliverable.set",
                "deliverable": phase,
                "parent": "all",
                "sequential": False,
            }
        earlier = [task - rng.randint(1, plans.REACH) for _ in range(1 + (rng.random() < 0.2))]
        yield {
            "type": "task.set",
            "task": f"t{task}",
            "role": f"r{role}",
            "work": rng.randint(600, 28_800),
            "after": [f"t{before}" for before in earlier if before >= -done],
            "parent": [None, "all", phase, f"queue{role}"][SHAPES.index(shape)],
        }
        if task < 0:
            yield {"type": "task.progress", "task": f"t{task}", "finished": START + 60 * task}


def costs(shape, done):
    """The median milliseconds of a new estimate, a report, and a full reschedule, by turns."""
    workspaces, rng = [Workspace(), Workspace()], random.Random(2)
    for workspace, count in zip(workspaces, (0, done), strict=True):
        workspace.apply(events(shape, count))
        workspace.idle()
    for batch in (
        [plans.new_estimate(rng, OPEN) for _ in range(EDITS)],
        [{"type": "task.progress", "task": f"t{task}", "done": True} for task in range(EDITS)],
        [{"type": "reschedule"}] * 15,
    ):
        times = [[timed(workspace.apply, event)[0] for workspace in workspaces] for event in batch]
        yield [1000 * statistics.median(column) for column in zip(*times, strict=True)]


if __name__ == "__main__":
    size, worst = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000, 0
    warm_up()
    heading(
        f"With {size:,} done tasks",
        "One estimate",
        "Ratio",
        "One task done",
        "Ratio",
        "Full reschedule",
        "Ratio",
    )
    for each in SHAPES:
        found = list(costs(each, size))
        row(
            each,
            *(cell for alone, ms in found for cell in (f"{figure(ms)} ms", figure(ms / alone, 2))),
        )
        worst = max(worst, *(ms / alone for alone, ms in found))
    if worst > LIMIT:
        sys.exit("Done work more than doubled the cost of the open work.")
