"""The least largest load, by trying every choice of roles."""

import math
from collections import Counter
from itertools import product


def largest_load(tasks, bags, loads, roles):
    """`tasks` has each one's work by role. Infinite if two of a bag share a role."""
    seats = Counter((bag, role) for bag, role in zip(bags, roles, strict=True) if bag >= 0)
    totals = list(loads)
    for works, role in zip(tasks, roles, strict=True):
        totals[role] += works[role]
    return math.inf if seats and max(seats.values()) > 1 else max(totals)


def least_load(tasks, bags, loads):
    return min(largest_load(tasks, bags, loads, roles) for roles in product(*tasks))
