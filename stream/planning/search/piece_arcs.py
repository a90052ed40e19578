"""Lists the arcs of the annealing's problem. Piece `n` is operation `n + 1`."""

from typing import Any

import numpy as np

from stream.planning.model.nodes import DELIVERABLE, DUMMY, Node
from stream.planning.model.plan import Plan
from stream.planning.schedule.objective import Flags
from stream.planning.search.conversion import BindingLinks, binding_links
from stream.planning.search.pieces import Pieces
from stream.solvers.tardiness.problem import Arc
from stream.storage.table import Indices, new_rows


def arcs_of(plan: Plan, nodes: Indices, pieces: Pieces, ends_count: Flags) -> tuple[Any, ...]:
    """Return the `arcs`, `first_arcs`, `successors` and `first_successors` of a `Problem`.

    There are arcs for the links, between the pieces of a task, and to the operation for the last
    end. That one waits for the nodes whose `ends_count`, unless a successor already does.
    """
    links, last_end = _links_among(plan, nodes), len(pieces.owners)
    of_links = _arcs_for_links(plan, nodes, pieces, links)
    is_sink = ends_count.copy()
    is_sink[links.sources[of_links[Arc.plain] & ends_count[links.targets]]] = False
    continued, sinks = np.setdiff1d(np.arange(last_end), pieces.last), pieces.last[is_sink]
    plain = new_rows(Arc, len(continued) + len(sinks))
    plain[Arc.source], plain[Arc.plain] = 1 + np.append(continued, sinks), True

    arcs: Any = np.concatenate([of_links, plain], dtype=plain.dtype)
    targets = [pieces.first[links.targets], continued + 1, np.full(len(sinks), last_end)]
    sources, heads = arcs[Arc.source], 1 + np.concatenate(targets)
    by_head, by_source = (np.argsort(each, kind="stable") for each in (heads, sources))
    operations = np.arange(last_end + 3)
    first_arcs = np.searchsorted(heads[by_head], operations)
    first_successors = np.searchsorted(sources[by_source], operations)
    indices = first_arcs, heads[by_source], first_successors
    return arcs[by_head], *(each.astype(np.uint32) for each in indices)


def _links_among(plan: Plan, nodes: Indices) -> BindingLinks:
    """Return the links by the positions of their nodes, without those to a deliverable's end."""
    positions = np.empty(len(plan.nodes.rows), np.int64)
    positions[nodes] = np.arange(len(nodes))
    links = binding_links(plan, nodes, positions)
    is_into_task = plan.nodes.column(Node.kind)[nodes[links.targets]] != DUMMY
    return BindingLinks(*np.array(links)[:, is_into_task | (links.to_end == 0)])


def _arcs_for_links(plan: Plan, nodes: Indices, pieces: Pieces, links: BindingLinks) -> Any:
    """Return an `Arc` row for each link. It leads to the first piece of its target."""
    column, arcs = plan.nodes.column, new_rows(Arc, len(links.sources))
    sources, targets, lags, from_start, to_end, elapsed = links
    arcs[Arc.source] = 1 + np.where(from_start, pieces.first[sources], pieces.last[sources])
    arcs[Arc.from_start], arcs[Arc.to_end] = from_start, to_end
    arcs[Arc.plain] = (lags == 0) & (from_start == 0) & (to_end == 0)

    # A deliverable's operation is its end, so its start lies its present length before that.
    lengths = column(Node.end)[nodes] - column(Node.start)[nodes]
    lengths *= column(Node.kind)[nodes] == DELIVERABLE
    arcs[Arc.elapsed_lag] = lags * elapsed - lengths[sources] * from_start
    later_work = np.add.reduceat(pieces.durations, pieces.first) - pieces.durations[pieces.first]
    arcs[Arc.working_lag] = lags * (1 - elapsed) - later_work[targets] * to_end
    return arcs
