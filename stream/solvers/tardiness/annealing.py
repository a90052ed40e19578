"""Simulated annealing for the least weighted tardiness, in slices. **Start reading here.**

Each step draws a move on the critical path of a late operation, and places again what it reaches.
A move for the worse is kept with a chance that falls with its cost and with the temperature. The
temperature falls over a stated *effort*, which counts the operations that are placed. It falls
slowly for most of the run, while the order of the jobs takes shape, and steeply at the end.

The search reads no clock. The same problem, effort and seed give the same result.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.random_numbers import Generator, random_below
from stream.solvers.tardiness.changes import excess_of
from stream.solvers.tardiness.journal import Journal, begin_change, keep, link, new_journal, undo
from stream.solvers.tardiness.move_kinds import draw_kind, update_shares
from stream.solvers.tardiness.moves import Moves, make_move, new_moves, trace_path
from stream.solvers.tardiness.problem import ENDLESS, Holding, Operation, Option, Problem, Role
from stream.solvers.tardiness.retiming import add_up_pressures, retime
from stream.solvers.tardiness.timing import place
from stream.storage.table import Flag, Float, Indices, Int64, Rows, new_rows

SLICE = 200_000  # the effort of a slice, which takes a few milliseconds
EFFORT_PER_MOVE = 8  # besides that of the operations which it places or passes
MOVES_PER_PATH = 4
MAX_DEAD_ENDS = 200  # critical paths in a row that offer no move
EXCESS_WEIGHT = 10  # times the largest weight
COOLING, QUENCHING = 1.1, 3.0  # by how much the logarithm of the temperature falls in each part
_TOLERANCE = 1e-9  # the part of the first cost that may be lost to rounding


class Progress(Generator):
    cost: Float
    excess: Int64
    best: Float
    initial: Float
    excess_weight: Float
    temperature: Float  # the first one
    effort: Int64  # over which the temperature falls
    pressures_at: Int64  # the effort so far when the pressures were last added up
    has_shared_roles: Flag
    finished: Flag


class Solution(NamedTuple):
    """The arrays are indexed by operation."""

    starts: Indices
    ends: Indices
    options: Indices


class Annealing:
    """One run, which changes the problem's order and options. `best` is its best solution so far.

    The first solution has the operations in the order of their `start`, as far as the links allow.
    A limit that it passes is relaxed until it holds. `heat` is the first temperature, as a multiple
    of the mean weight times the mean time that an operation takes.
    """

    def __init__(self, problem: Problem, effort: int, heat: float, seed: int) -> None:
        self._problem, self._journal, self._moves = (
            problem,
            new_journal(problem),
            new_moves(problem),
        )
        self.best = Solution(*np.zeros((3, len(problem.operations)), np.int64))
        self._rows = new_rows(Progress, 1)
        self._sort_by_start()
        _begin(problem, self._journal, self._rows, self.best, True)

        self._progress = progress = self._rows[0]
        progress.effort, progress.rng = effort, seed
        arrays: Any = problem
        progress.has_shared_roles = arrays.roles[Role.shared].any()
        weights, chosen = arrays.operations[Operation.weight], arrays.options[self.best.options]
        holds_a_role = chosen[Option.last_holding] > chosen[Option.first_holding]
        progress.finished = not (holds_a_role.any() and progress.cost)
        if not progress.finished:
            lengths = (self.best.ends - self.best.starts)[holds_a_role]
            progress.temperature = heat * lengths.mean() * weights[weights > 0].mean()
            progress.excess_weight = EXCESS_WEIGHT * weights.max()

    def start_from(self, starts: Indices) -> None:
        """Before the first slice, go over to the solution whose order is that of these `starts`.

        It may pass limits. `best` is then the best from there on, and has an infinite cost while
        there is none. `improved` still compares with the first solution.
        """
        arrays: Any = self._problem
        arrays.operations[Operation.start][1:], arrays.holdings[Holding.previous] = starts[1:], 0
        self._sort_by_start()
        _begin(self._problem, self._journal, self._rows, self.best, False)

    def advance(self, effort: int = SLICE) -> None:
        """Search for one slice."""
        update_shares(self._moves.kinds)
        self._sort_by_start()
        _anneal(self._problem, self._journal, self._moves, self._rows, self.best, effort)

    @property
    def finished(self) -> bool:
        return bool(self._progress.finished)

    @property
    def is_optimal(self) -> bool:
        """Whether the run ended early, because there was no cost or no move left."""
        ended_early = self.finished and self.effort < self._progress.effort
        return ended_early and self.cost <= self._progress.initial

    @property
    def effort(self) -> int:
        """The effort that it has spent."""
        return int(self._journal.change[0].effort)

    @property
    def cost(self) -> float:
        """The cost of `best`."""
        return float(self._progress.best)

    @property
    def improved(self) -> bool:
        return bool(self._progress.best < self._progress.initial)

    def _sort_by_start(self) -> None:
        """Sort the order by start, so that a short move is short in it. No sequence changes."""
        order, operations = self._problem.order, cast(Any, self._problem.operations)
        by_start = np.argsort(_starts_along_arcs(self._problem)[order], kind="stable")
        order[:] = self._journal.kept_order[:] = order[by_start]
        operations[Operation.position][order] = np.arange(len(order))


@jit_entry
def _begin(
    problem: Problem, journal: Journal, rows: Rows[Progress], best: Solution, is_first: bool
) -> None:
    """Link the sequences, and place every operation."""
    holdings, progress, none = problem.holdings, rows[0], problem.operations[0]
    journal.stale[0], none.start, none.end = True, -ENDLESS, -ENDLESS
    progress.cost = 0.0
    for role in range(len(problem.roles)):
        holdings[role].previous = holdings[role].next = role
    for index in problem.order:
        operation = problem.operations[index]
        option = problem.options[operation.option]
        for number in range(option.first_holding, option.last_holding):
            link(problem, number, widen(holdings[holdings[number].role].previous))
        place(problem, index)
        if is_first:
            operation.limit = max(operation.limit, operation.end)
            option.closes = max(option.closes, operation.end)
        progress.cost += operation.weight * max(operation.end - operation.due, 0)
        progress.excess += excess_of(operation, option.closes)
    _save(problem, progress, best)
    progress.initial = progress.cost if is_first else progress.initial
    progress.best = math.inf if progress.excess else progress.cost


@jit_entry
def _anneal(
    problem: Problem,
    journal: Journal,
    moves: Moves,
    rows: Rows[Progress],
    best: Solution,
    effort: int,
) -> None:
    """Search on for some effort."""
    progress, change = rows[0], journal.change[0]
    until, dead_ends = min(change.effort + effort, progress.effort), 0
    tolerance = _TOLERANCE * progress.initial
    add_up_pressures(problem)
    while change.effort < until and not progress.finished:
        done = change.effort / progress.effort
        temperature = progress.temperature * math.exp(-COOLING * done - QUENCHING * done**12)
        count = trace_path(problem, moves, progress)
        change.effort += count // 4 + 1
        dead_ends = 0 if count else dead_ends + 1
        for _ in range(MOVES_PER_PATH if count else 0):
            index = moves.path[random_below(progress, count)]
            is_kept = _try_move(problem, journal, moves, progress, index, temperature)
            if is_kept and progress.cost < progress.best - tolerance and not progress.excess:
                _save(problem, progress, best)
        progress.finished = progress.best <= tolerance or dead_ends > MAX_DEAD_ENDS
    progress.finished |= change.effort >= progress.effort


@jit_inline
def _try_move(
    problem: Problem,
    journal: Journal,
    moves: Moves,
    progress: Progress,
    index: int,
    temperature: float,
) -> bool:
    """Make a move for an operation, keep it by the Metropolis rule or undo it, and tell which."""
    change, kind = journal.change[0], draw_kind(moves.kinds, progress)
    effort_before = change.effort
    begin_change(problem, journal)
    make_move(problem, journal, moves, kind, index, progress)
    allowed = -temperature * math.log((random_below(progress, 2**30) + 1) / 2**30)
    may_give_up = not (progress.has_shared_roles or progress.excess or change.reassigned)
    is_complete = retime(problem, journal, allowed if may_give_up else math.inf)
    change.effort += EFFORT_PER_MOVE
    kind.effort += change.effort - effort_before
    loss = change.cost + progress.excess_weight * change.excess
    if not is_complete or loss > allowed:
        undo(problem, journal)
        return False
    keep(problem, journal)
    progress.cost += change.cost
    progress.excess += change.excess
    kind.gain += max(-loss, 0.0)
    if change.effort - progress.pressures_at > 2 * len(problem.order):
        add_up_pressures(problem)
        change.effort += len(problem.order) // 8
        progress.pressures_at = change.effort
    return True


@jit_entry
def _starts_along_arcs(problem: Problem) -> Indices:
    """Return each operation's start, or that of one which it must follow if that is later."""
    keys, holdings = np.full(len(problem.operations), -ENDLESS), problem.holdings
    for index in problem.order:
        operation = problem.operations[index]
        key, option = operation.start, problem.options[operation.option]
        for number in range(problem.first_arcs[index], problem.first_arcs[index + 1]):
            key = max(key, keys[problem.arcs[number].source])
        for number in range(option.first_holding, option.last_holding):
            key = max(key, keys[holdings[holdings[number].previous].operation])
        keys[index] = key
    return keys


@jit_inline
def _save(problem: Problem, progress: Progress, best: Solution) -> None:
    progress.best = progress.cost
    for index in range(len(problem.operations)):
        operation = problem.operations[index]
        best.starts[index], best.ends[index] = operation.start, operation.end
        best.options[index] = operation.option
