"""Twice the optimum at most, by rounding a linear program (Page, 2.2.1).

With only the options of at most some length allowed, tasks may be split among roles. The least over
all lengths of the larger of that length and the resulting load is a lower bound. Each role's shares
are then poured, longest first, into slots that hold one task, and tasks are matched to slots. A
slot gets no longer a task than any in the one before, so a role exceeds its load by one at most.
"""

import math
from bisect import bisect_left
from functools import cache
from typing import Any

import numpy as np
import scipy

from stream.solvers.load_balancing.instance import NONE, Instance, task_of_options
from stream.storage.table import Indices

_TOLERANCE = 1e-6  # of the solver, with work scaled to at most 1


def rounded(instance: Instance) -> tuple[Indices, int]:
    """A choice, and the lower bound. It needs options of one role, and no bags."""
    task, work = task_of_options(instance), instance.work
    needed = np.minimum.reduceat(work, np.unique(instance.options)[:-1]).max()
    lengths = np.unique(work[work >= needed]).tolist()
    relaxed = cache(lambda n: _relax(instance, np.flatnonzero(work <= lengths[n])))
    turn = bisect_left(range(len(lengths) - 1), True, key=lambda n: relaxed(n)[0] <= lengths[n])
    bound, place = min((max(relaxed(n)[0], lengths[n]), n) for n in {max(turn - 1, 0), turn})

    _, rows, shares = relaxed(place)
    order = np.lexsort((-work[rows], instance.role[rows]))
    rows, shares = rows[order], shares[order]
    role, filled = instance.role[rows], np.cumsum(shares)
    begun = filled - shares
    before = begun[np.searchsorted(role, role)]
    first = np.floor(begun - before + 1e-9).astype(np.int64)
    last = np.maximum(np.ceil(filled - before - 1e-9).astype(np.int64) - 1, first)
    rows, numbers = np.tile(rows, 2), np.concatenate([first, last])  # a share may span two slots
    slot = np.unique(instance.role[rows] * (len(rows) + 1) + numbers, return_inverse=True)[1]
    shape = len(instance.options) - 1, slot.max() + 1
    links = scipy.sparse.csr_array((np.ones(len(rows)), (task[rows], slot)), shape)
    used = scipy.sparse.csgraph.maximum_bipartite_matching(links, "column")[task[rows]] == slot
    chosen = np.full(shape[0], NONE)
    chosen[task[rows[used]]] = rows[used]
    return chosen, math.ceil(bound * (1 - _TOLERANCE))


def _relax(instance: Instance, rows: Indices) -> tuple[float, Indices, Any]:
    """The least load, and the rows that have a share in it, with those shares."""
    scale, columns = max(instance.work[rows].max(), instance.loads.max(), 1), np.arange(len(rows))
    task = np.unique(task_of_options(instance)[rows], return_inverse=True)[1]
    shape = len(instance.loads), len(rows)
    loads = scipy.sparse.csr_array(
        (instance.work[rows] / scale, (instance.role[rows], columns)), shape
    )
    whole = scipy.sparse.csr_array(
        (np.ones(len(rows)), (task, columns)), (task.max() + 1, len(rows) + 1)
    )
    result = scipy.optimize.linprog(
        np.append(np.zeros(len(rows)), 1),
        A_ub=scipy.sparse.hstack([loads, scipy.sparse.csr_array(-np.ones((shape[0], 1)))]),
        b_ub=-instance.loads / scale,
        A_eq=whole,
        b_eq=np.ones(whole.shape[0]),
    )
    shares = result.x[:-1]
    return result.fun * scale, rows[shares > 1e-9], shares[shares > 1e-9]
