"""Plans on pools, beside the same work on single roles: `python -m benchmarks.pools [TASKS]`."""

import random
import statistics
import sys
from typing import NamedTuple

from benchmarks import plans
from benchmarks.engine import full_reschedule
from benchmarks.measuring import heading, row, timed
from stream import Workspace
from stream.warmup import warm_up

EDITS = 200
SLOWEST_RESCHEDULE, LEAST_SAVING = 5, 100


class Kind(NamedTuple):
    """A way to put the tasks of the generated plan on pools."""

    name: str
    capacity: int  # each pool stands for so many of the plan's single roles
    joint: bool = False  # whether tasks differ in their units, and a third need a second pool
    preemption: bool = True
    calendars: bool = False


KINDS = [
    Kind("Pools of 5", 5),
    Kind("Pools of 5, no preemption", 5, preemption=False),
    Kind("Pools of 250", 250),
    Kind("Pools of 5, units and needs", 5, joint=True),
    Kind("The same, no preemption", 5, joint=True, preemption=False),
    Kind("The same, three calendars", 5, joint=True, preemption=False, calendars=True),
]


def on_single_roles(tasks, kind):
    yield {"type": "settings.set", "preemption": kind.preemption}
    yield from plans.generate(tasks)
    if kind.calendars:
        for number, event in enumerate(plans.calendars(tasks)):
            shifts = [f"{7 + number % 3:02}:00-{16 + number % 3}:00"]
            week = dict.fromkeys(event["calendar"]["week"], shifts)
            yield event | {"calendar": event["calendar"] | {"timezone": "UTC", "week": week}}


def on_pools(tasks, kind):
    rng, pools = random.Random(3), max(tasks // plans.TASKS_PER_ROLE // kind.capacity, 1)
    for event in on_single_roles(tasks, kind):
        if event["type"] == "role.set" and int(event["role"][1:]) < pools:
            yield event | {"capacity": kind.capacity}
        elif event["type"] == "task.set":
            event["role"] = f"r{int(event['role'][1:]) % pools}"
            if kind.joint:
                event["units"] = rng.choice([0.5, 1, 1, 2])
                event["needs"] = [{"role": f"r{rng.randrange(pools)}"}] * (rng.random() < 1 / 3)
            yield event
        elif event["type"] != "role.set":
            yield event


def queue(tasks, capacity, demands):
    """Tasks without links that are all ready at once, on four roles, and may not be interrupted."""
    rng = random.Random(4)
    yield {"type": "settings.set", "preemption": False}
    yield from ({"type": "role.set", "role": n, "capacity": capacity} for n in range(4))
    for task in range(tasks):
        fields = {"task": task, "role": task % 4, "work": rng.randint(600, 28_800)}
        yield {"type": "task.set", **fields, **demands(rng)}


def a_few_mixes(rng):
    return {
        "units": rng.randint(1, 3),
        "needs": [{"role": rng.randrange(4)}] * (rng.random() < 0.3),
    }


def any_mix(rng):
    return {"role": None, "needs": [{"role": n, "units": rng.randint(1, 10)} for n in range(4)]}


def queues(size):
    heading("One long queue", "Tasks", "Full reschedule", "Times that of single roles")
    for name, tasks, capacity, demands in [
        ("Pools of 5", size, 5, lambda _: {}),
        ("Pools of 1,000", size, 1000, lambda _: {}),
        ("Pools of 5, 60 mixes of units and needs", size, 5, a_few_mixes),
        ("Pools of 25, 10,000 mixes", size // 10, 25, any_mix),
    ]:
        single = full_reschedule(planned(queue(tasks, 1, lambda _: {})))
        full = full_reschedule(planned(queue(tasks, capacity, demands)))
        row(name, f"{tasks:,}", f"{1000 * full:,.0f} ms", f"{full / single:.1f}")


def planned(events):
    workspace = Workspace()
    workspace.apply(events)
    return workspace


def measure(tasks, kind):
    """Print a row of the table, and tell whether it is within the limits."""
    single = full_reschedule(planned(on_single_roles(tasks, kind)))
    workspace, rng = planned(on_pools(tasks, kind)), random.Random(2)
    full = full_reschedule(workspace)
    edits = [timed(workspace.apply, plans.new_estimate(rng, tasks)) for _ in range(EDITS)]
    edit = statistics.median(seconds for seconds, _ in edits)
    moved = [sum(len(each.get("slots", ())) for each in updates) for _, updates in edits]
    mean = statistics.mean(seconds for seconds, _ in edits)
    row(
        kind.name,
        *(f"{1000 * full:,.0f} ms", f"{full / single:.1f}"),
        *(f"{1000 * edit:.2f} ms", f"{full / edit:,.0f}", f"{statistics.median(moved):,.0f}"),
        *(f"{1000 * mean:,.1f} ms", f"{statistics.mean(moved):,.0f}"),
    )
    return full <= SLOWEST_RESCHEDULE * single and full >= LEAST_SAVING * edit


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    warm_up()
    heading(
        *(f"{size:,} tasks", "Full reschedule", "Times that of single roles"),
        *("Median edit", "Times cheaper", "Slots moved", "Mean edit", "Slots moved"),
    )
    missed = [kind.name for kind in KINDS if not measure(size, kind)]
    queues(size)
    if missed:
        sys.exit(f"These plans passed a limit: {'; '.join(missed)}.")
