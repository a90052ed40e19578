"""Records a change to a solution, so that it can be kept or undone.

A change marks the operations that it may move as `stale`, and `retiming` places those again.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.tardiness.problem import Problem
from stream.storage.table import Fields, Float, Index, Indices, Int64, Rows, new_rows

MAX_SHIFTS = 32  # in one change


class Change(Fields):
    """The change that is being tried."""

    first: Int64  # `order` differs from `kept_order` only from `first` up to `last`
    last: Int64
    settled: Int64  # no operation after this position has another one ahead of it than before
    stale: Int64  # how many operations are marked
    retimed: Int64  # how many entries `Journal.times` has
    relinked: Int64  # how many entries `Journal.links` has
    reassigned: Int64  # the operation that has another option, or 0
    former_option: Int64
    cost: Float  # by how much it has changed the cost
    excess: Int64  # and the excess
    effort: Int64  # the operations that were placed or passed, in all changes so far


class FormerTimes(Fields):
    start: Int64
    end: Int64
    worked: Int64
    operation: Index
    cause: Index
    waited_on: Index


class Journal(NamedTuple):
    change: Rows[Change]  # one row
    kept_order: Indices
    times: Rows[FormerTimes]
    links: Indices  # pairs of a holding and the one that was before it, or 0 if it was in no ring
    stale: Any  # flags by operation, like the next
    carried: Any
    scratch: Indices


def new_journal(problem: Problem) -> Journal:
    count = len(problem.operations)
    stale, carried = np.zeros((2, count), np.bool_)
    links, scratch = (
        np.empty(((MAX_SHIFTS + 1) * len(problem.holdings), 2), np.int64),
        np.empty(count, np.int64),
    )
    times = new_rows(FormerTimes, count)
    return Journal(new_rows(Change, 1), problem.order.copy(), times, links, stale, carried, scratch)


@jit_inline
def begin_change(problem: Problem, journal: Journal) -> None:
    change = journal.change[0]
    change.first, change.last = len(problem.order), 0
    change.retimed = change.relinked = change.settled = change.reassigned = change.excess = 0
    change.cost = 0.0


@jit_inline
def keep(problem: Problem, journal: Journal) -> None:
    change = journal.change[0]
    for position in range(change.first, change.last):
        journal.kept_order[position] = problem.order[position]
    for number in range(change.retimed):
        problem.operations[journal.times[number].operation].delay = 0


@jit_inline
def undo(problem: Problem, journal: Journal) -> None:
    change, operations = journal.change[0], problem.operations
    for position in range(change.first, change.last):
        problem.order[position] = index = journal.kept_order[position]
        operations[index].position = position
    for number in range(change.relinked - 1, -1, -1):
        link(problem, journal.links[number, 0], journal.links[number, 1])
    for number in range(change.retimed):
        former = journal.times[number]
        operation = operations[former.operation]
        operation.start, operation.end = former.start, former.end
        operation.worked, operation.delay = former.worked, 0
        operation.cause, operation.waited_on = former.cause, former.waited_on
    if change.reassigned:
        operations[change.reassigned].option = change.former_option


@jit_inline
def link(problem: Problem, number: int, before: int) -> None:
    """Take a holding out of its sequence, and put it behind another unless that is 0."""
    holdings, holding = problem.holdings, problem.holdings[number]
    if holding.previous:
        holdings[holding.previous].next = holding.next
        holdings[holding.next].previous = holding.previous
    holding.previous = before
    if before:
        holding.next = holdings[before].next
        holdings[holding.next].previous = holdings[before].next = number


@jit_inline
def mark_behind(problem: Problem, journal: Journal, number: int, end: int) -> int:
    """Mark the next operation in a sequence, and on a shared role, all that start by `end`."""
    holding = problem.holdings[np.uint32(number)]
    behind = problem.holdings[holding.next]
    count = mark(journal, behind.operation)
    if holding.step and problem.roles[holding.role].shared:
        while behind.operation and problem.operations[behind.operation].start <= end:
            behind = problem.holdings[behind.next]
            count += mark(journal, widen(behind.operation))
    return count


@jit_inline
def mark(journal: Journal, index: int) -> int:
    """Mark an operation as stale, and return 1 if it was not. Operation 0 always is."""
    is_new, journal.stale[index] = not journal.stale[index], True
    return 1 if is_new else 0
