"""Runs the tabu search on each of a plan's components in turn, and makes an event of the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stream.graph.union_find import roots_of
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Membership, Node
from stream.planning.model.plan import Plan
from stream.planning.search.accept import may_be_reassigned
from stream.planning.search.to_job_shop import Model, model_of
from stream.planning.worktime.limits import NEVER
from stream.solvers.job_shop.shop import Part
from stream.solvers.job_shop.tabu import Memory, begin, new_memory, search

SLICE = 500_000  # the search's turns times its operations, between two calls of `stop`
MIN_TURNS = 4


def propose(plan: Plan, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """Return a `rank.propose` event for the components that the search improved, or None."""
    has_slot = (plan.nodes.column(Node.kind) == TASK) & (plan.nodes.column(Node.end) < NEVER)
    if plan.totals[0].shortest_first or not has_slot.any():
        return None
    shop, parts, nodes = model = model_of(plan)
    memory, sizes = new_memory(len(nodes)), parts[Part.last] - parts[Part.first]
    begin(shop, parts, memory)
    search(shop, parts, memory, 0, 0)  # so that compiling is over before `stop` is first asked
    parts[Part.finished] = sizes < 2
    turns = np.maximum(SLICE // np.maximum(sizes, 100), MIN_TURNS)
    while len(open_parts := np.flatnonzero(~parts[Part.finished])):
        for number in open_parts.tolist():
            if stop():
                return _event(plan, model, memory)
            search(shop, parts, memory, number, int(turns[number]))
    return _event(plan, model, memory)


def _event(plan: Plan, model: Model, memory: Memory) -> dict[str, Any] | None:
    parts, column = model.parts, plan.nodes.column
    gained = np.repeat(
        parts[Part.best] < parts[Part.initial_makespan], parts[Part.last] - parts[Part.first]
    )
    if not gained.any():
        return None
    operations = memory.order[model.shop.roles :][gained]
    operations = operations[np.argsort(memory.starts[operations], kind="stable")]
    nodes, roles = model.nodes[operations], memory.roles[operations]
    others = np.flatnonzero(column(Node.kind) == TASK)  # those without a slot come last
    others = others[
        np.isin(roots_of(plan.nodes.part(Membership), others), plan.roots_around(nodes))
    ]
    tasks = main_tasks_of(plan, np.append(nodes[column(Node.kind)[nodes] == TASK], others))
    ids, flexible = plan.item_ids.texts, may_be_reassigned(plan, nodes) & (roles > 0)
    return {
        "type": "rank.propose",
        "tasks": [ids[index] for index in dict.fromkeys(tasks.tolist())],
        "roles": {
            ids[index]: plan.role_ids[role]
            for index, role in zip(nodes[flexible].tolist(), roles[flexible].tolist(), strict=True)
        },
    }
