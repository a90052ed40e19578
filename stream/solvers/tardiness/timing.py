"""Works out when one operation starts and ends, given those ahead of it in the order.

Calendars and capacities are searched from where the operation was last time, which is near.
"""

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline
from stream.solvers.tardiness.problem import (
    ENDLESS,
    Arc,
    Holding,
    Operation,
    Option,
    Problem,
    Shift,
)
from stream.storage.table import Rows


@jit_inline
def place(problem: Problem, index: int) -> None:
    """Set an operation's start and end, and note what it waits for."""
    operations, holdings = problem.operations, problem.holdings
    operation = operations[index]
    option = problem.options[operation.option]
    ready, cause, waited_on, is_plain = option.release, 0, 0, not option.start_shift
    for number in range(problem.first_arcs[index], problem.first_arcs[index + 1]):
        arc = problem.arcs[np.uint32(number)]
        moment = operations[arc.source].end if arc.plain else _bound(problem, arc, option)
        cause = widen(arc.source) if moment > ready else cause
        ready = max(ready, moment)
    for number in range(option.first_holding, option.last_holding):
        holding = holdings[np.uint32(number)]
        ahead = holdings[holding.previous].operation
        moment = operations[ahead].end
        if holding.step:
            is_plain = False
            moment = operations[ahead].start if problem.roles[holding.role].shared else moment
        waits = moment >= ready
        cause, waited_on = widen(ahead) if waits else cause, widen(number) if waits else waited_on
        ready = max(ready, moment)
    operation.cause, operation.waited_on = cause, waited_on
    if is_plain or not option.duration:
        operation.start = ready
        operation.end = operation.worked = ready + option.duration
        if option.start_shift:
            option.start_shift = shift = _shift_at(problem.shifts, widen(option.start_shift), ready)
            operation.worked = _worked(problem.shifts[shift], ready)
    else:
        _fit(problem, operation, option, ready)


@jit_inline
def _bound(problem: Problem, arc: Arc, option: Option) -> int:
    """Return the earliest start that a link with a lag, or of another kind, allows its target."""
    source, shifts = problem.operations[arc.source], problem.shifts
    moment = (source.start if arc.from_start else source.end) + arc.elapsed_lag
    lag = arc.working_lag - option.duration * arc.to_end
    if not (lag and option.start_shift):
        return moment + lag
    shift = _shift_at(shifts, widen(option.start_shift), moment)
    count = _worked(shifts[shift], moment) + lag
    return _moment_of(shifts[_shift_reaching(shifts, shift, count)], count)


@jit_inline
def _fit(problem: Problem, operation: Operation, option: Option, ready: int) -> None:
    """Place an operation in the first working time from `ready` on in which it has room."""
    shifts, left, moment = problem.shifts, option.duration, ready
    while True:
        end, count = moment + left, moment
        if option.start_shift:
            option.start_shift = shift = _shift_at(shifts, widen(option.start_shift), moment)
            moment = max(moment, shifts[shift].start)
            count = _worked(shifts[shift], moment)
            option.end_shift = shift = _shift_reaching(
                shifts, widen(option.end_shift), count + left
            )
            end = _moment_of(shifts[shift], count + left)
        if left == option.duration:
            operation.start = moment
        full_from, full_until = end, end
        for number in range(option.first_holding, option.last_holding):
            if problem.holdings[number].step:
                since, until, cause = _first_shortage(
                    problem, problem.holdings[number], moment, full_from
                )
                if since < full_from:
                    full_from, full_until = since, until
                    if cause:
                        operation.cause, operation.waited_on = cause, number
        if full_from == end or full_until >= ENDLESS:
            break
        if operation.interruptible and option.start_shift:
            shift = _shift_at(shifts, widen(option.start_shift), full_from)
            left -= _worked(shifts[shift], full_from) - count
        elif operation.interruptible:
            left -= full_from - moment
        moment = full_until
    operation.end, operation.worked = end, count + left
    for number in range(option.first_holding, option.last_holding):
        role = problem.roles[problem.holdings[number].role]
        role.longest = max(role.longest, end - operation.start)


@jit_inline
def _first_shortage(
    problem: Problem, holding: Holding, start: int, end: int
) -> tuple[int, int, int]:
    """Return the first period within a span in which a role lacks the units for a holding.

    The third result is the operation whose end closes that period, or 0. Without such a period, the
    first result is the `end`.
    """
    steps, step, moment = problem.steps, widen(holding.step), start
    while steps[step].start > start:
        step -= 1
    while steps[step + 1].start <= start:
        step += 1
    holding.step = step
    while moment < end:
        room, until, cause = steps[step].capacity - holding.units, steps[step + 1].start, 0
        role, ahead = problem.roles[holding.role], problem.holdings[holding.previous]
        while role.shared and ahead.operation:  # their starts do not rise on this way back
            other = problem.operations[ahead.operation]
            if other.start + role.longest <= moment:
                break
            if other.end > moment:
                room -= ahead.units
                if other.end < until:
                    until, cause = other.end, widen(ahead.operation)
            ahead = problem.holdings[ahead.previous]
        if room < 0:
            return moment, until, cause
        step += 1
        moment = steps[step].start
    return end, end, 0


@jit_inline
def _shift_at(shifts: Rows[Shift], near: int, moment: int) -> int:
    """Return the first shift that ends after a moment."""
    while shifts[near].end <= moment:
        near += 1
    while shifts[near].start > moment and shifts[near - 1].end > moment:
        near -= 1
    return near


@jit_inline
def _shift_reaching(shifts: Rows[Shift], near: int, count: int) -> int:
    """Return the first shift by whose end so much working time has passed."""
    while shifts[near].worked >= count:
        near -= 1
    while shifts[near].worked + shifts[near].end - shifts[near].start < count:
        near += 1
    return near


@jit_inline
def _worked(shift: Shift, moment: int) -> int:
    return shift.worked + max(moment - shift.start, 0)


@jit_inline
def _moment_of(shift: Shift, count: int) -> int:
    return shift.start + count - shift.worked
