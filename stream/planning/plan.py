"""The owner of a plan's tables and ids."""

import math

import numpy as np

from stream import calendars
from stream.errors import RejectedError
from stream.graph.labels import Ids, Labels
from stream.graph.table import Table
from stream.planning import model
from stream.planning.almanac import Almanac
from stream.planning.bounds import HORIZON, MOST_NODES, NEVER, PAST
from stream.planning.model import Arrays, Link, Node, Role, Segment, Totals


class Plan:
    def __init__(self) -> None:
        self.nodes = Table(Node)
        self.links = Table(Link)
        self.roles = Table(Role)
        self.segments = Table(Segment)
        self.totals = Table(Totals)
        self.item_ids = Ids()
        self.role_ids = Ids()
        self.names = Labels()  # by node, also for roles
        self.calendars = Labels()  # by role, as `calendars.stored` writes them
        self.shared_calendar = "", "UTC"  # the workspace's, and its time zone
        self.almanac: Almanac | None = None  # laid out when it is needed
        self.open_role(0)

        # Noted by the events of a batch, and used up at its end.
        self.revised_roles: set[int] = set()
        self.removed_roles: list[int] = []
        self.removed_tasks: list[str] = []
        self.removed_deliverables: list[str] = []
        self.removed_at_risk: dict[str, int] = {}  # with their deadlines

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
    def now(self) -> int:
        return self.totals[0].now

    def copy_schedule_from(self, other: "Plan") -> None:
        """Become a copy without ids, to reschedule. Links and calendars are shared: change none."""
        self.nodes.copy_from(other.nodes)
        self.roles.copy_from(other.roles)
        self.segments.copy_from(other.segments)
        self.totals.copy_from(other.totals)
        self.links, self.almanac = other.links, other.current_almanac()

    def hours_of(self, role: int) -> calendars.Hours | None:
        if self.roles[role].even:
            return None
        return calendars.resolve(self.calendars[role], *self.shared_calendar)

    def calendar_facts(self) -> object:
        """All that the almanac depends on, to compare."""
        return self.shared_calendar, self.calendars.texts[:], self.roles.column("even").tobytes()

    def note_hours(self, role: int) -> None:
        """Take account of a change to one role's calendar."""
        if self.almanac and role < self.almanac.roles and not self.almanac.cluttered:
            self.almanac.assign(role, self.hours_of(role))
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
        self.item_ids[index] = self.names[index] = ""

    def open_role(self, index: int) -> None:
        role = self.roles[index]
        role.start, role.end = PAST, HORIZON
        role.speed, role.hours_per_week = 1.0, 168.0
        role.pace_above = role.pace_below = 1

    def current_almanac(self) -> Almanac:
        if self.almanac is None or self.almanac.roles < len(self.roles.rows):
            almanac = Almanac(len(self.roles.rows))
            almanac.assign(np.flatnonzero(~self.roles.column("even")), self.hours_of(0))
            for role, own in enumerate(self.calendars.texts):
                if own:
                    almanac.assign(role, self.hours_of(role))
            almanac.needed, self.almanac = almanac.size, almanac
        return self.almanac
