"""Routes as arrays. A route's steps are adjacent, and in the order in which they run."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from stream.storage.table import Indices

NONE = -1


class Steps(NamedTuple):
    role: Indices  # numbered from 0, without gaps
    work: Indices
    first: Indices  # each route's first step
    last: Indices
    work_before: Indices  # for each step, the work that its route has before it
    work_after: Indices  # and the work that it has after it


def steps_of(route: Indices, role: Indices, work: Indices) -> Steps:
    """Build `Steps` from arrays that have at least one step."""
    last = np.flatnonzero(np.append(route[1:] != route[:-1], True))
    first, done = np.append(0, last[:-1] + 1), np.cumsum(work)
    lengths, begun = last - first + 1, done - work
    work_before = begun - np.repeat(begun[first], lengths)
    work_after = np.repeat(done[last], lengths) - done
    return Steps(renumbered(role), work, first, last, work_before, work_after)


def renumbered(numbers: Indices) -> Indices:
    """Renumber from 0 without gaps, in the same order. It sorts only if the numbers are sparse."""
    if numbers.max() > 8 * len(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    ranks: Indices = np.cumsum(np.bincount(numbers) > 0) - 1
    return ranks[numbers]


def has_next_step(steps: Steps) -> NDArray[np.bool_]:
    """Tell for each step whether its route has another after it."""
    followed = np.ones(len(steps.role), np.bool_)
    followed[steps.last] = False
    return followed


def is_path(steps: Steps) -> bool:
    """Tell whether the roles form a line along which every route runs one way and skips none."""
    inside, roles = np.flatnonzero(has_next_step(steps)), steps.role.max() + 1
    here, there = steps.role[inside], steps.role[inside + 1]
    after, before = np.full(roles, NONE), np.full(roles, NONE)
    after[here], before[there] = there, here
    if (after[here] != there).any() or (before[there] != here).any():
        return False
    linked = after != NONE
    links = scipy.sparse.csr_array(
        (np.ones(linked.sum()), after[linked], np.append(0, np.cumsum(linked))), (roles, roles)
    )
    components = scipy.sparse.csgraph.connected_components(links)[0]
    return bool(components == roles - linked.sum())  # otherwise the links form a cycle


def is_star(steps: Steps) -> bool:
    """Tell whether every route has two steps, on two roles: in by one spoke and out by another."""
    pairs = (steps.last == steps.first + 1).all()
    return bool(pairs and (steps.role[steps.first] != steps.role[steps.last]).all())


def is_regular(steps: Steps) -> bool:
    """Tell whether the same number of a star's routes begins and ends at every role."""
    roles = steps.role.max() + 1
    counts = [np.bincount(steps.role[ends], minlength=roles) for ends in (steps.first, steps.last)]
    return bool((np.array(counts) == counts[0][0]).all())


def exact_sum(times: Indices) -> int:
    """Return the sum as a Python integer, since it may be too large for 64 bits."""
    return (int((times >> 31).sum()) << 31) + int((times & (2**31 - 1)).sum())
