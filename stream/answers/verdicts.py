"""Why a request is admitted or declined, window by window."""

from typing import Any

import numpy as np

from stream.answers.words import Narrator
from stream.planning.edits.requests import role_id_of, window_rows
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.output import queries
from stream.planning.requests.decide import values_of
from stream.planning.requests.free_time import duration_in, openings_in, valid_slots
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import HORIZON, NEVER, PAST
from stream.wire.replies import Answer, Explanation, WindowVerdict
from stream.wire.values import optional_time

_MAX_NAMED = 20


def explain_request(plan: Plan, narrator: Narrator, as_of: Answer, index: int) -> Explanation:
    """Explain a request. Nothing waits for a request, so it has no causes, chain or slack."""
    request, name = plan.requests[index], plan.request_ids[index]
    start, end = (optional_time(t) if request.role else None for t in (request.start, request.end))
    windows = _verdicts(plan, index)
    slot = (role_id_of(plan, index), start, end) if start and end else None
    return Explanation(
        **as_of,  # type: ignore[typeddict-item]
        item=name,
        end=end,
        deadline=None,
        weight=None,
        text=narrator.tell_request(name, windows, slot),
        causes=[],
        critical_chain=[],
        confirmed=True,
        critical_path=[],
        earliest_end=None,
        ratio=None,
        latest_end=None,
        slack_seconds=None,
        late_seconds=None,
        incomplete=queries.is_incomplete(plan),
        truncated=False,
        windows=windows,
    )


def _verdicts(plan: Plan, index: int) -> list[WindowVerdict]:
    rows, request = np.array(window_rows(plan, index), np.int64), plan.requests[index]
    values, found = values_of(plan, rows), []
    has_slot = valid_slots(plan.arrays, plan.request_tables, rows)[1] > 0
    used = rows[has_slot & (values == request.admitted_value)][:1]
    with_room = set(openings_in(plan, rows, np.full(len(rows), PAST)).rows.tolist())
    for row, value in zip(rows.tolist(), values.tolist(), strict=True):
        window, competitors = plan.windows[row], _competitors(plan, index, row)
        verdict: Any = _why_no_room(plan, row)
        if row in used:
            verdict = "admitted"
        elif row in with_room:
            verdict = "not_needed" if request.role or not competitors else "outbid"
        found.append(
            WindowVerdict(
                role=plan.role_ids[window.role],
                earliest=optional_time(window.earliest),
                latest=optional_time(NEVER if window.latest == HORIZON else window.latest),
                value=value,
                verdict=verdict,
                taken_by=competitors,
            )
        )
    return found


def _why_no_room(plan: Plan, row: int) -> str:
    window, hours = plan.windows[row], plan.arrays.hours
    role, duration = plan.roles[window.role], duration_in(plan.arrays, plan.request_tables, row)
    start, end = max(window.earliest, role.start), min(window.latest, role.end)
    if between(hours, window.role, max(start, plan.now), end) >= duration:
        return "no_free_time"
    was_long_enough = start < plan.now and between(hours, window.role, start, end) >= duration
    return "passed" if was_long_enough else "too_short"


def _competitors(plan: Plan, index: int, row: int) -> list[str]:
    """Return the ids of the other requests that are admitted in what is left of a window."""
    window, column = plan.windows[row], plan.requests.column
    earliest = max(window.earliest, plan.now)
    within = (column(Request.start) < window.latest) & (column(Request.end) > earliest)
    others = np.flatnonzero(within & (column(Request.role) == window.role))
    others = others[others != index]
    return [
        plan.request_ids[n] for n in others[np.argsort(column(Request.start)[others])][:_MAX_NAMED]
    ]
