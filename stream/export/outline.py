"""The order of a plan's items, and the dependencies between them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import (
    DELIVERABLE,
    DONE,
    DUMMY,
    TASK,
    Hierarchy,
    Inputs,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DEPENDENCIES, Link

_KINDS = {kind: name for name, kind in DEPENDENCIES.items()}


class Predecessor(NamedTuple):
    before: str
    kind: str
    lag: int = 0
    elapsed: bool = False


def oldest_first(plan: Plan, *kinds: int) -> list[int]:
    """Return the nodes of some kinds, oldest first, without sub-activities."""
    column = plan.nodes.column
    found = np.flatnonzero(np.isin(column(Node.kind), kinds) & (column(Staffing.main_task) == 0))
    ordered: list[int] = found[np.argsort(column(Inputs.serial)[found])].tolist()
    return ordered


def outline(plan: Plan) -> list[int]:
    """Return the tasks and deliverables, each deliverable followed by its contents.

    Those come in the order in which they joined it.
    """
    contents, nodes = defaultdict(list), plan.nodes
    for index in oldest_first(plan, TASK, DONE, DELIVERABLE):
        contents[nodes[index].parent].append(index)
    found, waiting = [], contents[0][::-1]
    while waiting:
        found.append(index := waiting.pop())
        if index in contents:
            waiting += sorted(contents[index], key=lambda part: -nodes[part].joined)
    return found


def predecessors(plan: Plan) -> dict[int, list[Predecessor]]:
    """Return the declared dependencies, by the task or deliverable that waits."""
    nodes, links, ids = plan.nodes.column, plan.links.column, plan.item_ids.texts
    used = plan.links.used()
    used = used[np.isin(links(Link.kind)[used], list(_KINDS))]
    main_task = nodes(Staffing.main_task)  # links from or to a sub-activity are only copies
    used = used[main_task[links(Link.source)[used]] + main_task[links(Link.target)[used]] == 0]
    targets = links(Link.target)[used]
    waiters = np.where(
        nodes(Node.kind)[targets] == DUMMY, nodes(Hierarchy.parent)[targets], targets
    )
    fields = (
        links(name)[used].tolist() for name in (Link.source, Link.kind, Link.lag, Link.elapsed)
    )
    found: dict[int, list[Predecessor]] = {}
    for waiter, before, kind, lag, elapsed in zip(waiters.tolist(), *fields, strict=True):
        found.setdefault(waiter, []).append(Predecessor(ids[before], _KINDS[kind], lag, elapsed))
    for incoming in found.values():
        incoming.sort()
    return found
