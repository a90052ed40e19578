"""What the events of a batch leave for its later stages to do. None of this is stored."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from stream.planning.model.rows import Stint


class Doubt(NamedTuple):
    """A task whose assumed progress is to be worked out again, after news of the past."""

    task: int
    floor: int  # its work may move as early as this
    order: int  # by when its work used to be done; tasks are revised in this order
    taken_back: tuple[Stint, ...] | None = None  # None while its links have yet to be checked


@dataclass(slots=True)
class BatchNotes:
    """The stage that acts on a note also clears it, so all are empty between batches."""

    # For `assumed.revision`, which runs after each event that leaves one of these.
    doubts: list[Doubt] = field(default_factory=list)
    freed_roles: dict[int, int] = field(default_factory=dict)  # role: when it may be free from

    # For replanning.
    revised_roles: set[int] = field(default_factory=set)  # their hours, pace or size changed
    removed_roles: list[int] = field(default_factory=list)  # their rows are yet to be freed
    dirty_bags: set[str] = field(default_factory=set)  # their tasks' roles are to be checked
    revised_deadlines: list[int] = field(default_factory=list)  # items: see `deadline_drift`
    early_work: Counter[int] = field(default_factory=Counter)  # by role: see `initial.place_early`

    # For the output, which cannot read the ids of removed things from the tables.
    removed_tasks: list[str] = field(default_factory=list)
    removed_deliverables: list[str] = field(default_factory=list)
    removed_at_risk: dict[str, int] = field(default_factory=dict)  # each with its deadline
    removed_requests: list[str] = field(default_factory=list)
