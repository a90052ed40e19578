"""The bars of a row. If there are more than fit, those too narrow to tell apart are merged."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views import actuals
from stream.dashboard_views.naming import Mask, Scene, moment, named
from stream.dashboard_views.rows import Layout
from stream.planning.model import item_dates
from stream.planning.model.demands import as_units
from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import PROVISIONAL, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Demand, Segment
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

PIXELS_PER_BAR = 10  # at least, on average
MAX_THIN_DONE = 20  # a row with more done bars than this that are narrower merges them
THINNEST_SHADE = 4  # pixels of non-working time


class Frame(NamedTuple):
    """The span of time that is in view, and its width on the screen."""

    start: int
    end: int
    pixels: int

    @property
    def pixel(self) -> float:
        """The seconds that one pixel stands for."""
        return (self.end - self.start) / self.pixels

    def shows(self, starts: Indices, ends: Indices) -> Mask:
        return (starts <= self.end) & (ends >= self.start)


def condensed(starts: Indices, ends: Indices, frame: Frame) -> list[list[int]]:
    """Merge spans that are within a pixel of each other. Return each run's start, end and count."""
    if not len(starts):
        return []
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    firsts = np.flatnonzero(np.append(True, starts[1:] - reach[:-1] > frame.pixel))
    stops = np.append(firsts[1:], len(starts))
    runs: list[list[int]] = np.stack([starts[firsts], reach[stops - 1], stops - firsts], 1).tolist()
    return runs


def distinct(starts: Indices, ends: Indices, frame: Frame, kept: Mask) -> Mask:
    """Return which of a row's spans get a bar of their own. Those in `kept` always do."""
    room = frame.pixels // PIXELS_PER_BAR
    if len(starts) <= room:
        return np.ones(len(starts), bool)
    wide = ends - starts >= PIXELS_PER_BAR * frame.pixel
    return (wide & (np.cumsum(wide) <= room)) | kept  # without a role, wide ones may overlap


def thin_history(starts: Indices, ends: Indices, frame: Frame, done: Mask) -> Mask:
    """Return which of a row's spans are narrow done work, to be merged even if it would fit."""
    thin: Mask = done & (ends - starts < PIXELS_PER_BAR * frame.pixel)
    return thin if np.count_nonzero(thin) > MAX_THIN_DONE else np.zeros(len(thin), bool)


def task_bars(plan: Plan, layout: Layout, tasks: Indices) -> dict[int, Scene]:
    """Return a bar for each task, by node.

    A bar has the marks `done`, `overrun`, `provisional` and `displaced` only if they hold. A
    task with units or needs has `holds`, which lists all the roles that it holds.
    """
    column, columns, main_tasks = plan.nodes.column, layout.columns, main_tasks_of(plan, tasks)
    done = columns.done[tasks]
    fields = [tasks, main_tasks, layout.tree.family[columns.parent[tasks]]]
    fields += [each[tasks] for each in (columns.role, columns.start, columns.end)]
    fields += [
        column(Node.fixed)[tasks],
        columns.deadline[main_tasks],
        column(Bookkeeping.at_risk)[main_tasks],
    ]
    found = {
        index: named(plan, main_task)
        | {"node": index, "kind": "task", "role": plan.role_ids[role] or None}
        | {"start": moment(start), "end": moment(end), "deadline": moment(deadline)}
        | {"at_risk": at_risk, "fixed": fixed, "family": family}
        for index, main_task, family, role, start, end, fixed, deadline, at_risk in zip(
            *(each.tolist() for each in fields), strict=True
        )
    }
    if plan.totals[0].demand_lists:
        lists = columns.demands[tasks]
        holds = {first: _holds(plan, first) for first in np.unique(lists).tolist()}
        for index, first in zip(tasks[lists > 0].tolist(), lists[lists > 0].tolist(), strict=True):
            found[index]["holds"] = holds[first]
    happened = columns.happened[tasks]
    for index in tasks[done & ~happened].tolist():
        found[index] |= actuals.of_done_task(plan, index)
    for index, main_task in zip(
        tasks[happened].tolist(), main_tasks[happened].tolist(), strict=True
    ):
        found[index] |= {"done": True, "at_risk": False, "sources": ["inferred", "inferred"]}
        if columns.end[index] > columns.deadline[main_task]:
            found[index]["missed"] = True
    for index in plan.nodes.where(Node.begun, tasks[~done]).tolist():
        found[index] |= actuals.of_begun_task(plan, index)
    timed = tasks[~done & (columns.end[tasks] < NEVER)]
    for index in timed[column(Node.awaits)[timed] == PROVISIONAL].tolist():
        found[index]["provisional"] = True
    for index in timed[plan.displaced(timed)].tolist():
        found[index] |= {"displaced": True, "fixed_start": moment(plan.nodes[index].fixed_start)}
    return found


def _holds(plan: Plan, demands: int) -> list[Scene]:
    return [
        {"role": plan.role_ids[role], "units": as_units(units)}
        for role, units in plan.demand_list(demands)
    ]


def deliverable_bar(plan: Plan, layout: Layout, index: int) -> Scene:
    node, start = plan.nodes[index], moment(layout.tree.start[index])
    happened = bool(layout.columns.happened[index])
    found = (
        named(plan, index)
        | {"node": index, "kind": "deliverable", "family": int(layout.tree.family[index])}
        | {"start": start, "end": None if start is None else moment(node.end)}
        | {"deadline": moment(node.deadline), "at_risk": node.at_risk and not happened}
    )
    marks = {
        "done": happened or item_dates.is_finished(node),
        "missed": node.deadline < (node.end if happened else item_dates.finish_of(node)) < NEVER,
        "provisional": node.basis == PROVISIONAL and node.end < NEVER,
    }
    return found | {mark: True for mark, holds in marks.items() if holds}


def request_bar(plan: Plan, index: int) -> Scene:
    request, name = plan.requests[index], plan.request_ids[index]
    times = {"start": request.start, "end": request.end, "deadline": None}
    return {"id": name, "name": name, "node": -index, "kind": "request", **times}


def interruptions(plan: Plan, tasks: Indices, frame: Frame) -> dict[int, list[list[int]]]:
    """Return the segments in view, for each of the tasks that has several."""
    column, firsts = plan.segments.column, plan.nodes.column(Node.first_segment)[tasks]
    interrupted = tasks[(firsts > 0) & (column(Segment.sibling)[firsts] > 0)]
    rows = plan.segments.used()
    rows = rows[np.isin(column(Segment.task)[rows], interrupted)]
    demands = column(Segment.demand)[rows]
    rows = rows[plan.demands.column(Demand.first)[demands] == demands]  # on its first role only
    rows = rows[frame.shows(column(Segment.start)[rows], column(Segment.end)[rows])]
    rows = rows[np.argsort(column(Segment.start)[rows])]
    found: dict[int, list[list[int]]] = {index: [] for index in interrupted.tolist()}
    fields = (column(name)[rows].tolist() for name in (Segment.task, Segment.start, Segment.end))
    for index, start, end in zip(*fields, strict=True):
        if (spans := found[index]) and start - spans[-1][1] <= frame.pixel:
            spans[-1][1] = end
        else:
            spans.append([start, end])
    return found
