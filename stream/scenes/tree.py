"""The deliverables as a tree. Only they are walked in Python; tasks are handled in bulk."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream.graph.table import Indices
from stream.planning.bounds import NEVER
from stream.planning.model import DELIVERABLE
from stream.planning.plan import Plan


class Tree(NamedTuple):
    """The arrays are by node, where node 0 stands for the root."""

    order: list[int]  # each before those in it; the outermost by deadline, others the oldest first
    entered: Indices  # when a walk reaches it
    left: Indices  # and when it has seen all deliverables in it
    depth: Indices
    family: Indices  # which outermost deliverable it is in, from 1 for the oldest
    start: Indices  # of the first task in it


def tree_of(plan: Plan, tasks: Indices) -> Tree:
    column = plan.nodes.column
    found = np.flatnonzero(column("kind") == DELIVERABLE)
    deadlines = np.where(column("parent")[found], NEVER, column("deadline")[found])
    found = found[np.lexsort((column("serial")[found], deadlines))[::-1]]
    parents = dict(zip(found.tolist(), column("parent")[found].tolist(), strict=True))
    children = defaultdict(list)
    for index, parent in parents.items():
        children[parent].append(index)

    entered, left, depth, family = np.zeros((4, len(plan.nodes.rows)), np.int64)
    outermost = np.array(children[0], np.int64)
    family[outermost[np.argsort(column("serial")[outermost])]] = np.arange(len(outermost)) + 1
    order, waiting, step = [], children[0][:], 0
    while waiting:
        index, step = waiting.pop(), step + 1
        if index < 0:
            left[-index] = step
            continue
        parent = parents[index]
        entered[index], depth[index] = step, depth[parent] + 1
        family[index] = family[parent or index]
        order.append(index)
        waiting += [-index, *children[index]]
    left[0] = step + 1

    start = np.full(len(plan.nodes.rows), NEVER)
    np.minimum.at(start, parents_of(plan, tasks), column("start")[tasks])
    for index in reversed(order):
        start[parents[index]] = min(start[parents[index]], start[index])
    return Tree(order, entered, left, depth, family, start)


def parents_of(plan: Plan, tasks: Indices) -> Indices:
    """A share is in the deliverable of its task."""
    wholes = plan.nodes.column("whole")[tasks]
    found: Indices = plan.nodes.column("parent")[np.where(wholes, wholes, tasks)]
    return found
