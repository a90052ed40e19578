"""The least largest load, by trying every choice of roles."""

import math
from collections import Counter
from itertools import product


def largest_load(tasks, bags, loads, roles):
    """Return the largest load if each task takes its role in `roles`.

    `tasks` has each task's work by role. The result is infinite if two tasks of one bag have the
    same role.
    """
    per_bag_and_role = Counter(
        (bag, role) for bag, role in zip(bags, roles, strict=True) if bag >= 0
    )
    totals = list(loads)
    for works, role in zip(tasks, roles, strict=True):
        totals[role] += works[role]
    return math.inf if per_bag_and_role and max(per_bag_and_role.values()) > 1 else max(totals)


def least_load(tasks, bags, loads):
    return min(largest_load(tasks, bags, loads, roles) for roles in product(*tasks))
