"""Keeps the best results of one stage, and crosses them to give the annealing new starting points.

A run settles early which jobs go first, and seldom changes that. So a child takes each *job* whole
from one of two parents. A job is a node without successors, with the nodes whose first successor is
in it.
"""

import math
from typing import NamedTuple

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds
from stream.storage.table import Indices

SIZE = 10
PATIENCE = 30


class _Member(NamedTuple):
    cost: float
    starts: Indices  # by node, in the order of the rows


class Population:
    def __init__(self, nodes: Indices) -> None:
        self._nodes = np.sort(nodes)
        self._members: list[_Member] = []
        self._since_best = 0  # how many solutions were offered since the best one
        self._rng = np.random.default_rng(0)

    @property
    def is_full(self) -> bool:
        return len(self._members) == SIZE

    def is_for(self, nodes: Indices) -> bool:
        """Tell whether these are still its nodes. A gain can give a time to one that had none."""
        return np.array_equal(np.sort(nodes), self._nodes)

    def add(self, cost: float, nodes: Indices, starts: Indices) -> None:
        """Add a solution unless one has the same cost, and drop the worst if there are too many.

        After `PATIENCE` solutions without a new best, the members are too alike, and only the best
        one stays.
        """
        is_best = not self._members or cost < self._members[0].cost
        self._since_best = 0 if is_best else self._since_best + 1
        if self._since_best > PATIENCE:
            self._members, self._since_best = self._members[:1], 0
        if cost < math.inf and all(cost != each.cost for each in self._members):
            self._members.append(_Member(cost, starts[np.argsort(nodes)]))
            self._members = sorted(self._members, key=lambda each: each.cost)[:SIZE]

    def child(self, plan: Plan, nodes: Indices) -> Indices:
        """Return a start for each of a component's nodes, which are in topological order."""
        places = np.searchsorted(self._nodes, nodes)
        one, other = (self._members[n].starts[places] for n in self._rng.permutation(SIZE)[:2])
        takes_one = self._rng.random(len(nodes)) < 0.5
        starts: Indices = np.where(takes_one[_jobs_of(plan.arrays, nodes)], one, other)
        return starts


@jit_entry
def _jobs_of(plan: PlanArrays, nodes: Indices) -> Indices:
    """Return for each node the position of the last node of its job."""
    positions, jobs = np.empty(len(plan.nodes), np.int64), np.arange(len(nodes))
    for position in range(len(nodes)):
        positions[nodes[position]] = position
    for position in range(len(nodes) - 1, -1, -1):
        link = plan.nodes[nodes[position]].first_in
        while link:
            if binds(plan.nodes, plan.links[link]):
                jobs[positions[plan.links[link].source]] = jobs[position]
            link = plan.links[link].next_in
    return jobs
