"""The HiLo and FewgManyg instances, as Benoit, Langguth and Uçar describe them."""

import numpy as np

DEGREE, OPTIONS = 10, 5


def hilo(tasks, roles, groups, dice=None):
    """Pairs of a task and a role."""
    width, task = roles // groups, np.arange(tasks)
    group, place = np.divmod(task, tasks // groups)
    within = np.minimum(place, width - 1)[:, None] - np.arange(DEGREE, -1, -1)
    role = np.hstack([(group[:, None] + step) * width + within for step in (0, 1)])
    kept = (np.tile(within, 2) >= 0) & (role < roles)
    return np.nonzero(kept)[0], role[kept]


def fewg_manyg(tasks, roles, groups, dice):
    """The paper gives a degree's mean alone; here it is that of 20 fair coins, and at least 1."""
    width = roles // groups
    degree, reach = np.maximum(dice.binomial(2 * DEGREE, 0.5, tasks), 1), 3 * width
    picks = np.argsort(dice.random((tasks, reach), np.float32))[:, : 2 * DEGREE]
    picks = np.pad(picks, ((0, 0), (0, 2 * DEGREE - picks.shape[1])))
    again = degree > reach  # these draw with replacement
    picks[again] = dice.integers(reach, size=(again.sum(), 2 * DEGREE))
    task, column = np.nonzero(np.arange(2 * DEGREE) < degree[:, None])
    role = ((task // (tasks // groups) - 1) * width + picks[task, column]) % roles
    return np.divmod(np.unique(task * roles + role), roles)


def with_teams(generator, tasks, roles, groups, dice):
    """Tasks, roles, options, and work that shrinks as an option has more roles."""
    counts = np.maximum(dice.binomial(2 * OPTIONS, 0.5, tasks), 1)
    counts[dice.choice(tasks, -counts.sum() % groups, replace=False)] += 1
    option, role = generator(counts.sum(), roles, groups, dice)
    sizes = np.bincount(option)
    work = -(-sizes.min() * sizes.max() // sizes)
    return np.repeat(np.arange(tasks), counts)[option], role, option, work[option]
