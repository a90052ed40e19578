"""Which rows a Gantt chart has, in order. A row is the node of a role, deliverable or task."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views.cache import Revision, cached
from stream.dashboard_views.columns import Columns, columns_of
from stream.dashboard_views.holdings import holdings_among, shared_roles
from stream.dashboard_views.lanes import lane_counts
from stream.dashboard_views.naming import mentioning
from stream.dashboard_views.tree import Tree, tree_of
from stream.planning.model import item_dates
from stream.planning.model.nodes import Bookkeeping, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.storage.table import Indices

MAX_SUMMARIES = 5  # deliverables above the roles
NO_ROLE = 0


class Filter(NamedTuple):
    # The text is in the id or name of a task, a role that it holds, or a deliverable that it is in.
    text: str = ""
    at_risk: bool = False  # the task is at risk, or a deliverable that it is in
    only_open: bool = False  # done tasks and finished deliverables are left out

    @property
    def narrows(self) -> bool:
        """Whether it leaves out the roles and deliverables that have no task which passes."""
        return bool(self.text) or self.at_risk


class Layout(NamedTuple):
    rows: Indices
    tasks: Indices  # those that pass the filter, sub-activities included
    tree: Tree
    columns: Columns
    filter: Filter
    lanes: Indices  # of each row; 0 unless it is that of a shared role


def layout_of(plan: Plan, by_role: bool, wanted: Filter, revision: Revision) -> Layout:
    def make() -> Layout:
        columns = columns_of(plan, revision)
        tree = cached(plan, revision, "tree", lambda: tree_of(columns))
        return _layout(plan, columns, tree, by_role, wanted)

    return cached(plan, revision, "layout", make, (by_role, wanted))


def _layout(plan: Plan, columns: Columns, tree: Tree, by_role: bool, wanted: Filter) -> Layout:
    def is_finished(index: int) -> bool:
        return bool(columns.happened[index]) or item_dates.is_finished(plan.nodes[index])

    tasks, roles = columns.open_tasks if wanted.only_open else columns.tasks, columns.roles
    order = [n for n in tree.order if not is_finished(n)] if wanted.only_open else tree.order
    deliverables = np.array(order, np.int64)
    if wanted.narrows:
        tasks = _filtered(plan, columns, tasks, tree, wanted)
        roles = roles[np.isin(columns.role[roles], holdings_among(plan, columns, tasks).roles)]
        steps = np.sort(tree.left[columns.parent[tasks]])
        before = np.searchsorted(steps, tree.entered[deliverables])
        deliverables = deliverables[before < np.searchsorted(steps, tree.left[deliverables] + 1)]

    if by_role:
        outermost = deliverables[tree.depth[deliverables] == 1]
        unfinished_first = np.argsort([*map(is_finished, outermost.tolist())], kind="stable")
        summaries = outermost[np.sort(unfinished_first[:MAX_SUMMARIES])]
        held, shared = holdings_among(plan, columns, tasks), shared_roles(plan, columns)
        no_role_row = [NO_ROLE] * (not held.roles.all())
        parts = summaries, roles[np.argsort(columns.serial[roles])], no_role_row
        rows = np.concatenate(parts).astype(np.int64)
        lanes = (
            lane_counts(plan, columns, held, shared) if shared.any() else shared.astype(np.int64)
        )
        return Layout(rows, tasks, tree, columns, wanted, lanes[columns.role[rows]])
    rows = np.concatenate([deliverables, tasks])
    steps = np.concatenate([tree.entered[deliverables], tree.left[columns.parent[tasks]]])
    rows = rows[np.lexsort((columns.serial[rows], steps))]
    return Layout(rows, tasks, tree, columns, wanted, np.zeros(len(rows), np.int8))


def _filtered(plan: Plan, columns: Columns, tasks: Indices, tree: Tree, wanted: Filter) -> Indices:
    """Return the tasks that pass a filter themselves, or by one of their roles or deliverables."""
    column = plan.nodes.column
    main_tasks = column(Staffing.main_task)[columns.open_tasks]
    marks = [mentioning(plan, wanted.text)] if wanted.text else []
    if wanted.at_risk:
        marks.append(column(Bookkeeping.at_risk)[: len(columns.parent)] & ~columns.happened)
    for marked in marks:
        marked[0] = False
        for index in tree.order:
            marked[index] |= marked[columns.parent[index]]
        marked[columns.open_tasks] |= marked[main_tasks]
        held = holdings_among(plan, columns, tasks)
        marked[held.tasks[marked[plan.roles.column(Role.node)[held.roles]]]] = True
        tasks = tasks[marked[tasks] | marked[columns.parent[tasks]]]
    return tasks
