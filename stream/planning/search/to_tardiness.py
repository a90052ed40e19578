"""Turns one stage of a component into a tardiness `Problem`, and a solution back into a proposal.

The problem has the real calendars, lags, appointments, pools and options. So if the plan is
scheduled in the order of a solution, no task ends later than the solution says, except here:

- Links to the end of a deliverable are left out, and its start is taken to move with its end.
- The sub-activities of a task are ordered separately, although they get one rank.
- A task that may overlap its predecessor still ranks behind it.

Operation 0 is none. The `pieces` of the tasks follow, and then one operation for the last end.
"""

from typing import Any

import numpy as np

from stream.planning.model import rows
from stream.planning.model.nodes import CERTAIN, TASK, Appointment, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.search.accept import Proposal, may_be_reassigned
from stream.planning.search.availability import capacity_steps, shifts_of
from stream.planning.search.conversion import holdings_of, hours_of, known_bounds
from stream.planning.search.piece_arcs import arcs_of
from stream.planning.search.piece_options import options_of
from stream.planning.search.pieces import pieces_of
from stream.planning.search.stages import Measure, Stage, terms_of
from stream.planning.worktime.limits import HORIZON, PAST
from stream.solvers.tardiness.annealing import Solution
from stream.solvers.tardiness.problem import ENDLESS, Holding, Operation, Option, Problem, Role
from stream.storage.table import Indices, new_rows
from stream.wire.values import DAY

_SPARE_TIME = 30 * DAY  # nothing may end later than this after twice the component's present length


class TardinessModel:
    def __init__(self, plan: Plan, nodes: Indices, stage: Stage, *, cuts_anew: bool) -> None:
        """`nodes` are those of one component that have a time, in topological order.

        Usually, a task has a piece for each of its segments, and can take another option only if it
        has just one. With `cuts_anew`, tasks with options stay whole, and others get more pieces.
        """
        column, terms = plan.nodes.column, terms_of(plan, nodes, stage)
        self._plan, self.nodes, self._terms = plan, nodes, terms
        self._is_task = column(Node.kind)[nodes] == TASK
        works = self._is_task & (column(Node.duration)[nodes] > 0)
        self._competes = competes = works & ~terms.pinned & ~terms.left_out
        flexible = competes & may_be_reassigned(plan, nodes)
        if not cuts_anew:
            segments = column(Node.first_segment)[nodes]
            flexible &= plan.segments.column(rows.Segment.sibling)[segments] == 0
        is_cut = (competes & ~flexible & column(Node.interruptible)[nodes]) | (terms.pinned & works)
        self._pieces = pieces = pieces_of(plan, nodes, is_cut, at_arrivals=cuts_anew)
        self._choices = options_of(plan, nodes, pieces, pieces.first[flexible])

        is_for_last_end = stage.measure is Measure.LAST_END
        operations = self._operations(weight_of_last_end=float(is_for_last_end))
        options, shifts = self._options()
        holdings, roles, steps = self._holdings(options)
        arcs = arcs_of(plan, nodes, pieces, ~terms.left_out & is_for_last_end)
        order = np.arange(1, len(operations), dtype=np.uint32)
        self.problem = Problem._make(
            [operations, options, holdings, roles, steps, shifts, *arcs, order]
        )

    @property
    def size(self) -> int:
        """How many operations compete for roles."""
        return int(self._competes[self._pieces.owners].sum())

    def proposal(self, solution: Solution) -> Proposal:
        """Return the order and the options with which the plan does as well as a solution.

        On a role that does one thing at a time, a task ranks by its end, so that it goes behind
        the work that interrupts it. On a shared role, it ranks by the start of its last piece.
        """
        plan, nodes, last = self._plan, self.nodes, self._pieces.last + 1
        chosen = self._choices.only(solution.options[last] - 1)
        is_shared = plan.roles.column(rows.Role.shared)[chosen.roles] | (chosen.demands > 0)
        moments = np.where(is_shared, solution.starts[last], solution.ends[last])
        ranks, left_out = plan.nodes.column(Node.rank)[nodes], self._terms.left_out
        listed = np.lexsort((np.where(left_out, ranks, moments), left_out))
        is_main_task = self._is_task & (plan.nodes.column(Staffing.main_task)[nodes] == 0)
        listed = listed[is_main_task[listed]]
        return Proposal(nodes[listed], chosen.modes[listed], 1)

    def starts_by_node(self, solution: Solution) -> Indices:
        return solution.starts[self._pieces.first + 1]

    def starts_by_operation(self, by_node: Indices) -> Indices:
        """Return starts for the operations, at which each node's first piece has the given one."""
        pieces = self._pieces
        shifts = by_node - pieces.starts[pieces.first]
        return np.concatenate([[PAST], pieces.starts + shifts[pieces.owners], [HORIZON]])

    def _operations(self, weight_of_last_end: float) -> Any:
        """Return the `Operation` rows. A node's last piece has its terms."""
        plan, pieces, terms = self._plan, self._pieces, self._terms
        operations = new_rows(Operation, len(pieces.owners) + 2)
        operations[Operation.limit] = ENDLESS
        of_pieces, last_end = operations[1:-1], operations[-1]
        of_pieces[Operation.start] = pieces.starts
        is_interruptible = plan.nodes.column(Node.interruptible)[self.nodes]
        of_pieces[Operation.interruptible] = is_interruptible[pieces.owners]
        of_pieces[Operation.due][pieces.last] = terms.due
        of_pieces[Operation.weight][pieces.last] = terms.weights
        of_pieces[Operation.limit][pieces.last] = terms.limits
        last_end.start, last_end.due, last_end.weight = HORIZON, plan.now, weight_of_last_end

        edges = 1 + np.searchsorted(self._choices.pieces, np.arange(len(of_pieces) + 1))
        operations[Operation.option][1:] = operations[Operation.first_option][1:] = edges
        operations[Operation.last_option][1:] = np.append(edges[1:], edges[-1] + 1)
        return operations

    def _options(self) -> tuple[Any, Any]:
        """Return the `Option` rows, and the `Shift` rows that they point into."""
        plan, choices, pieces = self._plan, self._choices, self._pieces
        calendars, opens, closes = hours_of(plan.arrays, choices.roles, choices.demands)
        since = int(pieces.starts[self._is_task[pieces.owners]].min(initial=plan.now))
        last_end = int(plan.nodes.column(Node.end)[self.nodes].max(initial=plan.now))
        until = min(2 * last_end - since + _SPARE_TIME, HORIZON)
        shifts, first_shifts = shifts_of(plan, calendars, since, until)

        options = new_rows(Option, len(choices.pieces) + 2)
        of_pieces, owners = options[1:-1], pieces.owners[choices.pieces]
        releases, starts = (
            np.maximum(self._releases()[owners], opens),
            pieces.starts[choices.pieces],
        )
        of_pieces[Option.release] = np.where(self._terms.pinned[owners], starts, releases)
        of_pieces[Option.duration] = choices.durations
        of_pieces[Option.closes] = np.minimum(closes, until)
        of_pieces[Option.start_shift] = of_pieces[Option.end_shift] = first_shifts
        options[-1].release, options[-1].closes = plan.now, ENDLESS
        return options, shifts

    def _releases(self) -> Indices:
        """Return each node's earliest start. Of the tasks, only a milestone's may be past."""
        plan, nodes, column = self._plan, self.nodes, self._plan.nodes.column
        must_wait = self._is_task & (column(Node.basis)[nodes] != CERTAIN)
        is_fixed = self._is_task & column(Node.fixed)[nodes]
        releases = np.maximum(known_bounds(plan.arrays, nodes), np.where(must_wait, plan.now, PAST))
        fixed_starts = np.where(is_fixed, column(Appointment.fixed_start)[nodes], PAST)
        found: Indices = np.maximum(releases, fixed_starts)
        return found

    def _holdings(self, options: Any) -> tuple[Any, Any, Any]:
        """Return the `Holding`, `Role` and `Step` rows, and link the options to their holdings."""
        plan, choices = self._plan, self._choices
        competes = self._competes[self._pieces.owners[choices.pieces]] & (choices.durations > 0)
        usages = choices.roles * competes, choices.demands * competes
        owners, held, units = holdings_of(plan.arrays, *usages)
        used, numbers = np.unique(held, return_inverse=True)
        is_shared = plan.roles.column(rows.Role.shared)[used]
        is_shared[numbers[choices.demands[owners] > 0]] = True
        roles = new_rows(Role, len(used) + 1)
        roles[Role.shared][1:] = is_shared
        steps, first_steps = capacity_steps(plan, used, is_shared, self.nodes[self._terms.pinned])

        holdings = new_rows(Holding, len(roles) + len(owners))
        of_options = holdings[len(roles) :]
        of_options[Holding.operation] = choices.pieces[owners] + 1
        of_options[Holding.role], of_options[Holding.units] = numbers + 1, units
        of_options[Holding.step] = first_steps[numbers]
        edges = len(roles) + np.searchsorted(owners, np.arange(len(options) - 1))
        options[Option.first_holding][1:-1] = edges[:-1]
        options[Option.last_holding][1:-1] = edges[1:]
        return holdings, roles, steps
