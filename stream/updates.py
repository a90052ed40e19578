"""What a workspace tells its subscribers: updates, and the snapshot that they add up to."""

from collections.abc import Iterator
from typing import Any, Literal, NotRequired

from pydantic_core import to_json
from typing_extensions import TypedDict

from stream.errors import Code

LARGEST_UPDATE = 512 * 1024
_ROOM = LARGEST_UPDATE - 4096  # for the lists, after the fields that every part repeats
_SEGMENTS_PER_PART = 5000

Scope = Literal["none", "role", "component", "workspace"]
Reason = Literal[
    "no_drift",
    "within_threshold",
    "role_threshold",
    "stale_threshold",
    "cascade",
    "full_threshold",
    "repair_budget",
    "first_plan",
    "requested",
    "settings",
    "clock",
    "new_generation",
]
Obstacle = Literal[
    "role_ends",
    "calendar_closed",
    "waits_for_unscheduled",
    "beyond_horizon",
    "fixed_start_clash",
    "fixed_start_missed",
    "fixed_start_passed",
    "fixed_start_closed",
]
Pair = list[Any]  # [u, v, weight], with u before v


class Slot(TypedDict):
    task: str
    role: str | None
    start: str
    end: str
    segments: NotRequired[list[list[str]]]
    continued: NotRequired[bool]  # only in updates: more segments of the slot just sent


class Unscheduled(TypedDict):
    task: str
    role: str | None
    reason: Obstacle
    cause: NotRequired[str]  # the item that an appointment clashes with, or is late because of


class DeliverableEnd(TypedDict):
    deliverable: str
    end: str | None  # None if it is blocked, or if there is nothing left to wait for
    blocked: bool  # by an unscheduled task


class Drift(TypedDict):
    broken: int
    broken_seconds: int
    misfit_seconds: int
    stale_seconds: int
    accrued_seconds: int


class Rejection(TypedDict):
    code: Code
    message: str
    event_id: str | None
    source: str


class _Update(TypedDict):
    workspace: str
    seq: int
    generation: str
    now: str
    last: bool


class ScheduleUpdated(_Update):
    type: Literal["schedule.updated"]
    scope: Scope
    reason: Reason
    removed: list[str]
    removed_deliverables: list[str]
    slots: list[Slot]
    unscheduled: list[Unscheduled]
    deliverables: list[DeliverableEnd]
    drift: Drift


class MatchingUpdated(_Update):
    type: Literal["matching.updated"]
    removed: list[Pair]
    added: list[Pair]
    weight: float
    upper_bound: float


class Merge(TypedDict):
    component: int
    into: int


class Split(TypedDict):
    component: int
    out_of: int


class ComponentsUpdated(_Update):
    type: Literal["components.updated"]
    count: int
    merged: list[Merge]
    split: list[Split]


class Deadline(TypedDict):
    item: str
    deadline: str | None  # None if it recovered by losing its deadline
    end: str | None  # None if it is unscheduled, done or removed


class DeadlineChanged(_Update, Deadline):
    type: Literal["deadline.at_risk", "deadline.recovered"]


class EventRejected(_Update, Rejection):
    type: Literal["event.rejected"]


class WorkspaceDeleted(_Update):
    type: Literal["workspace.deleted"]


Update = (
    ScheduleUpdated
    | MatchingUpdated
    | ComponentsUpdated
    | DeadlineChanged
    | EventRejected
    | WorkspaceDeleted
)


class Schedule(TypedDict):
    slots: list[Slot]  # by start, then task
    deliverables: list[DeliverableEnd]
    unscheduled: list[Unscheduled]
    makespan_seconds: int
    drift: Drift


class Matching(TypedDict):
    pairs: list[Pair]
    weight: float
    upper_bound: float


class Components(TypedDict):
    count: int


class Deadlines(TypedDict):
    at_risk: list[str]


class Component(TypedDict):
    component: int
    roles: list[str]
    tasks: int
    work_seconds: int
    accrued_seconds: int


class Snapshot(TypedDict):
    workspace: str
    seq: int
    generation: str
    now: str
    schedule: Schedule
    matching: Matching
    components: Components
    deadlines: Deadlines


def no_drift() -> Drift:
    return Drift(broken=0, broken_seconds=0, misfit_seconds=0, stale_seconds=0, accrued_seconds=0)


def rejection_in(whole: Rejection) -> Rejection:
    """Only those fields, of an update or anything else that has them."""
    return Rejection(
        code=whole["code"],
        message=whole["message"],
        event_id=whole["event_id"],
        source=whole["source"],
    )


def in_parts(body: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Cut the body of an update into parts that fit, keeping the order of its lists."""
    lists = {key: value for key, value in body.items() if isinstance(value, list)}
    part: dict[str, Any] = body | {key: [] for key in lists}
    room = _ROOM
    for key, items in lists.items():
        for run, size in _runs(items):
            if size > room:
                yield part
                part, room = body | {key: [] for key in lists}, _ROOM
            part[key] += run
            room -= size
    yield part


def joined_slots(parts: list[Slot]) -> list[Slot]:
    """Slots as they were before `in_parts` cut some of them."""
    slots: list[Slot] = []
    for part in parts:
        if part.get("continued"):
            slots[-1] = {**slots[-1], "segments": slots[-1]["segments"] + part["segments"]}
        else:
            slots.append(part)
    return slots


def _runs(items: list[Any], length: int = 1024) -> Iterator[tuple[list[Any], int]]:
    """Runs of items that each fit in one update, with their size."""
    for start in range(0, len(items), length):
        run = items[start : start + length]
        size = len(to_json(run))
        if size <= _ROOM:
            yield run, size
        elif len(run) > 1:
            yield from _runs(run, len(run) // 2)
        else:
            yield from _runs(_cut_slot(run[0]), 1)


def _cut_slot(slot: Slot) -> list[Slot]:
    segments = slot["segments"]
    parts: list[Slot] = []
    for start in range(0, len(segments), _SEGMENTS_PER_PART):
        parts.append({**slot, "segments": segments[start : start + _SEGMENTS_PER_PART]})
        if start:
            parts[-1]["continued"] = True
    return parts
