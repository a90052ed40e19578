"""Turns one stage of a component into a tardiness `Problem`, and a solution back into a proposal.

The problem has the real calendars, lags, appointments, pools and options. So if the plan is
scheduled in the order of a solution, no task ends later than the solution says, except here:

- Links to the end of a deliverable are left out, and its start is taken to move with its end.
- The sub-activities of a task are ordered separately, although they get one rank.
- A task that may overlap its predecessor still ranks behind it.

Operation 0 is none, and the last operation stands for the last end.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.planning.model import rows
from stream.planning.model.nodes import (
    CERTAIN,
    DELIVERABLE,
    DUMMY,
    TASK,
    Appointment,
    Node,
    Staffing,
)
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.options.instance import problem_of
from stream.planning.search.accept import Proposal, may_be_reassigned
from stream.planning.search.availability import capacity_steps, shifts_of
from stream.planning.search.conversion import (
    binding_links,
    holdings_of,
    hours_of,
    known_bounds,
    usages_of,
)
from stream.planning.search.pieces import Pieces, pieces_of
from stream.planning.search.stages import Measure, Stage, terms_of
from stream.planning.worktime.limits import HORIZON, PAST
from stream.solvers.tardiness.annealing import Solution
from stream.solvers.tardiness.problem import ENDLESS, Arc, Holding, Operation, Option, Problem, Role
from stream.storage.table import Indices, new_rows
from stream.wire.values import DAY

_SPARE_TIME = 30 * DAY  # nothing may end later than this after twice the component's present length


class _Choices(NamedTuple):
    """The options of the pieces, listed by piece. A piece's first option is its present one."""

    pieces: Indices
    modes: Indices
    roles: Indices
    demands: Indices
    durations: Indices


class TardinessModel:
    def __init__(self, plan: Plan, nodes: Indices, stage: Stage, *, cuts_anew: bool) -> None:
        """`nodes` are those of one component that have a time, in topological order.

        Usually, a task has a piece for each of its segments, and can take another option only if it
        has just one. With `cuts_anew`, tasks with options stay whole, and others get more pieces.
        """
        self._plan, self._nodes = plan, nodes
        self._terms = terms = terms_of(plan, nodes, stage)
        column = plan.nodes.column
        works = (column(Node.kind)[nodes] == TASK) & (column(Node.duration)[nodes] > 0)
        self._competes = competes = works & ~terms.pinned & ~terms.left_out
        flexible = competes & may_be_reassigned(plan, nodes)
        if not cuts_anew:
            segments = column(Node.first_segment)[nodes]
            flexible &= plan.segments.column(rows.Segment.sibling)[segments] == 0
        is_cut = competes & ~flexible & column(Node.interruptible)[nodes]
        is_cut |= terms.pinned & works
        self._pieces = pieces = pieces_of(plan, nodes, is_cut, at_arrivals=cuts_anew)
        self._last = np.flatnonzero(np.diff(pieces.owners, append=-1)) + 1  # operations by node
        self._first = np.append(0, self._last[:-1]) + 1
        self._choices = _choices(plan, nodes, pieces, self._first[flexible] - 1)

        operations = self._operations(stage)
        options, shifts = self._options()
        holdings, roles, steps = self._holdings(options)
        arcs, *indices = self._arcs(len(operations), stage)
        unsigned = (each.astype(np.uint32) for each in (*indices, np.arange(1, len(operations))))
        self.problem = Problem(operations, options, holdings, roles, steps, shifts, arcs, *unsigned)

    @property
    def size(self) -> int:
        """How many operations compete for roles."""
        return int(self._competes[self._pieces.owners].sum())

    def proposal(self, solution: Solution) -> Proposal:
        """Return the order and the options with which the plan does as well as a solution.

        On a role that does one thing at a time, a task ranks by its end, so that it goes behind
        the work that interrupts it. On a shared role, it ranks by the start of its last piece.
        """
        plan, nodes, choices = self._plan, self._nodes, self._choices
        chosen = solution.options[self._last] - 1
        is_shared = plan.roles.column(rows.Role.shared)[choices.roles[chosen]]
        is_shared |= choices.demands[chosen] > 0
        moments = np.where(is_shared, solution.starts[self._last], solution.ends[self._last])
        ranks, left_out = plan.nodes.column(Node.rank)[nodes], self._terms.left_out
        listed = np.lexsort((np.where(left_out, ranks, moments), left_out))
        listed = listed[plan.nodes.column(Node.kind)[nodes[listed]] == TASK]
        is_main = plan.nodes.column(Staffing.main_task)[nodes[listed]] == 0
        return Proposal(nodes[listed[is_main]], choices.modes[chosen[listed[is_main]]], 1)

    def _operations(self, stage: Stage) -> Any:
        plan, pieces, terms, last = self._plan, self._pieces, self._terms, self._last
        operations = new_rows(Operation, len(pieces.owners) + 2)
        own, is_end = operations[1:-1], stage.measure is Measure.LAST_END
        own[Operation.start] = pieces.starts
        own[Operation.interruptible] = plan.nodes.column(Node.interruptible)[
            self._nodes[pieces.owners]
        ]
        operations[Operation.limit] = ENDLESS
        for field, values in (
            (Operation.due, terms.due),
            (Operation.weight, terms.weights),
            (Operation.limit, terms.limits),
        ):
            operations[field][last] = values
        operations[-1].start, operations[-1].due, operations[-1].weight = HORIZON, plan.now, is_end
        edges = 1 + np.searchsorted(self._choices.pieces, np.arange(len(own) + 1))
        operations[Operation.option][1:] = operations[Operation.first_option][1:] = edges
        operations[Operation.last_option][1:] = np.append(edges[1:], edges[-1] + 1)
        return operations

    def _options(self) -> tuple[Any, Any]:
        """Return the `Option` rows, and the `Shift` rows that they point into."""
        plan, nodes, choices, pieces = self._plan, self._nodes, self._choices, self._pieces
        column, owners = plan.nodes.column, pieces.owners[choices.pieces]
        calendars, opens, closes = hours_of(plan.arrays, choices.roles, choices.demands)
        is_task = column(Node.kind)[nodes] == TASK
        releases = known_bounds(plan.arrays, nodes)
        must_wait = is_task & (column(Node.basis)[nodes] != CERTAIN)
        releases[must_wait] = np.maximum(releases[must_wait], plan.now)
        fixed_starts = np.where(
            is_task & column(Node.fixed)[nodes], column(Appointment.fixed_start)[nodes], PAST
        )
        releases = np.maximum(np.maximum(releases, fixed_starts)[owners], opens)

        since = int(min(plan.now, pieces.starts[is_task[pieces.owners]].min(initial=plan.now)))
        until = min(
            2 * int(column(Node.end)[nodes].max(initial=plan.now)) - since + _SPARE_TIME, HORIZON
        )
        shifts, first_shifts = shifts_of(plan, calendars, since, until)
        options = new_rows(Option, len(owners) + 2)
        own = options[1:-1]
        own[Option.duration], own[Option.closes] = choices.durations, np.minimum(closes, until)
        own[Option.release] = np.where(
            self._terms.pinned[owners], pieces.starts[choices.pieces], releases
        )
        own[Option.start_shift] = own[Option.end_shift] = first_shifts
        options[-1].release, options[-1].closes = plan.now, ENDLESS
        return options, shifts

    def _holdings(self, options: Any) -> tuple[Any, Any, Any]:
        """Return the `Holding`, `Role` and `Step` rows, and link the options to their holdings."""
        plan, choices = self._plan, self._choices
        competes = self._competes[self._pieces.owners[choices.pieces]] & (choices.durations > 0)
        owners, held, units = holdings_of(
            plan.arrays, choices.roles * competes, choices.demands * competes
        )
        used, numbers = np.unique(held, return_inverse=True)
        roles = new_rows(Role, len(used) + 1)
        roles[Role.shared][1:] = plan.roles.column(rows.Role.shared)[used]
        roles[Role.shared][1 + numbers[choices.demands[owners] > 0]] = True
        steps, first_steps = capacity_steps(
            plan, used, roles[Role.shared][1:], self._nodes[self._terms.pinned]
        )
        holdings = new_rows(Holding, len(roles) + len(owners))
        own = holdings[len(roles) :]
        own[Holding.units], own[Holding.operation] = units, choices.pieces[owners] + 1
        own[Holding.role], own[Holding.step] = numbers + 1, first_steps[numbers]
        edges = len(roles) + np.searchsorted(owners, np.arange(len(options) - 1))
        options[Option.first_holding][1:-1], options[Option.last_holding][1:-1] = (
            edges[:-1],
            edges[1:],
        )
        return holdings, roles, steps

    def _arcs(self, count: int, stage: Stage) -> tuple[Any, Indices, Indices, Indices]:
        """Return the last four arrays of a `Problem` before its order."""
        plan, nodes, first, last = self._plan, self._nodes, self._first, self._last
        column, positions = plan.nodes.column, np.empty(len(plan.nodes.rows), np.int64)
        positions[nodes], kinds = np.arange(len(nodes)), column(Node.kind)[nodes]
        links = np.array(binding_links(plan, nodes, positions))
        links = links[:, (kinds[links[1]] != DUMMY) | (links[4] == 0)]
        sources, targets, lags, from_start, to_end, elapsed = links

        # The links between nodes, then those between the pieces of a task, then those to the end.
        later_pieces = np.setdiff1d(np.arange(1, count - 1), first)
        is_plain = (lags == 0) & (from_start == 0) & (to_end == 0)
        is_sink = ~self._terms.left_out & (stage.measure is Measure.LAST_END)
        is_sink[sources[is_plain & ~self._terms.left_out[targets]]] = False
        arcs = new_rows(Arc, len(sources) + len(later_pieces) + int(is_sink.sum()))
        arcs[Arc.plain] = True
        arcs[Arc.source] = np.concatenate(
            [np.where(from_start, first[sources], last[sources]), later_pieces - 1, last[is_sink]]
        )
        heads = np.concatenate(
            [first[targets], later_pieces, np.full(np.count_nonzero(is_sink), count - 1)]
        )

        own, lengths = arcs[: len(sources)], column(Node.end)[nodes] - column(Node.start)[nodes]
        later_work = (
            np.add.reduceat(self._pieces.durations, first - 1) - self._pieces.durations[first - 1]
        )
        own[Arc.elapsed_lag] = (
            lags * elapsed - (lengths * (kinds == DELIVERABLE))[sources] * from_start
        )
        own[Arc.working_lag] = lags * (1 - elapsed) - later_work[targets] * to_end
        own[Arc.from_start], own[Arc.to_end], own[Arc.plain] = from_start, to_end, is_plain
        by_head, by_source = (
            np.argsort(heads, kind="stable"),
            np.argsort(arcs[Arc.source], kind="stable"),
        )
        everyone = np.arange(count + 1)
        first_arcs = np.searchsorted(heads[by_head], everyone)
        return (
            arcs[by_head],
            first_arcs,
            heads[by_source],
            np.searchsorted(arcs[Arc.source][by_source], everyone),
        )


def _choices(plan: Plan, nodes: Indices, pieces: Pieces, flexible: Indices) -> _Choices:
    """List each piece's present option, and for `flexible` ones, the best on each other role."""
    owners = nodes[pieces.owners]
    modes = plan.nodes.column(Staffing.mode)[owners]
    choices = np.array([np.arange(len(owners)), modes, *usages_of(plan, owners), pieces.durations])
    if len(flexible):
        problem = problem_of(plan, owners[flexible], with_bags=False)
        instance, column = problem.instance, plan.mode_roles.column
        firsts = instance.rows[:-1]
        of_piece, durations = (
            np.repeat(flexible, np.diff(instance.options)),
            problem.durations[firsts],
        )
        roles, demands = (
            column(ModeRole.role)[problem.modes],
            column(ModeRole.demands)[problem.modes],
        )
        others = np.array([of_piece, problem.modes, roles, demands, durations])
        others = others[:, (np.diff(instance.rows) == 1) & (roles != choices[2, of_piece])]
        others = others[:, np.lexsort(others[[4, 2, 0]])]
        is_best = (np.diff(others[[0, 2]], prepend=-1) != 0).any(axis=0)
        choices = np.hstack([choices, others[:, is_best]])
    return _Choices(*np.ascontiguousarray(choices[:, np.argsort(choices[0], kind="stable")]))
