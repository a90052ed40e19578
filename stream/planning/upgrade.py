"""Fills in the fields that older stored formats lack, where zero is not what they should be."""

import numpy as np

from stream.graph.compiled import kernel
from stream.graph.table import Indices
from stream.planning import measures
from stream.planning.bounds import PAST
from stream.planning.model import NOT_GIVEN, TASK, Arrays
from stream.planning.placement import unhindered
from stream.planning.plan import Plan
from stream.planning.timing import take_bounds


def from_format_1(plan: Plan) -> None:
    """No slot moves. Work that had begun counts as begun long ago."""
    nodes, roles, used = plan.nodes, plan.roles.used(), plan.nodes.used()
    plan.roles.column("even")[roles] = plan.roles.column("hours_per_week")[roles] != 168
    nodes.column("earliest_end")[used] = nodes.column("began")[used] = PAST
    nodes.column("work_low")[used] = nodes.column("work_high")[used] = NOT_GIVEN
    in_order = used[np.argsort(nodes.column("order")[used])]
    _look_back(plan.arrays, in_order)
    measures.sweep(plan.arrays, in_order[::-1].copy())


def from_format_3(plan: Plan) -> None:
    nodes, loads = plan.nodes, plan.roles.column("load")
    used = nodes.used()
    nodes.column("loaded_on")[used] = roles = nodes.column("role")[used]
    loads[:] = 0
    np.add.at(loads, roles, nodes.column("duration")[used])


@kernel
def _look_back(plan: Arrays, predecessors_first: Indices) -> None:
    for index in predecessors_first:
        node = plan.nodes[index]
        take_bounds(plan, node)
        if node.kind != TASK:
            node.start, node.end = unhindered(plan, node)
