"""Components: sets of roles and tasks that can influence each other's times.

Components merge in the batch that connects them. They split only on request, since a component that
is too large is still correct (van den Eelaart, 2.5.2). A merge costs O(log n), and a split takes
time in proportion to the size of the component. A set counts as a component only while it holds a
role or an unfinished task. A task is in the same component as every role that it needs, or that
its options name or need.
"""

import numpy as np

from stream.graph.heap import Heap, append, empty, new_heap
from stream.graph.union_find import find, members_of, union
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry, jit_no_refcount
from stream.planning.model.demands import Usage, usage_of
from stream.planning.model.nodes import GONE, TASK, Node
from stream.planning.model.option_rows import OptionTables
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, release_node
from stream.storage.table import Indices, touch


@jit_entry
def merge(plan: PlanArrays, option_tables: OptionTables, edited: Indices) -> list[tuple[int, int]]:
    """Connect nodes to all their roles and predecessors. Returns (label lost, label kept) pairs."""
    nodes, merges, roles = plan.nodes, new_heap(), new_heap()
    for index in edited:
        node = nodes[index]
        _list_roles(plan, option_tables, node, roles)
        for _, role in roles:
            _connect(plan, index, plan.roles[role].node, merges)
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(nodes, plan.links[link]):
                _connect(plan, index, plan.links[link].source, merges)
            link = plan.links[link].next_in
    return merges


@jit_no_refcount
def _list_roles(plan: PlanArrays, option_tables: OptionTables, node: Node, roles: Heap) -> None:
    """Fill `roles` with (0, role) for each role that a task holds, or would in another option."""
    empty(roles)
    if node.kind != TASK:
        return
    _list_held(plan, usage_of(plan, node), roles)
    row = option_tables.mode_sets[plan.staffing[node.row].mode_set].first
    while row:
        option = option_tables.mode_roles[row]
        _list_held(plan, Usage(widen(option.role), widen(option.demands)), roles)
        row = option.next


@jit_no_refcount
def _list_held(plan: PlanArrays, usage: Usage, roles: Heap) -> None:
    role, row = usage
    if role and not row:
        append(roles, 0, role)
    while row:
        append(roles, 0, widen(plan.demands[row].role))
        row = widen(plan.demands[row].next)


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
    """Find the true components within these ones, and free the rows of removed nodes.

    The accrued drift is divided among the parts in proportion to their loads. Returns (new label,
    old label) pairs.
    """
    nodes, totals, splits = plan.nodes, plan.totals[0], new_heap()
    leader, last = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    for position in range(len(roots)):
        members = members_of(plan.components, roots[position : position + 1])
        old = plan.components[roots[position]]
        label, load, accrued = old.label, old.load, old.accrued  # its row is about to change
        totals.components -= old.population > 0
        totals.accrued -= accrued
        _find_leaders(plan, option_tables, members, leader)
        for index in members:
            last[index] = 0
        for index in members:
            if nodes[index].kind == GONE:
                release_node(plan, index)
            else:
                _add_to_part(plan, index, leader[index], last)
        for index in members:
            part = plan.components[index]
            if last[index]:  # it is the root of a part, whose ring is yet to be closed
                _set_next_in_ring(plan, last[index], index)
                part.accrued = int(accrued * (part.load / load)) if load else 0
                totals.accrued += part.accrued
                totals.components += part.population > 0
                if part.population and part.label != label:
                    splits.append((part.label, label))
    return splits


@jit
def _find_leaders(
    plan: PlanArrays, option_tables: OptionTables, members: Indices, leader: Indices
) -> None:
    """Set `leader` to the root of each member's true component, without changing the plan."""
    roles = new_heap()
    for index in members:
        leader[index] = index
    for index in members:
        node = plan.nodes[index]
        _list_roles(plan, option_tables, node, roles)
        for _, role in roles:
            _unite(leader, index, plan.roles[role].node, members[0])
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(plan.nodes, plan.links[link]):
                _unite(leader, index, plan.links[link].source, members[0])
            link = plan.links[link].next_in
    for index in members:
        leader[index] = _find_root(leader, index)


@jit_no_refcount
def _unite(leader: Indices, first: int, second: int, old_root: int) -> None:
    """Join two sets. The old root stays a root, so most rows are unchanged if nothing splits."""
    first, second = _find_root(leader, first), _find_root(leader, second)
    if first == old_root:
        leader[second] = first
    else:
        leader[first] = second


@jit_no_refcount
def _find_root(leader: Indices, index: int) -> int:
    while leader[index] != index:
        leader[index] = leader[leader[index]]
        index = leader[index]
    return index


@jit_no_refcount
def _add_to_part(plan: PlanArrays, index: int, root: int, last: Indices) -> None:
    """Add a node to the ring and the totals of a part. `last` has each root's latest member."""
    node, part = plan.nodes[index], plan.components[root]
    membership, bookkeeping = plan.components[node.row], plan.bookkeeping[node.row]
    serial = plan.inputs[node.row].serial
    if not last[root]:
        last[root] = root
        part.size = part.population = part.load = 0
        part.label = plan.inputs[root].serial
        touch(plan.nodes, root)
    if index != root:
        _set_next_in_ring(plan, last[root], index)
        last[root] = index
    if membership.leader != root or bookkeeping.may_split:
        membership.leader = root
        bookkeeping.may_split = False
        touch(plan.nodes, index)
    if bookkeeping.counted and (serial < part.label or not part.population):
        part.label = serial
    part.size += 1
    part.population += bookkeeping.counted
    part.load += node.duration


@jit_no_refcount
def _set_next_in_ring(plan: PlanArrays, index: int, following: int) -> None:
    if plan.components[index].ring != following:
        plan.components[index].ring = following
        touch(plan.nodes, index)
