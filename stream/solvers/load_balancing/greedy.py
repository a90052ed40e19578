"""The eight greedy heuristics of Benoit, Langguth and Uçar, and a local search. None has a ratio.

They are one loop with four switches. Apart from sorting, each takes time linear in the rows.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.solvers.load_balancing.instance import NONE, Instance
from stream.storage.table import Indices

_MAX_PASSES = 30


class Rule(NamedTuple):
    in_order: bool = True  # tasks with the fewest options go first
    rare_roles: bool = False  # a tie goes to the role that the fewest options name
    expected: bool = False  # loads include an even share of the tasks that are still to come
    vector: bool = False  # all resulting loads are compared, rather than an option's present ones


RULES = {
    "basic": Rule(in_order=False),
    "sorted": Rule(),
    "double_sorted": Rule(rare_roles=True),
    "expected": Rule(expected=True),
    "vector": Rule(vector=True),
    "expected_vector": Rule(expected=True, vector=True),
}


def greedy(instance: Instance, rule: Rule) -> Indices:
    """Return each task's option, or NONE if other tasks of its bag have blocked all its options."""
    counts = np.diff(instance.options)
    order = np.argsort(counts, kind="stable") if rule.in_order else np.arange(len(counts))
    return _greedy(instance, rule, order, np.bincount(instance.role))


@jit_entry
def _greedy(instance: Instance, rule: Rule, order: Indices, demand: Indices) -> Indices:
    loads, seated = instance.loads.astype(np.float64), np.zeros(len(instance.bag_role), np.bool_)
    chosen = np.full(len(order), NONE)
    for task in order if rule.expected else order[:0]:
        _add_expected_load(instance, loads, task, 1.0)
    for task in order:
        if rule.expected and rule.vector:
            _add_expected_load(instance, loads, task, -1.0)
        best, least = NONE, (np.inf, 0)
        for option in range(instance.options[task], instance.options[task + 1]):
            if not _is_allowed(instance, seated, option):
                continue
            first, load = instance.rows[option], 0.0
            for row in range(first, instance.rows[option + 1]):
                load = max(load, loads[instance.role[row]])
            key = load, demand[instance.role[first]] * rule.rare_roles
            if best == NONE or (
                _is_lighter(instance, loads, option, best) if rule.vector else key < least
            ):
                best, least = option, key
        if rule.expected and not rule.vector:
            _add_expected_load(instance, loads, task, -1.0)
        chosen[task] = best
        _take(instance, loads, seated, best, 1)
    return chosen


@jit_entry
def improve(instance: Instance, chosen: Indices) -> None:
    """Move single tasks, in place, while that lowers the sorted loads lexicographically."""
    loads, seated = instance.loads.astype(np.float64), np.zeros(len(instance.bag_role), np.bool_)
    for option in chosen:
        _take(instance, loads, seated, option, 1)
    for _ in range(_MAX_PASSES):
        moved = False
        for task in range(len(chosen)):
            best = chosen[task]
            _take(instance, loads, seated, best, -1)
            for option in range(instance.options[task], instance.options[task + 1]):
                if _is_allowed(instance, seated, option) and (
                    best == NONE or _is_lighter(instance, loads, option, best)
                ):
                    best, moved = option, True
            chosen[task] = best
            _take(instance, loads, seated, best, 1)
        if not moved:
            break


@jit
def _is_lighter(instance: Instance, loads: Any, option: int, other: int) -> bool:
    """Tell whether `option` leaves lower loads than `other`, compared from the largest down.

    The loads that neither option touches are the same for both, so they are left out.
    """
    rows = instance.rows
    size = rows[option + 1] - rows[option] + rows[other + 1] - rows[other]
    ours, theirs, place = np.empty(size), np.empty(size), 0
    for each, taken, left in ((widen(option), ours, theirs), (widen(other), theirs, ours)):
        for row in range(rows[each], rows[each + 1]):
            left[place] = loads[instance.role[row]]
            taken[place], place = left[place] + instance.work[row], place + 1
    for _ in range(size):
        one, another = ours.argmax(), theirs.argmax()
        if ours[one] != theirs[another]:
            return bool(ours[one] < theirs[another])
        ours[one] = theirs[another] = -np.inf
    return False


@jit
def _is_allowed(instance: Instance, seated: Any, option: int) -> bool:
    """Tell whether each role of an option is still free within its bag."""
    row, end = instance.rows[option], instance.rows[option + 1]
    while row < end and (instance.bag_role[row] == NONE or not seated[instance.bag_role[row]]):
        row += 1
    return bool(row == end)


@jit
def _take(instance: Instance, loads: Any, seated: Any, option: int, sign: int) -> None:
    """Add an option's work and bag roles if `sign` is 1, or remove them if it is -1."""
    if option != NONE:
        for row in range(instance.rows[option], instance.rows[option + 1]):
            loads[instance.role[row]] += sign * instance.work[row]
            if instance.bag_role[row] != NONE:
                seated[instance.bag_role[row]] = sign > 0


@jit
def _add_expected_load(instance: Instance, loads: Any, task: int, sign: float) -> None:
    """Spread a task's work evenly over its options if `sign` is 1, or undo that if it is -1."""
    first, end = instance.options[task], instance.options[task + 1]
    for row in range(instance.rows[first], instance.rows[end]):
        loads[instance.role[row]] += sign * instance.work[row] / (end - first)
