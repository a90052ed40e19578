"""The events that rebuild a workspace, each after all that it names. Defaults are left out."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from decimal import Decimal
from typing import Any, get_args

from pydantic_core import to_json

from stream.export.item_events import Event, given, item_events, time_text
from stream.export.source import Source
from stream.export.text import day_of, work_text
from stream.planning.edits.requests import window_rows
from stream.planning.model import baselines
from stream.planning.model.demands import as_units
from stream.planning.model.nodes import NOT_GIVEN
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.worktime.limits import HORIZON
from stream.wire.events import Weekday
from stream.wire.settings import Settings
from stream.wire.values import DAY, LONGEST_DURATION

# A baseline is cut into events of this many items, so that each fits in a record with any ids.
_ITEMS_PER_EVENT = 500


def write(source: Source) -> bytes:
    return b"".join(to_json(event) + b"\n" for event in _events(source))


def _events(source: Source) -> Iterator[Event]:
    plan, roles = source.plan, source.roles()
    yield _settings(source.settings)
    if source.own_clock:
        yield {"type": "clock.set", "now": time_text(plan.now)}
    yield from (_role(plan, role) for role in roles)
    yield from (_absence(plan, name) for name in sorted(filter(None, plan.absence_ids.texts)))
    yield from item_events(plan, plan.role_ids[roles[0]] if roles else None)
    yield from (_request(plan, name) for name in sorted(filter(None, plan.request_ids.texts)))
    yield from (event for name in baselines.names(plan) for event in _baseline(plan, name))
    edges = ((min(u, v), max(u, v), weight) for u, v, weight, _ in source.matcher.all_edges())
    for u, v, weight in sorted(edges):
        yield {"type": "edge.set", "u": u, "v": v, "weight": weight}


def _settings(settings: Settings) -> Event:
    event, defaults = Event(type="settings.set"), asdict(Settings())
    for name, value in asdict(settings).items():
        if value == defaults[name]:
            continue
        if name == "calendar":
            value = _calendar(value)
        elif name.endswith("_threshold") and isinstance(value, float):
            value = f"{(Decimal(repr(value)) * 100).normalize():f}%"
        elif name.endswith("_threshold") or name == "freeze":
            value = work_text(value)
        event[name] = value
    return event


def _role(plan: Plan, index: int) -> Event:
    role = plan.roles[index]
    return given(
        type="role.set",
        role=plan.role_ids[index],
        name=plan.names[role.node] or None,
        start=time_text(role.start),
        end=None if role.end == HORIZON else time_text(role.end),
        capacity=None if role.capacity == ONE_UNIT else as_units(role.capacity),
        speed=None if role.speed == 1 else role.speed,
        hours_per_week=role.hours_per_week if role.even else None,
        calendar=_calendar(plan.calendars[index]) if plan.calendars[index] else None,
    )


def _absence(plan: Plan, name: str) -> Event:
    absence = plan.absences[plan.absence_ids.find(name)]
    times = {"start": time_text(absence.start), "end": time_text(absence.end)}
    who = {"role": plan.role_ids[absence.role] or None, "units": as_units(absence.units) or None}
    return given(type="absence.set", absence=name, **who, **times)


def _baseline(plan: Plan, name: str) -> Iterator[Event]:
    index = plan.baseline_ids.find(name)
    head = {
        "type": "baseline.set",
        "baseline": name,
        "taken": time_text(plan.baselines[index].taken),
    }
    items = [
        given(
            item=item,
            start=None if start is None else time_text(start),
            end=None if end is None else time_text(end),
            work=work_text(min(work, LONGEST_DURATION)),
        )
        for item, (start, end, work) in baselines.entries_of(plan, index).items()
    ]
    for first in range(0, max(len(items), 1), _ITEMS_PER_EVENT):
        yield head | {"items": items[first : first + _ITEMS_PER_EVENT]}


def _request(plan: Plan, name: str) -> Event:
    index = plan.request_ids.find(name)
    request = plan.requests[index]
    windows = [
        given(
            role=plan.role_ids[window.role],
            earliest=time_text(window.earliest),
            latest=None if window.latest == HORIZON else time_text(window.latest),
            work=None if window.work == NOT_GIVEN else work_text(window.work),
            value=None if window.value == NOT_GIVEN else window.value,
        )
        for window in (plan.windows[row] for row in window_rows(plan, index))
    ]
    work = None if request.work == NOT_GIVEN else work_text(request.work)
    return given(type="request.set", request=name, value=request.value, work=work, windows=windows)


def _calendar(stored: str) -> dict[str, Any]:
    """Return a calendar as an event has it. This is the reverse of `calendars.stored`."""
    calendar, week = json.loads(stored), None
    if calendar["week"] is not None:
        days = zip(get_args(Weekday), calendar["week"], strict=True)
        week = {day: [s for span in spans for s in _shifts(*span)] for day, spans in days if spans}
    off = [
        str(day_of(first)) if end == first + 1 else [str(day_of(first)), str(day_of(end - 1))]
        for first, end in calendar["off"]
    ]
    extra: dict[str, list[str]] = {}
    for day, span in calendar["extra"]:
        extra.setdefault(str(day_of(day)), []).extend(_shifts(*span))
    return given(timezone=calendar["timezone"], week=week, off=off or None, extra=extra or None)


def _shifts(start: int, end: int) -> list[str]:
    """Format a span as a shift, or as two overlapping shifts if it is longer than a day."""
    if end - start > DAY:
        return _shifts(start, start + DAY) + _shifts(end - DAY, end)
    return [f"{_clock(start)}-{_clock(end - DAY if end > DAY else end)}"]


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
