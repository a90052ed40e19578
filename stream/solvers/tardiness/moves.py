"""Draws moves on the critical paths of the operations that are late.

An operation's critical path leads back through whatever each operation last waited for. Only a
change on that path can make it end sooner. Where an operation on the path waited for a role, it can
pass the work ahead of it, or that work can go behind it, or the two can trade places. Any operation
on the path can also take another option.

A move is a list of shifts, each of which takes one operation past another. It has several if it
takes along a chain of linked operations, each of which passes work on its own role.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.random_numbers import Generator, random_below
from stream.solvers.tardiness.changes import EARLIER, LATER, reassign, shift
from stream.solvers.tardiness.journal import MAX_SHIFTS, Journal
from stream.solvers.tardiness.move_kinds import Kind, new_kinds
from stream.solvers.tardiness.problem import Operation, Problem
from stream.storage.table import Indices, Rows

ATTEMPTS = 8  # at drawing a late operation, before all are gone through


class Moves(NamedTuple):
    kinds: Rows[Kind]
    weighted: Indices  # the operations that have a weight
    path: Indices  # those on the path that was traced last which offer a move
    shifts: Indices  # rows of an operation, the one to pass, and the direction; made from the last


def new_moves(problem: Problem) -> Moves:
    operations: Any = problem.operations
    weighted = np.flatnonzero(operations[Operation.weight])
    path, shifts = np.empty(len(problem.operations), np.int64), np.empty((MAX_SHIFTS, 3), np.int64)
    has_options = len(problem.options) > len(problem.operations)
    return Moves(new_kinds(has_options=has_options), weighted, path, shifts)


@jit_inline
def trace_path(problem: Problem, moves: Moves, generator: Generator) -> int:
    """Draw a late operation, list its critical path, and return how many entries that has."""
    operations, weighted = problem.operations, moves.weighted
    index = drawn = count = 0
    for attempt in range(ATTEMPTS + len(weighted)):
        drawn = random_below(generator, len(weighted)) if attempt <= ATTEMPTS else drawn + 1
        drawn *= drawn < len(weighted)
        if operations[weighted[drawn]].end > operations[weighted[drawn]].due:
            index = weighted[drawn]
            break
    while index:
        operation = operations[index]
        moves.path[count] = index
        count += (operation.waited_on != 0) | (operation.last_option > operation.first_option + 1)
        index = widen(operation.cause)
    return count


@jit_inline
def make_move(
    problem: Problem, journal: Journal, moves: Moves, kind: Kind, index: int, generator: Generator
) -> None:
    """Make a random move that may let an operation end sooner. It may turn out to be no change."""
    operations, operation, shifts = problem.operations, problem.operations[index], moves.shifts
    holding, cause = widen(operation.waited_on), widen(operation.cause)
    distance = kind.least + random_below(generator, kind.most - kind.least + 1)
    others = widen(operation.last_option) - operation.first_option - 1
    ahead = postponed = behind = 0  # it is to pass `ahead`, and `postponed` is to pass `behind`
    if others and (kind.reassigns or not holding):
        option = operation.first_option + random_below(generator, others)
        reassign(problem, journal, index, option + (option >= operation.option))
        ahead = _along(problem, _first_holding(problem, index), -distance * kind.reassigns)
    elif holding and not kind.exchanges and random_below(generator, 2):
        postponed, behind = cause, _along(problem, holding, max(distance - 1, 0)) or index
    elif holding:
        ahead = _along(problem, holding, -max(distance, 1))
        ahead = cause if operations[cause].position < operations[ahead].position else ahead
        if kind.exchanges:
            postponed, behind = ahead, _along(problem, holding, -1)

    length = MAX_SHIFTS // 2 if kind.with_chain else 1
    count = _list_postponing(problem, shifts[:length], postponed, behind) if behind else 0
    count += _list_advancing(problem, shifts[count : count + length], index, ahead) if ahead else 0
    for number in range(count - 1, -1, -1):
        moved, past, direction = shifts[number, 0], shifts[number, 1], shifts[number, 2]
        if past and (widen(operations[past].position) - operations[moved].position) * direction > 0:
            shift(problem, journal, moved, past)


@jit_inline
def _list_advancing(problem: Problem, shifts: Indices, index: int, past: int) -> int:
    """List the shifts that put an operation ahead of another, and return how many there are.

    As far as there is room, its last predecessor follows, ahead of what would keep that waiting.
    """
    operations, count, moment = problem.operations, 0, problem.operations[past].start
    while index:
        shifts[count, 0], shifts[count, 1], shifts[count, 2], count = (
            index,
            past,
            EARLIER,
            count + 1,
        )
        if count == len(shifts):
            break
        latest, past = 0, 0
        for number in range(problem.first_arcs[index], problem.first_arcs[index + 1]):
            source = widen(problem.arcs[number].source)
            if operations[source].end > (operations[latest].end if latest else moment):
                latest = source
        index, holding = latest, _first_holding(problem, latest)
        moment -= operations[index].end - operations[index].start
        while holding:
            holding = widen(problem.holdings[holding].previous)
            other = widen(problem.holdings[holding].operation)
            if not other or operations[other].start + operations[other].end <= 2 * moment:
                break
            past = other
        moment = min(moment, operations[past].start) if past else moment
    return count


@jit_inline
def _list_postponing(problem: Problem, shifts: Indices, index: int, past: int) -> int:
    """List the shifts that put an operation behind another, and return how many there are.

    As far as there is room, its first successor follows, behind what is ready well before that.
    """
    operations, count, moment = problem.operations, 0, problem.operations[past].end
    while index:
        shifts[count, 0], shifts[count, 1], shifts[count, 2], count = index, past, LATER, count + 1
        if count == len(shifts):
            break
        earliest, past = 0, 0
        for number in range(problem.first_successors[index], problem.first_successors[index + 1]):
            target = widen(problem.successors[number])
            if operations[target].start < (operations[earliest].start if earliest else moment):
                earliest = target
        index, holding = earliest, _first_holding(problem, earliest)
        length = operations[index].end - operations[index].start
        while holding:
            holding = widen(problem.holdings[holding].next)
            other = widen(problem.holdings[holding].operation)
            if not other or operations[other].start >= moment + length // 2:
                break
            past = other
        moment = max(moment + length, operations[past].end if past else moment)
    return count


@jit_inline
def _first_holding(problem: Problem, index: int) -> int:
    option = problem.options[problem.operations[index].option]
    return widen(option.first_holding) if option.first_holding < option.last_holding else 0


@jit_inline
def _along(problem: Problem, holding: int, distance: int) -> int:
    """Return the operation so many places behind a holding, or the last one on the way; or 0."""
    found = 0
    for _ in range(abs(distance)):
        row = problem.holdings[holding]
        holding = widen(row.next if distance > 0 else row.previous)
        if not problem.holdings[holding].operation:
            break
        found = widen(problem.holdings[holding].operation)
    return found
