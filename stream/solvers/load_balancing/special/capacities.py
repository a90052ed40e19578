"""Methods that limit how many tasks each role may take, and how many of them may be big (Page).

No choice within the limit breaks those capacities, so a flow exists if such a choice does. The load
that the capacities allow is bounded role by role, so loads that a role has already do no harm.
"""

import numpy as np

from stream.solvers.load_balancing.flows import max_flow
from stream.solvers.load_balancing.instance import NONE
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices


def two_sizes(problem: Problem, limit: int) -> Indices | None:
    """Allow each role as many tasks as fit, and as many big tasks as fit.

    This is sections 4.1 and 5.3 in one network. A role exceeds its room by at most the difference
    in size for each big task, which gives the ratio of 4.1. And unless all its N tasks fit, a role
    takes d < N of them. Each small one is at most 1/d of the room, and either one task is big or
    there is no excess. That gives the ratio of 5.3, without the linear program.
    """
    rows, room = _shortest_first(problem, limit)
    role, (small, big) = problem.role[rows], problem.sizes
    gate = np.where(problem.work[rows] > small[role], role, NONE)
    return _within(problem, rows, room, gate, (room // big)[role])


def few_tasks(problem: Problem, limit: int) -> Indices | None:
    """Allow each role as many tasks as fit, but only one of the long tasks that clash pairwise.

    These two rules are at least as strict as each of the six cases in section 5.2.
    """
    rows, room = _shortest_first(problem, limit)
    role, work = problem.role[rows], problem.work[rows]
    clashes = (role[1:] == role[:-1]) & (work[1:] + work[:-1] > room[role[1:]])
    gated = np.zeros(len(rows), np.bool_)
    gated[1:] = clashes
    gated[:-1] |= clashes
    return _within(problem, rows, room, np.where(gated, role, NONE), np.ones_like(rows))


def _shortest_first(problem: Problem, limit: int) -> tuple[Indices, Indices]:
    """Return the rows that fit, sorted by role and then by work, and each role's room."""
    rows = problem.fitting(limit)
    return rows[np.lexsort((problem.work[rows], problem.role[rows]))], limit - problem.loads


def _within(
    problem: Problem, rows: Indices, room: Indices, gate: Indices, gate_room: Indices
) -> Indices | None:
    """Place every task by a flow, or return None. No role gets more tasks than could fit on it."""
    role, work = problem.role[rows], problem.work[rows]
    filled = np.cumsum(work)
    filled -= (filled - work)[np.searchsorted(role, role)]
    counts = np.bincount(role[filled <= room[role]], minlength=len(room))
    flow = max_flow(problem.task[rows], role, counts, gate, gate_room)
    return problem.if_complete(rows[flow > 0])
