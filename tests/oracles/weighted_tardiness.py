"""The least weighted tardiness of a tiny shop, by trying every order of its operations."""

import math


def least_weighted_tardiness(jobs, capacities):
    """Each job is its operations, its due time and its weight. An operation has its work by role.

    Each order is scheduled by giving each operation in turn the first unit of a role that is free.
    """
    best = math.inf

    def extend(steps, ends, free, cost):
        nonlocal best
        if all(step == len(job[0]) for step, job in zip(steps, jobs, strict=True)):
            best = min(best, cost)
        for number, (operations, due, weight) in enumerate(jobs):
            step = steps[number]
            for role, work in operations[step].items() if step < len(operations) else ():
                for unit, since in enumerate(free[role]):
                    end = max(ends[number], since) + work
                    added = weight * max(end - due, 0) * (step + 1 == len(operations))
                    if cost + added < best and since not in free[role][:unit]:
                        units = _with(free[role], unit, end)
                        later = _with(steps, number, step + 1), _with(ends, number, end)
                        extend(*later, free | {role: units}, cost + added)

    extend([0] * len(jobs), [0] * len(jobs), {r: [0] * n for r, n in capacities.items()}, 0)
    return best


def _with(values, position, value):
    return [*values[:position], value, *values[position + 1 :]]
