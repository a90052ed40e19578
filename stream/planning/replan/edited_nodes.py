"""Finds the nodes that a batch has edited without naming them: by their role, or by the clock."""

import numpy as np

from stream.planning.model import fixed_starts
from stream.planning.model.demands import holders_among
from stream.planning.model.nodes import DUMMY, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.replan.records import Instructions
from stream.planning.schedule import drift, partial_absences
from stream.planning.schedule.stale_tasks import StaleTasks
from stream.storage.table import Indices


def too_stale_tasks(plan: Plan, stale_tasks: StaleTasks) -> Indices:
    """The tasks to replan from now: all the stale work of a role on which some is too stale."""
    column, stale = plan.nodes.column, stale_tasks.stale()
    if not len(stale):
        return stale
    too_stale = column(Node.start)[stale] < plan.now - plan.totals[0].stale_threshold
    roles = column(Node.planned_on)[stale]
    found: Indices = stale[too_stale | (np.isin(roles, roles[too_stale]) & (roles != 0))]
    return found


def gather(
    plan: Plan, stale_tasks: StaleTasks, instructions: Instructions, too_stale_work: Indices
) -> Indices:
    """Flag the nodes that are edited indirectly, and return all the nodes that are edited."""
    nodes, revised_roles = plan.nodes, plan.notes.revised_roles
    stale_tasks.add(nodes.touched())
    if revised_roles:
        fixed_starts.follow_revised_roles(plan, stale_tasks.unfinished())
        partial_absences.lay_out(plan, revised_roles)
    for appointment in stale_tasks.kept():
        nodes[appointment].dirty = True

    to_place_again = too_stale_work
    if instructions.reason_for_all:
        to_place_again = stale_tasks.unfinished()
    elif roles := revised_roles | instructions.roles:
        on_those_roles = holders_among(plan, stale_tasks.unfinished(), list(roles))
        to_place_again = np.union1d(too_stale_work, on_those_roles)
    if 0 in revised_roles:  # the workspace's calendar, which lags into deliverables follow
        for dummy in np.flatnonzero(nodes.column(Node.kind) == DUMMY).tolist():
            nodes[dummy].dirty = True
    revised_roles.clear()
    drift.mark_for_placement(plan.arrays, to_place_again)
    return nodes.where(Bookkeeping.dirty, nodes.touched())
