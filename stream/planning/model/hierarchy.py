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
    opening, gate, index = plan.add_node(DUMMY), plan.add_node(DUMMY), plan.add_node(DELIVERABLE)
    node = plan.nodes[index]
    node.start_node, node.join_node, node.sequential = opening, gate, True
    plan.nodes[opening].parent = plan.nodes[gate].parent = index
    wiring.add(opening, gate, CONTAINS)
    wiring.add(gate, index, SEQUENCE)
    return index


def entry_of(plan: Plan, index: int) -> int:
    """The node that waits, when a task or deliverable is told to."""
    return plan.nodes[index].start_node or index


def contents(plan: Plan, deliverable: int) -> list[int]:
    """The tasks and deliverables directly in one, in the order they joined."""
    whole = plan.nodes[deliverable]
    found = [
        plan.nodes[index].parent if plan.nodes[index].kind == DUMMY else index
        for index, *_ in links_out(plan, whole.start_node)
        if index != whole.join_node
    ]
    index = whole.join_node
    while (index := _in_sequence(links_out(plan, index))) != deliverable:
        found.append(index)
    return sorted(found, key=lambda member: plan.nodes[member].joined)


def join(wiring: Rewiring, index: int, deliverable: int, sequential: bool) -> None:
    plan = wiring.plan
    part, whole = plan.nodes[index], plan.nodes[deliverable]
    if part.kind == DELIVERABLE:
        wiring.add(whole.start_node, part.start_node, CONTAINS)
        wiring.add(index, whole.join_node, CONTAINS)
    elif sequential:
        last = _in_sequence(links_in(plan, deliverable))
        wiring.add(last, index, SEQUENCE)
        wiring.add(index, deliverable, SEQUENCE)
        wiring.remove(last, deliverable, SEQUENCE)
    else:
        wiring.add(whole.start_node, index, CONTAINS)
        wiring.add(index, deliverable, CONTAINS)


def leave(wiring: Rewiring, index: int) -> None:
    """Take an item out of its parent, if it has one. Its `parent` field is the caller's to set."""
    plan = wiring.plan
    part = plan.nodes[index]
    if not part.parent:
        return
    whole = plan.nodes[part.parent]
    if part.kind == DELIVERABLE:
        wiring.remove(whole.start_node, part.start_node, CONTAINS)
        wiring.remove(index, whole.join_node, CONTAINS)
    elif whole.sequential:
        before, after = _in_sequence(links_in(plan, index)), _in_sequence(links_out(plan, index))
        wiring.remove(before, index, SEQUENCE)
        wiring.remove(index, after, SEQUENCE)
        wiring.add(before, after, SEQUENCE)
    else:
        wiring.remove(whole.start_node, index, CONTAINS)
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
    return next(link.other for link in links if link.kind == SEQUENCE)
