"""A full reschedule: which rules are tried, under each objective.

Under `lateness`, no single rule does well on all plans, so these are tried in turn. Each component
keeps the best of their schedules, and stops as soon as it has one in which nothing is late.

1. The usual rules, without deadlines. So a deadline that is in no danger orders nothing.
2. Apparent tardiness cost, for the deadlines that a schedule so far has missed. The work that those
   wait for goes ahead of other work of its priority, and of higher priorities that may yield. This
   is repeated while it puts further deadlines in danger, up to `COST_PASSES` times.
3. The usual rules with deadlines. So the result is never worse than under the default objective.
"""

import numpy as np

from stream.planning.model.nodes import (
    DELIVERABLE,
    TASK,
    Bookkeeping,
    Inputs,
    Node,
)
from stream.planning.model.plan import Plan
from stream.planning.schedule.apparent_cost import order_by_apparent_cost
from stream.planning.schedule.incumbent import Incumbent
from stream.planning.schedule.scheduler import Scheduler
from stream.storage.table import Indices

COST_PASSES = 3
MOST_PASSES = COST_PASSES + 2


def reschedule(scheduler: Scheduler, around: Indices) -> Indices:
    """Schedule these nodes' components from scratch, and return their members."""
    plan, members = scheduler.plan, scheduler.dispatch(around)
    if plan.totals[0].least_lateness and len(endangered := _missed_among(plan, members)):
        _meet_deadlines(scheduler, plan.members_around(endangered), endangered)
    return members


def _meet_deadlines(scheduler: Scheduler, members: Indices, endangered: Indices) -> None:
    """Try rules 2 and 3 on components that have just been scheduled by rule 1."""
    plan = scheduler.plan
    members = members[np.argsort(plan.nodes.column(Node.rank)[members], kind="stable")]
    for _ in range(COST_PASSES):
        incumbent = Incumbent(scheduler, members)
        scheduler.place_in_order(_ordered(plan, members, endangered))
        newly_endangered = np.setdiff1d(_missed_among(plan, members), endangered)
        incumbent.restore_unless(incumbent.verdicts() > 0)
        members = _in_components_that_miss(plan, members)
        endangered = np.intersect1d(np.append(endangered, newly_endangered), members)
        if not len(members):
            return
        if not len(newly_endangered):
            break
    incumbent = Incumbent(scheduler, members)
    plan.totals[0].least_lateness = False
    scheduler.dispatch(members)
    plan.totals[0].least_lateness = True
    incumbent.restore_unless(incumbent.verdicts() > 0)


def _ordered(plan: Plan, by_usual_rules: Indices, endangered: Indices) -> Indices:
    """Return whole components in the order of rule 2."""
    column, nodes = plan.nodes.column, by_usual_rules
    pressing = order_by_apparent_cost(plan, nodes, endangered)
    others = nodes[~np.isin(nodes, pressing)]

    # Work that may yield counts as the lowest pressing priority, and so follows all pressing work.
    priorities = column(Node.effective_priority)
    lowest = priorities[pressing[column(Node.kind)[pressing] == TASK]].min(initial=np.inf)
    yields_to = np.maximum(column(Bookkeeping.unyielding_priority)[others], lowest)
    claims = np.append(priorities[pressing], np.minimum(priorities[others], yields_to))
    return np.append(pressing, others)[np.argsort(-claims, kind="stable")]


def _missed_among(plan: Plan, members: Indices) -> Indices:
    """Return the items that miss their deadlines, and the appointments that cannot be kept."""
    column = plan.nodes.column
    items = members[np.isin(column(Node.kind)[members], (TASK, DELIVERABLE))]
    is_late = column(Node.end)[items] > column(Inputs.deadline)[items]
    found: Indices = items[(is_late & (plan.weights(items) > 0)) | plan.displaced(items)]
    return found


def _in_components_that_miss(plan: Plan, members: Indices) -> Indices:
    """Return, in the same order, the members of the components in which something is missed."""
    found: Indices = members[np.isin(members, plan.members_around(_missed_among(plan, members)))]
    return found
