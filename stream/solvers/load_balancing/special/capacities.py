"""Methods that tell each role how many tasks it may take, and how many of them big (Page).

No choice within the limit breaks those capacities, so a flow exists if such a choice does. What a
role can be given within them is bounded role by role, so loads that it has already do no harm.
"""

import numpy as np

from stream.solvers.load_balancing.flows import most_flow
from stream.solvers.load_balancing.instance import NONE
from stream.solvers.load_balancing.special.problem import Problem
from stream.storage.table import Indices


def two_sizes(problem: Problem, limit: int) -> Indices | None:
    """Sections 4.1 and 5.3 in one network: as many tasks as fit, and as many big ones as fit.

    A role then exceeds its room by the difference in size for each big task, which is 4.1. And
    unless all its N tasks fit, it takes d < N, of which the small ones are at most 1/d of the room
    each; one is big, or there is no excess. That is 5.3, without the linear program.
    """
    rows, room = _shortest_first(problem, limit)
    role, (small, big) = problem.role[rows], problem.sizes
    gate = np.where(problem.work[rows] > small[role], role, NONE)
    return _within(problem, rows, room, gate, (room // big)[role])


def few_tasks(problem: Problem, limit: int) -> Indices | None:
    """Section 5.2: as many tasks as fit, and one of those longest that all clash with each other.

    These two rules are at least as strict as each of the six cases there.
    """
    rows, room = _shortest_first(problem, limit)
    role, work = problem.role[rows], problem.work[rows]
    clashes = (role[1:] == role[:-1]) & (work[1:] + work[:-1] > room[role[1:]])
    gated = np.zeros(len(rows), np.bool_)
    gated[1:] = clashes
    gated[:-1] |= clashes
    return _within(problem, rows, room, np.where(gated, role, NONE), np.ones_like(rows))


def _shortest_first(problem: Problem, limit: int) -> tuple[Indices, Indices]:
    """The rows that fit, role by role; and each role's room."""
    rows = problem.fitting(limit)
    return rows[np.lexsort((problem.work[rows], problem.role[rows]))], limit - problem.loads


def _within(
    problem: Problem, rows: Indices, room: Indices, gate: Indices, gate_room: Indices
) -> Indices | None:
    role, work = problem.role[rows], problem.work[rows]
    filled = np.cumsum(work)
    filled -= (filled - work)[np.searchsorted(role, role)]
    counts = np.bincount(role[filled <= room[role]], minlength=len(room))
    return problem.if_all(rows[most_flow(problem.task[rows], role, counts, gate, gate_room) > 0])
