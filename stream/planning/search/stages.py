"""Divides the objective into stages that the annealing can work on, one after another.

A *stage* improves one measure of one priority, and keeps the measures that come before it. Work of
a higher priority is pinned where it is, unless it may yield to meet a deadline. Work of a lower
priority is taken to need no role, and is later ranked behind the rest.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry
from stream.planning.model.item_dates import deadlines_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds
from stream.planning.schedule.freeze import is_frozen
from stream.planning.schedule.objective import Flags, ends_a_chain, priorities_of
from stream.planning.worktime.limits import NEVER
from stream.solvers.tardiness.problem import ENDLESS
from stream.storage.table import Indices

MAX_PRIORITIES = 8  # so many get stages in one round, for each measure


class Measure(Enum):
    LATENESS = "the weighted lateness"
    COMPLETION = "the sum of the ends of the tasks that no work waits for"
    LAST_END = "the last end"


class Stage(NamedTuple):
    measure: Measure
    priority: float


class Terms(NamedTuple):
    """What a stage asks of each node."""

    pinned: Flags
    left_out: Flags  # it has a lower priority, so it holds no role and does not count
    due: Indices
    weights: NDArray[np.float64]
    limits: Indices


def stages_for(plan: Plan, nodes: Indices, round_number: int) -> list[Stage]:
    """Return the stages of a round, for the nodes of one component. Many priorities take turns."""
    column, totals = plan.nodes.column, plan.totals[0]
    tasks = nodes[(column(Node.kind)[nodes] == TASK) & (column(Node.duration)[nodes] > 0)]

    def for_each(measure: Measure, items: Indices) -> list[Stage]:
        priorities = np.unique(priorities_of(plan, items))[::-1]
        turn = np.roll(np.arange(len(priorities)), -round_number * MAX_PRIORITIES)[:MAX_PRIORITIES]
        return [Stage(measure, priority) for priority in priorities[np.sort(turn)].tolist()]

    without_deadline = tasks[column(Node.latest_finish)[tasks] == NEVER]
    if not totals.least_lateness:  # the order of the work that has a deadline is fixed
        measure = Measure.COMPLETION if totals.shortest_first else Measure.LAST_END
        return for_each(measure, without_deadline)
    is_late = (column(Node.end)[nodes] > deadlines_of(plan, nodes)) & (plan.weights(nodes) > 0)
    may_end_sooner = np.append(without_deadline, tasks[np.argsort(priorities_of(plan, tasks))[:1]])
    return for_each(Measure.LATENESS, nodes[is_late]) + for_each(Measure.LAST_END, may_end_sooner)


def terms_of(plan: Plan, nodes: Indices, stage: Stage) -> Terms:
    """Return what a stage asks of the nodes of one component, which are in topological order."""
    column = plan.nodes.column
    is_task, ends = column(Node.kind)[nodes] == TASK, column(Node.end)[nodes]
    priorities, latest = column(Node.effective_priority)[nodes], column(Node.latest_finish)[nodes]
    is_higher = is_task & (priorities > stage.priority)
    is_kept = is_task & column(Node.fixed)[nodes] & ~plan.displaced(nodes)

    if stage.measure is Measure.LATENESS:
        may_yield = column(Bookkeeping.unyielding_priority)[nodes] <= stage.priority
        goes_first = is_higher & ~(may_yield & (ends <= latest))
    elif plan.totals[0].least_lateness:
        goes_first = is_higher
    else:
        goes_first = is_higher | (is_task & (priorities == stage.priority) & (latest < NEVER))
    pinned = goes_first | is_kept | (is_task & column(Node.running)[nodes]) | is_frozen(plan, nodes)
    left_out = (priorities < stage.priority) & ~_with_predecessors(plan.arrays, nodes, pinned)

    levels, deadlines = priorities_of(plan, nodes), deadlines_of(plan, nodes)
    counts = levels == stage.priority
    due, weights = np.full(len(nodes), plan.now), np.zeros(len(nodes))
    if stage.measure is Measure.LATENESS:
        due, weights = deadlines, plan.weights(nodes) * (counts & (deadlines < NEVER))
        deadlines = np.where(levels > stage.priority, deadlines, NEVER)
    else:
        deadlines = np.where(left_out & is_task, NEVER, deadlines)
    if stage.measure is Measure.COMPLETION:
        weights = 1.0 * (counts & is_task & ends_a_chain(plan, nodes))
    limits = np.maximum(np.where(is_higher, latest, deadlines), ends)
    limits = np.where(pinned, ends, np.where(limits < NEVER, limits, ENDLESS))
    return Terms(pinned, left_out, due, weights, limits)


@jit_entry
def _with_predecessors(plan: PlanArrays, nodes: Indices, flags: Flags) -> Flags:
    """Return the flags, also set for all that a flagged node waits for. The nodes are in order."""
    by_node, found = np.empty(len(plan.nodes), np.bool_), flags.copy()
    for position in range(len(nodes)):
        by_node[nodes[position]] = flags[position]
    for position in range(len(nodes) - 1, -1, -1):
        found[position] = by_node[nodes[position]]
        link = plan.nodes[nodes[position]].first_in if found[position] else 0
        while link:
            by_node[plan.links[link].source] |= binds(plan.nodes, plan.links[link])
            link = plan.links[link].next_in
    return found
