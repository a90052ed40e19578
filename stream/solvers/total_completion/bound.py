"""A lower bound on the sum of the routes' ends, from one role at a time. It takes O(n log n).

Charge each route to one of its steps. The steps charged to a role have the least sum of ends if the
role takes the shortest first, starting when the first of them can arrive. Each route then still has
its later steps to do. If all routes have equally many steps, the mean over charging each step in
turn is a bound too. On a star that is Lemma 2.2 of Golestanian.
"""

import numpy as np

from stream.solvers.total_completion.steps import Steps, exact_sum
from stream.storage.table import Indices


def lower_bound(steps: Steps) -> int:
    """Return the best bound from charging first steps, last steps, the busiest role's, or all."""
    lengths, place = steps.last - steps.first + 1, np.arange(len(steps.role))
    load = np.bincount(steps.role, steps.work)[steps.role]
    on_busiest = load == np.repeat(np.maximum.reduceat(load, steps.first), lengths)
    busiest = np.maximum.reduceat(place * on_busiest, steps.first)
    bound = max(_least_ends(steps, charged) for charged in (steps.first, steps.last, busiest))
    if (lengths == lengths[0]).all():
        return max(bound, -(-_least_ends(steps, place) // int(lengths[0])))
    return bound


def _least_ends(steps: Steps, charged: Indices) -> int:
    """Return the bound that comes from charging these steps."""
    charged = charged[np.lexsort((steps.work[charged], steps.role[charged]))]
    role, work, work_before = steps.role[charged], steps.work[charged], steps.work_before[charged]
    begins = np.append(True, role[1:] != role[:-1])
    first, group, done = np.flatnonzero(begins), np.cumsum(begins) - 1, np.cumsum(work)
    queued = done + (np.minimum.reduceat(work_before, first) - (done - work)[first])[group]
    alone = work_before + work
    is_crowded = np.bincount(group, queued - alone) > 0
    return exact_sum(np.where(is_crowded[group], queued, alone) + steps.work_after[charged])
