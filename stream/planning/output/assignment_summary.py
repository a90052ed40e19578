"""The snapshot's `assignment`: the largest load, and what is proven about it.

A rebalancing of all tasks that can move proves a ratio and a bound. Any later change to work or
options voids those, and leaves the plain bounds: the work that cannot move, the longest task, and
all work spread evenly over the roles that options name. They cost a pass over all options.
"""

import numpy as np

from stream.jit.decorators import kernel
from stream.planning.model.modes import option_work
from stream.planning.model.option_rows import Catalogue
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Arrays
from stream.planning.schedule.charge_edits import duration_on
from stream.planning.worktime.limits import LONGEST, MOST_SECONDS
from stream.solvers.load_balancing.choice import Solution
from stream.storage.table import Indices, touch
from stream.wire.updates import Assignment, no_assignment

BY_FINISH = "earliest_finish"


def assignment(plan: Plan, before: Assignment, solution: Solution | None) -> Assignment:
    """At the end of a batch. `solution` is that of its last rebalancing, if that covered all."""
    totals = plan.totals[0]
    if voided := totals.reloaded:
        totals.reloaded = False
    if not totals.choices:
        return no_assignment()
    if not (voided or solution):
        return before
    touched = plan.nodes.touched()
    _weigh(plan.arrays, plan.catalogue, touched[plan.nodes.column("choice")[touched] > 0])
    loads = plan.roles.column("load")[1:]
    fixed = loads - plan.roles.column("movable")[1:]
    named = np.flatnonzero(np.bincount(plan.options.column("role"))[1:])
    even = -(-int(fixed[named].sum() + plan.choices.column("least").sum()) // len(named))
    bound = max(int(fixed.max()), even, int(plan.choices.column("soonest").max()))
    load, method, guarantee = int(loads.max()), before["method"] or BY_FINISH, None
    if solution and not voided:
        bound, method = max(bound, solution.bound or 0), BY_FINISH
        if load <= max(solution.load, bound):
            method, guarantee = solution.method, solution.guarantee
    return Assignment(
        method=method,
        guarantee=1.0 if load == bound else guarantee,
        max_load_seconds=min(load, MOST_SECONDS),
        lower_bound_seconds=min(bound, load, MOST_SECONDS),
    )


@kernel
def _weigh(plan: Arrays, catalogue: Catalogue, tasks: Indices) -> None:
    for index in tasks:
        node = plan.nodes[index]
        choice, least, soonest = catalogue.choices[node.choice], LONGEST, LONGEST
        row, total, longest = choice.first, 0, 0
        while row:
            option = catalogue.options[row]
            duration = duration_on(plan, option.role, option_work(catalogue, node.choice, row))
            total, longest, row = total + duration, max(longest, duration), option.next
            if not row or catalogue.options[row].head == row:
                least, soonest, total, longest = min(least, total), min(soonest, longest), 0, 0
        if not (node.movable and node.option):
            least = soonest = 0
        if (least, soonest) != (choice.least, choice.soonest):
            choice.least, choice.soonest = least, soonest
            touch(catalogue.choices, node.choice)
