"""What subscribers hear of options, requests and routes, besides the slots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.planning.model.nodes import TASK, Node
from stream.planning.model.plan import Plan
from stream.planning.output.assignment_summary import assignment
from stream.planning.output.request_updates import Admissions, listing
from stream.planning.output.route_summary import RouteSummary
from stream.planning.replan.ladder import Outcome
from stream.storage.table import Indices
from stream.wire.updates import Assignment, Requests, Routes, no_assignment, no_routes

_Body = dict[str, Any]


class UnscheduledCount:
    """How many entries `unscheduled` has. Once counted, it follows the rows that batches touch."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._count = plan, 0
        self._listed: NDArray[np.bool_] | None = None  # by node

    def current(self) -> int:
        if self._listed is None:
            self._listed, self._count = np.zeros(len(self._plan.nodes.rows), np.bool_), 0
            self._recount(self._listed, self._plan.nodes.used())
        return self._count

    def note_batch(self) -> None:
        if self._listed is not None and len(self._listed) == len(self._plan.nodes.rows):
            self._recount(self._listed, self._plan.nodes.touched())
        else:
            self._listed = None

    def _recount(self, listed: NDArray[np.bool_], nodes: Indices) -> None:
        if len(nodes):
            flags = (self._plan.nodes.column(Node.kind)[nodes] == TASK) & self._plan.unscheduled(
                nodes
            )
            self._count += int(np.count_nonzero(flags) - np.count_nonzero(listed[nodes]))
            listed[nodes] = flags


class Summaries:
    def __init__(self, plan: Plan, scalars: dict[str, Any]) -> None:
        self._plan, self._admissions, self._routes = plan, Admissions(plan), RouteSummary(plan)
        self.assignment: Assignment = scalars.get("assignment") or no_assignment()
        self.routes: Routes = scalars.get("routes") or no_routes()
        self._unscheduled = UnscheduledCount(plan)
        self._admitted = tuple(scalars.get("admitted", (0.0, 0.0)))  # value and upper bound

    def scalars(self) -> dict[str, Any]:
        return {"assignment": self.assignment, "routes": self.routes, "admitted": self._admitted}

    @property
    def unscheduled(self) -> int:
        return self._unscheduled.current()

    def requests(self) -> Requests:
        return listing(self._plan, self._plan.requests.used().tolist())

    def take_changes(self, outcome: Outcome, *, clock: bool, settings: bool) -> list[_Body]:
        """The bodies of a batch's updates. It may have changed the clock, or the settings."""
        self._unscheduled.note_batch()
        bodies = self._admissions.take_changes(self._admitted, everywhere=settings)
        for body in bodies:
            self._admitted = body["value"], body["upper_bound"]
        assigned = assignment(self._plan, self.assignment, outcome.solution)
        if assigned != self.assignment:
            bodies.append({"type": "assignment.updated", **assigned})
        routes = self._routes.after_batch(self.routes, outcome.ordered, clock_moved=clock)
        if routes != self.routes:
            bodies.append({"type": "routes.updated", **routes})
        self.assignment, self.routes = assigned, routes
        return bodies

    def for_new_subscriber(self) -> list[_Body]:
        """The bodies that tell of all that there is."""
        totals, requests = self._plan.totals[0], self.requests()
        told: list[tuple[int, str, Any]] = [
            (len(self._plan.requests.used()), "requests", {"removed": [], **requests}),
            (totals.mode_sets, "assignment", self.assignment),
            (totals.routes, "routes", self.routes),
        ]
        return [{"type": f"{kind}.updated", **body} for count, kind, body in told if count]
