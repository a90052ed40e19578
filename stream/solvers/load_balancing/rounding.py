"""Comes within twice the optimum, by rounding a linear program (Page, 2.2.1).

The program allows only the options up to some length, and may split tasks among roles. The larger
of that length and the resulting load, minimised over all lengths, is a lower bound. Each role's
fractions of tasks are then packed, longest first, into slots that hold one task each, and tasks are
matched to slots. No task in a slot is longer than any in the slot before, so a role exceeds its
fractional load by at most one task.
"""

import math
from bisect import bisect_left
from functools import cache
from typing import Any

import numpy as np
import scipy

from stream.solvers.load_balancing.instance import NONE, Instance, task_of_options
from stream.solvers.load_balancing.relaxation import Capacity, split_tasks
from stream.storage.table import Indices

_TOLERANCE = 1e-6  # the solver's tolerance, with work scaled to at most 1


def round_relaxation(instance: Instance) -> tuple[Indices, int]:
    """Return a choice and a lower bound. Each option must have one role, and no task a bag."""
    task, work = task_of_options(instance), instance.work
    needed = np.minimum.reduceat(work, np.unique(instance.options)[:-1]).max()
    lengths = np.unique(work[work >= needed]).tolist()
    relaxed = cache(lambda n: _relax(instance, np.flatnonzero(work <= lengths[n])))
    crossing = bisect_left(range(len(lengths) - 1), True, key=lambda n: relaxed(n)[0] <= lengths[n])
    candidates = {max(crossing - 1, 0), crossing}
    bound, place = min((max(relaxed(n)[0], lengths[n]), n) for n in candidates)

    _, rows, fractions = relaxed(place)
    order = np.lexsort((-work[rows], instance.role[rows]))
    rows, fractions = rows[order], fractions[order]
    role, filled = instance.role[rows], np.cumsum(fractions)
    begun = filled - fractions
    before = begun[np.searchsorted(role, role)]
    first = np.floor(begun - before + 1e-9).astype(np.int64)
    last = np.maximum(np.ceil(filled - before - 1e-9).astype(np.int64) - 1, first)
    rows, numbers = np.tile(rows, 2), np.concatenate([first, last])  # a fraction may span two slots
    slot = np.unique(instance.role[rows] * (len(rows) + 1) + numbers, return_inverse=True)[1]
    shape = len(instance.options) - 1, slot.max() + 1
    links = scipy.sparse.csr_array((np.ones(len(rows)), (task[rows], slot)), shape)
    used = scipy.sparse.csgraph.maximum_bipartite_matching(links, "column")[task[rows]] == slot
    chosen = np.full(shape[0], NONE)
    chosen[task[rows[used]]] = rows[used]
    return chosen, math.ceil(bound * (1 - _TOLERANCE))


def _relax(instance: Instance, rows: Indices) -> tuple[float, Indices, Any]:
    """Split tasks among these rows. Return the least load, the rows used, and their fractions."""
    scale = max(instance.work[rows].max(), instance.loads.max(), 1)
    # With a limit of 0 on every load, the least excess is the least largest load.
    loads = Capacity(instance.work[rows] / scale, -instance.loads / scale)
    load, fractions = split_tasks(task_of_options(instance)[rows], instance.role[rows], [loads])
    used = fractions > 1e-9
    return load * scale, rows[used], fractions[used]
