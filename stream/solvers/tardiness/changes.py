"""The two changes that moves are made of: a shift in the order, and another option."""

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.tardiness.journal import Journal, link, mark, mark_behind
from stream.solvers.tardiness.problem import Operation, Problem

EARLIER, LATER = -1, 1


@jit_inline
def shift(problem: Problem, journal: Journal, index: int, past: int) -> None:
    """Move an operation just past another in the order, unless links lead from one to the other.

    Whatever is linked to it and lies in between is carried along. If possible, so is whatever must
    be for the carried operations to pass nothing on their own roles.
    """
    operations, order, carried = problem.operations, problem.order, journal.carried
    origin, goal = widen(operations[index].position), widen(operations[past].position)
    direction, change, count = LATER if goal > origin else EARLIER, journal.change[0], 0
    for attempt in range(2):
        position = origin
        while position != goal + direction:
            other, position = order[position], position + direction
            if other == index or _follows(problem, journal, other, direction, index, attempt == 0):
                carried[other], journal.scratch[count], count = True, other, count + 1
        change.effort += abs(goal - origin) // 2
        if not carried[past]:
            break
        while count:
            count -= 1
            carried[journal.scratch[count]] = False
    if not count:
        return
    position = free = origin
    while position != goal + direction:
        other, position = order[position], position + direction
        if not carried[other]:
            order[free], operations[other].position, free = other, free, free + direction
    for number in range(count):
        other = journal.scratch[number]
        order[free], operations[other].position, free = other, free, free + direction
        carried[other] = False
    change.first = min(change.first, origin, goal)
    change.last = max(change.last, origin + 1, goal + 1)
    for number in range(count - 1, -1, -1):
        _follow_order(problem, journal, journal.scratch[number], direction)


@jit_inline
def _follows(
    problem: Problem, journal: Journal, index: int, direction: int, moved: int, on_roles: bool
) -> bool:
    """Tell whether an operation has to stay beyond one that is carried, as seen in a direction."""
    carried, found = journal.carried, False
    if direction == LATER:
        for number in range(problem.first_arcs[index], problem.first_arcs[index + 1]):
            found |= carried[problem.arcs[number].source]
    else:
        for number in range(problem.first_successors[index], problem.first_successors[index + 1]):
            found |= carried[problem.successors[number]]
    option = problem.options[problem.operations[index].option]
    for number in range(option.first_holding, option.last_holding if on_roles else 0):
        holding = problem.holdings[number]
        other = problem.holdings[holding.previous if direction == LATER else holding.next].operation
        found |= carried[other] and other != moved
    return found


@jit_inline
def _follow_order(problem: Problem, journal: Journal, index: int, direction: int) -> None:
    """Move an operation's holdings along their sequences, to where the order now has it."""
    holdings, operations = problem.holdings, problem.operations
    position, option = operations[index].position, problem.options[operations[index].option]
    for number in range(option.first_holding, option.last_holding):
        passed = widen(number)
        while True:
            beyond = widen(
                holdings[passed].next if direction == LATER else holdings[passed].previous
            )
            other = holdings[beyond].operation
            if not other or (operations[other].position > position) == (direction == LATER):
                break
            passed = beyond
        if passed != number:
            _relink(problem, journal, number, passed if direction == LATER else beyond)


@jit_inline
def reassign(problem: Problem, journal: Journal, index: int, number: int) -> None:
    """Give an operation another option. It keeps its place in the order."""
    operation, holdings, change = problem.operations[index], problem.holdings, journal.change[0]
    former, option = problem.options[operation.option], problem.options[number]
    change.reassigned, change.former_option = index, operation.option
    change.first = min(change.first, widen(operation.position))
    change.excess += excess_of(operation, option.closes) - excess_of(operation, former.closes)
    operation.option = number
    for holding in range(former.first_holding, former.last_holding):
        _relink(problem, journal, holding, 0)
    for holding in range(option.first_holding, option.last_holding):
        before = widen(holdings[holdings[holding].role].previous)
        while holdings[before].operation:
            if problem.operations[holdings[before].operation].position < operation.position:
                break
            before, change.effort = widen(holdings[before].previous), change.effort + 1
        _relink(problem, journal, holding, before)
    change.stale += mark(journal, index)


@jit_inline
def excess_of(operation: Operation, closes: int) -> int:
    """Return by how much an operation passes its limit, if its option `closes` then."""
    return max(operation.end - min(operation.limit, closes), 0)


@jit_inline
def _relink(problem: Problem, journal: Journal, number: int, before: int) -> None:
    """Put a holding behind another, or for 0 in no sequence, and mark what this may move."""
    holding, change = problem.holdings[number], journal.change[0]
    journal.links[change.relinked, 0], journal.links[change.relinked, 1] = number, holding.previous
    change.relinked += 1
    end = problem.operations[holding.operation].end
    if holding.previous:
        change.stale += mark_behind(problem, journal, number, end)
        behind = problem.operations[problem.holdings[holding.next].operation]
        change.settled = max(change.settled, widen(behind.position))
    link(problem, number, before)
    if before:
        change.stale += mark_behind(problem, journal, number, end)
    change.stale += mark(journal, widen(holding.operation))
