"""The HiLo and FewgManyg instances of Benoit, Langguth and Uçar.

Where their text is silent, or disagrees with the sizes and bounds in their tables, the tables rule.
"""

import numpy as np

DEGREE, OPTIONS = 10, 5


def hilo(tasks, roles, groups, rng=None):
    """Pairs of a task and a role."""
    width, task = roles // groups, np.arange(tasks)
    group, place = np.divmod(task, tasks // groups)
    within = np.minimum(place, width - 1)[:, None] - np.arange(DEGREE, -1, -1)
    role = np.hstack([(group[:, None] + step) * width + within for step in (0, 1)])
    kept = (np.tile(within, 2) >= 0) & (role < roles)
    return np.nonzero(kept)[0], role[kept]


def fewg_manyg(tasks, roles, groups, rng):
    """A task reaches the group before its own, its own, and the first role of the next."""
    width = roles // groups
    degree, reach = _degrees(DEGREE, tasks, rng), 2 * width + 1
    most = degree.max()
    picks = np.argsort(rng.random((tasks, reach), np.float32))[:, :most]
    picks = np.pad(picks, ((0, 0), (0, most - picks.shape[1])))
    again = degree >= 2 * width  # these draw with replacement
    picks[again] = rng.integers(reach, size=(again.sum(), most))
    task, column = np.nonzero(np.arange(most) < degree[:, None])
    role = ((task // (tasks // groups) - 1) * width + picks[task, column]) % roles
    return np.divmod(np.unique(task * roles + role), roles)


def with_teams(generator, tasks, roles, groups, rng):
    """Tasks, roles, options dealt out at random, and work that shrinks with an option's roles."""
    counts = _degrees(OPTIONS, tasks, rng)
    counts[rng.choice(tasks, -counts.sum() % groups, replace=False)] += 1
    option, role = generator(counts.sum(), roles, groups, rng)
    sizes = np.bincount(option)
    work = -(-sizes.min() * sizes.max() // sizes)
    return rng.permutation(np.repeat(np.arange(tasks), counts))[option], role, option, work[option]


def _degrees(mean, count, rng):
    """Binomial with very many trials, and at least 1."""
    return np.maximum(rng.poisson(mean, count), 1)
