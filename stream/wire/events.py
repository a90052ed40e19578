"""The events that a workspace accepts.

An event is a plain dictionary. These types check it and parse its values; a field that was absent
stays absent, which is how `*.set` tells "leave it" from `null`, "clear it".
"""

import re
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Required
from zoneinfo import available_timezones

from pydantic import AfterValidator, ConfigDict, Field, PlainValidator, WithJsonSchema, with_config
from pydantic_core import to_json
from typing_extensions import TypedDict

from stream.wire import values
from stream.wire.errors import quoted

LARGEST_META = 16 * 1024
LARGEST_WEIGHT = 1e100
MAX_DEADLINE_WEIGHT = 1_000_000
MAX_EXCEPTIONS = 10_000
MAX_AFTER = 1_000_000
MAX_LISTED = 10_000  # options of a task, windows of a request, steps of a route, baseline items
MAX_ROLES_PER_OPTION = 64  # roles in one option
MAX_NEEDS = 64  # roles that one task holds beside its own
MAX_UNITS = 1_000_000_000
MAX_RANKED = 25_000_000
MIN_EPSILON = 0.1


class Percentage(NamedTuple):
    """A threshold written as a percentage."""

    fraction: Fraction


def _parse_threshold(value: object) -> values.Duration | Percentage:
    if not (isinstance(value, str) and "%" in value):
        return values.parse_duration(value)
    if match := re.fullmatch(r"\s*(\d{1,9}(\.\d{1,9})?|\.\d{1,9})\s*%\s*", value):
        return Percentage(Fraction(match[1]) / 100)
    raise ValueError(f'{quoted(value)} is not a share: write it like "1%" or "0.5%"')


@cache
def _zones() -> set[str]:
    return available_timezones() - {"localtime"}  # which differs between machines


def _known_zone(name: str) -> str:
    if name not in _zones():
        raise ValueError(f'{quoted(name)} is not a time zone like "Europe/Amsterdam"')
    return name


def _small(meta: dict[str, Any]) -> dict[str, Any]:
    if len(to_json(meta, fallback=repr)) > LARGEST_META:
        raise ValueError(f"it may take at most {LARGEST_META} bytes as JSON")
    return meta


def _bounded(weight: float) -> float:
    if weight > LARGEST_WEIGHT:
        raise ValueError(f"it may be at most {LARGEST_WEIGHT}")
    return weight


def _in_hundredths(units: float) -> float:
    if round(units, 2) != round(units, 6) or 0 < units < 0.005:
        nearest = max(round(units, 2), 0.01)
        raise ValueError(f"units are counted in hundredths, so write {nearest} for {units}")
    return units


def _written_as(description: str, *types: str, **rules: object) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types), "description": description, **rules})


Id = Annotated[
    str,
    PlainValidator(values.parse_id),
    _written_as("An id", "string", "integer", minLength=1, maxLength=values.LONGEST_ID),
]
WorkspaceName = Annotated[
    str,
    PlainValidator(values.parse_workspace),
    _written_as("A workspace name", "string", pattern=f"^{values.WORKSPACE_PATTERN}$"),
]
Time = Annotated[
    values.Moment,
    PlainValidator(values.parse_time),
    _written_as("RFC 3339, a date, or Unix seconds", "string", "integer"),
]
Duration = Annotated[
    values.Duration,
    PlainValidator(values.parse_duration),
    _written_as('Seconds, ISO 8601, or like "1w 2d"', "string", "number", minimum=0),
]
Lag = Annotated[
    values.Duration,
    PlainValidator(values.parse_lag),
    _written_as('A duration that may be negative, like "-4h"', "string", "number"),
]
Threshold = Annotated[
    values.Duration | Percentage,
    PlainValidator(_parse_threshold),
    _written_as('A duration, or a share like "1%"', "string", "number", minimum=0),
]
Name = Annotated[str, Field(max_length=1024)]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Value = Annotated[Number, Field(ge=0), AfterValidator(_bounded)]
DeadlineWeight = Annotated[Number, Field(ge=0, le=MAX_DEADLINE_WEIGHT)]
Capacity = Annotated[Number, Field(ge=0, le=MAX_UNITS), AfterValidator(_in_hundredths)]
Units = Annotated[Number, Field(gt=0, le=MAX_UNITS), AfterValidator(_in_hundredths)]
Zone = Annotated[Name, AfterValidator(_known_zone)]
Day = Annotated[int, PlainValidator(values.parse_day), _written_as("A date", "string")]
Days = Annotated[
    tuple[int, int],
    PlainValidator(values.parse_days),
    _written_as("A date, or the first and last of a range", "string", "array"),
]
Shift = Annotated[
    tuple[int, int], PlainValidator(values.parse_shift), _written_as('Like "09:00-17:00"', "string")
]
Shifts = Annotated[list[Shift], Field(max_length=48)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
LinkKind = Literal["FS", "SS", "FF", "SF"]
ProgressMode = Literal["reported", "assumed"]


@with_config(ConfigDict(extra="forbid"))
class Calendar(TypedDict, total=False):
    """Working hours, in local time. A calendar without `week` amends the workspace's."""

    timezone: Zone | None
    week: dict[Weekday, Shifts] | None
    off: Annotated[list[Days], Field(max_length=MAX_EXCEPTIONS)] | None
    extra: Annotated[dict[Day, Shifts], Field(max_length=MAX_EXCEPTIONS)] | None


@with_config(ConfigDict(extra="forbid"))
class TaskNeed(TypedDict, total=False):
    """Some units of a role that a task holds, together with its own role, while it works."""

    role: Required[Id]
    units: Units | None


Needs = Annotated[list[TaskNeed], Field(max_length=MAX_NEEDS)]


@with_config(ConfigDict(extra="forbid"))
class TaskOption(TypedDict, total=False):
    """One way to do a task: on one `role`, or on several `roles` that each do the work."""

    role: Id
    roles: Annotated[list[Id], Field(min_length=1, max_length=MAX_ROLES_PER_OPTION)]
    work: Duration | None
    units: Units | None
    needs: Needs | None


@with_config(ConfigDict(extra="forbid"))
class RequestWindow(TypedDict, total=False):
    """Where and when a request may run. It starts and ends within the window."""

    role: Required[Id]
    earliest: Time | None
    latest: Time | None
    work: Duration | None
    value: Value | None


@with_config(ConfigDict(extra="forbid"))
class BaselineItem(TypedDict, total=False):
    """The dates and work that a baseline keeps for one task or deliverable."""

    item: Required[Id]
    start: Time | None
    end: Time | None
    work: Duration | None


@with_config(ConfigDict(extra="forbid"))
class _Event(TypedDict, total=False):
    workspace: WorkspaceName | None
    event_id: Id | None
    meta: Annotated[dict[str, Any], AfterValidator(_small)] | None


class RoleSet(_Event, total=False):
    """Create or change a person, a machine, or a pool of `capacity` units that are all alike."""

    type: Required[Literal["role.set"]]
    role: Required[Id]
    name: Name | None
    start: Time | None
    end: Time | None
    speed: Annotated[Number, Field(ge=0.001, le=1000)] | None
    hours_per_week: Annotated[Number, Field(ge=0.01, le=168)] | None
    calendar: Calendar | None
    capacity: Capacity | None


class RoleRemove(_Event):
    """Remove a role that has no unfinished tasks."""

    type: Literal["role.remove"]
    role: Id


class AbsenceSet(_Event, total=False):
    """Create or change a time in which a role, some `units` of it, or everybody is away."""

    type: Required[Literal["absence.set"]]
    absence: Required[Id]
    role: Id | None
    units: Units | None
    start: Time
    end: Time


class AbsenceRemove(_Event):
    """Remove an absence."""

    type: Literal["absence.remove"]
    absence: Id


class TaskSet(_Event, total=False):
    """Create or change a task."""

    type: Required[Literal["task.set"]]
    task: Required[Id]
    name: Name | None
    role: Id | None
    units: Units | None
    needs: Needs | None
    work: Duration | None
    work_low: Duration | None
    work_high: Duration | None
    release: Time | None
    fixed_start: Time | None
    deadline: Time | None
    weight: DeadlineWeight | None
    priority: Number | None
    parent: Id | None
    after: Annotated[list[Id], Field(max_length=MAX_AFTER)] | None
    preemptive: Flag | None
    options: Annotated[list[TaskOption], Field(max_length=MAX_LISTED)] | None
    bag: Id | None
    progress: ProgressMode | None


class TaskProgress(_Event, total=False):
    """Report the work that a task has taken or still needs, or when it started or finished."""

    type: Required[Literal["task.progress"]]
    task: Required[Id]
    remaining: Duration
    spent: Duration
    done: Flag
    started: Time | None
    finished: Time | None
    assumed_start: Time
    assumed_finish: Time


class TaskRemove(_Event):
    """Remove a task and its dependencies."""

    type: Literal["task.remove"]
    task: Id


class DeliverableSet(_Event, total=False):
    """Create or change a group of tasks and other deliverables."""

    type: Required[Literal["deliverable.set"]]
    deliverable: Required[Id]
    name: Name | None
    parent: Id | None
    release: Time | None
    deadline: Time | None
    weight: DeadlineWeight | None
    priority: Number | None
    sequential: Flag | None


class DeliverableRemove(_Event):
    """Remove a deliverable and its dependencies. What was in it stays, without a parent."""

    type: Literal["deliverable.remove"]
    deliverable: Id


class Dependency(_Event, total=False):
    """Make `after` wait for `before`, or stop doing so."""

    type: Required[Literal["dependency.add", "dependency.remove"]]
    before: Required[Id]
    after: Required[Id]
    kind: LinkKind | None
    lag: Lag | None
    elapsed: Flag | None


class EdgeSet(_Event, total=False):
    """Create an edge or change its weight. A weight of 0 or less removes it."""

    type: Required[Literal["edge.set"]]
    u: Required[Id]
    v: Required[Id]
    weight: Annotated[Number, AfterValidator(_bounded)] | None


class EdgeRemove(_Event):
    """Remove an edge."""

    type: Literal["edge.remove"]
    u: Id
    v: Id


class VertexRemove(_Event):
    """Remove all edges at a vertex."""

    type: Literal["vertex.remove"]
    vertex: Id


class RequestSet(_Event, total=False):
    """Create or change optional work, which is admitted only into free time."""

    type: Required[Literal["request.set"]]
    request: Required[Id]
    value: Value | None
    work: Duration | None
    windows: Annotated[list[RequestWindow], Field(max_length=MAX_LISTED)] | None


class RequestRemove(_Event):
    """Remove a request."""

    type: Literal["request.remove"]
    request: Id


class RouteSet(_Event, total=False):
    """Create or change a chain of tasks ROUTE/1, ROUTE/2, …, one on each role of `via`."""

    type: Required[Literal["route.set"]]
    route: Required[Id]
    via: Annotated[list[Id], Field(min_length=1, max_length=MAX_LISTED)]
    work: Duration | None


class RouteRemove(_Event):
    """Remove a route and its steps."""

    type: Literal["route.remove"]
    route: Id


class BaselineSet(_Event, total=False):
    """Keep every item's dates and work as they are now, or add the given `items` to a baseline."""

    type: Required[Literal["baseline.set"]]
    baseline: Required[Id]
    items: Annotated[list[BaselineItem], Field(max_length=MAX_LISTED)]
    taken: Time


class BaselineRemove(_Event):
    """Remove a baseline."""

    type: Literal["baseline.remove"]
    baseline: Id


class ClockSet(_Event):
    """Set the time. From the first of these on, the workspace ignores the wall clock."""

    type: Literal["clock.set"]
    now: Time


class SettingsSet(_Event, total=False):
    """Change settings; `null` restores a default."""

    type: Required[Literal["settings.set"]]
    role_threshold: Duration | None
    cascade: Flag | None
    full_threshold: Threshold | None
    stale_threshold: Duration | None
    preemption: Flag | None
    progress: ProgressMode | None
    objective: Literal["makespan", "total_completion", "lateness"] | None
    freeze: Duration | None
    matching: Literal["incremental", "localmax"] | None
    timezone: Zone | None
    calendar: Calendar | None
    hours_per_day: Annotated[Number, Field(gt=0, le=24)] | None


class Reschedule(_Event, total=False):
    """Reschedule the workspace, or one role, or that role's component."""

    type: Required[Literal["reschedule"]]
    role: Id
    scope: Literal["role", "component", "workspace"]
    epsilon: Annotated[Number, Field(ge=MIN_EPSILON, le=1)] | None


class RankPropose(_Event, total=False):
    """Propose an order of tasks, and roles for those with options.

    The proposal is accepted only if it improves the plan.
    """

    type: Required[Literal["rank.propose"]]
    tasks: Required[Annotated[list[Id], Field(max_length=MAX_RANKED)]]
    roles: Annotated[dict[Id, Id], Field(max_length=MAX_RANKED)] | None
    min_gain: Threshold | None


PlanEdit = (
    RoleSet
    | RoleRemove
    | AbsenceSet
    | AbsenceRemove
    | TaskSet
    | TaskProgress
    | TaskRemove
    | DeliverableSet
    | DeliverableRemove
    | Dependency
    | RequestSet
    | RequestRemove
    | RouteSet
    | RouteRemove
    | BaselineRemove
)
GraphEdit = EdgeSet | EdgeRemove | VertexRemove
Event = PlanEdit | GraphEdit | BaselineSet | ClockSet | SettingsSet | Reschedule | RankPropose
