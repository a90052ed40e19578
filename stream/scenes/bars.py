"""The bars of a row. Where there are more than fit, those too thin to tell apart run together."""

from typing import NamedTuple

import numpy as np

from stream.graph.table import Indices
from stream.planning.options.shares import wholes_of
from stream.planning.plan import Plan
from stream.scenes.naming import Mask, Scene, moment, named
from stream.scenes.tree import Tree, parents_of

PIXELS_PER_BAR = 10  # at least, on average


class Frame(NamedTuple):
    start: int
    end: int
    pixels: int

    @property
    def pixel(self) -> float:
        """In seconds."""
        return (self.end - self.start) / self.pixels

    def shows(self, starts: Indices, ends: Indices) -> Mask:
        return (starts <= self.end) & (ends >= self.start)


def condensed(starts: Indices, ends: Indices, frame: Frame) -> list[list[int]]:
    """Spans that are within a pixel of each other as one: its start, its end, and how many."""
    if not len(starts):
        return []
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    firsts = np.flatnonzero(np.append(True, starts[1:] - reach[:-1] > frame.pixel))
    stops = np.append(firsts[1:], len(starts))
    runs: list[list[int]] = np.stack([starts[firsts], reach[stops - 1], stops - firsts], 1).tolist()
    return runs


def distinct(starts: Indices, ends: Indices, frame: Frame, kept: Mask) -> Mask:
    """Which of one row's spans get a bar of their own."""
    room = frame.pixels // PIXELS_PER_BAR
    if len(starts) <= room:
        return np.ones(len(starts), bool)
    wide = ends - starts >= PIXELS_PER_BAR * frame.pixel
    return (wide & (np.cumsum(wide) <= room)) | kept  # without a role, wide ones may overlap


def task_bars(plan: Plan, tree: Tree, tasks: Indices) -> dict[int, Scene]:
    column, wholes = plan.nodes.column, wholes_of(plan, tasks)
    families = tree.family[parents_of(plan, tasks)]
    fields = [tasks, wholes, families]
    fields += [column(name)[tasks] for name in ("role", "start", "end", "fixed")]
    fields += [column(name)[wholes] for name in ("deadline", "at_risk")]
    return {
        index: named(plan, whole)
        | {"node": index, "kind": "task", "role": plan.role_ids[role] or None}
        | {"start": moment(start), "end": moment(end), "deadline": moment(deadline)}
        | {"at_risk": at_risk, "fixed": fixed, "family": family}
        for index, whole, family, role, start, end, fixed, deadline, at_risk in zip(
            *(each.tolist() for each in fields), strict=True
        )
    }


def deliverable_bar(plan: Plan, tree: Tree, index: int) -> Scene:
    node, start = plan.nodes[index], moment(tree.start[index])
    return (
        named(plan, index)
        | {"node": index, "kind": "deliverable", "family": int(tree.family[index])}
        | {"start": start, "end": None if start is None else moment(node.end)}
        | {"deadline": moment(node.deadline), "at_risk": node.at_risk}
    )


def request_bar(plan: Plan, index: int) -> Scene:
    request, name = plan.requests[index], plan.request_ids[index]
    times = {"start": request.start, "end": request.end, "deadline": None}
    return {"id": name, "name": name, "node": -index, "kind": "request", **times}


def interruptions(plan: Plan, tasks: Indices, frame: Frame) -> dict[int, list[list[int]]]:
    """The segments in view, of those tasks that have several."""
    column, firsts = plan.segments.column, plan.nodes.column("first_segment")[tasks]
    interrupted = tasks[(firsts > 0) & (column("sibling")[firsts] > 0)]
    rows = plan.segments.used()
    rows = rows[np.isin(column("task")[rows], interrupted)]
    rows = rows[frame.shows(column("start")[rows], column("end")[rows])]
    rows = rows[np.argsort(column("start")[rows])]
    found: dict[int, list[list[int]]] = {index: [] for index in interrupted.tolist()}
    fields = (column(name)[rows].tolist() for name in ("task", "start", "end"))
    for index, start, end in zip(*fields, strict=True):
        if (spans := found[index]) and start - spans[-1][1] <= frame.pixel:
            spans[-1][1] = end
        else:
            spans.append([start, end])
    return found
