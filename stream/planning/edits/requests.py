"""Applies the events about requests. Each touches the roles that must be decided again."""

from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import NOT_GIVEN
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import FORMER_ROLE, Window
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.limits import HORIZON, MAX_NODES, NEVER, PAST
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import RequestSet, RequestWindow
from stream.wire.settings import Settings
from stream.wire.values import format_time

_ONE_UNIT_ONLY = 'requests are admitted only on roles with a "capacity" of 1'


class _Window(NamedTuple):
    role: int
    earliest: int
    latest: int
    work: int
    value: float


def set_request(plan: Plan, event: RequestSet, settings: Settings) -> None:
    name = event["request"]
    index = plan.request_ids.find(name)
    work = plan.requests[index].work if index else NOT_GIVEN
    if "work" in event:
        work = settings.work(event["work"]) if event["work"] else NOT_GIVEN
    windows = _stored(plan, index)
    if "windows" in event:
        windows = [_look_up(plan, each, settings) for each in event["windows"] or ()]
    for number, window in enumerate(windows, 1):
        place = f"window {number} of request {quoted(name)}"
        if (work if window.work == NOT_GIVEN else window.work) <= 0:
            raise RejectedError("invalid", f'{place} needs some "work", there or in the request')
        if plan.roles[window.role].capacity != ONE_UNIT:
            role = quoted(plan.role_ids[window.role])
            raise RejectedError("conflict", f"{place} is on role {role}, but {_ONE_UNIT_ONLY}")
        if window.latest < window.earliest:
            ends, starts = format_time(window.latest), format_time(window.earliest)
            raise RejectedError("invalid", f"{place} would end at {ends}, before {starts}")

    if not index:
        if plan.requests[0].free > MAX_NODES:
            raise RejectedError("too_large", f"a workspace holds {MAX_NODES:,} requests")
        index = plan.requests.allocate()
        plan.request_ids[index], plan.requests[index].value = name, 1.0
    request = plan.requests[index]
    old_works = {each.work for each in _stored(plan, index)}
    is_other_work = work != request.work or old_works.isdisjoint(each.work for each in windows)
    if ("windows" in event and request.role == FORMER_ROLE) or (
        is_other_work and request.start < plan.now
    ):
        _decline(plan, index)
    request.work = work
    if "value" in event:
        request.value = 1.0 if event["value"] is None else event["value"]
    _store(plan, index, windows)


def remove_request(plan: Plan, name: str) -> None:
    if index := plan.request_ids.find(name):
        _store(plan, index, [])
        plan.request_ids[index] = plan.former_roles[index] = ""
        plan.requests.release(index)
        plan.notes.removed_requests.append(name)


def remove_role(plan: Plan, role: int) -> None:
    """Remove the windows on a role that is being removed. A request that is over stays admitted."""
    named = plan.windows.column(Window.request)[plan.windows.column(Window.role) == role]
    for index in np.unique(named).tolist():
        if (request := plan.requests[index]).role == role and request.end <= plan.now:
            request.role, plan.former_roles[index] = FORMER_ROLE, plan.role_ids[role]
        _store(plan, index, [each for each in _stored(plan, index) if each.role != role])


def refuse_capacity(plan: Plan, role: int) -> None:
    """Reject another capacity for a role that requests have windows on."""
    named = plan.windows.column(Window.request)[plan.windows.column(Window.role) == role]
    request = min(plan.request_ids[index] for index in named.tolist())
    raise RejectedError(
        "conflict",
        f"request {quoted(request)} has a window on role {quoted(plan.role_ids[role])}, and "
        f"{_ONE_UNIT_ONLY}: remove that window first",
    )


def decide_all_again(plan: Plan) -> None:
    """Have every request decided again, after a jump of the clock.

    No request then counts as begun, and none has a slot to keep.
    """
    for index in plan.requests.used().tolist():
        _decline(plan, index)
        _store(plan, index, _stored(plan, index))


def role_id_of(plan: Plan, index: int) -> str:
    """Return the id of the role that a request is admitted on, even if that role was removed."""
    return plan.former_roles[index] or plan.role_ids[plan.requests[index].role]


def window_rows(plan: Plan, index: int) -> list[int]:
    row, rows = plan.requests[index].first, []
    while row:
        rows.append(row)
        row = plan.windows[row].next
    return rows


def _look_up(plan: Plan, window: RequestWindow, settings: Settings) -> _Window:
    work, value = window.get("work"), window.get("value")
    return _Window(
        plan.find_role(window["role"]),
        settings.time(window.get("earliest"), PAST),
        min(settings.time(window.get("latest"), NEVER), HORIZON),
        settings.work(work) if work else NOT_GIVEN,
        NOT_GIVEN if value is None else value,
    )


def _stored(plan: Plan, index: int) -> list[_Window]:
    rows = (plan.windows[row] for row in window_rows(plan, index))
    return [_Window(row.role, row.earliest, row.latest, row.work, row.value) for row in rows]


def _store(plan: Plan, index: int, windows: list[_Window]) -> None:
    """Replace a request's windows. That touches the roles of the old and the new ones."""
    request = plan.requests[index]
    for row in window_rows(plan, index):
        plan.roles[plan.windows[row].role].windows -= 1
        plan.windows.release(row)
    request.first = 0
    request.bound = request.admitted_value if request.role == FORMER_ROLE else 0.0
    for window in reversed(windows):
        new = plan.windows[row := plan.windows.allocate()]
        new.role, new.earliest, new.latest, new.work, new.value = window
        new.request, new.next = index, request.first
        request.first = row
        plan.roles[window.role].windows += 1
    if request.role > 0 and all(window.role != request.role for window in windows):
        _decline(plan, index)


def _decline(plan: Plan, index: int) -> None:
    """Take a request's slot away, until it is decided again at the end of the batch."""
    if (request := plan.requests[index]).role:
        request.role, request.admitted_value, request.reported = 0, 0.0, False
        plan.former_roles[index] = ""
