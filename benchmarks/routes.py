"""The sum of the routes' ends over its lower bound, by structure and method, and `auto`'s time."""

import numpy as np

from benchmarks.measuring import heading, row, timed
from stream import DriftlineError, order_routes
from stream.solvers.total_completion.choice import METHODS


def path(steps, roles, rng):
    route = np.sort(rng.integers(max(steps // 5, 1), size=steps))
    place = np.arange(steps) - np.searchsorted(route, route)
    return route, rng.integers(roles, size=steps)[route] + place


def star(steps, roles, rng):
    tail = rng.integers(roles, size=steps // 2)
    return pairs(tail, (tail + rng.integers(1, roles, len(tail))) % roles)


def star_with_hubs(steps, roles, rng):
    tail, head = (roles * rng.random((2, steps // 2)) ** 3).astype(int)
    return pairs(tail, np.where(head == tail, head + 1, head))


def senders_and_receivers(steps, roles, rng):
    receiver, sender = np.divmod(np.arange(steps // 2), roles // 2)
    return pairs(sender, roles // 2 + receiver * (roles // 2) // (receiver[-1] + 1))


def regular_star(steps, roles, rng):
    rings = np.argsort(rng.random((steps // 2 // roles, roles)))
    return pairs(rings.ravel(), np.roll(rings, 1, axis=1).ravel())


def job_shop(steps, roles, rng):
    return np.arange(steps) // 5, rng.integers(roles, size=steps), rng.integers(1, 100, steps)


def pairs(tail, head):
    return np.arange(2 * len(tail)) // 2, np.column_stack([tail, head]).ravel()


def ratio(steps, method):
    try:
        found = order_routes(*steps, method=method)
    except DriftlineError:
        return ""
    return f"{found.total / order_routes(*steps).lower_bound:.3f}"


def milliseconds(structure, steps, roles, rng):
    """The median of fewer draws as they get larger."""
    draws = range(max(min(100_000 // steps, 51), 1))
    took = 1000 * np.median([timed(order_routes, *structure(steps, roles, rng))[0] for _ in draws])
    return f"{took:,.{int(took < 10)}f} ms"


STRUCTURES = [path, regular_star, star, star_with_hubs, senders_and_receivers, job_shop]
SIZES = [(10, 5), (1000, 20), (100_000, 1000), (1_000_000, 10_000)]

if __name__ == "__main__":
    rng, methods = np.random.default_rng(1), [*METHODS[1:], "auto"]
    names = {each: each.__name__.replace("_", " ").capitalize() for each in STRUCTURES}
    heading("Over the bound", *(f"`{method}`" for method in methods))
    for structure, name in names.items():
        steps = structure(10_000, 100, rng)
        row(name, *(ratio(steps, method) for method in methods))
    heading("Time of `auto`", *(f"{steps:,} steps" for steps, _ in SIZES))
    for structure, name in names.items():
        row(name, *(milliseconds(structure, *size, rng) for size in SIZES))
