"""Methods for bags that look at two tasks at a time (Page, 6.4 and 6.5.2)."""

from collections import defaultdict
from graphlib import TopologicalSorter

import numpy as np
import scipy

from stream.solvers.load_balancing.instance import NONE
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices


def two_options(problem: Problem, limit: int) -> Indices | None:
    """Find a choice in which no two tasks on a role are of one bag, or pass the limit together.

    Then L tasks on a role take at most L/2 times the limit. With two options for each task this is
    2-satisfiability, which the expansions of section 6.4 solve in their own way. The two options
    need not have the same work.
    """
    rows = problem.fitting(limit)
    if problem.if_complete(rows) is None:
        return None
    task, role = problem.task[rows], problem.role[rows]
    work, bag_role = problem.work[rows], problem.bag_role[rows]
    literal = 2 * task + (np.diff(task, prepend=-1) == 0)  # `literal ^ 1` is its negation
    on_role = scipy.sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), role)))
    one, other = (on_role @ on_role.T).nonzero()
    clash = (bag_role[one] == bag_role[other]) & (bag_role[one] != NONE)
    clash |= work[one] + work[other] > limit - problem.loads[role[one]]
    clash &= one != other
    only = literal[np.bincount(task)[task] == 1]
    truths = _satisfy(
        np.append(literal[one[clash]], only ^ 1),
        np.append(literal[other[clash]] ^ 1, only),
        2 * problem.tasks,
    )
    return None if truths is None else rows[truths[literal] == 1]


def _satisfy(given: Indices, follows: Indices, count: int) -> Indices | None:
    """Solve 2-satisfiability for the implications from `given` to `follows`.

    Return 1 or 0 for each literal, or None if there is no solution. Of a literal and its negation,
    the one that comes later in the topological order of the implications is true.
    """
    graph = scipy.sparse.csr_array((np.ones(len(given)), (given, follows)), (count, count))
    parts, part = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    if (part[::2] == part[1::2]).any():
        return None
    earlier = defaultdict[int, list[int]](list, {each: [] for each in range(parts)})
    for first, second in zip(part[given].tolist(), part[follows].tolist(), strict=True):
        if first != second:
            earlier[second].append(first)
    place = np.argsort(list(TopologicalSorter(earlier).static_order()))[part]
    return np.asarray(place > place[np.arange(count) ^ 1], np.int64)


def has_identical_roles(problem: Problem) -> bool:
    named = problem.eligible > 0
    same = np.ptp(problem.loads[named]) == 0 and (problem.eligible[named] == problem.tasks).all()
    return bool(same and problem.has_equal_options)


def two_bags(problem: Problem, limit: int) -> Indices | None:
    """Pair the longest task of one bag with the shortest of the other, and so on.

    The roles must be identical.
    """
    roles = len(problem.role) // problem.tasks  # task t's rows begin at `t * roles`
    work, bag, place = problem.work[::roles], problem.bag[::roles], np.arange(problem.tasks)
    for turn, name in enumerate(np.unique(bag)):
        tasks = np.flatnonzero(bag == name)
        if len(tasks) > roles:
            return None
        places = np.arange(len(tasks))
        place[tasks[np.argsort(-work[tasks], kind="stable")]] = (
            roles - 1 - places if turn else places
        )
    largest = np.bincount(place, work).max() + problem.loads[problem.role[0]]
    return np.arange(problem.tasks) * roles + place if largest <= limit else None
