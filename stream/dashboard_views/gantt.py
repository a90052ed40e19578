"""A window on the Gantt chart: some rows, over some time, at some width."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views import bars
from stream.dashboard_views.absences import absences_in
from stream.dashboard_views.bars import Frame
from stream.dashboard_views.baseline import lookup_of
from stream.dashboard_views.cache import Revision, cached
from stream.dashboard_views.closed import closed_spans
from stream.dashboard_views.naming import Scene, moment, named, role_name
from stream.dashboard_views.rows import Filter, Layout, layout_of
from stream.planning.model.nodes import DELIVERABLE, DONE, DUMMY, TASK, Hierarchy, Node
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.model.rows import DEPENDENCIES, Link
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices
from stream.wire.calendars import Spans

MAX_LINKS = 1000
THINNEST_SHADE = 4  # pixels of non-working time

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
    """Return the rows in view, with their bars, closed times, absences and links."""
    layout, frame = layout_of(plan, view.by_role, view.filter, revision), view.frame
    columns, chosen = layout.columns, plan.item_ids.find(view.chosen)
    nodes = layout.rows[view.first : view.first + view.rows]
    if view.by_role:
        tasks, own = _tasks_in_view(plan, layout, nodes, frame), {}
    else:
        tasks = nodes[plan.nodes.column(Node.kind)[nodes] != DELIVERABLE]
        own = bars.task_bars(plan, layout, tasks)

    rows, calendars, roles = list[Scene](), dict[Spans, int](), columns.role[tasks]
    for index in nodes.tolist():
        node = plan.nodes[index]
        if node.kind == DELIVERABLE:
            row = _item_row(bars.deliverable_bar(plan, layout, index))
            row["depth"] = int(layout.tree.depth[index]) - 1
        elif index in own:
            row = _item_row(own[index])
            row["depth"] = int(layout.tree.depth[columns.parent[index]])
        else:
            row = _role_row(plan, layout, node.role, tasks[roles == node.role], view, chosen)
        shortest = THINNEST_SHADE * frame.pixel
        closed = closed_spans(plan, node.role, (frame.start, frame.end), shortest)
        calendar = calendars.setdefault(closed, len(calendars))
        rows.append(row | {"role": node.role, "closed": calendar})
    shown = {bar["node"]: bar for row in rows for bar in row["bars"] if bar["kind"] != "request"}
    drawn = np.array(list(shown), np.int64)
    for index, spans in bars.interruptions(plan, drawn, frame).items():
        shown[index]["segments"] = spans
    _add_baseline(plan, view.baseline, list(shown.values()))
    return {
        "total": len(layout.rows),
        "first": view.first,
        "rows": rows,
        "closed": list(calendars),
        "absences": absences_in(plan, {row["role"] for row in rows}, frame),
        "links": _links(plan, drawn, revision),
        "chosen": _locate(plan, layout, chosen, view.by_role) if chosen else None,
    }


def _tasks_in_view(plan: Plan, layout: Layout, rows: Indices, frame: Frame) -> Indices:
    """Return the tasks in view.

    Open ones come first, so that a crowded row gives them bars first.
    """
    columns, is_shown = layout.columns, np.zeros(len(plan.roles.rows), bool)
    is_shown[columns.role[rows[plan.nodes.column(Node.kind)[rows] != DELIVERABLE]]] = True
    wanted = is_shown[columns.role] & frame.shows(columns.earliest, columns.end)
    tasks = layout.tasks[wanted[layout.tasks]]
    done = columns.done[tasks]
    return np.concatenate([tasks[~done], tasks[done]])


def _add_baseline(plan: Plan, name: str, shown: list[Scene]) -> None:
    if lookup := lookup_of(plan, name):
        for bar, entry in zip(shown, lookup.find([bar["id"] for bar in shown]), strict=True):
            if entry and entry.end is not None:
                bar["baseline"] = [entry.end if entry.start is None else entry.start, entry.end]


def _item_row(bar: Scene) -> Scene:
    return {"kind": bar["kind"], "id": bar["id"], "name": bar["name"], "bars": [bar], "runs": []}


def _role_row(
    plan: Plan, layout: Layout, role: int, tasks: Indices, view: View, chosen: int
) -> Scene:
    """Return a role's row: the bars that fit, and runs for the rest.

    The arrays in here hold the role's tasks, followed by its admitted requests.
    """
    frame, columns, booked = view.frame, layout.columns, plan.requests.column
    has_requests = role and not view.filter.narrows
    requests = np.flatnonzero(booked(Request.role) == role) if has_requests else tasks[:0]
    requests = requests[frame.shows(booked(Request.start)[requests], booked(Request.end)[requests])]
    starts = np.concatenate([columns.start[tasks], booked(Request.start)[requests]])
    ends = np.concatenate([columns.end[tasks], booked(Request.end)[requests]])
    timed = ends < NEVER  # a task that has begun may have no time for the rest of its work
    starts[~timed], ends[~timed] = columns.earliest[tasks[~timed[: len(tasks)]]], plan.now
    kept, done = (
        np.append(marks, np.zeros(len(requests), bool))
        for marks in (np.isin(tasks, plan.parts(chosen)), columns.done[tasks])
    )
    alone = kept | ~bars.thin_history(starts, ends, frame, done)
    alone[alone] = bars.distinct(starts[alone], ends[alone], frame, kept[alone])
    found = [*bars.task_bars(plan, layout, tasks[alone[: len(tasks)]]).values()]
    found += [bars.request_bar(plan, each) for each in requests[alone[len(tasks) :]].tolist()]
    return {
        "kind": "role",
        "id": plan.role_ids[role],
        "name": role_name(plan, role),
        "depth": 0,
        "bars": sorted(found, key=_span_of),
        "runs": bars.condensed(starts[~alone], ends[~alone], frame),
    }


def _span_of(bar: Scene) -> list[int]:
    span: list[int] = bar["worked"] if bar["end"] is None else [bar["start"], bar["end"]]
    return span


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
        layout.rows == (plan.roles[node.role].node if by_role and is_task else index)
    )
    if not len(rows):
        return None
    start = moment((layout.columns.earliest if is_task else layout.tree.start)[index])
    end = None if start is None else moment(layout.columns.end[index])
    return named(plan, index) | {"row": int(rows[0]), "start": start, "end": end}
