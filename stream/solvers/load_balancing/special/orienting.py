"""Rounds split edges by leaf assignments, tree assignments and rotations (Page, 2.2.3 and 4.2.4).

End `e ^ 1` is the other end of `e`'s edge. Each end is big or not by itself, which replaces the
thesis's twin edges.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream.storage.table import Indices

_TOLERANCE = 1e-9


class Split(NamedTuple):
    """A fractional orientation. Each list is indexed by end."""

    role: list[int]
    fraction: list[float]
    size: list[float]  # the same at both ends
    is_big: list[bool]
    threshold: list[float]  # the most extra work that its role accepts when it is a leaf


def orient(split: Split) -> Indices:
    """Return the end that gets each edge."""
    graph = _Graph(split)
    while graph.ends:
        if not graph.leaves:
            graph.rotate(graph.cycle())
        elif len(ends := graph.ends.get(graph.leaves.pop(), {})) == 1:
            [end] = ends
            lacking = split.size[end] * split.fraction[end ^ 1]
            if lacking <= split.threshold[end] or not (split.is_big[end] or split.is_big[end ^ 1]):
                graph.assign(end)
            else:
                graph.assign_tree(end)
    return np.flatnonzero(np.array(split.fraction) == 1)


class _Graph:
    """The graph of the edges that are still split."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self.ends: dict[int, dict[int, None]] = defaultdict(dict)  # by role, in a fixed order
        for end, role in enumerate(split.role):
            self.ends[role][end] = None
        self.leaves = list(self.ends)  # the roles that may be leaves
        for end in range(len(split.role)):
            if split.fraction[end ^ 1] <= _TOLERANCE:
                self.assign(end)

    def assign(self, end: int) -> None:
        """Give an edge wholly to this end, and take it out of the graph."""
        self._split.fraction[end], self._split.fraction[end ^ 1] = 1, 0
        for each in (end, end ^ 1):
            role = self._split.role[each]
            del self.ends[role][each]
            self.leaves.append(role)
            if not self.ends[role]:
                del self.ends[role]

    def assign_tree(self, leaf: int) -> None:
        """Orient a leaf's edge away from the leaf, and likewise the tree of big ends beyond it."""
        role, is_big, waiting = self._split.role, self._split.is_big, [leaf]
        while waiting:
            if (end := waiting.pop()) in self.ends.get(role[end], ()):
                self.assign(far := end ^ 1)
                waiting += [e for e in self.ends.get(role[far], ()) if is_big[e] and is_big[far]]

    def cycle(self) -> list[int]:
        """Walk to a cycle, preferring big ends. Return the ends by which it leaves its roles."""
        role, came_by, left_by = next(iter(self.ends)), -1, dict[int, int]()
        while role not in left_by:
            others = (end for end in self.ends[role] if end != came_by)
            left_by[role] = max(others, key=self._split.is_big.__getitem__)
            came_by = left_by[role] ^ 1
            role = self._split.role[came_by]
        walk = list(left_by.values())
        return walk[walk.index(left_by[role]) :]

    def rotate(self, cycle: list[int]) -> None:
        """Shift equal work around a cycle until some edge is no longer split. No load changes."""
        _, fraction, size, _, _ = self._split
        passed = min(size[end] * fraction[end] for end in cycle)
        for end in cycle:
            fraction[end] -= passed / size[end]
            fraction[end ^ 1] = 1 - fraction[end]
            if fraction[end] <= _TOLERANCE:
                self.assign(end ^ 1)
