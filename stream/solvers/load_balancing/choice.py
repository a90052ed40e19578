"""Picks the method from an instance's structure and size."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.solvers.load_balancing import counting
from stream.solvers.load_balancing.greedy import RULES, greedy, improve
from stream.solvers.load_balancing.instance import (
    NONE,
    Instance,
    instance_of,
    loads_of,
    lower_bound,
    rows_of,
)
from stream.solvers.load_balancing.special.problem import Problem
from stream.solvers.load_balancing.structures import ROWS_FOR_FLOWS, structures
from stream.storage.table import Indices
from stream.wire.errors import BadValueError, quoted
from stream.wire.events import MIN_EPSILON

METHODS = ("auto", *dict.fromkeys(each.method for each in structures()), *RULES)
_HEURISTICS = "vector", "expected_vector"


class Effort(NamedTuple):
    hasty: bool = False  # skip a method if `lower_bound` shows that a heuristic meets its ratio
    epsilon: float | None = None  # asks for a choice within 1 + epsilon, where a method can give it


USUAL = Effort()


class Assignment(NamedTuple):
    rows: Indices  # the positions in the arguments of the chosen options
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
    epsilon: float | None = None,
) -> Assignment:
    """Choose an option for each task, so that the largest load of any role is small.

    Each position of `task`, `role` and `work` is one way to do a task. The manual describes the
    other arguments.
    """
    if method not in METHODS:
        raise BadValueError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    if epsilon is not None and not (isinstance(epsilon, Real) and MIN_EPSILON <= epsilon <= 1):
        raise BadValueError(f"epsilon is a number from {MIN_EPSILON} to 1, not {quoted(epsilon)}")
    instance, positions = instance_of(task, role, work, option, bags, loads)
    chosen, *figures = solve(instance, bags, method, Effort(epsilon=epsilon))
    rows = np.sort(positions[rows_of(instance, chosen)])
    return Assignment._make([rows, np.flatnonzero(chosen == NONE), *figures])


def solve(
    instance: Instance, bags: ArrayLike | None, method: str = "auto", effort: Effort = USUAL
) -> Solution:
    """Solve a checked instance, and return the best attempt with what is proven about it."""

    def cost(attempt: _Attempt) -> tuple[int, int]:
        largest = loads_of(instance, attempt.chosen).max(initial=0)
        return int((attempt.chosen == NONE).sum()), int(largest)

    if method == "auto":
        attempts = _try_suitable(instance, bags, effort)
    else:
        attempts = [_try_named(instance, bags, method, effort.epsilon)]
    best = min(reversed(attempts), key=cost)  # the best attempt meets the ratios of them all
    missing, load = cost(best)
    guarantee, bound = None, None
    if missing == np.count_nonzero(np.diff(instance.options) == 0):
        bound = max(lower_bound(instance), *(each.bound for each in attempts))
        proven = [each.guarantee for each in attempts if each.guarantee]
        guarantee = 1.0 if load == bound else min(proven, default=None)
    return Solution(best.chosen, best.method, guarantee, load, bound)


def _try_suitable(instance: Instance, bags: ArrayLike | None, effort: Effort) -> list[_Attempt]:
    """Run the methods that suit an instance, and improve each result by local search.

    They are two heuristics, the general method, and the method that proves the best ratio.
    """
    single = _has_single_roles(instance) and len(instance.role)
    if single and counting.is_uniform(instance):
        chosen, bound = counting.exact(instance)
        improve(instance, chosen)
        return [_Attempt("exact", chosen, 1.0, bound)]
    attempts = [_Attempt(name, greedy(instance, RULES[name])) for name in _HEURISTICS]
    for each in attempts:
        improve(instance, each.chosen)
    has_bags = (instance.bag_role != NONE).any()
    if not single or (len(instance.role) > ROWS_FOR_FLOWS and not has_bags):
        return attempts

    problem, general = Problem(instance, bags), "bags" if has_bags else "rounding"
    fitting = [
        (ratio, each)
        for each in structures(effort.epsilon)
        if len(instance.role) <= (each.max_rows or math.inf) and (ratio := each.ratio(problem))
        if has_bags or each.method != "bags"
    ]
    to_try = [each for each in fitting if each[1].method == general]
    if fitting and (best := min(fitting, key=lambda each: each[0])) not in to_try:
        to_try.append(best)
    for ratio, structure in to_try:
        if effort.hasty and structure.method != "bags" and _is_within(instance, attempts[0], ratio):
            attempts[0] = attempts[0]._replace(guarantee=ratio)
        elif found := structure.run(problem):
            improve(instance, found[0])
            attempts.append(_Attempt(structure.method, found[0], ratio, found[1]))
    return attempts


def _try_named(
    instance: Instance, bags: ArrayLike | None, method: str, epsilon: float | None
) -> _Attempt:
    """Run the method that the caller named. If it finds no choice, fall back on `bags`."""
    if method in RULES or not len(instance.role):
        return _Attempt(method, greedy(instance, RULES.get(method, RULES["basic"])))
    if not _has_single_roles(instance):
        raise BadValueError(f"{method} needs options of one role each")
    problem, named = Problem(instance, bags), [s for s in structures(epsilon) if s.method == method]
    if method == "rounding" and problem.has_bags:
        raise BadValueError("rounding cannot respect bags")
    if not (ratios := [ratio for each in named if (ratio := each.ratio(problem))]):
        raise BadValueError(f"{method} needs another structure: {named[0].needs}")
    if found := named[0].run(problem):
        return _Attempt(method, found[0], min(ratios), found[1])
    return _try_named(instance, bags, "bags", None)


def _is_within(instance: Instance, attempt: _Attempt, ratio: float) -> bool:
    """Tell whether an attempt places every task, and is within `ratio` of `lower_bound`."""
    largest = loads_of(instance, attempt.chosen).max()
    return NONE not in attempt.chosen and bool(largest <= ratio * lower_bound(instance))


def _has_single_roles(instance: Instance) -> bool:
    return len(instance.rows) == len(instance.role) + 1
