"""What a workspace makes of options, from events alone: its loads, makespans and times."""

from itertools import groupby

import numpy as np

from benchmarks.assignment import GENERATORS, INSTANCES, OPTIMA, bound
from benchmarks.generators import fewg_manyg, with_teams
from benchmarks.measuring import heading, row, timed
from stream import Workspace
from stream.warmup import warm_up


def events_of(task, role, option, work):
    """Rows as `assign` takes them."""
    yield from ({"type": "role.set", "role": each} for each in np.unique(role).tolist())
    rows = np.stack([task, option, work, role])[:, np.lexsort((option, task))].T.tolist()
    for name, own in groupby(rows, lambda each: each[0]):
        options = [
            {"roles": [each[3] for each in rows], "work": seconds}
            for (_, seconds), rows in groupby(own, lambda each: each[1:3])
        ]
        yield {"type": "task.set", "task": name, "options": options}


def assigned(*rows):
    workspace = Workspace()
    return next(u for u in workspace.apply(events_of(*rows)) if u["type"] == "assignment.updated")


def loads():
    heading("From events", "Result")
    for name, generator in GENERATORS.items():
        optimal = 0
        for size, optimum in zip(INSTANCES, OPTIMA[name], strict=True):
            task, role = generator(*size, np.random.default_rng(size))
            found = assigned(task, role, np.arange(len(task)), np.ones_like(task))
            optimal += (found["max_load_seconds"], found["guarantee"]) == (optimum, 1)
        row(f"{name}, unit tasks", f"their optimum, and proven, on {optimal} of {len(INSTANCES)}")
    ratios = []
    for size in INSTANCES:
        task, role, option, work = with_teams(fewg_manyg, *size, np.random.default_rng(size))
        found = assigned(task, role, option, work)
        ratios.append(found["max_load_seconds"] / bound(task, option, work, size))
    row("FewgManyg, weighted, several roles", f"{np.mean(ratios):.2f} times their bound")


def shop(tasks, rng, flexible):
    """Jobs of five steps on a hundredth as many roles. A step has three options, or the first."""
    roles = max(tasks // 100, 5)
    yield from ({"type": "role.set", "role": each} for each in range(roles))
    yield from (step(number, roles, rng, flexible) for number in range(tasks))


def step(number, roles, rng, flexible):
    offers = zip(rng.choice(roles, 3, replace=False), rng.integers(60, 6000, 3), strict=True)
    options = [{"role": int(role), "work": int(work)} for role, work in offers]
    event = {"type": "task.set", "task": number, "after": [number - 1] * (number % 5 > 0)}
    return event | ({"options": options} if flexible else options[0])


def times():
    heading(
        "Tasks", "`reschedule`", "Over fixed roles", "By drift", "A new task", "Over a fixed role"
    )
    for tasks in (100, 1000, 10_000, 100_000):
        full, added = [], []
        for flexible in (True, False):
            workspace, rng = Workspace(), np.random.default_rng(1)
            workspace.apply([{"type": "settings.set", "full_threshold": "1000w"}])
            workspace.apply(shop(tasks, rng, flexible))
            new = [step(tasks + n, max(tasks // 100, 5), rng, flexible) for n in range(30)]
            added.append(np.median([timed(workspace.apply, event)[0] for event in new]))
            full.append(min(timed(workspace.apply, {"type": "reschedule"})[0] for _ in range(3)))
            if flexible:
                workspace.apply({"type": "settings.set", "full_threshold": 0})
                new = [step(tasks + 30 + n, max(tasks // 100, 5), rng, True) for n in range(3)]
                by_drift = min(timed(workspace.apply, event)[0] for event in new)
        cells = [
            (f"{ours * 1e3:,.1f} ms", f"{ours / plain:.1f} times") for ours, plain in (full, added)
        ]
        row(f"{tasks:,}", *cells[0], f"{by_drift * 1e3:,.1f} ms", *cells[1])


if __name__ == "__main__":
    warm_up()
    times()
    loads()
