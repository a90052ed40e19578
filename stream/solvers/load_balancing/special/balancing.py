"""Graph balancing: each task is an edge, to be turned towards one of its two roles.

Rows 2t and 2t + 1 are the *ends* of task t. An end is *big* if it takes more than half the limit.
A linear program splits the edges, with one big end in all to a role, and `orienting` rounds that.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from stream.solvers.load_balancing.flows import most_flow
from stream.solvers.load_balancing.instance import NONE
from stream.solvers.load_balancing.special import capacities
from stream.solvers.load_balancing.special.orienting import Split, orient
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices

TWO_SPEEDS = (math.sqrt(65) + 7) / 8
MAX_SMALL_TO_A_BIG = 2**29  # a flow counts in 32 bits
_TOLERANCE = 1e-7  # of the solver, as a share of the limit


class Speeds(NamedTuple):
    size: Any  # by row: its work on a slow role
    is_fast: Any  # by row
    fast: float  # over slow


def any_sizes(problem: Problem, limit: int) -> Indices | None:
    """Within 7/4 (Ebenlendr, Krčál and Sgall; Page, 2.2.3)."""
    return _rounded(problem, limit, problem.work / limit, np.full(len(problem.work), 3 / 4))


def two_sizes(problem: Problem, limit: int) -> Indices | None:
    """Within 3/2 (Page, 3.2). A big task is as many units of flow as small ones would fill it.

    That number is rounded to an odd one, so one end gets the greater part, and a role cannot have
    the greater part of two. This takes the place of the cases there, and allows for any loads.
    A role's count is the most units that fit, with a big task or without. Rounding up to an odd
    number adds one small task at most, and the lesser part makes room for half a big one at most.
    """
    small, big = int(problem.work.min()), int(problem.work.max())
    if 2 * big <= limit:  # no end is big, so rounding adds half the limit at most
        return any_sizes(problem, limit)
    rows, room, units = problem.fitting(limit), limit - problem.loads, big // small | 1
    role, is_big = problem.role[rows], problem.work[rows] == big
    counts = np.maximum(room // small, np.where(room >= big, (room - big) // small + units, 0))
    supply = np.where(is_big, units, 1)
    flow = most_flow(problem.task[rows], role, counts, np.where(is_big, role, NONE), units, supply)
    return rows[2 * flow > supply] if flow.sum() == _supply(problem, big, units) else None


def two_speeds(problem: Problem, limit: int) -> Indices | None:
    """With two sizes, within (√65 + 7)/8 (Page, 4.2), by the thresholds of his three cases."""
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
    return _rounded(problem, limit, size, np.where(speeds.is_fast, on_fast, on_slow))


def speeds_of(problem: Problem) -> Speeds | None:
    """If two sizes and two speeds give every work exactly. A task on both shows their ratio."""
    ends, roles = problem.work.reshape(-1, 2), problem.role.reshape(-1, 2)
    if not (mixed := ends[:, 0] != ends[:, 1]).any():
        return None
    short, long = sorted(ends[mixed][0].tolist())
    fast, slow = short // math.gcd(short, long), long // math.gcd(short, long)
    # In a graph whose vertices are roles, even edges join those of one speed.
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


def _rounded(problem: Problem, limit: int, size: Any, threshold: Any) -> Indices | None:
    rows, is_big = problem.fitting(limit), 2 * problem.work > limit
    if problem.if_all(rows) is None:
        return None
    columns, roles = np.arange(len(rows)), len(problem.loads)

    def sums(groups: Indices, weights: Any, count: int) -> Any:
        return scipy.sparse.csr_array((weights, (groups[rows], columns)), (count, len(rows)))

    loads = sums(problem.role, problem.work[rows] / limit, roles)
    stars = sums(problem.role, is_big[rows] * 1.0, roles)
    wholes = sums(problem.task, np.ones(len(rows)), problem.tasks)
    result = scipy.optimize.linprog(  # the last variable is by how much the limits are passed
        np.append(np.zeros(len(rows)), 1),
        A_ub=scipy.sparse.hstack([scipy.sparse.vstack([loads, stars]), -np.ones((2 * roles, 1))]),
        b_ub=np.append(1 - problem.loads / limit, np.ones(roles)),
        A_eq=scipy.sparse.hstack([wholes, np.zeros((problem.tasks, 1))]),
        b_eq=np.ones(problem.tasks),
    )
    if result.fun > _TOLERANCE:
        return None
    share = np.zeros(len(problem.role))
    share[rows] = result.x[:-1]
    by_end: list[Any] = [problem.role, share, size, is_big, threshold]
    return orient(Split._make(each.tolist() for each in by_end))
