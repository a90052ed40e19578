"""The snapshot's `assignment`: the largest load, and what is proven about it.

A rebalancing of all tasks that can move proves a ratio and a bound. Any later change to work or
options voids those, and leaves three plain bounds: the work that cannot move, the longest task, and
all work spread evenly over the roles that options name. They cost a pass over all options.
"""

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.model.demands import Usage, load_for, own_units
from stream.planning.model.modes import option_work
from stream.planning.model.nodes import Staffing
from stream.planning.model.option_rows import ModeRole, ModeSet, OptionTables
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Demand, PlanArrays, Role
from stream.planning.schedule.charge_edits import duration_on
from stream.planning.worktime.limits import LONGEST, MAX_SECONDS
from stream.solvers.load_balancing.choice import Solution
from stream.storage.table import Indices, touch
from stream.wire.updates import Assignment, no_assignment

BY_FINISH = "earliest_finish"


def assignment(plan: Plan, before: Assignment, solution: Solution | None) -> Assignment:
    """Return the summary at the end of a batch, given the one `before` it.

    `solution` is that of the batch's last rebalancing, if that covered every task that can move.
    """
    totals = plan.totals[0]
    if voided := totals.loads_dirty:
        totals.loads_dirty = False
    if not totals.mode_sets:
        return no_assignment()
    if not (voided or solution):
        return before
    touched = plan.nodes.touched()
    with_options = touched[plan.nodes.column(Staffing.mode_set)[touched] > 0]
    _update_least_durations(plan.arrays, plan.option_tables, with_options)
    loads = plan.roles.column(Role.load)[1:]
    fixed = loads - plan.roles.column(Role.movable)[1:]
    named = np.flatnonzero(np.bincount(plan.mode_roles.column(ModeRole.role))[1:])
    even = -(
        -int(fixed[named].sum() + plan.mode_sets.column(ModeSet.least_total).sum()) // len(named)
    )
    bound = max(int(fixed.max()), even, int(plan.mode_sets.column(ModeSet.least_longest).max()))
    load, method, guarantee = int(loads.max()), before["method"] or BY_FINISH, None
    if solution and not voided:
        bound, method = max(bound, solution.bound or 0), BY_FINISH
        if load <= max(solution.load, bound):
            method, guarantee = solution.method, solution.guarantee
    guarantee = 1.0 if load == bound else guarantee
    has_needs = plan.demands.column(Demand.next)[plan.mode_roles.column(ModeRole.demands)].any()
    return Assignment(
        method=method,
        guarantee=None if has_needs else guarantee,  # loads leave needs out, so they prove little
        max_load_seconds=min(load, MAX_SECONDS),
        lower_bound_seconds=min(bound, load, MAX_SECONDS),
    )


@jit_entry
def _update_least_durations(plan: PlanArrays, option_tables: OptionTables, tasks: Indices) -> None:
    """Bring `least` and `soonest` up to date in the mode sets of these tasks."""
    for index in tasks:
        staffing = plan.staffing[index]
        mode_set = option_tables.mode_sets[staffing.mode_set]
        least = soonest = LONGEST
        row, total, longest = mode_set.first, 0, 0
        while row:
            option = option_tables.mode_roles[row]
            work = option_work(option_tables, staffing.mode_set, row)
            usage = Usage(widen(option.role), widen(option.demands))
            duration = duration_on(plan, option.role, work)
            load = load_for(plan, usage.role, own_units(plan, usage), duration)
            total += load
            longest = max(longest, load)
            row = option.next
            if not row or option_tables.mode_roles[row].mode == row:  # that was a mode's last role
                least = min(least, total)
                soonest = min(soonest, longest)
                total = longest = 0
        if not (plan.bookkeeping[index].movable and staffing.mode):
            least = soonest = 0
        if (least, soonest) != (mode_set.least_total, mode_set.least_longest):
            mode_set.least_total, mode_set.least_longest = least, soonest
            touch(option_tables.mode_sets, staffing.mode_set)
