"""The table of special structures: the method that solves each, and the ratio that it proves.

A test checks the manual's table against this one. All methods need options of one role each. The
sections are those of Page's thesis.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from stream.solvers.load_balancing import counting
from stream.solvers.load_balancing.greedy import RULES, greedy
from stream.solvers.load_balancing.instance import NONE, loads_of, lower_bound
from stream.solvers.load_balancing.rounding import round_relaxation
from stream.solvers.load_balancing.search import least_limit
from stream.solvers.load_balancing.special import balancing, capacities, kinds, pairs
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices

ROWS_FOR_PROGRAMS = 10_000  # past that, linear programs take seconds
ROWS_FOR_FLOWS = 100_000
MAX_PAIRS = 200_000

Found = tuple[Indices, int] | None  # each task's option and a lower bound, if it placed them all


class Structure(NamedTuple):
    needs: str  # the structure, in words
    section: str
    method: str
    proves: str  # the ratio, in words
    ratio: Callable[[Problem], float | None]  # None if the problem lacks this structure
    run: Callable[[Problem], Found]
    max_rows: int | None  # `auto` does not use the method on a larger instance


def _by_binary_search(
    decide: Callable[[Problem, int], Indices | None],
) -> Callable[[Problem], Found]:
    """Turn a decision procedure into a method, by a binary search for the least limit."""

    def run(problem: Problem) -> Found:
        instance = problem.instance
        low = max(lower_bound(instance), int(problem.loads.max()))
        if problem.has_bags:  # a heuristic may leave tasks out, so its load bounds nothing
            high = low + instance.work.sum()
        else:
            high = loads_of(instance, greedy(instance, RULES["vector"])).max()
        with suppress(kinds.TooHardError):
            rows, bound = least_limit(partial(decide, problem), low, int(high))
            return None if rows is None else (problem.chosen(rows), bound)
        return None

    return run


def _is_graph(problem: Problem) -> bool:
    return bool(problem.tasks) and not problem.has_bags and problem.has_two_options


def _balancing(problem: Problem) -> float | None:
    return 7 / 4 if _is_graph(problem) and problem.has_equal_options else None


def _balancing_two_sizes(problem: Problem) -> float | None:
    if not _balancing(problem):
        return None
    small, big = problem.work.min(), problem.work.max()
    two = ((problem.work == small) | (problem.work == big)).all()
    return 3 / 2 if two and big // small < balancing.MAX_SMALL_TO_A_BIG else None


def _balancing_two_speeds(problem: Problem) -> float | None:
    fits = _is_graph(problem) and problem.has_two_sizes_a_role and balancing.speeds_of(problem)
    return balancing.TWO_SPEEDS if fits else None


def _two_sizes(problem: Problem) -> float | None:
    if not problem.tasks or problem.has_bags or not problem.has_two_sizes_a_role:
        return None
    return float(2 - np.divide(*problem.sizes).min())


def _two_sizes_few_tasks(problem: Problem) -> float | None:
    return _two_sizes(problem) and 2 - 1 / max(int(problem.eligible.max()) - 1, 1)


def _few_tasks(problem: Problem) -> float | None:
    ratios = {1: 1.0, 2: 1.0, 3: 3 / 2, 4: 5 / 3}
    return None if problem.has_bags else ratios.get(int(problem.eligible.max()))


def _two_options(problem: Problem) -> float | None:
    fits = problem.has_bags and problem.has_two_options and (problem.eligible**2).sum() <= MAX_PAIRS
    return max(problem.max_bags() / 2, 1.0) if fits else None


def _is_all_in_bags(problem: Problem, most: int) -> bool:
    return problem.has_bags and NONE not in problem.bag and len(set(problem.bag.tolist())) <= most


def _two_bags(problem: Problem) -> float | None:
    return 1.0 if _is_all_in_bags(problem, 2) and pairs.has_identical_roles(problem) else None


def _bags(problem: Problem) -> float | None:
    return float(problem.max_bags(with_settled=True))


def structures(epsilon: float | None = None) -> list[Structure]:
    """Return the table. Of two structures with the same ratio, `auto` takes the first."""

    def few_kinds(problem: Problem) -> float | None:
        if not (epsilon and _is_all_in_bags(problem, kinds.MAX_BAGS)):
            return None
        return 1 + epsilon if len(kinds.kinds_of(problem)) <= kinds.MAX_KINDS else None

    return [
        Structure(
            "Each role has the same work for all its tasks; any bags",
            "6.5.1",
            "exact",
            "1",
            lambda problem: 1.0 if counting.is_uniform(problem.instance) else None,
            lambda problem: counting.exact(problem.instance),
            None,
        ),
        Structure(
            "Two bags that hold all tasks, on identical roles",
            "6.5.2",
            "two_bags",
            "1",
            _two_bags,
            _by_binary_search(pairs.two_bags),
            ROWS_FOR_FLOWS,
        ),
        Structure(
            "No bags; at most 2, 3 or 4 tasks open to a role",
            "5.2",
            "few_tasks",
            "1, 3/2, 5/3",
            _few_tasks,
            _by_binary_search(capacities.few_tasks),
            ROWS_FOR_FLOWS,
        ),
        Structure(
            "No bags; two sizes on each role, as with speeds",
            "4.1",
            "two_sizes",
            "2 - small/big",
            _two_sizes,
            _by_binary_search(capacities.two_sizes),
            ROWS_FOR_FLOWS,
        ),
        Structure(
            "No bags; two sizes, and at most N tasks open to a role",
            "5.3",
            "two_sizes",
            "2 - 1/(N - 1)",
            _two_sizes_few_tasks,
            _by_binary_search(capacities.two_sizes),
            ROWS_FOR_FLOWS,
        ),
        Structure(
            "No bags; two options of equal work, and two sizes",
            "3.2",
            "balancing_two_sizes",
            "3/2",
            _balancing_two_sizes,
            _by_binary_search(balancing.two_sizes),
            ROWS_FOR_PROGRAMS,
        ),
        Structure(
            "No bags; two options of equal work",
            "2.2.3",
            "balancing",
            "7/4",
            _balancing,
            _by_binary_search(balancing.any_sizes),
            ROWS_FOR_PROGRAMS,
        ),
        Structure(
            "No bags; two options, two sizes and two speeds",
            "4.2",
            "balancing_two_speeds",
            "(√65 + 7)/8",
            _balancing_two_speeds,
            _by_binary_search(balancing.two_speeds),
            ROWS_FOR_PROGRAMS,
        ),
        Structure(
            "No bags",
            "2.2.1",
            "rounding",
            "2",
            lambda problem: None if problem.has_bags else 2.0,
            lambda problem: round_relaxation(problem.instance),
            ROWS_FOR_PROGRAMS,
        ),
        Structure(
            "At most L bags open to a role; with one bag it is exact",
            "6.1, 6.2",
            "bags",
            "L",
            _bags,
            lambda problem: counting.by_bags(problem.instance),
            None,
        ),
        Structure(
            "Two options, and at most L bags open to a role",
            "6.4",
            "two_options",
            "L/2, from 1",
            _two_options,
            _by_binary_search(pairs.two_options),
            ROWS_FOR_FLOWS,
        ),
        Structure(
            "`epsilon` is given; 3 bags that hold all tasks, and 4 kinds of role, at most",
            "6.3",
            "few_kinds",
            "1 + `epsilon`",
            few_kinds,
            _by_binary_search(partial(kinds.few_kinds, epsilon=epsilon or 1)),
            ROWS_FOR_PROGRAMS,
        ),
    ]
