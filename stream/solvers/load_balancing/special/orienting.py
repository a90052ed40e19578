"""Rounds split edges by leaf assignments, tree assignments and rotations (Page, 2.2.3 and 4.2.4).

End `e ^ 1` is the other end of `e`'s edge. Each end is big or not by itself, which does the work of
the thesis's twin edges.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream.storage.table import Indices

_NOTHING = 1e-9


class Split(NamedTuple):
    """Lists by end."""

    role: list[int]
    share: list[float]
    size: list[float]  # the same at both ends
    is_big: list[bool]
    threshold: list[float]  # how much of the size its role takes on, as a leaf


def orient(split: Split) -> Indices:
    """For each edge, the end that gets it."""
    graph = _Graph(split)
    while graph.ends:
        if not graph.leaves:
            graph.rotate(graph.cycle())
        elif len(ends := graph.ends.get(graph.leaves.pop(), {})) == 1:
            [end] = ends
            lacking = split.size[end] * split.share[end ^ 1]
            if lacking <= split.threshold[end] or not (split.is_big[end] or split.is_big[end ^ 1]):
                graph.give(end)
            else:
                graph.turn_away(end)
    return np.flatnonzero(np.array(split.share) == 1)


class _Graph:
    """Of the edges that are still split."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self.ends: dict[int, dict[int, None]] = defaultdict(dict)  # by role, in a fixed order
        for end, role in enumerate(split.role):
            self.ends[role][end] = None
        self.leaves = list(self.ends)  # roles that may be
        for end in range(len(split.role)):
            if split.share[end ^ 1] <= _NOTHING:
                self.give(end)

    def give(self, end: int) -> None:
        self._split.share[end], self._split.share[end ^ 1] = 1, 0
        for each in (end, end ^ 1):
            role = self._split.role[each]
            del self.ends[role][each]
            self.leaves.append(role)
            if not self.ends[role]:
                del self.ends[role]

    def turn_away(self, leaf: int) -> None:
        """A leaf's edge, and from there on the whole tree of big ends."""
        role, is_big, waiting = self._split.role, self._split.is_big, [leaf]
        while waiting:
            if (end := waiting.pop()) in self.ends.get(role[end], ()):
                self.give(far := end ^ 1)
                waiting += [e for e in self.ends.get(role[far], ()) if is_big[e] and is_big[far]]

    def cycle(self) -> list[int]:
        """The ends by which a walk that prefers big ones leaves the roles of a cycle."""
        role, came_by, left_by = next(iter(self.ends)), -1, dict[int, int]()
        while role not in left_by:
            others = (end for end in self.ends[role] if end != came_by)
            left_by[role] = max(others, key=self._split.is_big.__getitem__)
            came_by = left_by[role] ^ 1
            role = self._split.role[came_by]
        walk = list(left_by.values())
        return walk[walk.index(left_by[role]) :]

    def rotate(self, cycle: list[int]) -> None:
        """Pass the same work on around it, until some edge is whole. No load changes."""
        _, share, size, _, _ = self._split
        passed = min(size[end] * share[end] for end in cycle)
        for end in cycle:
            share[end] -= passed / size[end]
            share[end ^ 1] = 1 - share[end]
            if share[end] <= _NOTHING:
                self.give(end ^ 1)
