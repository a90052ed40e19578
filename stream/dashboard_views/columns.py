"""The few fields of every node that views filter and sort by, copied into compact arrays.

The fields lie in four of a node's tables (see `nodes`), and each table is stored row by row, so
scanning one field pulls its neighbours through the processor's cache too. Here they are all copied
in one pass, once for each revision of the plan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.dashboard_views.cache import Revision, cached
from stream.dashboard_views.naming import Mask
from stream.planning.model import item_dates
from stream.planning.model.nodes import (
    DELIVERABLE,
    DONE,
    ROLE,
    TASK,
    Hierarchy,
    Inputs,
    Node,
    Progress,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Column, Indices

_FIELDS = (
    Node.kind,
    Node.role,
    Hierarchy.parent,
    Inputs.serial,
    Node.start,
    Node.end,
    Progress.began,
    Progress.finished,
    Inputs.deadline,
)
_CHUNK = 1024  # rows, which stay in the processor's cache while each field is copied


class Columns(NamedTuple):
    """The first four arrays list nodes. The others are indexed by node."""

    tasks: Indices  # open or done, sub-activities included
    open_tasks: Indices
    deliverables: Indices
    roles: Indices
    done: Mask  # tasks that are done or have happened
    happened: Mask  # tasks and deliverables that are over without a report
    role: Indices
    parent: Indices  # a sub-activity is in the deliverable of its main task
    serial: Indices
    start: Indices  # of a task's slot, or of its actual dates if it is done; NEVER without them
    end: Indices
    earliest: Indices  # like `start`, but the actual start of a task that has begun
    deadline: Indices
    demands: Indices  # the list of all that a task holds; 0 for one unit of its own role


def columns_of(plan: Plan, revision: Revision) -> Columns:
    return cached(plan, revision, "columns", lambda: _columns(plan))


def _columns(plan: Plan) -> Columns:
    kind, role, parent, serial, start, end, began, finished, deadline = _copy(plan, _FIELDS)
    done, open_tasks = kind == DONE, np.flatnonzero(kind == TASK)
    dated = done & (finished > PAST)
    start[done] = end[done] = NEVER
    np.copyto(end, finished, where=dated)
    np.copyto(start, np.where(began > PAST, np.minimum(began, finished), finished), where=dated)

    earliest, begun = start.copy(), plan.nodes.where(Node.begun, open_tasks)
    begun = begun[began[begun] > PAST]
    earliest[begun] = np.minimum(began[begun], start[begun])
    main_tasks = plan.nodes.column(Staffing.main_task)[open_tasks]
    parent[open_tasks[main_tasks > 0]] = parent[main_tasks[main_tasks > 0]]

    passed = np.flatnonzero(((kind == TASK) | (kind == DELIVERABLE)) & (end <= plan.now))
    happened = np.zeros(len(kind), bool)
    happened[passed] = item_dates.have_happened(plan, passed)
    done[open_tasks] = happened[open_tasks]
    has_lists = plan.totals[0].demand_lists > 0
    demands = _copy(plan, (Staffing.demands,))[0] if has_lists else np.zeros(len(kind), role.dtype)
    return Columns(
        np.flatnonzero(done | (kind == TASK)),
        open_tasks[~happened[open_tasks]],
        np.flatnonzero(kind == DELIVERABLE),
        np.flatnonzero(kind == ROLE),
        *(done, happened, role, parent, serial, start, end, earliest, deadline, demands),
    )


def _copy(plan: Plan, fields: tuple[Column, ...]) -> list[NDArray[Any]]:
    sources = [plan.nodes.column(name)[: plan.nodes.extent()] for name in fields]
    copies = [np.empty(len(source), source.dtype) for source in sources]
    for first in range(0, len(sources[0]), _CHUNK):
        for source, copy in zip(sources, copies, strict=True):
            copy[first : first + _CHUNK] = source[first : first + _CHUNK]
    return copies
