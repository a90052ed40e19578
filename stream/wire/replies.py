"""What the answers to a question look like. They are plain dictionaries, like updates."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from stream.wire.events import LinkKind
from stream.wire.updates import (
    Admitted,
    Deadline,
    DeliverableEnd,
    Obstacle,
    Pair,
    Rejection,
    Slot,
    Unscheduled,
)

Wait = Literal[
    "dependency",
    "sequence",
    "contents",
    "role",
    "release",
    "role_start",
    "fixed_start",
    "now",
    "began",
    "under_way",
    "drift",
    "done",
]


class AsOf(TypedDict):
    workspace: str
    seq: int
    generation: str
    now: str


class Answer(AsOf):
    timezone: str  # the workspace's, to show times in


class Cause(TypedDict):
    """Why one item is where it is. The next cause in a chain is that of its `on`."""

    item: str
    role: str | None
    start: str | None
    end: str | None
    cause: Wait | Obstacle
    on: NotRequired[str]
    until: NotRequired[str]
    needs: NotRequired[list[str]]  # the roles that it holds beside its own
    resource: NotRequired[str]  # the shared role that was full, is too small, or starts or ends
    units: NotRequired[float]  # how many the item takes of that role
    capacity: NotRequired[float]  # and how many that role has
    held_by: NotRequired[list[str]]  # the tasks that filled it
    kind: NotRequired[LinkKind]
    lag_seconds: NotRequired[int]
    elapsed: NotRequired[bool]
    through: NotRequired[str]  # the deliverable that has the dependency or release, if not the item
    closed: NotRequired[list[str]]  # from and until when it then waits for working hours
    interrupted_by: NotRequired[list[str]]
    days_off: NotRequired[list[list[str]]]  # within its slot: the first and last date of each run
    absences: NotRequired[list[str]]  # the ids of the absences that hold it up
    left_seconds: NotRequired[int]  # of working time, if it has begun
    overrun: NotRequired[bool]
    assumed: NotRequired[bool]  # the time in `until` at which it began or finished is assumed


class Need(TypedDict):
    role: str
    units: float


class Offer(TypedDict):
    """One of a task's options."""

    roles: list[str]
    work_seconds: int
    chosen: bool
    units: NotRequired[float]  # if that is not 1
    needs: NotRequired[list[Need]]
    load_seconds: NotRequired[int]  # in an explanation: its roles' largest load, without the task
    taken_by: NotRequired[list[str]]  # the tasks of the same bag that are on those roles


class WindowVerdict(TypedDict):
    """What came of one of a request's windows."""

    role: str
    earliest: str | None
    latest: str | None
    value: float
    verdict: Literal["admitted", "not_needed", "outbid", "no_free_time", "too_short", "passed"]
    taken_by: list[str]  # the requests that are admitted within it


class Advice(TypedDict):
    """What the objective `lateness` would do for the deadlines that are at risk."""

    event: dict[str, str]  # the one that switches to it
    needs_search: bool  # this is the outcome after a brief search, not of the switch alone
    on_time: list[str]  # the items that are at risk now, and would not be
    newly_at_risk: list[str]  # the items that meet their deadlines now, and would not
    weighted_late_seconds: int
    text: str


class Explanation(Answer):
    item: str
    end: str | None
    deadline: str | None
    weight: float | None  # of the deadline; None for a request
    text: str
    causes: list[Cause]
    critical_chain: list[str]
    confirmed: bool  # each task of the critical chain was tried
    critical_path: list[str]
    earliest_end: str | None
    ratio: float | None
    latest_end: str | None
    slack_seconds: int | None
    late_seconds: int | None  # how long after its deadline it ends, or finished
    incomplete: bool  # some task has no time at all, which slack and "the last task" leave out
    truncated: bool
    provisional: NotRequired[bool]
    possible_start: NotRequired[str]  # if the item is an appointment that cannot be kept
    options: NotRequired[list[Offer]]
    route: NotRequired[str]  # the route that the item is, or is a step of
    windows: NotRequired[list[WindowVerdict]]  # if the item is a request
    advice: NotRequired[Advice]  # if the item is late, and would be on time under `lateness`


class Shift(TypedDict):
    previous_end: str | None
    shift_seconds: int | None  # None unless it has an end both before and after


class MovedTask(Slot, Shift):
    pass


class MovedDeliverable(DeliverableEnd, Shift):
    pass


class Recovery(Deadline):
    missed: bool


class WhatIf(Answer):
    rejected: list[Rejection]
    moved: list[MovedTask]
    deliverables: list[MovedDeliverable]
    unscheduled: list[Unscheduled]
    removed: list[str]
    removed_deliverables: list[str]
    at_risk: list[Deadline]
    recovered: list[Recovery]
    missed: list[Deadline]  # of items that would turn out to have been finished late
    admitted: list[Admitted]
    declined: list[str]
    removed_pairs: list[Pair]
    added_pairs: list[Pair]
    counts: dict[str, int]  # the full length of each list
    makespan_seconds: int
    makespan_shift_seconds: int  # not negative if a task would lose its time
    weighted_late_seconds: int
    weighted_late_shift_seconds: int  # likewise not negative if a task would lose its time
    incomplete: bool


class Dates(TypedDict):
    planned: str | None
    p50: str | None  # None if it is unscheduled in too many runs, or has nothing left to do
    p80: str | None
    p95: str | None
    optimistic: NotRequired[bool]  # it waits for an overrun that is allowed no more time


class ItemDates(Dates):
    item: str
    deadline: str | None
    chance: float | None  # the probability of meeting the deadline


class AppointmentChance(TypedDict):
    task: str
    fixed_start: str
    chance: float  # the probability that it can be kept


class Forecast(Answer):
    distribution: Literal["triangular"]
    runs: int
    seed: int
    uncertain_tasks: int
    overrun_tasks: int  # those with no `work_high` left to draw from, which count as over now
    assumed_tasks: int  # those that are assumed to be done, and so count as certain
    finish: Dates  # of the last task
    incomplete: bool  # `finish` leaves out tasks that have no time at all
    items: list[ItemDates]
    appointments: list[AppointmentChance]  # those to come, the least likely first
    count: int  # of items, also those past the limit


class BaselineEntry(TypedDict):
    item: str
    start: str | None  # None if it is unscheduled, or finished at an unknown time
    end: str | None
    work_seconds: int


class ItemVariance(BaselineEntry):
    baseline_start: str | None
    baseline_end: str | None
    baseline_work_seconds: int
    start_shift_seconds: int | None  # None unless it has a start both then and now
    end_shift_seconds: int | None
    work_shift_seconds: int
    start_is_inferred: NotRequired[bool]  # no report has named the `start`


class Variance(Answer):
    baseline: str
    taken: str
    finish: str | None  # the last end of any item
    baseline_finish: str | None
    finish_shift_seconds: int | None  # None if it is `incomplete`
    incomplete: bool
    items: list[ItemVariance]
    added: list[BaselineEntry]
    removed: list[BaselineEntry]
    counts: dict[str, int]  # the full length of each list
