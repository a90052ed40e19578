"""When a task that holds several roles lets go of them, because not all of them are open.

A task works only in the hours that its roles have in common. If it may be interrupted, it does not
keep a crane idle while the crane's operator is away: it *pauses*, and the roles that are open can
do other work. A task that may not be interrupted holds all its roles from its start to its end.
"""

from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.demands import Usage, calendar_for
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.arithmetic import between, end_after, next_working_second

MAX_PAUSES = 1000  # after so many, a task holds its roles without a further pause


@jit
def cut_at_pauses(plan: PlanArrays, usage: Usage, spans: Spans, work_ends: int) -> None:
    """Cut an interruptible task's spans wherever it pauses before its work ends."""
    hours, calendar, whole = plan.hours, calendar_for(plan, usage), spans.copy()
    del spans[:]
    pauses_left = MAX_PAUSES
    for start, end in whole:
        while pauses_left and has_pause(plan, usage, start, min(end, work_ends)):
            pause = _first_pause(plan, usage, start, min(end, work_ends))
            worked = between(hours, calendar, start, pause)
            spans.append((start, end_after(hours, calendar, start, worked)))
            start, pauses_left = next_working_second(hours, calendar, pause), pauses_left - 1
        spans.append((start, end))


@jit_no_refcount
def has_pause(plan: PlanArrays, usage: Usage, start: int, end: int) -> bool:
    """Tell whether, between two times, some of the roles of a usage are open and some are not."""
    in_common, row = between(plan.hours, calendar_for(plan, usage), start, end), usage.demands
    while row:
        if between(plan.hours, widen(plan.demands[row].role), start, end) > in_common:
            return True
        row = widen(plan.demands[row].next)
    return False


@jit_no_refcount
def _first_pause(plan: PlanArrays, usage: Usage, start: int, end: int) -> int:
    """Return the first second of the first pause between two times, by bisection."""
    low, high = start, end - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (low, middle) if has_pause(plan, usage, start, middle + 1) else (middle + 1, high)
        )
    return low
