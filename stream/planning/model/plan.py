"""`Plan`, which owns the tables and the ids of one workspace's plan."""

import math

import numpy as np
from numpy.typing import NDArray

from stream.graph.union_find import members_of, roots_of
from stream.planning.model.batch_notes import BatchNotes
from stream.planning.model.nodes import (
    BY_DEFAULT,
    DENSE_TABLES,
    FIRST_NEW_RANK,
    FORMER_NAMES,
    GONE,
    NOT_GIVEN,
    RANK_SPACING,
    SPARSE_TABLES,
    TASK,
    UNREPORTED,
    YES,
    Appointment,
    Bookkeeping,
    FullNode,
    Hierarchy,
    Inputs,
    Membership,
    Node,
    Penalty,
    Progress,
    Staffing,
)
from stream.planning.model.option_rows import ModeRole, ModeSet, OptionTables
from stream.planning.model.request_rows import Request, RequestTables, Window
from stream.planning.model.rows import (
    ONE_UNIT,
    Absence,
    Baseline,
    BaselinePage,
    Demand,
    Link,
    PlanArrays,
    Role,
    Route,
    Segment,
    Totals,
    WorkPeriod,
)
from stream.planning.worktime.calendar_index import CalendarIndex
from stream.planning.worktime.limits import HORIZON, MAX_NODES, NEVER, PAST
from stream.storage.labels import Groups, Ids, Labels
from stream.storage.table import Indices, Table
from stream.wire import calendars
from stream.wire.errors import RejectedError, quoted


def node_table() -> Table[FullNode]:
    return Table(FullNode, dense=DENSE_TABLES, sparse=SPARSE_TABLES, former_names=FORMER_NAMES)


class Plan:
    """The tables of a plan, the labels of their rows, and what is derived from its calendars."""

    def __init__(self) -> None:
        self.nodes = node_table()
        self.links = Table(Link)
        self.roles = Table(
            Role, former_names={"pace_above": "pace_numerator", "pace_below": "pace_denominator"}
        )
        self.demands = Table(Demand)
        self.segments = Table(Segment)
        self.totals = Table(
            Totals,
            former_names={"choices": "mode_sets", "reloaded": "loads_dirty", "improved": None},
        )
        self.mode_sets = Table(
            ModeSet, former_names={"least": "least_total", "soonest": "least_longest"}
        )
        self.mode_roles = Table(ModeRole, former_names={"head": "mode"})
        self.requests = Table(Request, former_names={"told": "reported", "worth": "admitted_value"})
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
        self.demand_keys = Ids()  # by list of demands: its contents, as text
        self.bags = Groups()  # by node
        self.names = Labels()  # by node, also for roles
        self.calendars = Labels()  # by role, as `calendars.stored` writes them
        self.capacity_changes = Labels()  # by role: see `assumed.occupancy`
        self.shared_calendar = "", "UTC"  # the workspace's, and its time zone
        self.calendar_index: CalendarIndex | None = None  # built when it is needed
        self._outdated_hours: set[int] = set()  # the roles for which that index is out of date
        self._new_demand_lists: list[int] = []  # the lists that it has no calendar for yet
        self.initialise_role(0)
        self.notes = BatchNotes()

    @property
    def arrays(self) -> PlanArrays:
        """The arrays that kernels take, valid until a table grows or a calendar changes."""
        return PlanArrays(
            self.nodes.rows,
            self.nodes.part(Inputs),
            self.nodes.part(Bookkeeping),
            self.nodes.part(Membership),
            self.nodes.part(Hierarchy),
            self.nodes.part(Progress),
            self.nodes.part(Appointment),
            self.nodes.part(Staffing),
            self.links.rows,
            self.roles.rows,
            self.demands.rows,
            self.segments.rows,
            self.totals.rows,
            self.current_calendar_index().rows,
        )

    @property
    def option_tables(self) -> OptionTables:
        return OptionTables(self.mode_sets.rows, self.mode_roles.rows)

    @property
    def request_tables(self) -> RequestTables:
        return RequestTables(self.requests.rows, self.windows.rows)

    @property
    def now(self) -> int:
        return self.totals[0].now

    def copy_schedule_from(self, other: "Plan") -> None:
        """Become a copy of another plan that can be rescheduled, but has no ids.

        The links, options, demands and calendars are not copied: both plans use the same ones.
        """
        self.nodes.copy_from(other.nodes)
        self.roles.copy_from(other.roles)
        self.segments.copy_from(other.segments)
        self.totals.copy_from(other.totals)
        self.links, self.calendar_index = other.links, other.current_calendar_index()
        self.demands = other.demands
        self.mode_sets, self.mode_roles = other.mode_sets, other.mode_roles

    def find_role(self, name: str) -> int:
        if not (index := self.role_ids.find(name)):
            raise RejectedError(
                "unknown_role", f"there is no role {quoted(name)}: create it with role.set first"
            )
        return index

    def parts(self, index: int) -> list[int]:
        """Return a node, followed by its sub-activities if it is a task that several roles do."""
        found = [index]
        while (part := self.nodes[found[-1]].next_part) and not self.nodes[index].main_task:
            found.append(part)
        return found

    def demand_list(self, first: int) -> tuple[tuple[int, int], ...]:
        """Return the role and the units of each entry in a list of demands."""
        found, demand = [], self.demands[first]
        while demand.role:
            found.append((demand.role, demand.units))
            demand = self.demands[demand.next]
        return tuple(found)

    def start_assuming(self) -> None:
        """Note that the progress of some task may be assumed from now on."""
        if not (totals := self.totals[0]).has_assumed:
            totals.has_assumed, totals.assuming_since = True, self.now

    def assumes_progress(self, node: FullNode) -> bool:
        """Tell whether a task's progress is assumed. Kernels use `rules.assumes_progress`."""
        by_default = node.assumed == BY_DEFAULT and self.totals[0].assumes
        return node.assumed == YES or by_default

    def displaced(self, tasks: Indices) -> NDArray[np.bool_]:
        """Tell which of these tasks are appointments that cannot be kept."""
        column = self.nodes.column
        found: NDArray[np.bool_] = column(Node.fixed)[tasks] & (
            column(Node.infeasibility)[tasks] != 0
        )
        return found

    def unscheduled(self, tasks: Indices) -> NDArray[np.bool_]:
        """Tell which of these tasks have no slot: they are displaced, or have no time at all."""
        found: NDArray[np.bool_] = self.displaced(tasks) | (
            self.nodes.column(Node.end)[tasks] == NEVER
        )
        return found

    def weights(self, items: Indices) -> NDArray[np.float64]:
        """Return the weights of these items' deadlines."""
        column = self.nodes.column
        return np.where(column(Penalty.weighted)[items], column(Penalty.weight)[items], 1.0)

    def by_rank(self, among: Indices) -> Indices:
        """Return these nodes in the order of their ranks."""
        ranks, serials = self.nodes.column(Node.rank), self.nodes.column(Inputs.serial)
        found: Indices = among[np.lexsort((serials[among], ranks[among]))]
        return found

    def roots_around(self, around: Indices) -> Indices:
        """Return the roots of these nodes' components, skipping rows that have been freed."""
        in_use = around[self.nodes.column(Membership.size)[around] > 0]
        return np.unique(roots_of(self.nodes.part(Membership), in_use))

    def members_around(self, around: Indices) -> Indices:
        """Return all the nodes in these nodes' components."""
        return members_of(self.nodes.part(Membership), self.roots_around(around))

    def put_in_bag(self, index: int, bag: str) -> None:
        self.mark_bag_dirty(index)
        self.bags[index] = bag
        node = self.nodes[index]
        node.bagged = bool(bag)
        node.excluded_by_bag = node.excluded_by_bag and bool(bag)
        self.mark_bag_dirty(index)

    def mark_bag_dirty(self, index: int) -> None:
        """Have the roles of the tasks in this task's bag checked at the end of the batch."""
        if bag := self.bags[index]:
            self.notes.dirty_bags.add(bag)
            self.totals[0].loads_dirty = True

    def hours_of(self, role: int) -> calendars.Hours | None:
        """Return a role's calendar, or None if it works round the clock."""
        if self.roles[role].even:
            return None
        return calendars.resolve(self.calendars[role], *self.shared_calendar)

    def absences_of(self, role: int) -> calendars.Spans:
        """Return when a whole role is absent, or for role 0, when everybody is."""
        rows = self.absences.used()
        rows = rows[self.absences.column(Absence.role)[rows] == role]
        rows = rows[self.absences.column(Absence.units)[rows] == 0]
        starts, ends = (
            self.absences.column(side)[rows].tolist() for side in (Absence.start, Absence.end)
        )
        return calendars.merged(zip(starts, ends, strict=True))

    def calendar_facts(self) -> object:
        """Return everything that the calendar index depends on, as a value that can be compared."""
        even, absences = self.roles.column(Role.even), self.absences.read(self.absences.used())
        texts = self.calendars.texts[:], self.demand_keys.texts[:]
        return self.shared_calendar, texts, even.tobytes(), absences

    def note_hours(self, role: int) -> None:
        """Note a change to one role's calendar or absences, or for role 0, to everybody's.

        The calendar index is updated for that role if it can be, and is otherwise built again.
        """
        if (
            self.calendar_index
            and 0 < role < self.calendar_index.roles
            and not self.calendar_index.cluttered
        ):
            self._outdated_hours.add(role)
        else:
            self.calendar_index = None

    def revise_role(self, role: int) -> None:
        """Have the tasks that hold a role, or could, planned again after a change to that role."""
        totals = self.totals[0]
        may_matter = totals.mode_sets or totals.demand_lists or totals.partial_absences
        if may_matter or not role or self.roles[role].unfinished:
            self.notes.revised_roles.add(role)

    def note_demand_list(self, first: int) -> None:
        """Note a new list of demands, whose roles' common hours the calendar index is to have."""
        self._new_demand_lists.append(first)

    def next_serial(self) -> int:
        totals = self.totals[0]
        totals.serial = serial = totals.serial + 1
        return serial

    def require_room(self) -> None:
        """Reject an event that would add a role, a task or a deliverable to a full workspace.

        Call this before the event changes anything.
        """
        if self.nodes[0].free > MAX_NODES:
            raise RejectedError(
                "too_large",
                f"a workspace holds {MAX_NODES:,} tasks and roles, where a deliverable counts "
                "for three: remove tasks that are done, or use several workspaces",
            )

    def add_node(self, kind: int) -> int:
        """Add a node that has no links, comes last in every order, and is its own component."""
        index, serial = self.nodes.allocate(), self.next_serial()
        node = self.nodes[index]
        node.row, node.kind, node.dirty = index, kind, True
        node.serial = node.label = serial
        node.order = serial * RANK_SPACING
        node.rank = FIRST_NEW_RANK + serial * RANK_SPACING
        node.release, node.deadline = PAST, NEVER
        node.work_low = node.work_high = NOT_GIVEN
        node.since = node.created = self.now
        node.basis = UNREPORTED
        node.leader = node.ring = index
        node.size = 1
        if kind != TASK:
            node.priority = -math.inf
        return index

    def retire_node(self, index: int) -> None:
        """Mark a node as removed. Its row is freed when its component is next split."""
        node = self.nodes[index]
        if node.at_risk:
            self.notes.removed_at_risk[self.item_ids[index]] = node.deadline
        node.kind, node.at_risk = GONE, False
        node.dirty = node.may_split = True
        if node.route:
            self.routes.touch(node.route)
        node.route = node.main_task = node.next_part = 0
        node.weight, node.weighted = 0.0, False
        if node.bagged:
            self.put_in_bag(index, "")
        self.item_ids[index] = self.names[index] = ""

    def initialise_role(self, index: int) -> None:
        """Give a new role its defaults: it is one unit, at normal speed, with no start or end."""
        role = self.roles[index]
        role.start, role.end = PAST, HORIZON
        role.speed, role.hours_per_week = 1.0, 168.0
        role.pace_numerator = role.pace_denominator = 1
        role.capacity = ONE_UNIT

    def current_calendar_index(self) -> CalendarIndex:
        """Return the calendar index, after building it or updating the roles that have changed."""
        roots = len(self.roles.rows), len(self.demands.rows)
        if self.calendar_index is None or self.calendar_index.roots != roots:
            self.calendar_index = calendar_index = CalendarIndex(*roots)
            even, everybody = self.roles.column(Role.even), self.absences_of(0)
            calendar_index.assign(np.flatnonzero(~even), self.hours_of(0), everybody)
            calendar_index.assign(np.flatnonzero(even), None, everybody)
            self._outdated_hours = {role for role, own in enumerate(self.calendars.texts) if own}
            self._outdated_hours |= set(self.absences.column(Absence.role).tolist()) - {0}
            self._lay_out_roles(calendar_index)
            self._lay_out_demand_lists(calendar_index, self.demands.used())
            calendar_index.needed = calendar_index.size
        elif self._outdated_hours or self._new_demand_lists:
            rows = np.array(self._new_demand_lists, np.int64)
            if self._outdated_hours and self.totals[0].demand_lists:
                is_outdated = np.isin(self.demands.column(Demand.role), list(self._outdated_hours))
                rows = np.append(rows, np.flatnonzero(is_outdated))
            self._lay_out_roles(self.calendar_index)
            self._lay_out_demand_lists(self.calendar_index, rows)
        return self.calendar_index

    def _lay_out_roles(self, calendar_index: CalendarIndex) -> None:
        everybody = self.absences_of(0)
        for role in sorted(self._outdated_hours):
            calendar_index.assign(role, self.hours_of(role), everybody, self.absences_of(role))
        self._outdated_hours.clear()

    def _lay_out_demand_lists(self, calendar_index: CalendarIndex, rows: Indices) -> None:
        """Give the lists that these rows are in the hours at which all their roles are open."""
        self._new_demand_lists.clear()
        lists_by_roles: dict[frozenset[int], list[int]] = {}
        for first in set(self.demands.column(Demand.first)[rows].tolist()) - {0}:
            roles = frozenset(role for role, _ in self.demand_list(first))
            lists_by_roles.setdefault(roles, []).append(first)
        for roles, lists in lists_by_roles.items():
            calendar_index.assign_common_hours(np.array(lists), roles)
