"""The last stage of a batch: it writes what has changed in the plan as the bodies of updates."""

from typing import Any, NamedTuple

from stream.planning.model.plan import Plan
from stream.planning.output import request_updates, schedule_diff
from stream.planning.output.assignment_summary import assignment
from stream.planning.output.deadlines import Deadlines
from stream.planning.output.route_summary import RouteSummary
from stream.planning.output.unscheduled_count import UnscheduledCount
from stream.planning.replan.records import Replanning
from stream.wire.updates import (
    Assignment,
    Drift,
    Requests,
    Routes,
    no_assignment,
    no_drift,
    no_routes,
)

Body = dict[str, Any]  # an update without the fields that all updates share


class _BatchStart(NamedTuple):
    now: int
    components: int  # how many there were
    serial: int  # subscribers have never heard of a component with a higher label


class Reporter:
    """Remembers the summaries that subscribers last heard, so that it reports only changes."""

    def __init__(self, plan: Plan, stored: dict[str, Any]) -> None:
        """`stored` has the summaries that were saved, and is empty for a new plan."""
        self._plan = plan
        self.drift: Drift = stored.get("drift") or no_drift()
        self.assignment: Assignment = stored.get("assignment") or no_assignment()
        self.routes: Routes = stored.get("routes") or no_routes()
        self._request_sums = tuple(stored.get("admitted", (0.0, 0.0)))  # value and upper bound
        self._reported_lateness: int = stored.get("weighted_late_seconds", 0)
        self._route_summary = RouteSummary(plan)
        self._unscheduled = UnscheduledCount(plan)
        self._deadlines: Deadlines | None = None  # made when needed, since it reads every node
        self._start = _BatchStart(0, 0, 0)

    def scalars(self) -> dict[str, Any]:
        """What has to be stored beside the tables."""
        return {
            "drift": self.drift,
            "assignment": self.assignment,
            "routes": self.routes,
            "admitted": self._request_sums,
            "weighted_late_seconds": self._reported_lateness,
        }

    @property
    def unscheduled(self) -> int:
        """How many tasks have no slot."""
        return self._unscheduled.current()

    @property
    def weighted_late_seconds(self) -> int:
        return self._current_deadlines().lateness.seconds

    def requests(self) -> Requests:
        return request_updates.listing(self._plan, self._plan.requests.used().tolist())

    def begin_batch(self) -> None:
        totals = self._plan.totals[0]
        self._start = _BatchStart(totals.now, totals.components, totals.serial)
        self._current_deadlines()  # it must first see the plan as it was before the edits

    def plan_updates(self, replanning: Replanning, *, has_other_updates: bool) -> list[Body]:
        """What the batch has changed in the schedule, in deadlines and in the summaries.

        A batch that moves the clock always gives an update, so that subscribers learn the time. So
        does one that changes the weighted lateness.
        """
        clock_moved = self._plan.now != self._start.now
        self._unscheduled.note_batch()
        deadline_updates = self._current_deadlines().take_changes()
        lateness_changed = self.weighted_late_seconds != self._reported_lateness
        self._reported_lateness = self.weighted_late_seconds
        must_carry_time = clock_moved and not has_other_updates
        must_carry_lateness = lateness_changed and not deadline_updates
        return [
            *self._schedule_updates(replanning, always=must_carry_time or must_carry_lateness),
            *deadline_updates,
            *self._request_updates(),
            *self._assignment_updates(replanning),
            *self._route_updates(replanning, clock_moved=clock_moved),
        ]

    def component_updates(self, replanning: Replanning) -> list[Body]:
        newest, count = self._start.serial, self._plan.totals[0].components
        merged = [
            {"component": lost, "into": kept} for lost, kept in replanning.merged if lost <= newest
        ]
        split = [
            {"component": part, "out_of": whole}
            for part, whole in replanning.split
            if whole <= newest
        ]
        if not (merged or split or count != self._start.components):
            return []
        return [{"type": "components.updated", "count": count, "merged": merged, "split": split}]

    def for_new_subscriber(self) -> list[Body]:
        """The updates that tell of every deadline at risk, every request and every summary."""
        plan, bodies = self._plan, self._current_deadlines().at_risk()
        if len(plan.requests.used()):
            bodies.append({"type": "requests.updated", "removed": [], **self.requests()})
        if plan.totals[0].mode_sets:
            bodies.append({"type": "assignment.updated", **self.assignment})
        if plan.totals[0].routes:
            bodies.append({"type": "routes.updated", **self.routes})
        return bodies

    def _current_deadlines(self) -> Deadlines:
        self._deadlines = self._deadlines or Deadlines(self._plan)
        return self._deadlines

    def _schedule_updates(self, replanning: Replanning, *, always: bool) -> list[Body]:
        """One update for each full reschedule, and one for the repair if that has news."""
        steps, drift = replanning.steps, replanning.drift
        changes = schedule_diff.take_changes(self._plan, steps)
        bodies = [
            {"type": "schedule.updated", "scope": step.scope, "reason": step.reason}
            | ({"kept": step.kept} if step.kept else {})
            | lists
            | {"drift": drift, "weighted_late_seconds": self._reported_lateness}
            for step, lists in zip(steps, changes, strict=True)
        ]
        # The last body is the repair's. If it is empty, it stays only to carry figures or time.
        has_news = always or drift != self.drift or steps[-1].scope != "none"
        if not any(changes[-1].values()) and (len(bodies) > 1 or not has_news):
            bodies.pop()
        self.drift = drift.copy()
        return bodies

    def _request_updates(self) -> list[Body]:
        bodies = request_updates.take_changes(self._plan, self._request_sums)
        for body in bodies:
            self._request_sums = body["value"], body["upper_bound"]
        return bodies

    def _assignment_updates(self, replanning: Replanning) -> list[Body]:
        before = self.assignment
        self.assignment = after = assignment(self._plan, before, replanning.solution)
        return [{"type": "assignment.updated", **after}] if after != before else []

    def _route_updates(self, replanning: Replanning, *, clock_moved: bool) -> list[Body]:
        before, orders = self.routes, replanning.route_orders
        after = self._route_summary.after_batch(before, orders, clock_moved=clock_moved)
        self.routes = after
        return [{"type": "routes.updated", **after}] if after != before else []
