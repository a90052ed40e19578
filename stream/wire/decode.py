"""From what a publisher wrote to a checked event, or to a rejection that says what is wrong."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, get_args, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from stream.wire.errors import DriftlineError, RejectedError, quoted
from stream.wire.events import (
    BaselineItem,
    Calendar,
    Event,
    RequestWindow,
    TaskNeed,
    TaskOption,
    TaskProgress,
    TaskSet,
    Weekday,
)
from stream.wire.updates import Rejection
from stream.wire.values import parse_id, parse_workspace

EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])

_FIELDS = {
    name: list(hints)
    for hints in map(get_type_hints, get_args(Event))
    for name in get_args(hints["type"])
}
EVENT_TYPES = tuple(_FIELDS)
_TYPES: dict[object, str] = {name: name for name in _FIELDS}

_OBJECT = dict, Mapping  # the first is much quicker to check, and nearly always enough
_NESTED = {
    "calendar": Calendar,
    "options": TaskOption,
    "needs": TaskNeed,
    "windows": RequestWindow,
    "items": BaselineItem,
}

_LISTS_OF_OBJECTS = _NESTED.keys() - {"calendar"}

_PROGRESS_FIELDS = ("remaining", "spent", "done", "started", "finished")

# What other tools call some fields. Spelling would not lead from these to ours.
_SYNONYMS = {
    **dict.fromkeys(["duration", "estimate", "effort", "hours"], "work"),
    **dict.fromkeys(["depends_on", "dependencies", "predecessors", "blocked_by"], "after"),
    **dict.fromkeys(["assignee", "resource", "owner", "machine"], "role"),
    **dict.fromkeys(["due", "due_date", "end"], "deadline"),
    **dict.fromkeys(["deadline_weight", "penalty", "cost"], "weight"),
    **dict.fromkeys(["roles", "steps", "path"], "via"),
    **dict.fromkeys(["resources", "requires", "demands", "uses"], "needs"),
    **dict.fromkeys(["max_units", "size", "count", "headcount", "units"], "capacity"),
    **dict.fromkeys(["allocation", "amount", "quantity", "demand", "capacity"], "units"),
    "id": "task",
    **dict.fromkeys(["actual_start", "began"], "started"),
    **dict.fromkeys(["actual_finish", "completed", "resolved"], "finished"),
    **dict.fromkeys(["holidays", "days_off", "vacation"], "off"),
    **dict.fromkeys(["tz", "zone"], "timezone"),
}
# What to write instead, by event type and field, for a field that has no counterpart there.
_ADVICE = {
    ("task.set", "start"): (
        'use "release" for the earliest start, or "fixed_start" for an exact one'
    ),
    ("task.set", "milestone"): 'a milestone is a task with "work": 0',
    **{
        (kind, field): 'report "remaining" or "spent" work with task.progress'
        for kind in ("task.set", "task.progress")
        for field in ("percent", "percent_complete", "progress")
    },
    **{("task.set", field): "use task.progress" for field in _PROGRESS_FIELDS},
    **{
        ("task.progress", field): (
            'amounts count as of now, and dates go in "started" and "finished"'
        )
        for field in ("at", "date", "time", "as_of")
    },
    ("deliverable.set", "after"): "use dependency.add",
    ("task.set", "roles"): (
        'it belongs in an entry of "options"; for roles that work together, use "needs"'
    ),
    **{
        ("request.set", field): 'it belongs in an entry of "windows"'
        for field in ("role", "earliest", "latest")
    },
    **{("role.set", field): 'it belongs in "calendar"' for field in Calendar.__annotations__},
    **{
        (kind, f"calendar.{day}"): 'it belongs in "calendar.week"'
        for kind in ("role.set", "settings.set")
        for day in get_args(Weekday)
    },
}


class RawEvent(NamedTuple):
    """An event as it was written, and where."""

    source: str  # like "plan.ndjson line 14"
    event: object  # parsed JSON, or the text if it could not be parsed
    problem: RejectedError | None = None  # why it could not be parsed

    def decoded(self) -> Event:
        if self.problem:
            raise self.problem
        return decode(self.event)

    def rejection(self, error: RejectedError) -> Rejection:
        event_id = _event_id_of(self.event)
        return Rejection(code=error.code, message=str(error), event_id=event_id, source=self.source)


def decode(written: object) -> Event:
    """Check an event and parse its values. Raise `RejectedError` if it is invalid."""
    if not isinstance(written, _OBJECT):
        raise RejectedError("invalid", f"an event is a JSON object, not {quoted(written)}")
    if not (kind := type_of(written)):
        raise RejectedError("invalid", _explain_type(written.get("type")))
    try:
        event: Event = EVENT.validator.validate_python(written)
    except ValidationError as error:
        problems = [_explain(kind, details) for details in error.errors()[:5]]
        raise RejectedError("invalid", f"{kind}: {'; '.join(problems)}") from None
    if problem := _check_across_fields(event):
        raise RejectedError("invalid", f"{kind}: {problem}")
    return event


def as_batch(events: Iterable[object]) -> Iterator[RawEvent]:
    """Give each event a source, which is its number unless it has one already.

    A single event stands for a batch of one.
    """
    if isinstance(events, str | bytes):  # it would pass for a batch of its letters
        raise DriftlineError("events are dictionaries, not text: for a file, use read_events(path)")
    batch = [events] if isinstance(events, Mapping | RawEvent) else events
    return (
        event if isinstance(event, RawEvent) else RawEvent(f"event {position}", event)
        for position, event in enumerate(batch, 1)
    )


def workspace_of(written: object, default: str) -> str:
    """Return the workspace that an event names, or else `default`.

    An event with a bad name goes to `default` too, to be rejected there.
    """
    if isinstance(written, _OBJECT) and "workspace" in written:
        try:
            return parse_workspace(written["workspace"])
        except ValueError:
            pass
    return default


def type_of(written: object) -> str | None:
    """Return an event's type, or None if it is not a known one."""
    try:
        return _TYPES[written["type"]]  # type: ignore[index]
    except (LookupError, TypeError):
        return None


def _event_id_of(written: object) -> str | None:
    try:
        return parse_id(written.get("event_id")) if isinstance(written, _OBJECT) else None
    except ValueError:
        return None


def _check_across_fields(event: Event) -> str | None:
    """Check the rules that concern more than one field. Return what is wrong, or None."""
    if event["type"] == "edge.set" or event["type"] == "edge.remove":
        if event["u"] == event["v"]:
            return f"an edge needs two different vertices, and both are {quoted(event['u'])}"
    elif event["type"] == "task.set":
        problem = _check_needs(event["needs"], "needs") if "needs" in event else None
        return _check_options(event) if "options" in event and not problem else problem
    elif event["type"] == "role.set":
        if event.get("hours_per_week") and event.get("calendar") is not None:
            return 'give "hours_per_week" or "calendar", not both'
    elif event["type"] == "task.progress":
        return _check_progress(event)
    elif event["type"] == "reschedule" and "scope" in event:
        whole = event["scope"] == "workspace"
        if whole == ("role" in event):
            return f'scope {quoted(event["scope"])} {"takes no" if whole else "needs a"} "role"'
    return None


def _check_progress(event: TaskProgress) -> str | None:
    if not event.keys() & {*_PROGRESS_FIELDS, "assumed_start", "assumed_finish"}:
        return 'give "remaining", "spent" or "done", or the time "started" or "finished"'
    for actual, assumed in (("started", "assumed_start"), ("finished", "assumed_finish")):
        if actual in event and assumed in event:
            return f'give "{actual}" or "{assumed}", not both'
    if event.get("done") is False and (event.get("finished") or "assumed_finish" in event):
        return 'a task that has a finish is done, so "done" cannot be false'
    return None


def _check_options(event: TaskSet) -> str | None:
    if event["options"] and event.get("role"):
        return 'give "role" or "options", not both'
    for position, option in enumerate(event["options"] or ()):
        if ("role" in option) == ("roles" in option):
            return f'"options[{position}]" needs either "role" or "roles"'
        if len(roles := option.get("roles", [])) > len(set(roles)):
            return f'"options[{position}].roles" names {quoted(max(roles, key=roles.count))} twice'
        if problem := _check_needs(option.get("needs"), f"options[{position}].needs"):
            return problem
    return None


def _check_needs(needs: list[TaskNeed] | None, field: str) -> str | None:
    roles = [need["role"] for need in needs or ()]
    if len(roles) == len(set(roles)):
        return None
    return f'"{field}" names {quoted(max(roles, key=roles.count))} twice: add up its "units"'


def _explain_type(kind: object) -> str:
    if kind is None:
        return 'an event needs a "type", such as "task.set"'
    return f"unknown event type {quoted(kind)}{_suggest(kind, _FIELDS)}"


def _explain(kind: str, details: ErrorDetails) -> str:
    """Put one of pydantic's errors into words for the publisher."""
    path = [step for step in details["loc"][1:] or details["loc"] if isinstance(step, str)]
    if path[-1:] == ["[key]"]:
        path = path[:-2]
    field, written = ".".join(path), details["input"]
    for name, position in pairwise(details["loc"]):
        if name in _LISTS_OF_OBJECTS and isinstance(position, int):
            field = field.replace(name, f"{name}[{position}]", 1)
    if details["type"] == "dict_type" and path[-1:] == ["needs"]:
        return f'{quoted(field)} is written like {{"role": "crane"}}, not {quoted(written)}'
    if details["type"] == "missing":
        return f"{quoted(field)} is required"
    if details["type"] == "extra_forbidden":
        if advice := _ADVICE.get((kind, field)):
            return f"unknown field {quoted(field)} ({advice})"
        known = _FIELDS[kind] if len(path) == 1 else _NESTED[path[-2]].__annotations__
        return f"unknown field {quoted(field)}{_suggest(path[-1], known)}"
    if details["type"] == "value_error":
        return f"{quoted(field)}: {details['ctx']['error']}"
    if (kind, field) == ("task.set", "progress") and not isinstance(written, str):
        return f'"progress" is "reported" or "assumed" ({_ADVICE[kind, field]})'
    rule = details["msg"].partition(" ")[2]  # "Input should be …"
    if details["loc"][-1] == "[key]":
        return f"a key of {quoted(field)} {rule}, not {quoted(written)}"
    return f"{quoted(field)} {rule}, not {quoted(written)}"


def _suggest(written: Any, known: Iterable[str]) -> str:
    word, names = str(written)[:64].lower(), list(known)
    if word not in names and _SYNONYMS.get(word) in names:
        word = _SYNONYMS[word]
    nearest = get_close_matches(word, names, n=1, cutoff=0)
    return f" (the nearest is {quoted(nearest[0])})"
