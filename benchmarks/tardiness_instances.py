"""Instances with deadlines, as events: the public ones, and small shops that are generated."""

import csv
import random

OPENING = [
    {"type": "clock.set", "now": 0},
    {"type": "settings.set", "objective": "lateness", "preemption": False},
]


def shop(jobs):
    """Each job is its operations as (machine, time), its due date and its weight."""
    machines = sorted({machine for operations, _, _ in jobs for machine, _ in operations})
    events = [*OPENING, *({"type": "role.set", "role": f"m{each}"} for each in machines)]
    for job, (operations, due, weight) in enumerate(jobs):
        for step, (machine, work) in enumerate(operations):
            after = [f"j{job}.{step - 1}"] * (step > 0)
            event = {"type": "task.set", "task": f"j{job}.{step}", "role": f"m{machine}"}
            events.append(event | {"work": work, "after": after})
        events[-1] |= {"deadline": due, "weight": weight}
    return events


def job_shop(folder, name):
    """A Lawrence shop with due dates, such as `la01_f13`."""
    rows = [
        line.split() for line in (folder / f"{name.split('_')[0]}.txt").read_text().splitlines()
    ]
    routes = [
        list(zip(map(int, row[::2]), map(int, row[1::2]), strict=True)) for row in rows[1:] if row
    ]
    with (folder / f"{name}.due.csv").open() as file:
        dues = [(int(row["due"]), int(row["weight"])) for row in csv.DictReader(file)]
    return [(route, *due) for route, due in zip(routes, dues, strict=True)]


def single_machine(folder, name):
    """One of the 125 instances in `wt100.txt`, such as `wt100_1`."""
    numbers, first = (folder / "wt100.txt").read_text().split(), 300 * (int(name.split("_")[1]) - 1)
    works, weights, dues = (
        map(int, numbers[at : at + 100]) for at in range(first, first + 300, 100)
    )
    return [([(0, work)], *rest) for work, *rest in zip(works, dues, weights, strict=True)]


def feasible_shop(seed):
    """A small shop whose deadlines can all be met: they are the jobs' ends in a random schedule.

    That schedule starts next whichever operation can start first, and breaks ties at random.
    """
    rng = random.Random(seed)
    jobs, machines = rng.randint(4, 10), rng.randint(3, 6)
    routes = [
        [(machine, rng.randint(1, 20) * 1800) for machine in rng.sample(range(machines), machines)]
        for _ in range(jobs)
    ]
    ends, free, left = [0] * jobs, [0] * machines, {job: list(routes[job]) for job in range(jobs)}
    while left:
        job = min(left, key=lambda job: (max(ends[job], free[left[job][0][0]]), rng.random()))
        machine, work = left[job].pop(0)
        ends[job] = free[machine] = max(ends[job], free[machine]) + work
        left = {job: steps for job, steps in left.items() if steps}
    return [(route, end, 1) for route, end in zip(routes, ends, strict=True)]
