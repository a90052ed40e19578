"""Picks the method from the structure of the routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.solvers.total_completion import stars
from stream.solvers.total_completion.bound import lower_bound
from stream.solvers.total_completion.dispatch import dispatch
from stream.solvers.total_completion.steps import (
    Steps,
    exact_sum,
    is_path,
    is_regular,
    is_star,
    steps_of,
)
from stream.solvers.validate import MAX_WORK, whole
from stream.storage.table import Indices
from stream.wire.errors import BadValueError, quoted

METHODS = ("auto", "shortest_length", "regular", "b_matchings", "first_steps", "shortest_work")
ROUTES_FOR_MATCHINGS = 50_000  # past that, flows and matchings take seconds

_ON_A_STAR = "every route to have two steps, on two roles"
_NEEDS = {
    "shortest_length": "the routes to run one way along a line of roles, and skip none",
    "regular": f"{_ON_A_STAR}, and one number of routes to begin and to end at every role",
    "b_matchings": _ON_A_STAR,
    "first_steps": _ON_A_STAR,
}


class RouteOrder(NamedTuple):
    starts: Indices  # the start of each step
    total: int  # the sum of the routes' ends
    lower_bound: int
    method: str
    guarantee: float | None  # the most that `total` can be, over the optimum


def order_routes(
    route: ArrayLike, role: ArrayLike, work: ArrayLike = 1, *, method: str = "auto"
) -> RouteOrder:
    """Schedule the steps of routes on their roles, so that the sum of the routes' ends is small.

    Each position of `route`, `role` and `work` is a step. The manual describes the methods.
    """
    if method not in METHODS:
        raise BadValueError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    routes = whole("route", route, None, 0, 2**63 - 1)
    roles = whole("role", role, len(routes), 0, 2**63 - 1)
    works = whole("work", work, len(routes), 0, MAX_WORK)
    if works.sum(dtype=float) > MAX_WORK:
        raise BadValueError(f"all work together may be at most {MAX_WORK:,}")
    order, starts = np.argsort(routes, kind="stable"), np.empty_like(routes)
    found = order_steps(routes[order], roles[order], works[order], method)
    starts[order] = found.starts
    return found._replace(starts=starts)


def order_steps(route: Indices, role: Indices, work: Indices, method: str = "auto") -> RouteOrder:
    """Do as `order_routes` does, without checking the arrays.

    Each route's steps must be adjacent, nothing may be negative, and the total work must be below
    2**62.
    """
    if not len(route):
        return RouteOrder(np.empty_like(route), 0, 0, method.replace("auto", "shortest_work"), 1.0)
    unit = int(work[0]) if (work == work[0]).all() else 0
    steps = steps_of(route, role, np.ones_like(work) if unit else np.ascontiguousarray(work))
    if method == "auto":
        names = _suitable(steps) if unit else ["shortest_work"]
    else:
        names = [_checked(method, steps, unit)]

    bound, attempts = lower_bound(steps), []
    for name in names:
        attempts.append(_attempt(steps, name, bound))
        if attempts[-1].total == attempts[-1].lower_bound:
            break
    best = min(attempts, key=lambda each: each.total)  # it meets the ratios of all attempts
    proven = [each.guarantee for each in attempts if each.guarantee]
    guarantee = 1.0 if best.total == best.lower_bound else min(proven, default=None)
    scale = unit or 1
    return RouteOrder(
        best.starts * scale, best.total * scale, best.lower_bound * scale, best.method, guarantee
    )


def _suitable(steps: Steps) -> list[str]:
    """Return the methods to try on routes whose steps all have the same work."""
    if is_path(steps):
        return ["shortest_length"]
    if not is_star(steps):
        return ["shortest_work"]
    if len(steps.first) > ROUTES_FOR_MATCHINGS:
        return ["first_steps", "shortest_work"]
    return ["regular"] if is_regular(steps) else ["first_steps", "shortest_work", "b_matchings"]


def _checked(method: str, steps: Steps, unit: int) -> str:
    """Return the method that the caller named, or raise an error if the routes do not suit it."""
    if method in _NEEDS:
        if not unit:
            raise BadValueError(f"{method} needs every step to have the same work, above 0")
        fits = is_path(steps) if method == "shortest_length" else is_star(steps)
        if not fits or (method == "regular" and not is_regular(steps)):
            raise BadValueError(f"{method} needs {_NEEDS[method]}")
    return method


def _attempt(steps: Steps, method: str, bound: int) -> RouteOrder:
    guarantee: float | None
    if method == "b_matchings":
        starts, guarantee = stars.b_matchings(steps, bound)
    elif method == "first_steps":
        starts, guarantee = stars.first_steps(steps), 2.0
    elif method == "regular":
        starts, guarantee = stars.regular(steps), 1.0
    else:  # on a path of unit steps this is optimal (Golestanian, Theorem 3.1)
        starts = dispatch(steps, steps.work + steps.work_after)
        guarantee = 1.0 if method == "shortest_length" else None
    total = exact_sum(starts[steps.last] + steps.work[steps.last])
    return RouteOrder(starts, total, total if guarantee == 1 else bound, method, guarantee)
