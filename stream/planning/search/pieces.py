"""Cuts tasks into the pieces that the annealing orders, since it interrupts no operation.

A task that is interrupted now has a piece for each of its segments. So the search starts from the
present schedule, and can bring the pieces together again.
"""

from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import TASK, Node
from stream.planning.model.plan import Plan
from stream.planning.schedule.objective import Flags
from stream.planning.schedule.saved_schedule import spans_of
from stream.planning.search.conversion import hours_of, usages_of, working_seconds
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices


class Pieces(NamedTuple):
    """Each node has at least one piece. They are listed by node, and then by time."""

    owners: Indices  # the position of each piece's node
    starts: Indices  # where it is now
    durations: Indices
    first: Indices  # by node: its first piece
    last: Indices


def pieces_of(plan: Plan, nodes: Indices, may_be_cut: Flags, *, at_arrivals: bool) -> Pieces:
    """Return the pieces of some nodes.

    With `at_arrivals`, a task is also cut wherever another task on its role becomes ready. So the
    search can find new interruptions, at the price of more operations.
    """
    column = plan.nodes.column
    owners, starts, ends = spans_of(plan.arrays, nodes)
    is_task = column(Node.kind)[nodes] == TASK
    whole_starts = np.where(is_task, column(Node.start)[nodes], column(Node.end)[nodes])
    np.maximum.at(whole_starts, owners, starts)  # what interrupts an uncut task goes ahead of it

    spans = np.array([owners, starts, ends])[:, may_be_cut[owners]]
    owners, starts, ends = _cut_at_arrivals(plan, nodes, spans) if at_arrivals else spans
    calendars = hours_of(plan.arrays, *usages_of(plan, nodes[owners]))[0]
    durations = working_seconds(plan.arrays, calendars, starts.copy(), ends.copy())
    whole = np.flatnonzero(np.bincount(owners, durations, len(nodes)) == 0)
    uncut = whole, whole_starts[whole], (column(Node.duration)[nodes] * is_task)[whole]
    pieces = np.hstack([np.array([owners, starts, durations])[:, durations > 0], uncut])
    owners, starts, durations = pieces[:, np.lexsort((pieces[1], pieces[0]))]
    edges = np.searchsorted(owners, np.arange(len(nodes) + 1))
    return Pieces(owners, starts, durations, edges[:-1], edges[1:] - 1)


def _cut_at_arrivals(plan: Plan, nodes: Indices, spans: Indices) -> Indices:
    """Cut spans, given as owners, starts and ends, at the times at which tasks become ready."""
    if not spans.shape[1]:
        return spans
    column = plan.nodes.column
    roles = column(Node.role)[nodes].astype(np.int64) * (column(Node.kind)[nodes] == TASK)
    offsets = roles * 4 * NEVER  # so that each role has its own range of times
    spans = spans[:, np.argsort(offsets[spans[0]] + spans[1], kind="stable")]
    owners, starts, ends = spans
    arrivals = np.unique((offsets + column(Node.ready)[nodes])[roles > 0])
    within = np.searchsorted(offsets[owners] + starts, arrivals) - 1
    is_inside = (within >= 0) & (arrivals < (offsets[owners] + ends)[within])
    within = within[is_inside]

    of_span = np.append(np.arange(len(owners)), within)
    cuts = np.append(starts, arrivals[is_inside] - offsets[owners[within]])
    listed = np.lexsort((cuts, of_span))
    of_span, cuts = of_span[listed], cuts[listed]
    is_last = np.diff(of_span, append=-1) != 0
    return np.array([owners[of_span], cuts, np.where(is_last, ends[of_span], np.roll(cuts, -1))])
