"""Places again the operations that a change can reach, and finds what it does to the cost.

One scan of the order, from the first stale operation on, places each once. Most changes are for the
worse, and the operations' `pressure` shows that long before the scan has reached the late ones.
"""

import numpy as np

from stream.jit.decorators import jit_inline
from stream.solvers.tardiness.journal import Journal, mark, mark_behind
from stream.solvers.tardiness.problem import Problem
from stream.solvers.tardiness.timing import place


@jit_inline
def retime(problem: Problem, journal: Journal, give_up_at: float) -> bool:
    """Place the stale operations again, and add up the changes to the cost and the excess.

    Returns False, with the rest left unplaced, as soon as the cost looks set to rise by more than
    `give_up_at`. On roles that are not shared, an operation is delayed at least as much as its
    cause. So whatever it is delayed beyond that will reach all the late operations behind it.
    """
    change, stale, operations = journal.change[0], journal.stale, problem.operations
    position, settled = change.first, max(change.settled, change.last - 1)
    cost, least_cost, excess, retimed, counted, left = 0.0, 0.0, 0, 0, 0, change.stale
    while left and least_cost <= give_up_at:
        index, position = problem.order[np.uint32(position)], position + 1
        if not stale[index]:
            continue
        stale[index], left = False, left - 1
        operation, former = operations[index], journal.times[np.uint32(retimed)]
        start, end, worked = operation.start, operation.end, operation.worked
        former.operation, former.start, former.end, former.worked = index, start, end, worked
        former.cause, former.waited_on = operation.cause, operation.waited_on
        place(problem, index)
        operation.delay, retimed = operation.worked - worked, retimed + 1
        while position > settled and counted < retimed:
            former, counted = journal.times[np.uint32(counted)], counted + 1
            other = operations[former.operation]
            least_cost += other.pressure * (other.delay - operations[former.cause].delay)
        if operation.start == start and operation.end == end:
            continue
        option = problem.options[operation.option]
        limit = min(operation.limit, option.closes)
        excess += max(operation.end, limit) - max(end, limit)
        cost += operation.weight * (max(operation.end, operation.due) - max(end, operation.due))
        for number in range(problem.first_successors[index], problem.first_successors[index + 1]):
            left += mark(journal, problem.successors[np.uint32(number)])
        for number in range(option.first_holding, option.last_holding):
            left += mark_behind(problem, journal, number, max(end, operation.end))
    change.cost, change.excess = cost, change.excess + excess
    change.retimed, change.stale = retimed, 0
    while left:
        index, position = problem.order[position], position + 1
        stale[index], left = False, left - stale[index]
    change.effort += retimed + max(position - change.first, 0) // 16
    return least_cost <= give_up_at


@jit_inline
def add_up_pressures(problem: Problem) -> None:
    operations = problem.operations
    for index in range(len(operations)):
        operation = operations[index]
        operation.pressure = operation.weight * (operation.end > operation.due)
    for position in range(len(problem.order) - 1, -1, -1):
        operation = operations[problem.order[position]]
        operations[operation.cause].pressure += operation.pressure
