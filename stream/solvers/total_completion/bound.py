"""A sum of ends that no schedule goes below, from one role at a time. It takes O(n log n).

Charge each route to one of its steps. A role can end the steps charged to it no sooner in sum than
by taking the shortest first, from when the first can arrive; then each route has its rest to do.
Where all routes have equally many steps, the mean over charging each in turn is a bound too. On a
star that is Lemma 2.2 of Golestanian.
"""

import numpy as np

from stream.solvers.total_completion.steps import Steps, exact_sum
from stream.storage.table import Indices


def lower_bound(steps: Steps) -> int:
    """The best of charging first steps, last steps, those on the busiest role, and all."""
    lengths, place = steps.last - steps.first + 1, np.arange(len(steps.role))
    load = np.bincount(steps.role, steps.work)[steps.role]
    on_busiest = load == np.repeat(np.maximum.reduceat(load, steps.first), lengths)
    busiest = np.maximum.reduceat(place * on_busiest, steps.first)
    bound = max(_least_ends(steps, charged) for charged in (steps.first, steps.last, busiest))
    if (lengths == lengths[0]).all():
        return max(bound, -(-_least_ends(steps, place) // int(lengths[0])))
    return bound


def _least_ends(steps: Steps, charged: Indices) -> int:
    charged = charged[np.lexsort((steps.work[charged], steps.role[charged]))]
    role, work, behind = steps.role[charged], steps.work[charged], steps.behind[charged]
    begins = np.append(True, role[1:] != role[:-1])
    first, group, done = np.flatnonzero(begins), np.cumsum(begins) - 1, np.cumsum(work)
    queued = done + (np.minimum.reduceat(behind, first) - (done - work)[first])[group]
    alone = behind + work
    is_crowded = np.bincount(group, queued - alone) > 0
    return exact_sum(np.where(is_crowded[group], queued, alone) + steps.ahead[charged])
