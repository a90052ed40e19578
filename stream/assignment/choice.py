"""Picks the method from an instance's structure and size."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.assignment import flows
from stream.assignment.greedy import RULES, greedy, improve
from stream.assignment.instance import NONE, Instance, instance_of, loads_of, lower_bound, rows_of
from stream.assignment.rounding import rounded
from stream.errors import BadValueError, quoted
from stream.graph.table import Indices

METHODS = ("auto", "exact", "rounding", "bags", *RULES)
ROWS_FOR_ROUNDING = 10_000  # past that, its linear programs take seconds


class Assignment(NamedTuple):
    rows: Indices  # that were chosen, by their position in the arguments
    unplaced: Indices  # the tasks that have no option, or none that their bag leaves open
    method: str
    guarantee: float | None  # the most that `max_load` can be, over the optimum
    max_load: int
    lower_bound: int | None  # None if bags have left a task unplaced


class Solution(NamedTuple):
    chosen: Indices  # each task's option, or NONE
    method: str
    guarantee: float | None
    load: int
    bound: int | None


class _Attempt(NamedTuple):
    method: str
    chosen: Indices
    guarantee: float | None = None
    bound: int = 0


def assign(
    task: ArrayLike,
    role: ArrayLike,
    work: ArrayLike = 1,
    *,
    option: ArrayLike | None = None,
    bags: ArrayLike | None = None,
    loads: ArrayLike | None = None,
    method: str = "auto",
) -> Assignment:
    """Each position of `task`, `role` and `work` is a way to do a task; see the manual."""
    if method not in METHODS:
        raise BadValueError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    instance, positions = instance_of(task, role, work, option, bags, loads)
    chosen, *figures = solve(instance, bags, method)
    rows = np.sort(positions[rows_of(instance, chosen)])
    return Assignment._make([rows, np.flatnonzero(chosen == NONE), *figures])


def solve(
    instance: Instance, bags: ArrayLike | None, method: str = "auto", *, hasty: bool = False
) -> Solution:
    """If `hasty`, rounding is left out where a heuristic has its ratio by the plain bound."""
    bag_count, attempts = _bag_count(instance, bags), list[_Attempt]()

    def cost(attempt: _Attempt) -> tuple[int, int]:
        largest = loads_of(instance, attempt.chosen).max(initial=0)
        return int((attempt.chosen == NONE).sum()), int(largest)

    for name in _suitable(instance) if method == "auto" else [method]:
        if hasty and name == "rounding" and cost(attempts[0])[1] <= 2 * lower_bound(instance):
            attempts[0] = attempts[0]._replace(guarantee=2.0)
            continue
        attempts.append(_attempt(instance, name, bag_count))
        if method == "auto":
            improve(instance, attempts[-1].chosen)
    best = min(reversed(attempts), key=cost)  # no worse than any, and so with all their ratios
    missing, load = cost(best)
    guarantee, bound = None, None
    if missing == np.count_nonzero(np.diff(instance.options) == 0):
        bound = max(lower_bound(instance), *(each.bound for each in attempts))
        proven = [each.guarantee for each in attempts if each.guarantee]
        guarantee = 1.0 if load == bound else min(proven, default=None)
    return Solution(best.chosen, best.method, guarantee, load, bound)


def _suitable(instance: Instance) -> Iterator[str]:
    """Of equally good results, that of the later method is taken."""
    single = _has_single_roles(instance) and len(instance.role)
    if single and flows.is_uniform(instance):
        yield "exact"
        return
    yield from ("vector", "expected_vector")
    if single and (instance.seat != NONE).any():
        yield "bags"
    elif single and len(instance.role) <= ROWS_FOR_ROUNDING:
        yield "rounding"


def _attempt(instance: Instance, method: str, bag_count: int) -> _Attempt:
    if method in RULES or not len(instance.role):
        return _Attempt(method, greedy(instance, RULES.get(method, RULES["basic"])))
    if not _has_single_roles(instance):
        raise BadValueError(f"{method} needs options of one role each")
    if method == "exact":
        if not flows.is_uniform(instance):
            raise BadValueError("exact needs every task to take a role the same work")
        chosen, bound = flows.exact(instance)
        return _Attempt(method, chosen, 1.0, bound)
    if method == "bags":
        chosen, bound = flows.by_bags(instance)
        return _Attempt(method, chosen, float(bag_count), bound)
    if (instance.seat != NONE).any():
        raise BadValueError("rounding cannot respect bags")
    chosen, bound = rounded(instance)
    return _Attempt(method, chosen, 2.0, bound)


def _has_single_roles(instance: Instance) -> bool:
    return len(instance.rows) == len(instance.role) + 1


def _bag_count(instance: Instance, bags: ArrayLike | None) -> int:
    """A task without a bag has one to itself."""
    given = np.broadcast_to(NONE if bags is None else bags, len(instance.options) - 1)
    return len(np.unique(given[given != NONE])) + int(np.count_nonzero(given == NONE))
