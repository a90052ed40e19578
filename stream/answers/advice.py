"""Says when the objective `lateness` would meet deadlines that the default objective misses.

The switch is tried on a copy of the workspace, as a what-if is. In a small plan, a brief search on
that copy follows. Its length is counted and not timed, so the same plan gets the same advice.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any, Protocol

from stream.answers.words import Narrator
from stream.planning.model import item_dates
from stream.planning.model.plan import Plan
from stream.planning.output import queries
from stream.planning.output.lateness import weighted_late_seconds
from stream.wire.replies import Advice
from stream.wire.settings import Settings

MAX_ITEMS = 50_000  # tasks and deliverables; a larger plan gets no advice
MAX_ITEMS_TO_SEARCH = 2_000
SEARCH_SLICES = 40  # each takes a few milliseconds

_SWITCH = {"type": "settings.set", "objective": "lateness"}


class Copy(Protocol):
    """What advice needs of a copy of the workspace."""

    def apply(self, events: Iterable[object]) -> object: ...
    def propose(self, stop: Callable[[], bool]) -> dict[str, Any] | None: ...


def advise(plan: Plan, settings: Settings, copy: Callable[[], tuple[Copy, Plan]]) -> list[Advice]:
    """Return advice for the switch alone, and for the switch with a search, where each helps.

    It helps if it meets a further deadline, and lowers the weighted lateness without leaving more
    tasks out of that figure. `copy` makes a copy of the workspace, and returns it with its plan.
    """
    if settings.objective != "makespan" or not (lateness := weighted_late_seconds(plan)):
        return []
    if (size := len(item_dates.all_items(plan))) > MAX_ITEMS:
        return []
    at_risk, left_out = set(queries.at_risk(plan)), len(queries.left_out(plan))
    (workspace, trial), narrator = copy(), Narrator(plan, settings)
    found: list[Advice] = []
    unmet = at_risk
    for needs_search in _attempts(workspace, may_search=size <= MAX_ITEMS_TO_SEARCH):
        still_at_risk, new_lateness = set(queries.at_risk(trial)), weighted_late_seconds(trial)
        is_better = new_lateness < lateness and len(queries.left_out(trial)) <= left_out
        if is_better and unmet - still_at_risk:
            on_time, newly_late = sorted(at_risk - still_at_risk), sorted(still_at_risk - at_risk)
            found.append(
                Advice(
                    event=dict(_SWITCH),
                    needs_search=needs_search,
                    on_time=on_time,
                    newly_at_risk=newly_late,
                    weighted_late_seconds=new_lateness,
                    text=narrator.tell_advice(on_time, newly_late, needs_search=needs_search),
                )
            )
            if not (unmet := unmet & still_at_risk):
                break
    return found


def _attempts(workspace: Copy, *, may_search: bool) -> Iterator[bool]:
    """Change the copy step by step. After each step, yield whether it has been searched."""
    workspace.apply([_SWITCH])
    yield False
    calls = count()
    if may_search and (proposal := workspace.propose(lambda: next(calls) >= SEARCH_SLICES)):
        workspace.apply([proposal])
        yield True
