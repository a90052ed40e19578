"""What a workspace tells its subscribers: updates, and the snapshot that they add up to."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from stream.wire.errors import Code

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
    "options",
    "improved",
]
Kept = Literal["rescheduled", "repaired"]
Obstacle = Literal[
    "role_ends",
    "calendar_closed",
    "waits_for_unscheduled",
    "beyond_horizon",
    "fixed_start_clash",
    "fixed_start_missed",
    "fixed_start_passed",
    "fixed_start_closed",
    "bag",
    "capacity",
]
Pair = list[Any]  # [u, v, weight], with u before v


class Slot(TypedDict):
    task: str
    role: str | None
    start: str
    end: str
    units: NotRequired[float]  # how many units of the role it holds, if that is not 1
    segments: NotRequired[list[list[str]]]
    overrun: NotRequired[bool]  # its estimate is used up, and nobody has said what remains
    provisional: NotRequired[bool]  # it waits for an appointment that cannot be kept
    continued: NotRequired[bool]  # only in updates: it adds to the task's slots just sent


class Unscheduled(TypedDict):
    task: str
    role: str | None
    reason: Obstacle
    cause: NotRequired[str]  # the item that an appointment clashes with, or is late because of
    resource: NotRequired[str]  # the role that is too small or ends too soon, for a task with needs
    possible_start: NotRequired[str]  # the time that is held for an appointment instead
    possible_end: NotRequired[str]


class DeliverableEnd(TypedDict):
    deliverable: str
    end: str | None  # None if it is blocked, or if there is nothing left to wait for
    blocked: bool  # by an unscheduled task
    provisional: NotRequired[bool]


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


class Assignment(TypedDict):
    method: str | None  # None while no task has options
    guarantee: float | None  # the largest load is at most this multiple of the optimum
    max_load_seconds: int
    lower_bound_seconds: int


class Admitted(TypedDict):
    request: str
    role: str
    start: str
    end: str
    value: float


class Requests(TypedDict):
    admitted: list[Admitted]
    declined: list[str]
    value: float
    upper_bound: float


class Routes(TypedDict):
    count: int  # the routes that are unfinished and scheduled
    method: str | None  # None unless the objective is `total_completion`
    guarantee: float | None
    total_seconds: int  # the sum of the times from now to each route's end
    lower_bound_seconds: int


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
    kept: NotRequired[Kept]  # only if a full reschedule was compared with the repaired plan
    removed: list[str]
    removed_deliverables: list[str]
    slots: list[Slot]
    unscheduled: list[Unscheduled]
    deliverables: list[DeliverableEnd]
    drift: Drift
    weighted_late_seconds: NotRequired[int]  # missing only in the updates of earlier releases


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
    missed: NotRequired[bool]  # only when recovered: the item was finished, but late
    weighted_late_seconds: NotRequired[int]  # the workspace's, as in `schedule.updated`


class AssignmentUpdated(_Update, Assignment):
    type: Literal["assignment.updated"]


class RequestsUpdated(_Update, Requests):
    type: Literal["requests.updated"]
    removed: list[str]


class RoutesUpdated(_Update, Routes):
    type: Literal["routes.updated"]


class EventRejected(_Update, Rejection):
    type: Literal["event.rejected"]


class WorkspaceDeleted(_Update):
    type: Literal["workspace.deleted"]


Update = (
    ScheduleUpdated
    | MatchingUpdated
    | ComponentsUpdated
    | DeadlineChanged
    | AssignmentUpdated
    | RequestsUpdated
    | RoutesUpdated
    | EventRejected
    | WorkspaceDeleted
)


class Schedule(TypedDict):
    slots: list[Slot]  # by start, then task, then role
    deliverables: list[DeliverableEnd]
    unscheduled: list[Unscheduled]
    makespan_seconds: int
    incomplete: bool  # the makespan leaves out work that has no time at all
    drift: Drift


class Matching(TypedDict):
    pairs: list[Pair]
    weight: float
    upper_bound: float


class Components(TypedDict):
    count: int


class Deadlines(TypedDict):
    at_risk: list[str]
    weighted_late_seconds: int  # it leaves out the items that have no end at all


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
    assignment: Assignment
    requests: Requests
    routes: Routes


def no_drift() -> Drift:
    return Drift(broken=0, broken_seconds=0, misfit_seconds=0, stale_seconds=0, accrued_seconds=0)


def no_assignment() -> Assignment:
    return Assignment(method=None, guarantee=None, max_load_seconds=0, lower_bound_seconds=0)


def no_routes() -> Routes:
    return Routes(count=0, method=None, guarantee=None, total_seconds=0, lower_bound_seconds=0)


def rejection_in(update: Rejection) -> Rejection:
    """Return only the fields of a rejection, from an update or anything else that has them."""
    return Rejection(
        code=update["code"],
        message=update["message"],
        event_id=update["event_id"],
        source=update["source"],
    )
