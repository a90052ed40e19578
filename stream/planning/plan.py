"""The owner of a plan's tables and ids."""

import math

from stream.graph.adjacency import Arc
from stream.graph.labels import Ids, Labels
from stream.graph.table import Table
from stream.planning import model
from stream.planning.model import NEVER, PAST, Arrays, Node, Role, Segment, Totals


class Plan:
    def __init__(self) -> None:
        self.nodes = Table(Node)
        self.links = Table(Arc)
        self.roles = Table(Role)
        self.segments = Table(Segment)
        self.totals = Table(Totals)
        self.item_ids = Ids()
        self.role_ids = Ids()
        self.names = Labels()  # by node, also for roles
        self.open_role(0)

        # Noted by the events of a batch, and used up at its end.
        self.revised_roles: set[int] = set()
        self.removed_roles: list[int] = []
        self.removed_tasks: list[str] = []
        self.removed_deliverables: list[str] = []

    @property
    def arrays(self) -> Arrays:
        """Good until a table grows."""
        return Arrays(
            self.nodes.rows, self.links.rows, self.roles.rows, self.segments.rows, self.totals.rows
        )

    @property
    def now(self) -> int:
        return self.totals[0].now

    def next_serial(self) -> int:
        totals = self.totals[0]
        totals.serial = serial = totals.serial + 1
        return serial

    def add_node(self, kind: int) -> int:
        """A node that has no links, comes last in every order, and is its own component."""
        index, serial = self.nodes.allocate(), self.next_serial()
        node = self.nodes[index]
        node.kind, node.edited = kind, True
        node.serial = node.label = serial
        node.order = serial * model.RANK_SPACING
        node.rank = model.FIRST_NEW_RANK + serial * model.RANK_SPACING
        node.release, node.deadline = PAST, NEVER
        node.leader = node.ring = index
        node.size = 1
        if kind != model.TASK:
            node.priority = -math.inf
        return index

    def retire_node(self, index: int) -> None:
        """The row is freed when its component is next split."""
        node = self.nodes[index]
        node.kind = model.GONE
        node.edited = node.loose = True
        self.item_ids[index] = self.names[index] = ""

    def open_role(self, index: int) -> None:
        role = self.roles[index]
        role.start, role.end = PAST, model.HORIZON
        role.speed, role.hours_per_week = 1.0, 168.0
        role.pace_above = role.pace_below = 1
