"""A window on the Gantt chart: some rows, over some time, at some width."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views import bars
from stream.dashboard_views.absences import absences_in
from stream.dashboard_views.bars import THINNEST_SHADE, Frame
from stream.dashboard_views.baseline import lookup_of
from stream.dashboard_views.cache import Revision, cached
from stream.dashboard_views.closed import closed_spans
from stream.dashboard_views.holdings import Holdings, holdings_among
from stream.dashboard_views.naming import Scene, moment, named, role_names
from stream.dashboard_views.role_row import role_row
from stream.dashboard_views.rows import Filter, Layout, layout_of
from stream.dashboard_views.utilisation import use_of
from stream.planning.model.demands import leading_role, roles_held
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import DELIVERABLE, DONE, DUMMY, TASK, Hierarchy, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DEPENDENCIES, Link
from stream.storage.table import Indices
from stream.wire.calendars import Spans, merged

MAX_LINKS = 1000
MAX_LANES_IN_VIEW = 200  # a scene ends with the row that reaches this number

_LINKS = {kind: name for name, kind in DEPENDENCIES.items()}


class View(NamedTuple):
    by_role: bool
    first: int  # the first row in view
    rows: int
    frame: Frame
    filter: Filter = Filter()
    chosen: str = ""  # an item to locate, and never to condense
    baseline: str = ""  # the baseline whose dates the bars also get


def gantt(plan: Plan, view: View, revision: Revision = None) -> Scene:
    """Return the rows in view, with their bars, closed times, absences and links.

    The row of a shared role also has its `capacity`, its `lanes` and its `use`. The page works out
    where rows lie from the number of lanes in all rows, and in those above the first.
    """
    layout, frame = layout_of(plan, view.by_role, view.filter, revision), view.frame
    columns, chosen = layout.columns, plan.item_ids.find(view.chosen)
    lanes = layout.lanes[view.first : view.first + view.rows]
    lanes = lanes[np.cumsum(lanes) - lanes < MAX_LANES_IN_VIEW]
    nodes = layout.rows[view.first : view.first + len(lanes)]
    others = nodes[plan.nodes.column(Node.kind)[nodes] != DELIVERABLE]
    held = _held_in_view(plan, layout, others, frame) if view.by_role else None
    own = {} if view.by_role else bars.task_bars(plan, layout, others)

    rows, calendars = list[Scene](), dict[Spans, int]()
    for index, count in zip(nodes.tolist(), lanes.tolist(), strict=True):
        node = plan.nodes[index]
        role, *needs = roles_held(plan, node) if columns.demands[index] else [node.role]
        closed = _closed(plan, role, needs, frame)
        if node.kind == DELIVERABLE:
            row = _item_row(bars.deliverable_bar(plan, layout, index))
            row["depth"] = int(layout.tree.depth[index]) - 1
        elif held is None:
            row = _item_row(own[index]) | ({"needs": needs} if needs else {})
            row["depth"] = int(layout.tree.depth[columns.parent[index]])
        else:
            of_role = held.where(np.flatnonzero(held.roles == role))
            row = role_row(plan, layout, role, of_role, frame, lanes=count, chosen=chosen)
            if count:
                row["use"] = use_of(plan, role, frame, closed, revision)
        rows.append(row | {"role": role, "closed": calendars.setdefault(closed, len(calendars))})
    shown = [bar for row in rows for bar in row["bars"] if bar["kind"] != "request"]
    drawn = np.array([bar["node"] for bar in shown], np.int64)
    segments = bars.interruptions(plan, drawn, frame)
    for bar in shown:
        if bar["node"] in segments:
            bar["segments"] = segments[bar["node"]]
    _add_baseline(plan, view.baseline, shown)
    _add_weights(plan, shown, main_tasks_of(plan, drawn))
    roles = {role for row in rows for role in (row["role"], *row.get("needs", ()))}
    return {
        "total": len(layout.rows),
        "first": view.first,
        "lanes": int(layout.lanes.sum()) if view.by_role else 0,
        "lanes_above": int(layout.lanes[: view.first].sum()) if view.by_role else 0,
        "rows": rows,
        "closed": list(calendars),
        "role_names": role_names(plan, _roles_in(rows)),
        "absences": absences_in(plan, roles, frame),
        "links": _links(plan, drawn, revision),
        "chosen": _locate(plan, layout, chosen, view.by_role) if chosen else None,
    }


def _roles_in(rows: list[Scene]) -> list[str | None]:
    """Return the ids of the roles that the bars of some rows hold."""
    bars = (bar for row in rows for bar in row["bars"])
    return [each.get("role") for bar in bars for each in (bar, *bar.get("holds", ()))]


def _closed(plan: Plan, role: int, needs: list[int], frame: Frame) -> Spans:
    """Return the times to shade, which are those at which one of some roles does not work."""
    window, shortest = (frame.start, frame.end), THINNEST_SHADE * frame.pixel
    closed = closed_spans(plan, role, window, shortest)
    for needed in needs:
        closed = merged([*closed, *closed_spans(plan, needed, window, shortest)])
    return closed


def _held_in_view(plan: Plan, layout: Layout, role_nodes: Indices, frame: Frame) -> Holdings:
    """Return what the tasks in view hold. It may have entries for other roles too.

    Open tasks come first, so that a crowded row gives them bars first.
    """
    columns, is_shown = layout.columns, np.zeros(len(plan.roles.rows), bool)
    is_shown[columns.role[role_nodes]] = True
    wanted = is_shown[columns.role]
    if plan.totals[0].demand_lists:
        wanted |= columns.demands > 0
    wanted &= frame.shows(columns.earliest, columns.end)
    tasks = layout.tasks[wanted[layout.tasks]]
    done = columns.done[tasks]
    return holdings_among(plan, columns, np.concatenate([tasks[~done], tasks[done]]))


def _add_baseline(plan: Plan, name: str, shown: list[Scene]) -> None:
    if lookup := lookup_of(plan, name):
        for bar, entry in zip(shown, lookup.find([bar["id"] for bar in shown]), strict=True):
            if entry and entry.end is not None:
                bar["baseline"] = [entry.end if entry.start is None else entry.start, entry.end]


def _add_weights(plan: Plan, shown: list[Scene], items: Indices) -> None:
    """Give each bar the weight of its item's deadline, unless that is 1."""
    for bar, weight in zip(shown, plan.weights(items).tolist(), strict=True):
        if weight != 1:
            bar["weight"] = weight


def _item_row(bar: Scene) -> Scene:
    return {"kind": bar["kind"], "id": bar["id"], "name": bar["name"], "bars": [bar], "runs": []}


def _links(plan: Plan, shown: Indices, revision: Revision) -> list[tuple[int, int, str]]:
    """Return the dependencies between the shown bars, as two nodes and a kind."""
    nodes, links = plan.nodes.column, plan.links.column
    visible = np.zeros(plan.nodes.extent(), bool)
    visible[shown] = True
    sources = cached(
        plan, revision, "links", lambda: links(Link.source)[: plan.links.extent()].astype(np.int64)
    )
    used = np.flatnonzero(visible[sources])  # a free row has source 0, which is never visible
    used = used[np.isin(links(Link.kind)[used], list(_LINKS))]
    targets = links(Link.target)[used]
    targets = np.where(
        nodes(Node.kind)[targets] == DUMMY, nodes(Hierarchy.parent)[targets], targets
    )
    found = np.stack([sources[used], targets, links(Link.kind)[used]], 1)[visible[targets]]
    return [(source, target, _LINKS[kind]) for source, target, kind in found[:MAX_LINKS].tolist()]


def _locate(plan: Plan, layout: Layout, index: int, by_role: bool) -> Scene | None:
    """Return the row and the times at which to find an item, or None if it has no row."""
    node = plan.nodes[index]
    is_task = node.kind in (TASK, DONE)
    rows = np.flatnonzero(
        layout.rows == (plan.roles[leading_role(plan, node)].node if by_role and is_task else index)
    )
    if not len(rows):
        return None
    start = moment((layout.columns.earliest if is_task else layout.tree.start)[index])
    end = None if start is None else moment(layout.columns.end[index])
    row = int(rows[0])
    lanes = {"lanes": int(layout.lanes[row]), "lanes_above": int(layout.lanes[:row].sum())}
    return named(plan, index) | {"row": row, "start": start, "end": end} | lanes
