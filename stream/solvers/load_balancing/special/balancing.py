"""Graph balancing: each task is an edge, to be oriented towards one of its two roles.

Rows 2t and 2t + 1 are the *ends* of task t. An end is *big* if it takes more than half the limit.
A linear program splits the edges, so that the fractions of big ends on a role add up to at most
one, and `orienting` rounds the result.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from stream.solvers.load_balancing.flows import max_flow
from stream.solvers.load_balancing.instance import NONE
from stream.solvers.load_balancing.relaxation import Capacity, split_tasks
from stream.solvers.load_balancing.special import capacities
from stream.solvers.load_balancing.special.orienting import Split, orient
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices

TWO_SPEEDS = (math.sqrt(65) + 7) / 8
MAX_SMALL_TO_A_BIG = 2**29  # a flow counts in 32 bits
_TOLERANCE = 1e-7  # the solver's tolerance, as a fraction of the limit


class Speeds(NamedTuple):
    size: Any  # by row: its work on a slow role
    is_fast: Any  # by row
    fast: float  # the fast speed divided by the slow one


def any_sizes(problem: Problem, limit: int) -> Indices | None:
    """Find a choice within 7/4 of the limit (Ebenlendr, Krčál and Sgall; Page, 2.2.3)."""
    threshold = np.full(len(problem.work), 3 / 4)
    return _split_and_orient(problem, limit, problem.work / limit, threshold)


def two_sizes(problem: Problem, limit: int) -> Indices | None:
    """Find a choice within 3/2 of the limit, for tasks of two sizes (Page, 3.2).

    A small task is one unit of flow, and a big task is as many units as small tasks would fill it.
    That number is rounded up to an odd one, so one end gets the greater part, and a role cannot
    have the greater part of two big tasks. This replaces the cases in the thesis, and allows for
    any given loads.

    A role's capacity is the most units that fit, with a big task or without. Rounding up to an odd
    number adds at most one small task, and the lesser part makes room for at most half a big one.
    """
    small, big = int(problem.work.min()), int(problem.work.max())
    if 2 * big <= limit:  # no end is big, so rounding adds half the limit at most
        return any_sizes(problem, limit)
    rows, room, units = problem.fitting(limit), limit - problem.loads, big // small | 1
    role, is_big = problem.role[rows], problem.work[rows] == big
    counts = np.maximum(room // small, np.where(room >= big, (room - big) // small + units, 0))
    supply = np.where(is_big, units, 1)
    flow = max_flow(problem.task[rows], role, counts, np.where(is_big, role, NONE), units, supply)
    return rows[2 * flow > supply] if flow.sum() == _supply(problem, big, units) else None


def two_speeds(problem: Problem, limit: int) -> Indices | None:
    """Find a choice within (√65 + 7)/8 of the limit, for two sizes and two speeds (Page, 4.2).

    The thresholds are those of the three cases in the thesis.
    """
    speeds, excess = speeds_of(problem), TWO_SPEEDS - 1
    assert speeds
    size = speeds.size / limit
    small, big = size.min(), size.max()
    if 1 - small / big <= excess:
        return capacities.two_sizes(problem, limit)
    if big / speeds.fast <= 1 / 2:
        on_slow = on_fast = 5 / 6
    else:
        on_slow, on_fast = 3 * big / 4 if small <= excess else excess, 3 * big / 4
    return _split_and_orient(problem, limit, size, np.where(speeds.is_fast, on_fast, on_slow))


def speeds_of(problem: Problem) -> Speeds | None:
    """Return the speeds if two sizes and two speeds explain every work exactly, or else None.

    A task with one end on a fast role and the other on a slow role shows the ratio of the speeds.
    """
    ends, roles = problem.work.reshape(-1, 2), problem.role.reshape(-1, 2)
    if not (mixed := ends[:, 0] != ends[:, 1]).any():
        return None
    short, long = sorted(ends[mixed][0].tolist())
    fast, slow = short // math.gcd(short, long), long // math.gcd(short, long)
    # A task with the same work at both ends joins two roles of the same speed.
    shape = (len(problem.loads),) * 2
    even = scipy.sparse.coo_array((np.ones((~mixed).sum()), tuple(roles[~mixed].T)), shape)
    group = scipy.sparse.csgraph.connected_components(even, directed=False)[1]
    quicker = roles[mixed, ends[mixed].argmin(axis=1)]
    is_fast = np.isin(group, group[quicker])[problem.role]
    size = problem.work.astype(object) * np.where(is_fast, slow, fast)
    if (size[::2] != size[1::2]).any() or len(set(size)) > 2:
        return None
    return Speeds((size / fast).astype(float), is_fast, slow / fast)


def _supply(problem: Problem, big: int, units: int) -> int:
    return problem.tasks + (units - 1) * int(np.count_nonzero(problem.work[::2] == big))


def _split_and_orient(problem: Problem, limit: int, size: Any, threshold: Any) -> Indices | None:
    """Split the edges by the linear program and round that. Return None if the limit is too low."""
    rows, is_big = problem.fitting(limit), 2 * problem.work > limit
    if problem.if_complete(rows) is None:
        return None
    loads = Capacity(problem.work[rows] / limit, 1 - problem.loads / limit)
    big_ends = Capacity(is_big[rows] * 1.0, np.ones(len(problem.loads)))
    excess, of_rows = split_tasks(problem.task[rows], problem.role[rows], [loads, big_ends])
    if excess > _TOLERANCE:
        return None
    fraction = np.zeros(len(problem.role))
    fraction[rows] = of_rows
    by_end: list[Any] = [problem.role, fraction, size, is_big, threshold]
    return orient(Split._make(each.tolist() for each in by_end))
