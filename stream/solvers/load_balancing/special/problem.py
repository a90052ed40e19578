"""What is left to choose in an instance whose options have one role each, and its structure.

Apart from sorting each task's options, all of this takes time linear in the rows.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stream.solvers.load_balancing.instance import NONE, Instance, task_of_options
from stream.storage.table import Indices


class Problem:
    """An instance after preprocessing. Each task keeps only its shortest option on each role.

    A task outside any bag is *settled* if it has only one option left, or an option without work.
    It then counts among the `loads`, and so does not spoil a structure.
    """

    def __init__(self, instance: Instance, bags: ArrayLike | None) -> None:
        self.instance = instance
        task, role, work = task_of_options(instance), instance.role, instance.work
        rows = np.lexsort((work, role, task))
        rows = rows[np.diff(task[rows] * len(instance.loads) + role[rows], prepend=-1) != 0]
        self._shortest = rows
        is_only = np.bincount(task[rows])[task[rows]] == 1
        plain = rows[(is_only | (work[rows] == 0)) & (instance.bag_role[rows] == NONE)]
        self._settled = np.full(len(instance.options) - 1, NONE)
        self._settled[task[plain]] = plain
        self.loads, settled = instance.loads.copy(), self._settled[self._settled != NONE]
        np.add.at(self.loads, role[settled], work[settled])

        self._rows = rows = rows[self._settled[task[rows]] == NONE]
        self._owners = task[rows]
        self.role, self.work, self.bag_role = role[rows], work[rows], instance.bag_role[rows]
        self.bag = np.broadcast_to(NONE if bags is None else bags, len(self._settled))[task[rows]]
        self.task: Indices = np.cumsum(np.diff(task[rows], prepend=-1) != 0) - 1
        self.tasks = int(self.task.max(initial=-1)) + 1
        self.has_bags = bool((self.bag_role != NONE).any())

    def chosen(self, rows: Indices) -> Indices:
        """Turn rows of the problem into an option for each task of the instance."""
        chosen = self._settled.copy()
        chosen[self._owners[rows]] = self._rows[rows]
        return chosen

    def fitting(self, limit: int) -> Indices:
        """Return the rows that do not take their role past a limit by themselves."""
        return np.flatnonzero(self.loads[self.role] + self.work <= limit)

    def if_complete(self, rows: Indices) -> Indices | None:
        """Return these rows if every task has one among them, or else None."""
        return rows if np.bincount(self.task[rows], minlength=self.tasks).all() else None

    def max_bags(self, *, with_settled: bool = False) -> int:
        """Return the most bags that one role is open to. A task without a bag counts as one."""
        rows = self._shortest if with_settled else self._rows
        role, bag_role = self.instance.role[rows], self.instance.bag_role[rows]
        roles = np.full(bag_role.max(initial=NONE) + 1, NONE)
        roles[bag_role[bag_role != NONE]] = role[bag_role != NONE]
        return int(
            np.bincount(np.append(roles[roles != NONE], role[bag_role == NONE])).max(initial=1)
        )

    @cached_property
    def eligible(self) -> Indices:
        """For each role, the number of tasks that it can do."""
        return np.bincount(self.role, minlength=len(self.loads))

    @cached_property
    def sizes(self) -> tuple[Indices, Indices]:
        """For each role, its least and its greatest work; both are 1 if it has no tasks."""
        small, big = np.ones((2, len(self.loads)), np.int64)
        small[self.role] = big[self.role] = self.work
        np.minimum.at(small, self.role, self.work)
        np.maximum.at(big, self.role, self.work)
        return small, big

    @cached_property
    def has_two_sizes_a_role(self) -> bool:
        small, big = self.sizes
        return bool(((self.work == small[self.role]) | (self.work == big[self.role])).all())

    @cached_property
    def has_two_options(self) -> bool:
        """Whether every task has at most two options.

        Without bags each then has exactly two, so rows 2t and 2t + 1 are those of task t.
        """
        return bool(np.bincount(self.task).max(initial=0) <= 2)

    @cached_property
    def has_equal_options(self) -> bool:
        return bool((np.diff(self.work)[np.diff(self.task) == 0] == 0).all())
