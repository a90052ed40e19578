"""Which rows a Gantt chart has, in order. A row is the node of a role, deliverable or slot."""

from typing import NamedTuple

import numpy as np

from stream.graph.table import Indices
from stream.planning.model import ROLE, TASK
from stream.planning.options.shares import wholes_of
from stream.planning.plan import Plan
from stream.scenes.naming import mentioning
from stream.scenes.tree import Tree, parents_of, tree_of

MOST_SUMMARIES = 5  # deliverables above the roles
NO_ROLE = 0


class Filter(NamedTuple):
    text: str = ""  # in the id or name of a task, its role or a deliverable that it is in
    at_risk: bool = False  # it is, or such a deliverable is


class Layout(NamedTuple):
    rows: Indices
    tasks: Indices  # that pass the filter, shares included
    tree: Tree


def layout(plan: Plan, by_role: bool, wanted: Filter) -> Layout:
    column = plan.nodes.column
    tasks = np.flatnonzero(column("kind") == TASK)
    tree = tree_of(plan, tasks)
    deliverables = np.array(tree.order, np.int64)
    roles = np.flatnonzero(column("kind") == ROLE)
    if wanted != Filter():
        tasks = _filtered(plan, tasks, tree, wanted)
        roles = roles[np.isin(column("role")[roles], column("role")[tasks])]
        steps = np.sort(tree.left[parents_of(plan, tasks)])
        before = np.searchsorted(steps, tree.entered[deliverables])
        deliverables = deliverables[before < np.searchsorted(steps, tree.left[deliverables] + 1)]

    if by_role:
        summaries = deliverables[tree.depth[deliverables] == 1]
        rest = [NO_ROLE] * (not column("role")[tasks].all())
        parts = summaries[:MOST_SUMMARIES], roles[np.argsort(column("serial")[roles])], rest
        return Layout(np.concatenate(parts).astype(np.int64), tasks, tree)
    rows = np.concatenate([deliverables, tasks])
    steps = np.concatenate([tree.entered[deliverables], tree.left[parents_of(plan, tasks)]])
    return Layout(rows[np.lexsort((column("serial")[wholes_of(plan, rows)], steps))], tasks, tree)


def _filtered(plan: Plan, tasks: Indices, tree: Tree, wanted: Filter) -> Indices:
    column = plan.nodes.column
    marks = [mentioning(plan, wanted.text)] if wanted.text else []
    marks += [column("at_risk").copy()] if wanted.at_risk else []
    for marked in marks:
        marked[0] = False
        for index in tree.order:
            marked[index] |= marked[column("parent")[index]]
        role_nodes = plan.roles.column("node")[column("role")[tasks]]
        passing = marked[wholes_of(plan, tasks)] | marked[parents_of(plan, tasks)]
        tasks = tasks[passing | marked[role_nodes]]
    return tasks
