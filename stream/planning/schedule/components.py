"""Components: sets of roles and tasks that can influence each other's times.

They merge in the batch that connects them. They split only on request, since a component that is
too large is still correct (van den Eelaart, 2.5.2). Merging costs O(log n), and splitting the size
of the component. A set counts only while it holds a role or an unfinished task. A task
belongs with every role that its options name.
"""

import numpy as np

from stream.graph.heap import Heap, new_heap
from stream.graph.union_find import find, members_of, union
from stream.jit.decorators import jit, jit_entry, jit_no_refcount
from stream.planning.model.nodes import GONE, TASK, Node
from stream.planning.model.option_rows import OptionTables
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, release_node
from stream.storage.table import Indices, touch


@jit_entry
def merge(plan: PlanArrays, option_tables: OptionTables, edited: Indices) -> list[tuple[int, int]]:
    """Connect nodes to all their roles and predecessors. Returns (label lost, label kept) pairs."""
    nodes, merges = plan.nodes, new_heap()
    for index in edited:
        node = nodes[index]
        if node.kind == TASK and node.role:
            _connect(plan, index, plan.roles[node.role].node, merges)
        row = _first_option(plan, option_tables, node)
        while row:
            _connect(plan, index, plan.roles[option_tables.mode_roles[row].role].node, merges)
            row = option_tables.mode_roles[row].next
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(nodes, plan.links[link]):
                _connect(plan, index, plan.links[link].source, merges)
            link = plan.links[link].next_in
    return merges


@jit_no_refcount
def _first_option(plan: PlanArrays, option_tables: OptionTables, node: Node) -> int:
    return (
        option_tables.mode_sets[plan.staffing[node.row].mode_set].first if node.kind == TASK else 0
    )


@jit
def _connect(plan: PlanArrays, first: int, second: int, merges: Heap) -> None:
    first, second = find(plan.components, first), find(plan.components, second)
    if first == second:
        return
    first, second = union(plan.nodes, plan.components, first, second)
    root, other = plan.components[first], plan.components[second]
    if root.population and other.population:
        plan.totals[0].components -= 1
        merges.append((max(root.label, other.label), min(root.label, other.label)))
    if other.population and (other.label < root.label or not root.population):
        root.label = other.label
    root.population += other.population
    root.load += other.load
    root.accrued += other.accrued


@jit_entry
def split(plan: PlanArrays, option_tables: OptionTables, roots: Indices) -> list[tuple[int, int]]:
    """Find the true components within these, and free the rows of removed nodes.

    Each part takes a share of the accrued drift by its load. Returns (new label, old label) pairs.
    """
    nodes, totals, splits = plan.nodes, plan.totals[0], new_heap()
    leader, last = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    for position in range(len(roots)):
        members, whole = (
            members_of(plan.components, roots[position : position + 1]),
            plan.components[roots[position]],
        )
        label, load, accrued = (
            whole.label,
            whole.load,
            whole.accrued,
        )
        totals.components -= whole.population > 0
        totals.accrued -= accrued
        _find_leaders(plan, option_tables, members, leader)
        for index in members:
            last[index] = 0
        for index in members:
            if nodes[index].kind == GONE:
                release_node(plan, index)
            else:
                _enrol(plan, index, leader[index], last)
        for index in members:
            part = plan.components[index]
            if last[index]:  # a root
                _point_ring(plan, last[index], index)
                part.accrued = int(accrued * (part.load / load)) if load else 0
                totals.accrued += part.accrued
                totals.components += part.population > 0
                if part.population and part.label != label:
                    splits.append((part.label, label))
    return splits


@jit_no_refcount
def _find_leaders(
    plan: PlanArrays, option_tables: OptionTables, members: Indices, leader: Indices
) -> None:
    """Set `leader` to the root of each member's true component, on scratch memory."""
    for index in members:
        leader[index] = index
    for index in members:
        node = plan.nodes[index]
        if node.kind == TASK and node.role:
            _adopt(leader, index, plan.roles[node.role].node, members[0])
        row = _first_option(plan, option_tables, node)
        while row:
            _adopt(leader, index, plan.roles[option_tables.mode_roles[row].role].node, members[0])
            row = option_tables.mode_roles[row].next
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(plan.nodes, plan.links[link]):
                _adopt(leader, index, plan.links[link].source, members[0])
            link = plan.links[link].next_in
    for index in members:
        leader[index] = _top(leader, index)


@jit_no_refcount
def _adopt(leader: Indices, first: int, second: int, old_root: int) -> None:
    """The old root stays one, so a component that did not split keeps most rows unchanged."""
    first, second = _top(leader, first), _top(leader, second)
    if first == old_root:
        leader[second] = first
    else:
        leader[first] = second


@jit_no_refcount
def _top(leader: Indices, index: int) -> int:
    while leader[index] != index:
        leader[index] = leader[leader[index]]
        index = leader[index]
    return index


@jit_no_refcount
def _enrol(plan: PlanArrays, index: int, root: int, last: Indices) -> None:
    node, part = plan.nodes[index], plan.components[root]
    if not last[root]:
        last[root] = root
        (
            part.size,
            part.population,
            part.load,
            part.label,
        ) = 0, 0, 0, plan.inputs[root].serial
        touch(plan.nodes, root)
    if index != root:
        _point_ring(plan, last[root], index)
        last[root] = index
    if plan.components[node.row].leader != root or plan.bookkeeping[node.row].may_split:
        plan.components[node.row].leader, plan.bookkeeping[node.row].may_split = root, False
        touch(plan.nodes, index)
    if plan.bookkeeping[node.row].counted and (
        plan.inputs[node.row].serial < part.label or not part.population
    ):
        part.label = plan.inputs[node.row].serial
    part.size += 1
    part.population += plan.bookkeeping[node.row].counted
    part.load += node.duration


@jit_no_refcount
def _point_ring(plan: PlanArrays, index: int, following: int) -> None:
    if plan.components[index].ring != following:
        plan.components[index].ring = following
        touch(plan.nodes, index)
