"""The critical path to an item (van den Eelaart, Algorithm 2.4), in O(n log n) of its component.

It is the longest path through links, releases and calendars, as if every task had its role to
itself. So no schedule can end the item sooner than this path does.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from stream.answers.waits import awaited, earliest_parts
from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import DELIVERABLE, DONE, TASK, Bookkeeping
from stream.planning.model.plan import Plan, node_table
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import uninterrupted_span, update_bounds
from stream.storage.table import Indices


def without_contention(plan: Plan, members: Indices) -> Plan:
    """Return a view of the plan in which these nodes are as early as their links allow."""
    ideal = copy(plan)
    ideal.nodes = node_table()
    ideal.nodes.copy_from(plan.nodes)
    _earliest(ideal.arrays, members[np.argsort(plan.nodes.column(Bookkeeping.order)[members])])
    return ideal


def critical_path(ideal: Plan, index: int) -> Iterator[int]:
    """Yield the path's tasks from the item backwards. `ideal` comes from `without_contention`."""
    on_start = False
    while index and ideal.nodes[index].kind != DONE:
        node = ideal.nodes[index]
        if node.kind == DELIVERABLE and on_start and node.start < node.end:
            index = earliest_parts(ideal, index)[0][1]
            continue
        wait = awaited(ideal, index)
        if node.kind == TASK:
            yield index
            if (node.fixed and not node.infeasibility) or (on_start and node.begun):
                return
            if wait.ready < max(node.ready, min(ideal.now, node.start)):
                return
        index, on_start = wait.source, wait.from_start


@jit_entry
def _earliest(plan: PlanArrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        update_bounds(plan, node)
        if node.kind == TASK and not node.fixed:  # it may be planned to have started already
            since = min(plan.totals[0].now, node.start)
            node.start, node.end = uninterrupted_span(plan, node, max(node.ready, since))
        else:
            node.start, node.end = unconstrained_span(plan, node)
