"""Keeps a directed graph free of cycles as arcs are added.

Invariant: `order` rises along every arc. As in Pearce and Kelly, "A Dynamic Topological Sort
Algorithm for Directed Acyclic Graphs", an arc that agrees with the order needs no search. For any
other arc, either its source and that one's ancestors move earlier, or its target and that one's
descendants move later. The two are tried in turn under a growing limit, so the cost follows the
smaller side. A move that reaches the other end of the arc has found a cycle. This replaces van den
Eelaart's Algorithm 2.5.
"""

import numpy as np

from stream.graph.adjacency import Arc, Vertex
from stream.graph.heap import new_heap, pop, push
from stream.jit.decorators import jit, jit_entry
from stream.storage.table import Fields, Flag, Indices, Int64, Rows, touch

_MOVED, _CYCLE, _GAVE_UP = 0, 1, 2


class TopologicalOrder(Fields):
    order: Int64
    queued: Flag  # it is in the heap of the kernel that is running; false between kernels


@jit
def put_in_order(
    vertices: Rows[Vertex],
    orders: Rows[TopologicalOrder],
    arcs: Rows[Arc],
    source: int,
    target: int,
) -> bool:
    """Prepare the order for a new arc. Return False, changing nothing, if it closes a cycle."""
    if source == target:
        return False
    limit, forward = 16, False
    while orders[source].order >= orders[target].order:
        start, anchor = (target, source) if forward else (source, target)
        if _move(vertices, orders, arcs, start, anchor, 1 if forward else -1, limit) == _CYCLE:
            return False
        limit, forward = limit + limit // 2, not forward
    return True


@jit
def _move(
    vertices: Rows[Vertex],
    orders: Rows[TopologicalOrder],
    arcs: Rows[Arc],
    start: int,
    anchor: int,
    step: int,
    limit: int,
) -> int:
    """Move `start` one step past `anchor`, and push along every vertex that it runs into.

    `step` is 1 to move later and -1 to move earlier. If the move finds a cycle, or looks at more
    than `limit` arcs, it is undone.
    """
    heap, before = new_heap(), new_heap()
    before.append((orders[start].order, start))
    push(heap, 0, start)
    orders[start].order = orders[anchor].order + step
    outcome = _MOVED
    while len(heap) and outcome == _MOVED:
        moved = pop(heap)[1]  # vertices come in their old order, so this one's place is final
        vertex, order = vertices[moved], orders[moved].order
        arc = vertex.first_out if step > 0 else vertex.first_in
        while arc and outcome == _MOVED:
            index = arcs[arc].target if step > 0 else arcs[arc].source
            neighbour = orders[index]
            limit -= 1
            if index == anchor:
                outcome = _CYCLE
            elif limit < 0:
                outcome = _GAVE_UP
            elif step * neighbour.order <= step * order:
                if not neighbour.queued:
                    neighbour.queued = True
                    before.append((neighbour.order, index))
                    push(heap, step * neighbour.order, index)
                neighbour.order = order + step
            arc = arcs[arc].next_out if step > 0 else arcs[arc].next_in
    for old_order, index in before:
        orders[index].queued = False
        if outcome == _MOVED:
            touch(vertices, index)
        else:
            orders[index].order = old_order
    return outcome


@jit_entry
def shortest_path(
    vertices: Rows[Vertex],
    orders: Rows[TopologicalOrder],
    arcs: Rows[Arc],
    start: int,
    goal: int,
    avoided: Indices,
) -> Indices:
    """Return the vertices of a shortest path from `start` to `goal`, both included.

    The path uses no vertex that is marked in `avoided`. Such a path must exist.
    """
    towards_goal = np.zeros(len(vertices), np.int64)
    found = np.empty(len(vertices), np.int64)
    found[0], visited, count = goal, 0, 1
    while start != goal and not towards_goal[start]:
        arc = vertices[found[visited]].first_in
        while arc:
            index = arcs[arc].source
            fresh = not (towards_goal[index] or avoided[index])
            if fresh and orders[index].order >= orders[start].order:
                towards_goal[index], found[count] = found[visited], index
                count += 1
            arc = arcs[arc].next_in
        visited += 1
    found[0], count = start, 1
    while found[count - 1] != goal:
        found[count] = towards_goal[found[count - 1]]
        count += 1
    return found[:count]
