"""Fills in the fields that older stored formats lack, where zero is not the right value."""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import (
    CERTAIN,
    DELIVERABLE,
    DONE,
    FACT,
    NOT_GIVEN,
    TASK,
    Bookkeeping,
    Inputs,
    Node,
    Progress,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, PlanArrays, Role, Totals
from stream.planning.schedule import priorities
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import update_bounds
from stream.planning.worktime.limits import PAST
from stream.storage.table import Indices
from stream.wire.values import FIRST_SECOND


def upgrade(plan: Plan, stored_format: int, own_clock: bool) -> None:
    """Bring a plan that was just read from an older format up to today's."""
    if stored_format <= 4:
        used = plan.nodes.used()
        plan.nodes.column(Node.row)[used] = used
    if stored_format <= 5:
        plan.roles.column(Role.capacity)[np.append(0, plan.roles.used())] = ONE_UNIT
    if stored_format == 1:
        _from_format_1(plan)
    if stored_format <= 3:
        _from_format_3(plan)
    if stored_format <= 4:
        _from_format_4(plan, own_clock)
    if stored_format <= 5:
        _mark_what_may_have_to_yield(plan)
    if stored_format in (5, 6):  # the upgrade from format 4 makes this pass too
        _inherit_again(plan)


def _inherit_again(plan: Plan) -> None:
    """Work out every node's inherited measures, of which `unyielding_priority` was not stored."""
    used = plan.nodes.used()
    priorities.sweep(plan.arrays, used[np.argsort(-plan.nodes.column(Bookkeeping.order)[used])])


def _mark_what_may_have_to_yield(plan: Plan) -> None:
    """Have the next batch check the work that earlier versions let delay a higher priority."""
    column = plan.nodes.column
    tasks = np.flatnonzero(column(Node.kind) == TASK)
    priorities, roles = column(Node.effective_priority)[tasks], column(Node.role)[tasks]
    highest = np.full(len(plan.roles.rows), -np.inf)
    np.maximum.at(highest, roles, priorities)
    is_firm = ~column(Node.interruptible)[tasks] & ~column(Node.begun)[tasks]
    suspects = tasks[is_firm & (priorities < highest[roles]) & (roles > 0)]
    column(Bookkeeping.dirty)[suspects] = column(Bookkeeping.priority_changed)[suspects] = True


def _from_format_1(plan: Plan) -> None:
    """Fill in what format 1 lacks. No slot moves, and begun work counts as begun long ago."""
    nodes, roles, used = plan.nodes, plan.roles.used(), plan.nodes.used()
    plan.roles.column(Role.even)[roles] = plan.roles.column(Role.hours_per_week)[roles] != 168
    nodes.column(Node.earliest_end)[used] = nodes.column(Progress.began)[used] = PAST
    nodes.column(Inputs.work_low)[used] = nodes.column(Inputs.work_high)[used] = NOT_GIVEN


def _from_format_3(plan: Plan) -> None:
    """Add up the load of each role, which formats 1 to 3 did not store."""
    nodes, loads = plan.nodes, plan.roles.column(Role.load)
    used = nodes.used()
    nodes.column(Bookkeeping.loaded_on)[used] = roles = nodes.column(Node.role)[used]
    loads[:] = 0
    np.add.at(loads, roles, nodes.column(Node.duration)[used])


def _from_format_4(plan: Plan, own_clock: bool) -> None:
    """Fill in what formats 1 to 4 lack. No slot moves.

    The progress comes first, because the bounds of each node are worked out from it.
    """
    totals = plan.totals.column
    totals(Totals.timed)[0] = own_clock or plan.now != 0
    totals(Totals.last_serial_before_now)[0] = plan.totals[0].serial
    used = plan.nodes.used()
    _fill_in_progress(plan, used)
    _fill_in_what_subscribers_heard(plan, used)
    _mark_what_is_planned_differently(plan, used)


def _fill_in_progress(plan: Plan, used: Indices) -> None:
    """Fill in the progress. Work that was done counts as finished at an unknown time, long ago."""
    column = plan.nodes.column
    spent = column(Progress.spent)[used]
    work = column(Inputs.work)[used]
    remaining = column(Inputs.remaining)[used]
    done = used[column(Node.kind)[used] == DONE]
    column(Inputs.created)[used] = PAST
    column(Progress.finished)[done] = PAST
    column(Node.begun)[used] = spent > 0
    column(Inputs.since)[used] = np.clip(column(Node.start)[used], FIRST_SECOND, plan.now)
    column(Progress.overshoot)[used] = np.where(remaining > 0, 0, np.maximum(spent - work, 0))
    overruns = used[(spent > 0) & (spent >= work) & (remaining == 0)]
    column(Node.overrun)[overruns] = True


def _fill_in_what_subscribers_heard(plan: Plan, used: Indices) -> None:
    column = plan.nodes.column
    heard_of = np.where(column(Node.kind)[used] == TASK, column(Bookkeeping.fingerprint)[used], 0)
    column(Bookkeeping.established)[used] = heard_of != 0
    column(Bookkeeping.had_slot)[used] = heard_of & 1  # an odd fingerprint stands for a slot


def _mark_what_is_planned_differently(plan: Plan, used: Indices) -> None:
    """Work out the bounds again, and leave `dirty` whatever the next batch has to correct.

    This version differs in overruns, milestones that are reached, appointments that cannot be
    kept, and lags from the start of a task that is done.
    """
    column = plan.nodes.column
    in_order = used[np.argsort(column(Bookkeeping.order)[used])]
    before = {name: column(name).copy() for name in (Node.ready, Node.earliest_end, Node.end)}
    _update_bounds(plan.arrays, in_order)
    _inherit_again(plan)

    deliverables = used[column(Node.kind)[used] == DELIVERABLE]
    has_moved = before[Node.end][deliverables] != column(Node.end)[deliverables]
    rests_on_facts = column(Node.basis)[deliverables] == FACT
    column(Bookkeeping.dirty)[deliverables] = has_moved | rests_on_facts

    tasks = used[column(Node.kind)[used] == TASK]
    is_reached = (column(Node.basis)[tasks] == CERTAIN) & ~column(Node.fixed)[tasks]
    differs = column(Node.overrun)[tasks] | is_reached | plan.displaced(tasks)
    for bound in (Node.ready, Node.earliest_end):
        old, new = before[bound][tasks], column(bound)[tasks]
        differs |= np.maximum(old, plan.now) != np.maximum(new, plan.now)
    corrected = tasks[differs]
    column(Bookkeeping.dirty)[corrected] = True
    column(Bookkeeping.needs_placement)[corrected] = True
    column(Node.claim_changed)[corrected] = plan.displaced(corrected)


@jit_entry
def _update_bounds(plan: PlanArrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        update_bounds(plan, node)
        if node.kind != TASK:
            node.start, node.end = unconstrained_span(plan, node)
