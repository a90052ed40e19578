"""Comes within 1 + ε of the optimum, for few bags and few kinds of role (Page, 6.3).

Work is rounded down to whole units, which are so small that one unit for each bag makes ε of the
limit. A *pattern* divides a role's units among the bags. The thesis tries every count of roles for
every pattern, which is polynomial but far too slow. Here an integer program finds the counts. Only
they need be integers, and their number does not grow with the instance. A flow then places the
tasks.
"""

from itertools import product
from typing import Any

import numpy as np
import scipy

from stream.solvers.load_balancing.flows import max_flow
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices

MAX_BAGS, MAX_KINDS = 3, 4
_MAX_BRANCHES = 2000


class TooHardError(Exception):
    """The integer program was neither solved nor refuted, so nothing is proven."""


def kinds_of(problem: Problem) -> list[list[int]]:
    """Group the roles into kinds. Roles of a kind have the same load, and the same work by task."""
    columns: dict[int, list[tuple[int, int]]] = {}
    rows = zip(problem.role.tolist(), problem.task.tolist(), problem.work.tolist(), strict=True)
    for role, task, work in rows:
        columns.setdefault(role, []).append((task, work))
    kinds: dict[object, list[int]] = {}
    for role, column in columns.items():
        kinds.setdefault((problem.loads[role], *column), []).append(role)
    return list(kinds.values())


def few_kinds(problem: Problem, limit: int, epsilon: float) -> Indices | None:
    """Find a choice within 1 + `epsilon` of the limit. It may raise `TooHardError`."""
    bag = np.unique(problem.bag, return_inverse=True)[1]
    bags, kinds, rows = int(bag.max()) + 1, kinds_of(problem), problem.fitting(limit)
    if problem.if_complete(rows) is None:
        return None
    unit = max(int(epsilon * limit / bags), 1)
    units = problem.work // unit
    patterns = [_patterns((limit - problem.loads[kind[0]]) // unit, bags) for kind in kinds]
    samples = [rows[problem.role[rows] == kind[0]] for kind in kinds]

    # For each kind, bag and size, the tasks of at least that size must not outnumber the roles
    # whose patterns allow them.
    needs, offers = [], []
    for sample, theirs in zip(samples, patterns, strict=True):
        which, least = np.indices((bags, theirs.max() + 1)).reshape(2, -1, 1)
        needs.append((bag[sample] == which) & (units[sample] >= least))
        offers.append(theirs.T[which[:, 0]] >= least)
    counts = _counts(problem.task[np.concatenate(samples)], needs, offers, list(map(len, kinds)))
    if counts is None:
        return None

    allowed = np.zeros((len(problem.loads), bags), np.int64)
    allowed[np.concatenate(kinds)] = np.repeat(np.concatenate(patterns), counts, axis=0)
    rows = rows[units[rows] <= allowed[problem.role[rows], bag[rows]]]
    room = np.full(len(problem.loads), bags)
    flow = max_flow(problem.task[rows], problem.role[rows], room, problem.bag_role[rows])
    return problem.if_complete(rows[flow > 0])


def _patterns(units: int, bags: int) -> Indices:
    """Return every way to divide some units among the bags."""
    heads = (head for head in product(range(units + 1), repeat=bags - 1) if sum(head) <= units)
    return np.array([(*head, units - sum(head)) for head in heads])


def _counts(task: Indices, needs: list[Any], offers: list[Any], roles: list[int]) -> Indices | None:
    """Return how many roles take each pattern, or None if the program is infeasible.

    The program's other variables split each task among the kinds.
    """
    sparse = scipy.sparse
    need, offer, each = (
        sparse.block_diag([sparse.csr_array(block, dtype=float) for block in blocks])
        for blocks in (needs, offers, [np.ones((1, each.shape[1])) for each in offers])
    )
    whole = sparse.csr_array((np.ones(len(task)), (task, np.arange(len(task)))))
    matrix = sparse.block_array([[need, -offer], [None, each], [whole, None]], format="csr")
    exact = np.append(roles, np.ones(whole.shape[0]))
    low = np.append(np.full(need.shape[0], -np.inf), exact)
    high = np.append(np.zeros(need.shape[0]), exact)
    result = scipy.optimize.milp(
        np.zeros(matrix.shape[1]),
        constraints=(matrix, low, high),
        integrality=np.arange(matrix.shape[1]) >= len(task),
        options={"node_limit": _MAX_BRANCHES},
    )
    if result.x is None and result.status != 2:  # status 2 means infeasible
        raise TooHardError
    return None if result.x is None else np.rint(result.x[len(task) :]).astype(np.int64)
