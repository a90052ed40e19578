"""Turns membership of a deliverable into links.

A deliverable is three nodes, so that plain links say everything that it means. Two are dummy nodes,
which take no time and end as soon as they are ready:

    start node ───────────────► join node ──► task ──► task ──► deliverable     (sequential)
       ├──► child deliverables ─────┘                               ▲
       └──► task ───────────────────────────────────────────────────┘           (summary)

Whatever a deliverable waits for is linked to its start node.
"""

from collections.abc import Iterator

from stream.planning.model.links import End, Rewiring, links_in, links_out
from stream.planning.model.nodes import DELIVERABLE, DUMMY
from stream.planning.model.plan import Plan
from stream.planning.model.rows import CONTAINS, SEQUENCE


def add_deliverable(wiring: Rewiring) -> int:
    plan = wiring.plan
    start_node = plan.add_node(DUMMY)
    join_node = plan.add_node(DUMMY)
    index = plan.add_node(DELIVERABLE)
    node = plan.nodes[index]
    node.start_node, node.join_node, node.sequential = start_node, join_node, True
    plan.nodes[start_node].parent = plan.nodes[join_node].parent = index
    wiring.add(start_node, join_node, CONTAINS)
    wiring.add(join_node, index, SEQUENCE)
    return index


def entry_of(plan: Plan, index: int) -> int:
    """Return the node that an item's incoming links lead to: a task itself, or a start node."""
    return plan.nodes[index].start_node or index


def contents(plan: Plan, deliverable: int) -> list[int]:
    """Return the tasks and deliverables directly in a deliverable, in the order they joined."""
    node = plan.nodes[deliverable]
    found = [
        plan.nodes[index].parent if plan.nodes[index].kind == DUMMY else index
        for index, *_ in links_out(plan, node.start_node)
        if index != node.join_node
    ]
    index = node.join_node
    while (index := _in_sequence(links_out(plan, index))) != deliverable:
        found.append(index)
    return sorted(found, key=lambda member: plan.nodes[member].joined)


def join(wiring: Rewiring, index: int, deliverable: int, sequential: bool) -> None:
    """Link an item into a deliverable. In a sequence, a task goes last."""
    plan = wiring.plan
    part, parent = plan.nodes[index], plan.nodes[deliverable]
    if part.kind == DELIVERABLE:
        wiring.add(parent.start_node, part.start_node, CONTAINS)
        wiring.add(index, parent.join_node, CONTAINS)
    elif sequential:
        last = _in_sequence(links_in(plan, deliverable))
        wiring.add(last, index, SEQUENCE)
        wiring.add(index, deliverable, SEQUENCE)
        wiring.remove(last, deliverable, SEQUENCE)
    else:
        wiring.add(parent.start_node, index, CONTAINS)
        wiring.add(index, deliverable, CONTAINS)


def leave(wiring: Rewiring, index: int) -> None:
    """Unlink an item from its parent, if it has one. The caller must set its `parent` field."""
    plan = wiring.plan
    part = plan.nodes[index]
    if not part.parent:
        return
    parent = plan.nodes[part.parent]
    if part.kind == DELIVERABLE:
        wiring.remove(parent.start_node, part.start_node, CONTAINS)
        wiring.remove(index, parent.join_node, CONTAINS)
    elif parent.sequential:
        before, after = _in_sequence(links_in(plan, index)), _in_sequence(links_out(plan, index))
        wiring.remove(before, index, SEQUENCE)
        wiring.remove(index, after, SEQUENCE)
        wiring.add(before, after, SEQUENCE)
    else:
        wiring.remove(parent.start_node, index, CONTAINS)
        wiring.remove(index, part.parent, CONTAINS)


def rearrange(wiring: Rewiring, deliverable: int, sequential: bool) -> None:
    """Link a deliverable's tasks as a sequence instead of a summary, or the other way round."""
    plan = wiring.plan
    tasks = [part for part in contents(plan, deliverable) if plan.nodes[part].kind != DELIVERABLE]
    for task in tasks:
        leave(wiring, task)
    for task in tasks:
        join(wiring, task, deliverable, sequential)


def _in_sequence(links: Iterator[End]) -> int:
    """Return the node at the other end of the SEQUENCE link among these links."""
    return next(link.other for link in links if link.kind == SEQUENCE)
