"""Tasks with options, as arrays. An option has a *row* for each of its roles."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.solvers.validate import MAX_WORK, whole
from stream.storage.table import Indices
from stream.wire.errors import BadValueError

NONE = -1
LARGEST_NUMBER = 100_000_000  # the highest number that a task or a role may have


class Instance(NamedTuple):
    options: Indices  # those of task `t` are `options[t]` up to `options[t + 1]`
    rows: Indices  # likewise, the rows of each option
    role: Indices
    work: Indices
    bag_role: Indices  # numbers the pair of bag and role, which takes one task; or NONE
    loads: Indices  # the work that each role has already


def instance_of(
    task: ArrayLike,
    role: ArrayLike,
    work: ArrayLike,
    option: ArrayLike | None,
    bags: ArrayLike | None,
    loads: ArrayLike | None,
) -> tuple[Instance, Indices]:
    """Check the arguments, and return their instance with each row's position in the arguments."""
    tasks = whole("task", task, None, 0, LARGEST_NUMBER)
    count = len(tasks)
    roles = whole("role", role, count, 0, LARGEST_NUMBER)
    works = whole("work", work, count, 0, MAX_WORK)
    groups = np.arange(count) if option is None else whole("option", option, count, 0, 2**62)
    given = whole("loads", [] if loads is None else loads, None, 0, MAX_WORK)
    if works.sum(dtype=float) + given.sum(dtype=float) > MAX_WORK:
        raise BadValueError(f"all work together may be at most {MAX_WORK:,}")

    order = np.lexsort((roles, groups, tasks))
    tasks, roles, works, groups = (each[order] for each in (tasks, roles, works, groups))
    begins = (np.diff(tasks, prepend=-1) != 0) | (np.diff(groups, prepend=-1) != 0)
    if (twice := ~begins & (np.diff(roles, prepend=-1) == 0)).any():
        raise BadValueError(
            f"an option of task {tasks[twice][0]} names role {roles[twice][0]} twice"
        )
    rows, task_count = np.flatnonzero(begins), tasks.max(initial=-1) + 1
    loads = np.pad(given, (0, max(roles.max(initial=-1) + 1 - len(given), 0)))

    bag = whole("bags", NONE if bags is None else bags, task_count, NONE, LARGEST_NUMBER)[tasks]
    bag_roles = np.unique(bag * len(loads) + roles, return_inverse=True)[1]
    options = np.searchsorted(tasks[rows], np.arange(task_count + 1))
    bag_role = np.where(bag == NONE, NONE, bag_roles)
    return Instance(options, np.append(rows, count), roles, works, bag_role, loads), order


def task_of_options(instance: Instance) -> Indices:
    return np.repeat(np.arange(len(instance.options) - 1), np.diff(instance.options))


def rows_of(instance: Instance, chosen: Indices) -> Any:
    """Return a mask of the rows that belong to the chosen options."""
    taken = np.zeros(len(instance.rows) - 1, np.bool_)
    taken[chosen[chosen != NONE]] = True
    return np.repeat(taken, np.diff(instance.rows))


def loads_of(instance: Instance, chosen: Indices) -> Indices:
    rows = rows_of(instance, chosen)
    added = np.bincount(instance.role[rows], instance.work[rows], len(instance.loads))
    return instance.loads + added.astype(np.int64)


def largest_loads(instance: Instance, chosen: Indices, groups: Indices) -> Indices:
    """Return, for each group of tasks, the largest load of a role that their options name."""
    of_rows = groups[np.repeat(task_of_options(instance), np.diff(instance.rows))]
    largest = np.zeros(groups.max() + 1, np.int64)
    np.maximum.at(largest, of_rows, loads_of(instance, chosen)[instance.role])
    return largest


def lower_bound(instance: Instance) -> int:
    """Return a bound on the largest load of any choice that places every task.

    It is the largest of three: the largest given load, the least total work spread evenly, and the
    least load that the hardest task leaves on a role.
    """
    least = int(instance.loads.max(initial=0))
    if not len(instance.role):
        return least
    rows, first = instance.rows[:-1], np.unique(instance.options)[:-1]
    total = np.minimum.reduceat(np.add.reduceat(instance.work, rows), first).sum()
    ends = np.maximum.reduceat(instance.loads[instance.role] + instance.work, rows)
    even = -(-(total + instance.loads.sum()) // len(instance.loads))
    return max(least, int(even), int(np.minimum.reduceat(ends, first).max()))
