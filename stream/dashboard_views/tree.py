"""The deliverables as a tree. Only they are walked in Python; tasks are handled in bulk."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream.dashboard_views.columns import Columns
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices


class Tree(NamedTuple):
    """A depth-first walk of the deliverables. Arrays are indexed by node, and 0 is the root."""

    order: list[int]  # parents first; the outermost by deadline, the others oldest first
    entered: Indices  # the step at which the walk reaches it
    left: Indices  # the step at which the walk has seen all deliverables in it
    depth: Indices
    family: Indices  # which outermost deliverable it is in, from 1 for the oldest
    start: Indices  # of the first task in it, done or not


def tree_of(columns: Columns) -> Tree:
    found, tasks = columns.deliverables, columns.tasks
    deadlines = np.where(columns.parent[found], NEVER, columns.deadline[found])
    found = found[np.lexsort((columns.serial[found], deadlines))[::-1]]
    parents = dict(zip(found.tolist(), columns.parent[found].tolist(), strict=True))
    children = defaultdict(list)
    for index, parent in parents.items():
        children[parent].append(index)

    entered, left, depth, family = np.zeros((4, len(columns.parent)), np.int64)
    outermost = np.array(children[0], np.int64)
    family[outermost[np.argsort(columns.serial[outermost])]] = np.arange(len(outermost)) + 1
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

    start = np.full(len(columns.parent), NEVER)
    np.minimum.at(start, columns.parent[tasks], columns.earliest[tasks])
    for index in reversed(order):
        start[parents[index]] = min(start[parents[index]], start[index])
    return Tree(order, entered, left, depth, family, start)
