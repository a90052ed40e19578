"""The linear relaxation that `rounding` and `special.balancing` round: tasks may be split.

There is a variable for each row, which is the fraction of its task that the row's role takes, and
one more for the *excess*. The program is:

    minimise    excess
    subject to  the fractions of each task add up to 1
                sum(usage * fraction) <= room + excess, for each capacity and each role
                all variables are at least 0
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from stream.storage.table import Indices

Floats = NDArray[np.float64]


class Capacity(NamedTuple):
    """Something of which each role has a limited amount, such as time."""

    usage: Floats  # for each row, how much the whole task would use
    room: Floats  # for each role, how much it has


def split_tasks(
    task: Indices, role: Indices, capacities: Sequence[Capacity]
) -> tuple[float, Floats]:
    """Return the least excess and each row's fraction. `task` and `role` are indexed by row."""
    count, columns = len(task), np.arange(len(task))
    task = np.unique(task, return_inverse=True)[1]
    fractions_of_task = scipy.sparse.csr_array(
        (np.ones(count), (task, columns)), (task.max() + 1, count + 1)
    )
    usage_of_role = [
        scipy.sparse.csr_array((each.usage, (role, columns)), (len(each.room), count))
        for each in capacities
    ]
    room = np.concatenate([each.room for each in capacities])
    excess_column = scipy.sparse.csr_array(-np.ones((len(room), 1)))
    result = scipy.optimize.linprog(
        np.append(np.zeros(count), 1),
        A_ub=scipy.sparse.hstack([scipy.sparse.vstack(usage_of_role), excess_column]),
        b_ub=room,
        A_eq=fractions_of_task,
        b_eq=np.ones(fractions_of_task.shape[0]),
    )
    return result.fun, result.x[:-1]
