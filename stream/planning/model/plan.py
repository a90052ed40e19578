"""The owner of a plan's tables and ids."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.graph.union_find import members_of, roots_of
from stream.planning.model import rows as model
from stream.planning.model.option_rows import Catalogue, Choice, Option
from stream.planning.model.request_rows import Book, Request, Window
from stream.planning.model.rows import (
    Absence,
    Arrays,
    Baseline,
    BaselinePage,
    Link,
    Node,
    Role,
    Route,
    Segment,
    Totals,
    WorkPeriod,
)
from stream.planning.worktime.calendar_index import Almanac
from stream.planning.worktime.limits import HORIZON, MOST_NODES, NEVER, PAST
from stream.storage.labels import Groups, Ids, Labels
from stream.storage.table import Indices, Table
from stream.wire import calendars
from stream.wire.errors import RejectedError, quoted


class Stint(NamedTuple):
    """The role and the times of some work on a task."""

    role: int
    start: int
    end: int


class Doubt(NamedTuple):
    """A task whose assumed progress is to be worked out again, after news of the past."""

    task: int
    floor: int  # its work may move as early as this
    order: int  # tasks take their turns by this: when their work used to end
    taken_back: tuple[Stint, ...] | None = None  # None while its links have yet to be checked


class Plan:
    def __init__(self) -> None:
        self.nodes = Table(Node)
        self.links = Table(Link)
        self.roles = Table(Role)
        self.segments = Table(Segment)
        self.totals = Table(Totals)
        self.choices = Table(Choice)
        self.options = Table(Option)
        self.requests = Table(Request)
        self.windows = Table(Window)
        self.routes = Table(Route)
        self.absences = Table(Absence)
        self.periods = Table(WorkPeriod)
        self.baselines = Table(Baseline)
        self.baseline_pages = Table(BaselinePage)
        self.absence_ids = Ids()
        self.baseline_ids = Ids()
        self.baseline_texts = Labels()  # by page
        self.item_ids = Ids()
        self.role_ids = Ids()
        self.request_ids = Ids()
        self.former_roles = Labels()  # by request
        self.route_ids = Ids()
        self.bags = Groups()  # by node
        self.names = Labels()  # by node, also for roles
        self.calendars = Labels()  # by role, as `calendars.stored` writes them
        self.shared_calendar = "", "UTC"  # the workspace's, and its time zone
        self.almanac: Almanac | None = None  # laid out when it is needed
        self._outdated_hours: set[int] = set()  # the roles that it has yet to be told about
        self.open_role(0)

        # Noted by the events of a batch, and used up at its end.
        self.revised_roles: set[int] = set()
        self.removed_roles: list[int] = []
        self.removed_tasks: list[str] = []
        self.removed_deliverables: list[str] = []
        self.removed_at_risk: dict[str, int] = {}  # with their deadlines
        self.removed_requests: list[str] = []
        self.doubts: list[Doubt] = []  # used up after each event
        self.freed_roles: dict[int, int] = {}  # likewise; each with when it may have been free from
        self.stirred_bags: set[str] = set()
        self.promised = Counter[int]()  # by role: work that was placed before the batch's end

    @property
    def arrays(self) -> Arrays:
        """Good until a table grows or a calendar changes."""
        return Arrays(
            self.nodes.rows,
            self.links.rows,
            self.roles.rows,
            self.segments.rows,
            self.totals.rows,
            self.current_almanac().rows,
        )

    @property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.choices.rows, self.options.rows)

    @property
    def book(self) -> Book:
        return Book(self.requests.rows, self.windows.rows)

    @property
    def now(self) -> int:
        return self.totals[0].now

    def copy_schedule_from(self, other: "Plan") -> None:
        """Become a copy without ids, to reschedule. Links, options and calendars are shared."""
        self.nodes.copy_from(other.nodes)
        self.roles.copy_from(other.roles)
        self.segments.copy_from(other.segments)
        self.totals.copy_from(other.totals)
        self.links, self.almanac = other.links, other.current_almanac()
        self.choices, self.options = other.choices, other.options

    def find_role(self, name: str) -> int:
        if not (index := self.role_ids.find(name)):
            raise RejectedError(
                "unknown_role", f"there is no role {quoted(name)}: create it with role.set first"
            )
        return index

    def parts(self, index: int) -> list[int]:
        """A node and, if it is a task that several roles do, its shares."""
        found = [index]
        while (share := self.nodes[found[-1]].next_share) and not self.nodes[index].whole:
            found.append(share)
        return found

    def start_assuming(self) -> None:
        """Note that the progress of some task may be assumed from now on."""
        if not (totals := self.totals[0]).has_assumed:
            totals.has_assumed, totals.assuming_since = True, self.now

    def assumes_progress(self, node: Node) -> bool:
        """`model.assumes_progress`, for Python to call."""
        by_default = node.assumed == model.BY_DEFAULT and self.totals[0].assumes
        return node.assumed == model.YES or by_default

    def displaced(self, tasks: Indices) -> NDArray[np.bool_]:
        """Which of these tasks are appointments that cannot be kept."""
        column = self.nodes.column
        found: NDArray[np.bool_] = column("fixed")[tasks] & (column("trouble")[tasks] != 0)
        return found

    def unscheduled(self, tasks: Indices) -> NDArray[np.bool_]:
        """Which of these tasks have no slot: they are displaced, or have no time at all."""
        found: NDArray[np.bool_] = self.displaced(tasks) | (
            self.nodes.column("end")[tasks] == NEVER
        )
        return found

    def roots_around(self, around: Indices) -> Indices:
        """Of these nodes' components. Rows that have been freed are passed over."""
        return np.unique(roots_of(self.nodes.rows, around[self.nodes.column("size")[around] > 0]))

    def members_around(self, around: Indices) -> Indices:
        return members_of(self.nodes.rows, self.roots_around(around))

    def put_in_bag(self, index: int, bag: str) -> None:
        self.stir_bag(index)
        node, self.bags[index] = self.nodes[index], bag
        node.bagged, node.barred = bool(bag), node.barred and bool(bag)
        self.stir_bag(index)

    def stir_bag(self, index: int) -> None:
        """Have the roles within a task's bag checked, at the end of the batch."""
        if bag := self.bags[index]:
            self.stirred_bags.add(bag)
            self.totals[0].reloaded = True

    def hours_of(self, role: int) -> calendars.Hours | None:
        if self.roles[role].even:
            return None
        return calendars.resolve(self.calendars[role], *self.shared_calendar)

    def absences_of(self, role: int) -> calendars.Spans:
        """The times at which one role is absent. For role 0, those at which everybody is."""
        rows = self.absences.used()
        rows = rows[self.absences.column("role")[rows] == role]
        starts, ends = (self.absences.column(side)[rows].tolist() for side in ("start", "end"))
        return calendars.merged(zip(starts, ends, strict=True))

    def calendar_facts(self) -> object:
        """All that the almanac depends on, to compare."""
        even, absences = self.roles.column("even"), self.absences.read(self.absences.used())
        return self.shared_calendar, self.calendars.texts[:], even.tobytes(), absences

    def note_hours(self, role: int) -> None:
        """Take account of a change to one role's calendar or absences; with 0, to everybody's."""
        if self.almanac and 0 < role < self.almanac.roles and not self.almanac.cluttered:
            self._outdated_hours.add(role)
        else:
            self.almanac = None

    def next_serial(self) -> int:
        totals = self.totals[0]
        totals.serial = serial = totals.serial + 1
        return serial

    def require_room(self) -> None:
        """Before an event changes anything, if it adds a role, a task or a deliverable."""
        if self.nodes[0].free > MOST_NODES:
            raise RejectedError(
                "too_large",
                f"a workspace holds {MOST_NODES:,} tasks and roles, where a deliverable counts "
                "for three: remove tasks that are done, or use several workspaces",
            )

    def add_node(self, kind: int) -> int:
        """A node that has no links, comes last in every order, and is its own component."""
        index, serial = self.nodes.allocate(), self.next_serial()
        node = self.nodes[index]
        node.kind, node.edited = kind, True
        node.serial = node.label = serial
        node.order = serial * model.RANK_SPACING
        node.rank = model.FIRST_NEW_RANK + serial * model.RANK_SPACING
        node.release, node.deadline = PAST, NEVER
        node.work_low = node.work_high = model.NOT_GIVEN
        node.since, node.created, node.basis = self.now, self.now, model.UNREPORTED
        node.leader = node.ring = index
        node.size = 1
        if kind != model.TASK:
            node.priority = -math.inf
        return index

    def retire_node(self, index: int) -> None:
        """The row is freed when its component is next split."""
        node = self.nodes[index]
        if node.at_risk:
            self.removed_at_risk[self.item_ids[index]] = node.deadline
        node.kind, node.at_risk = model.GONE, False
        node.edited = node.loose = True
        node.route = node.whole = node.next_share = 0
        if node.bagged:
            self.put_in_bag(index, "")
        self.item_ids[index] = self.names[index] = ""

    def open_role(self, index: int) -> None:
        role = self.roles[index]
        role.start, role.end = PAST, HORIZON
        role.speed, role.hours_per_week = 1.0, 168.0
        role.pace_above = role.pace_below = 1

    def current_almanac(self) -> Almanac:
        if self.almanac is None or self.almanac.roles < len(self.roles.rows):
            self.almanac = almanac = Almanac(len(self.roles.rows))
            even, everybody = self.roles.column("even"), self.absences_of(0)
            almanac.assign(np.flatnonzero(~even), self.hours_of(0), everybody)
            almanac.assign(np.flatnonzero(even), None, everybody)
            self._outdated_hours = {role for role, own in enumerate(self.calendars.texts) if own}
            self._outdated_hours |= set(self.absences.column("role").tolist()) - {0}
            self._lay_out_roles(almanac)
            almanac.needed = almanac.size
        elif self._outdated_hours:
            self._lay_out_roles(self.almanac)
        return self.almanac

    def _lay_out_roles(self, almanac: Almanac) -> None:
        everybody = self.absences_of(0)
        for role in sorted(self._outdated_hours):
            almanac.assign(role, self.hours_of(role), everybody, self.absences_of(role))
        self._outdated_hours.clear()
