"""Components: sets of roles and tasks that can influence each other's times.

They merge in the batch that connects them. They split only on request, since a component that is
too large is still correct (van den Eelaart, 2.5.2). Merging costs O(log n), and splitting the size
of the component. A set counts only while it holds a role or an unfinished task. A task
belongs with every role that its options name.
"""

import numpy as np

from stream.graph.heap import Heap, new_heap
from stream.graph.union_find import find, members_of, union
from stream.jit.decorators import inner, kernel, light
from stream.planning.model.option_rows import Catalogue
from stream.planning.model.rows import GONE, TASK, Arrays, Node, binds
from stream.storage.table import Indices, release, touch


@kernel
def merge(plan: Arrays, catalogue: Catalogue, edited: Indices) -> list[tuple[int, int]]:
    """Connect nodes to all their roles and predecessors. Returns (label lost, label kept) pairs."""
    nodes, merges = plan.nodes, new_heap()
    for index in edited:
        node = nodes[index]
        if node.kind == TASK and node.role:
            _connect(plan, index, plan.roles[node.role].node, merges)
        row = _first_option(catalogue, node)
        while row:
            _connect(plan, index, plan.roles[catalogue.options[row].role].node, merges)
            row = catalogue.options[row].next
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(nodes, plan.links[link]):
                _connect(plan, index, plan.links[link].source, merges)
            link = plan.links[link].next_in
    return merges


@light
def _first_option(catalogue: Catalogue, node: Node) -> int:
    return catalogue.choices[node.choice].first if node.kind == TASK else 0


@inner
def _connect(plan: Arrays, first: int, second: int, merges: Heap) -> None:
    first, second = find(plan.nodes, first), find(plan.nodes, second)
    if first == second:
        return
    first, second = union(plan.nodes, first, second)
    root, other = plan.nodes[first], plan.nodes[second]
    if root.population and other.population:
        plan.totals[0].components -= 1
        merges.append((max(root.label, other.label), min(root.label, other.label)))
    if other.population and (other.label < root.label or not root.population):
        root.label = other.label
    root.population += other.population
    root.load += other.load
    root.accrued += other.accrued


@kernel
def split(plan: Arrays, catalogue: Catalogue, roots: Indices) -> list[tuple[int, int]]:
    """Find the true components within these, and free the rows of removed nodes.

    Each part takes a share of the accrued drift by its load. Returns (new label, old label) pairs.
    """
    nodes, totals, splits = plan.nodes, plan.totals[0], new_heap()
    leader, last = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    for position in range(len(roots)):
        members, whole = members_of(nodes, roots[position : position + 1]), nodes[roots[position]]
        label, load, accrued = whole.label, whole.load, whole.accrued
        totals.components -= whole.population > 0
        totals.accrued -= accrued
        _find_leaders(plan, catalogue, members, leader)
        for index in members:
            last[index] = 0
        for index in members:
            if nodes[index].kind == GONE:
                release(nodes, index)
            else:
                _enrol(plan, index, leader[index], last)
        for index in members:
            part = nodes[index]
            if last[index]:  # a root
                _point_ring(plan, last[index], index)
                part.accrued = int(accrued * (part.load / load)) if load else 0
                totals.accrued += part.accrued
                totals.components += part.population > 0
                if part.population and part.label != label:
                    splits.append((part.label, label))
    return splits


@light
def _find_leaders(plan: Arrays, catalogue: Catalogue, members: Indices, leader: Indices) -> None:
    """Set `leader` to the root of each member's true component, on scratch memory."""
    for index in members:
        leader[index] = index
    for index in members:
        node = plan.nodes[index]
        if node.kind == TASK and node.role:
            _adopt(leader, index, plan.roles[node.role].node, members[0])
        row = _first_option(catalogue, node)
        while row:
            _adopt(leader, index, plan.roles[catalogue.options[row].role].node, members[0])
            row = catalogue.options[row].next
        link = node.first_in
        while link and not plan.links[link].dormant:
            if binds(plan.nodes, plan.links[link]):
                _adopt(leader, index, plan.links[link].source, members[0])
            link = plan.links[link].next_in
    for index in members:
        leader[index] = _top(leader, index)


@light
def _adopt(leader: Indices, first: int, second: int, old_root: int) -> None:
    """The old root stays one, so a component that did not split keeps most rows unchanged."""
    first, second = _top(leader, first), _top(leader, second)
    if first == old_root:
        leader[second] = first
    else:
        leader[first] = second


@light
def _top(leader: Indices, index: int) -> int:
    while leader[index] != index:
        leader[index] = leader[leader[index]]
        index = leader[index]
    return index


@light
def _enrol(plan: Arrays, index: int, root: int, last: Indices) -> None:
    node, part = plan.nodes[index], plan.nodes[root]
    if not last[root]:
        last[root] = root
        part.size, part.population, part.load, part.label = 0, 0, 0, part.serial
        touch(plan.nodes, root)
    if index != root:
        _point_ring(plan, last[root], index)
        last[root] = index
    if node.leader != root or node.loose:
        node.leader, node.loose = root, False
        touch(plan.nodes, index)
    if node.counted and (node.serial < part.label or not part.population):
        part.label = node.serial
    part.size += 1
    part.population += node.counted
    part.load += node.duration


@light
def _point_ring(plan: Arrays, index: int, following: int) -> None:
    if plan.nodes[index].ring != following:
        plan.nodes[index].ring = following
        touch(plan.nodes, index)
