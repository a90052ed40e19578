"""Fills in the fields that older stored formats lack, where zero is not what they should be."""

import numpy as np

from stream.jit.decorators import kernel
from stream.planning.model.plan import Plan
from stream.planning.model.rows import CERTAIN, DELIVERABLE, FACT, NOT_GIVEN, TASK, Arrays
from stream.planning.schedule import priorities
from stream.planning.schedule.placement import unhindered
from stream.planning.schedule.precedence import take_bounds
from stream.planning.worktime.limits import PAST
from stream.storage.table import Indices
from stream.wire.values import FIRST_SECOND


def from_format_1(plan: Plan) -> None:
    """No slot moves. Work that had begun counts as begun long ago."""
    nodes, roles, used = plan.nodes, plan.roles.used(), plan.nodes.used()
    plan.roles.column("even")[roles] = plan.roles.column("hours_per_week")[roles] != 168
    nodes.column("earliest_end")[used] = nodes.column("began")[used] = PAST
    nodes.column("work_low")[used] = nodes.column("work_high")[used] = NOT_GIVEN


def from_format_3(plan: Plan) -> None:
    nodes, loads = plan.nodes, plan.roles.column("load")
    used = nodes.used()
    nodes.column("loaded_on")[used] = roles = nodes.column("role")[used]
    loads[:] = 0
    np.add.at(loads, roles, nodes.column("duration")[used])


def from_format_4(plan: Plan, own_clock: bool) -> None:
    """No slot moves, and work that was done counts as finished at an unknown time, long ago.

    What this version would plan differently is left `edited`, for the next batch to correct:
    overruns, milestones that are reached, appointments that cannot be kept, and lags from the start
    of a task that is done.
    """
    column, used, totals = plan.nodes.column, plan.nodes.used(), plan.totals.column
    totals("timed")[0], totals("aged")[0] = own_clock or plan.now != 0, plan.totals[0].serial
    spent, work, remaining = (column(name)[used] for name in ("spent", "work", "remaining"))
    column("finished")[used] = column("created")[used] = PAST
    column("begun")[used] = spent > 0
    column("since")[used] = np.clip(column("start")[used], FIRST_SECOND, plan.now)
    column("overshoot")[used] = np.where(remaining > 0, 0, np.maximum(spent - work, 0))
    overruns = used[(spent > 0) & (spent >= work) & (remaining == 0)]
    column("overrun")[overruns] = True

    in_order = used[np.argsort(column("order")[used])]
    before = {name: column(name).copy() for name in ("ready", "earliest_end", "end")}
    _look_back(plan.arrays, in_order)
    priorities.sweep(plan.arrays, in_order[::-1].copy())
    tasks = used[column("kind")[used] == TASK]
    reached = (column("basis")[tasks] == CERTAIN) & ~column("fixed")[tasks]
    bounds = [
        np.maximum(before[side], plan.now)[tasks] != np.maximum(column(side), plan.now)[tasks]
        for side in ("ready", "earliest_end")
    ]
    corrected = tasks[
        column("overrun")[tasks] | reached | plan.displaced(tasks) | bounds[0] | bounds[1]
    ]
    wholes = used[column("kind")[used] == DELIVERABLE]
    column("edited")[wholes] = (before["end"][wholes] != column("end")[wholes]) | (
        column("basis")[wholes] == FACT
    )
    column("edited")[corrected] = column("revised")[corrected] = True
    column("rebooked")[corrected] = plan.displaced(corrected)


@kernel
def _look_back(plan: Arrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        take_bounds(plan, node)
        if node.kind != TASK:
            node.start, node.end = unhindered(plan, node)
