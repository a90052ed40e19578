"""Two earlier dynamic matchers, in plain Python, for the quality of their matchings alone."""

import math
from collections import defaultdict


class _Matcher:
    def __init__(self):
        self.edges, self.partner = defaultdict(dict), {}

    def weight(self):
        return sum(self.edges[u][v] for u, v in self.partner.items()) / 2


def _pair(partner, u, v):
    partner[u], partner[v] = v, u


def _part(partner, u):
    other = partner.pop(u, None)
    partner.pop(other, None)
    return other


class AsPrinted(_Matcher):
    """Van den Eelaart's Algorithm 3.8. It has no deletion, so both ends then do as dropped ones."""

    def set(self, u, v, weight):
        if v in self.edges[u]:
            del self.edges[u][v], self.edges[v][u]
        dropped = [_part(self.partner, u), u] if self.partner.get(u) == v else []
        if weight > 0:
            self.edges[u][v] = self.edges[v][u] = weight
            if weight >= sum(self.edges[end].get(self.partner.get(end), 0) for end in (u, v)):
                dropped = [_part(self.partner, end) for end in (u, v)]
                _pair(self.partner, u, v)
        for vertex in dropped:
            if vertex is not None and vertex not in self.partner:
                free = [other for other in self.edges[vertex] if other not in self.partner]
                if free:
                    _pair(self.partner, vertex, max(free, key=self.edges[vertex].get))


class Levelled(_Matcher):
    """Anand, Baswana, Gupta and Sen, as van den Eelaart describes it, with levels a factor 2 apart.

    Each level keeps a maximal matching, here by scanning. Their invariant leaves one way to merge
    those, from the top level down, so that is done when the weight is asked for.
    """

    def __init__(self):
        super().__init__()
        self.levels = defaultdict(dict)

    def set(self, u, v, weight):
        old, new = _level(self.edges[u].pop(v, 0)), _level(weight)
        self.edges[v].pop(u, None)
        if weight > 0:
            self.edges[u][v] = self.edges[v][u] = weight
        if old not in (None, new) and self.levels[old].get(u) == v:
            for vertex in (_part(self.levels[old], u), u):
                for other, each in self.edges[vertex].items():
                    if _level(each) == old:
                        self._offer(old, vertex, other)
        if weight > 0:
            self._offer(new, u, v)

    def weight(self):
        self.partner = {}
        for _, pairs in sorted(self.levels.items(), reverse=True):
            for u, v in pairs.items():
                if u not in self.partner and v not in self.partner:
                    _pair(self.partner, u, v)
        return super().weight()

    def _offer(self, level, u, v):
        if u not in self.levels[level] and v not in self.levels[level]:
            _pair(self.levels[level], u, v)


def _level(weight):
    return math.frexp(weight)[1] if weight > 0 else None
