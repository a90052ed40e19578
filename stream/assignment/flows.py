"""Two methods that search for the least load at which a maximum flow still places every task.

Both need options of one role, and respect bags: a task flows to its role through its seat. If bags
do not let every task be placed, they place as many as can be.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
import scipy

from stream.assignment.instance import NONE, Instance, task_of_options
from stream.graph.table import Indices


def is_uniform(instance: Instance) -> bool:
    """Whether all tasks take each role the same time, as unit tasks do."""
    return bool((_work_by_role(instance)[instance.role] == instance.work).all())


def exact(instance: Instance) -> tuple[Indices, int]:
    """The optimum of a uniform instance, and its load (Benoit, Langguth and Uçar, 4.1)."""
    work, loads, count = _work_by_role(instance), instance.loads, len(instance.options)

    def within(limit: int) -> Indices:
        room = np.where(work, (limit - loads) // np.maximum(work, 1), count)
        return _place(instance, np.arange(len(instance.role)), np.minimum(room, count))

    least = int(loads.max(initial=0))
    return _least(within, least, int(instance.work.sum()) + least)


def by_bags(instance: Instance) -> tuple[Indices, int]:
    """The least limit that no single task need take its role past, and such a choice (Page, 6.2).

    The limit is a lower bound, and a role gets one task of each bag. So with every task in one of
    L bags, the largest load is at most L times the optimum.
    """
    ends, count = instance.loads[instance.role] + instance.work, len(instance.options)
    limits, room = np.unique(np.append(ends, 0)), np.full(len(instance.loads), count)
    chosen, place = _least(
        lambda n: _place(instance, np.flatnonzero(ends <= limits[n]), room), 0, len(limits) - 1
    )
    return chosen, int(limits[place])


def _least(attempt: Callable[[int], Indices], low: int, high: int) -> tuple[Indices, int]:
    most = np.count_nonzero(attempt(high) != NONE)
    found = bisect_left(
        range(low, high), True, key=lambda n: np.count_nonzero(attempt(n) != NONE) == most
    )
    return attempt(low + found), low + found


def _work_by_role(instance: Instance) -> Indices:
    work = np.zeros(len(instance.loads), np.int64)
    work[instance.role] = instance.work
    return work


def _place(instance: Instance, rows: Indices, room: Indices) -> Indices:
    """As many tasks as these rows and the roles' room allow. Nodes: tasks, roles, seats, ends."""
    tasks, roles = len(instance.options) - 1, len(room)
    source = tasks + roles + instance.seat.max(initial=NONE) + 1
    task, role, seat = (
        task_of_options(instance)[rows],
        tasks + instance.role[rows],
        instance.seat[rows],
    )
    target = np.where(seat == NONE, role, tasks + roles + seat)
    seats, first = np.unique(target[seat != NONE], return_index=True)
    tails = [np.full(tasks, source), task, seats, tasks + np.arange(roles)]
    heads = [np.arange(tasks), target, role[seat != NONE][first], np.full(roles, source + 1)]
    capacities = np.append(np.ones(tasks + len(rows) + len(seats)), room).astype(np.int32)
    ends = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
    flow = scipy.sparse.csgraph.maximum_flow(
        scipy.sparse.csr_array((capacities, ends), (source + 2,) * 2), source, source + 1
    ).flow
    chosen = np.full(tasks, NONE)
    if len(rows):
        used = flow[task, target] > 0
        chosen[task[used]] = rows[used]
    return chosen
