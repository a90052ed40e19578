"""Lists the options among which the annealing may choose for each piece of a task."""

from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import Staffing
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.options.instance import problem_of
from stream.planning.search.conversion import usages_of
from stream.planning.search.pieces import Pieces
from stream.storage.table import Indices


class PieceOptions(NamedTuple):
    """The options are listed by piece. A piece's first option is its present one."""

    pieces: Indices
    modes: Indices
    roles: Indices
    demands: Indices
    durations: Indices

    def only(self, positions: Indices) -> "PieceOptions":
        return PieceOptions(*(each[positions] for each in self))


def options_of(plan: Plan, nodes: Indices, pieces: Pieces, flexible: Indices) -> PieceOptions:
    """List each piece's present option, and for the `flexible` pieces, those on other roles."""
    owners = nodes[pieces.owners]
    modes, (roles, demands) = plan.nodes.column(Staffing.mode)[owners], usages_of(plan, owners)
    present = PieceOptions(
        np.arange(len(owners)), modes.astype(np.int64), roles, demands, pieces.durations
    )
    if not len(flexible):
        return present
    others = _best_on_each_role(plan, owners[flexible], flexible)
    others = others.only(np.flatnonzero(others.roles != roles[others.pieces]))
    both = PieceOptions(*np.hstack([present, others]))
    return both.only(np.argsort(both.pieces, kind="stable"))


def _best_on_each_role(plan: Plan, tasks: Indices, pieces: Indices) -> PieceOptions:
    """List the options that a proposal can name: for each single role, the one with least work."""
    problem, column = problem_of(plan, tasks, with_bags=False), plan.mode_roles.column
    instance = problem.instance
    options = PieceOptions(
        np.repeat(pieces, np.diff(instance.options)),
        problem.modes,
        column(ModeRole.role)[problem.modes],
        column(ModeRole.demands)[problem.modes],
        problem.durations[instance.rows[:-1]],
    ).only(np.flatnonzero(np.diff(instance.rows) == 1))
    options = options.only(np.lexsort((options.durations, options.roles, options.pieces)))
    is_first = np.diff([options.pieces, options.roles], prepend=-1).any(axis=0)
    return options.only(np.flatnonzero(is_first))
