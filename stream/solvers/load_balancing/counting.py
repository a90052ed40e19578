"""Two methods for which only the number of tasks on a role counts.

Both need options of one role, and respect bags: a task flows to its role through its `bag_role`.
If bags do not let every task be placed, they place as many as can be.
"""

from collections.abc import Callable

import numpy as np

from stream.solvers.load_balancing.flows import max_flow
from stream.solvers.load_balancing.instance import NONE, Instance, task_of_options
from stream.solvers.load_balancing.search import least_limit
from stream.storage.table import Indices


def is_uniform(instance: Instance) -> bool:
    """Tell whether each role takes the same time for all its tasks, as with unit tasks."""
    return bool((_work_by_role(instance)[instance.role] == instance.work).all())


def exact(instance: Instance) -> tuple[Indices, int]:
    """Solve a uniform instance optimally (Benoit, Langguth and Uçar, 4.1; Page, 6.5.1).

    Return each task's option, and the largest load.
    """
    work, loads, count = _work_by_role(instance), instance.loads, len(instance.options)

    def within(limit: int) -> Indices:
        room = np.where(work, (limit - loads) // np.maximum(work, 1), count)
        return _place(instance, np.arange(len(instance.role)), room)

    low = int(loads.max(initial=0))
    return _place_most(within, low, int(instance.work.sum()) + low)


def by_bags(instance: Instance) -> tuple[Indices, int]:
    """Return a choice, and the least limit that no single task takes its role past (Page, 6.2).

    The limit is a lower bound, and a role gets at most one task of each bag. So if no role is open
    to more than L bags, the largest load is at most L times the optimum.
    """
    ends, count = instance.loads[instance.role] + instance.work, len(instance.options)
    limits, room = np.unique(np.append(ends, 0)), np.full(len(instance.loads), count)
    chosen, place = _place_most(
        lambda n: _place(instance, np.flatnonzero(ends <= limits[n]), room), 0, len(limits) - 1
    )
    return chosen, int(limits[place])


def _place_most(attempt: Callable[[int], Indices], low: int, high: int) -> tuple[Indices, int]:
    """Return a choice that places as many tasks as `high` allows, and the least limit for it."""
    most = np.count_nonzero(attempt(high) != NONE)

    def decide(limit: int) -> Indices | None:
        chosen = attempt(limit)
        return chosen if np.count_nonzero(chosen != NONE) == most else None

    found, limit = least_limit(decide, low, high)
    assert found is not None
    return found, limit


def _work_by_role(instance: Instance) -> Indices:
    work = np.zeros(len(instance.loads), np.int64)
    work[instance.role] = instance.work
    return work


def _place(instance: Instance, rows: Indices, room: Indices) -> Indices:
    """Place as many tasks as possible on these rows, with at most `room[role]` tasks on a role."""
    task, chosen = task_of_options(instance)[rows], np.full(len(instance.options) - 1, NONE)
    used = max_flow(task, instance.role[rows], room, instance.bag_role[rows]) > 0
    chosen[task[used]] = rows[used]
    return chosen
