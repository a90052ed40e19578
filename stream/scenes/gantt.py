"""A window on the Gantt chart: some rows, over some time, at some width."""

from typing import NamedTuple

import numpy as np

from stream.calendars import Spans
from stream.graph.table import Indices
from stream.planning.model import DELIVERABLE, DEPENDENCIES, GATE, TASK
from stream.planning.options.shares import wholes_of
from stream.planning.plan import Plan
from stream.scenes import bars
from stream.scenes.bars import Frame
from stream.scenes.closed import closed_spans
from stream.scenes.naming import Scene, moment, named, role_name
from stream.scenes.rows import Filter, Layout, layout
from stream.scenes.tree import parents_of

MOST_LINKS = 1000
THINNEST_SHADE = 4  # pixels of non-working time

_LINKS = {kind: name for name, kind in DEPENDENCIES.items()}


class View(NamedTuple):
    by_role: bool
    first: int  # row
    rows: int
    frame: Frame
    filter: Filter = Filter()
    chosen: str = ""  # an item to locate, and never to condense


def gantt(plan: Plan, view: View) -> Scene:
    laid, column, frame = layout(plan, view.by_role, view.filter), plan.nodes.column, view.frame
    chosen = plan.item_ids.find(view.chosen)
    nodes = laid.rows[view.first : view.first + view.rows]
    tasks = nodes[column("kind")[nodes] == TASK]
    if view.by_role:
        tasks = laid.tasks[np.isin(column("role")[laid.tasks], column("role")[nodes])]
        tasks = tasks[frame.shows(column("start")[tasks], column("end")[tasks])]
    own = {} if view.by_role else bars.task_bars(plan, laid.tree, tasks)

    rows, calendars = list[Scene](), dict[Spans, int]()
    for index in nodes.tolist():
        node = plan.nodes[index]
        if node.kind == DELIVERABLE:
            row = _item_row(bars.deliverable_bar(plan, laid.tree, index))
            row["depth"] = int(laid.tree.depth[index]) - 1
        elif node.kind == TASK:
            row = _item_row(own[index])
            row["depth"] = int(laid.tree.depth[parents_of(plan, np.array([index]))[0]])
        else:
            theirs = tasks[column("role")[tasks] == node.role]
            row = _role_row(plan, laid, node.role, theirs, view, chosen)
        closed = closed_spans(
            plan, node.role, (frame.start, frame.end), THINNEST_SHADE * frame.pixel
        )
        rows.append(row | {"closed": calendars.setdefault(closed, len(calendars))})
    shown = {bar["node"]: bar for row in rows for bar in row["bars"]}
    for index, spans in bars.interruptions(plan, tasks[np.isin(tasks, list(shown))], frame).items():
        shown[index]["segments"] = spans
    return {
        "total": len(laid.rows),
        "first": view.first,
        "rows": rows,
        "closed": list(calendars),
        "links": _links(plan, list(shown)),
        "chosen": _place(plan, laid, chosen, view.by_role) if chosen else None,
    }


def _item_row(bar: Scene) -> Scene:
    return {"kind": bar["kind"], "id": bar["id"], "name": bar["name"], "bars": [bar], "runs": []}


def _role_row(
    plan: Plan, laid: Layout, role: int, tasks: Indices, view: View, chosen: int
) -> Scene:
    """Admitted requests follow the tasks in its arrays."""
    frame, booked = view.frame, plan.requests.column
    requests = (
        np.flatnonzero(booked("role") == role) if role and not any(view.filter) else tasks[:0]
    )
    requests = requests[frame.shows(booked("start")[requests], booked("end")[requests])]
    starts, ends = (
        np.concatenate([plan.nodes.column(side)[tasks], booked(side)[requests]])
        for side in ("start", "end")
    )
    kept = np.append(wholes_of(plan, tasks) == chosen, np.zeros(len(requests), bool))
    alone = bars.distinct(starts, ends, frame, kept)
    found = [*bars.task_bars(plan, laid.tree, tasks[alone[: len(tasks)]]).values()]
    found += [bars.request_bar(plan, each) for each in requests[alone[len(tasks) :]].tolist()]
    return {
        "kind": "role",
        "id": plan.role_ids[role],
        "name": role_name(plan, role),
        "depth": 0,
        "bars": sorted(found, key=lambda bar: (bar["start"], bar["end"])),
        "runs": bars.condensed(starts[~alone], ends[~alone], frame),
    }


def _links(plan: Plan, shown: list[int]) -> list[tuple[int, int, str]]:
    """The dependencies between bars, by their nodes."""
    nodes, links = plan.nodes.column, plan.links.column
    visible = np.zeros(len(plan.nodes.rows), bool)
    visible[[index for index in shown if index > 0]] = True
    used = plan.links.used()
    used = used[visible[links("source")[used]]]
    used = used[np.isin(links("kind")[used], list(_LINKS))]
    targets = links("target")[used]
    targets = np.where(nodes("kind")[targets] == GATE, nodes("parent")[targets], targets)
    found = np.stack([links("source")[used], targets, links("kind")[used]], 1)[visible[targets]]
    return [(source, target, _LINKS[kind]) for source, target, kind in found[:MOST_LINKS].tolist()]


def _place(plan: Plan, laid: Layout, index: int, by_role: bool) -> Scene | None:
    node = plan.nodes[index]
    is_task = node.kind == TASK
    rows = np.flatnonzero(
        laid.rows == (plan.roles[node.role].node if by_role and is_task else index)
    )
    if not len(rows):
        return None
    start = node.start if is_task else laid.tree.start[index]
    times = {"start": moment(start), "end": moment(node.end)}
    return named(plan, index) | {"row": int(rows[0]), **times}
