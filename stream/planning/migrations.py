"""Fills in the fields that older stored formats lack, where zero is not what they should be."""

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
from stream.planning.model.rows import PlanArrays, Role, Totals
from stream.planning.schedule import priorities
from stream.planning.schedule.placement import unhindered
from stream.planning.schedule.precedence import take_bounds
from stream.planning.worktime.limits import PAST
from stream.storage.table import Indices
from stream.wire.values import FIRST_SECOND


def upgrade(plan: Plan, stored_format: int, own_clock: bool) -> None:
    """Bring a plan that was just read from an older format up to today's."""
    if stored_format <= 4:
        used = plan.nodes.used()
        plan.nodes.column(Node.row)[used] = used
    if stored_format == 1:
        _from_format_1(plan)
    if stored_format <= 3:
        _from_format_3(plan)
    if stored_format <= 4:
        _from_format_4(plan, own_clock)


def _from_format_1(plan: Plan) -> None:
    """No slot moves. Work that had begun counts as begun long ago."""
    nodes, roles, used = plan.nodes, plan.roles.used(), plan.nodes.used()
    plan.roles.column(Role.even)[roles] = plan.roles.column(Role.hours_per_week)[roles] != 168
    nodes.column(Node.earliest_end)[used] = nodes.column(Progress.began)[used] = PAST
    nodes.column(Inputs.work_low)[used] = nodes.column(Inputs.work_high)[used] = NOT_GIVEN


def _from_format_3(plan: Plan) -> None:
    nodes, loads = plan.nodes, plan.roles.column(Role.load)
    used = nodes.used()
    nodes.column(Bookkeeping.loaded_on)[used] = roles = nodes.column(Node.role)[used]
    loads[:] = 0
    np.add.at(loads, roles, nodes.column(Node.duration)[used])


def _from_format_4(plan: Plan, own_clock: bool) -> None:
    """No slot moves, and work that was done counts as finished at an unknown time, long ago.

    What this version would plan differently is left `dirty`, for the next batch to correct:
    overruns, milestones that are reached, appointments that cannot be kept, and lags from the start
    of a task that is done.
    """
    column, used, totals = plan.nodes.column, plan.nodes.used(), plan.totals.column
    totals(Totals.timed)[0], totals(Totals.aged)[0] = (
        own_clock or plan.now != 0,
        plan.totals[0].serial,
    )
    spent, work, remaining = (
        column(name)[used] for name in (Progress.spent, Inputs.work, Inputs.remaining)
    )
    column(Inputs.created)[used] = column(Progress.finished)[
        used[column(Node.kind)[used] == DONE]
    ] = PAST
    column(Node.begun)[used] = spent > 0
    column(Inputs.since)[used] = np.clip(column(Node.start)[used], FIRST_SECOND, plan.now)
    column(Progress.overshoot)[used] = np.where(remaining > 0, 0, np.maximum(spent - work, 0))
    overruns = used[(spent > 0) & (spent >= work) & (remaining == 0)]
    column(Node.overrun)[overruns] = True

    heard_of = np.where(column(Node.kind)[used] == TASK, column(Bookkeeping.fingerprint)[used], 0)
    column(Bookkeeping.established)[used] = heard_of != 0
    column(Bookkeeping.had_slot)[used] = heard_of & 1  # an odd fingerprint stands for a slot

    in_order = used[np.argsort(column(Bookkeeping.order)[used])]
    before = {name: column(name).copy() for name in (Node.ready, Node.earliest_end, Node.end)}
    _look_back(plan.arrays, in_order)
    priorities.sweep(plan.arrays, in_order[::-1].copy())
    tasks = used[column(Node.kind)[used] == TASK]
    reached = (column(Node.basis)[tasks] == CERTAIN) & ~column(Node.fixed)[tasks]
    bounds = [
        np.maximum(before[side], plan.now)[tasks] != np.maximum(column(side), plan.now)[tasks]
        for side in (Node.ready, Node.earliest_end)
    ]
    corrected = tasks[
        column(Node.overrun)[tasks] | reached | plan.displaced(tasks) | bounds[0] | bounds[1]
    ]
    wholes = used[column(Node.kind)[used] == DELIVERABLE]
    column(Bookkeeping.dirty)[wholes] = (before[Node.end][wholes] != column(Node.end)[wholes]) | (
        column(Node.basis)[wholes] == FACT
    )
    column(Bookkeeping.dirty)[corrected] = column(Bookkeeping.needs_placement)[corrected] = True
    column(Node.claim_changed)[corrected] = plan.displaced(corrected)


@jit_entry
def _look_back(plan: PlanArrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        take_bounds(plan, node)
        if node.kind != TASK:
            node.start, node.end = unhindered(plan, node)
