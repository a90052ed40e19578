"""Decides how much of the schedule to redo after some edits (van den Eelaart, section 2.5.4).

The ladder has four rungs, and each costs more than the one before:

1. Leave the drift as it is, while a role's drift is within `role_threshold`.
2. Reschedule that role, with the other roles pinned.
3. Cascade to the roles whose work this has put off.
4. Reschedule the component in full. That happens past `full_threshold`, or when a repair would
   cost more. Only this rung moves tasks between their options, so it also follows when a role can
   no longer do a task.

Rungs 1 to 3 are `schedule.repair`. `Ladder.climb` goes through the phases A to G, which use the
rungs, and says why the phases come in that order.
"""

import numpy as np

from stream.planning.assumed import advance
from stream.planning.model import multi_role
from stream.planning.model.nodes import Bookkeeping, Membership, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.options import bags, initial
from stream.planning.options.rebalance import rebalance
from stream.planning.replan import edited_nodes
from stream.planning.replan.records import Instructions, Replanning, Step
from stream.planning.schedule import drift, rank
from stream.planning.schedule.repair import clear_repaired_drift, due_among
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.search import accept
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.choice import Effort, Solution
from stream.storage.table import NO_ROWS, Indices
from stream.wire.settings import Settings
from stream.wire.updates import Drift, Reason, Scope

# A repair may take this many steps for each node of its components, and a few more. That is about
# what a full reschedule of them costs.
STEPS_PER_NODE = 60
SPARE_STEPS = 20_000


class Ladder:
    def __init__(self, plan: Plan, *, choosing: bool = True) -> None:
        """Without `choosing`, every task keeps the option that it has."""
        self._plan, self._choosing = plan, choosing
        self._scheduler = Scheduler(plan)
        self._pending = np.flatnonzero(plan.nodes.column(Node.pending))
        self._left_by_migration = np.flatnonzero(plan.nodes.column(Bookkeeping.dirty))

        # These belong to one call of `climb`.
        self._steps: list[Step] = []
        self._solution: Solution | None = None
        self._epsilon: float | None = None

    @property
    def may_split(self) -> bool:
        """Whether some component has lost a connection since it was last checked."""
        return self._scheduler.may_split

    def next_replan_time(self, settings: Settings) -> int | None:
        """The time from which work may be too stale, or assumed work may be over."""
        tasks = self._scheduler.stale_tasks
        if (start := tasks.earliest_start()) == NEVER:
            return None
        return min(start + settings.stale_threshold + 1, tasks.earliest_assumed_end())

    def assume_progress(self) -> None:
        """Count assumed work as done up to now. The plan must be as the last `climb` left it."""
        advance.advance(self._plan, self._scheduler.stale_tasks.stale())

    def climb(self, settings: Settings, instructions: Instructions) -> Replanning:
        """Bring the schedule up to date with the edits since the last call."""
        plan, nodes, scheduler = self._plan, self._plan.nodes, self._scheduler
        self._begin(settings, instructions)

        # A. Give each new task a role. Its duration and its component depend on that.
        initial.assign_new_tasks(plan)

        # B. Turn the edits into durations, drift and components. No slot moves yet. The nodes that
        # events have named are noted before `gather` flags more, since only they have new links.
        on_revised_roles = initial.on_revised_roles(plan)
        too_stale_work = edited_nodes.too_stale_tasks(plan, scheduler.stale_tasks)
        named = nodes.where(Bookkeeping.dirty, nodes.touched())
        edited = edited_nodes.gather(plan, scheduler.stale_tasks, instructions, too_stale_work)
        taken_in = scheduler.take_in(edited, named)

        # C. Make the full reschedules that are certain. They come before any repair, because they
        # would overwrite its work.
        if instructions.reason_for_all:
            self._reschedule(self._live_nodes(), "workspace", instructions.reason_for_all)
        else:
            self._reschedule(np.array(instructions.components, np.int64), "component", "requested")
            self._reschedule(taken_in.never_planned, "component", "first_plan")
            self._reschedule(self._not_rescheduled(on_revised_roles), "component", "options")
        around = self._live_nodes() if instructions.settings_changed else nodes.touched()
        self._reschedule_past_threshold(settings, around)

        # D. Correct the ranks, since a repair places tasks in their order. A task that changes its
        # rank adds drift, so the threshold is checked again.
        bound_again = taken_in.bound_again
        self._correct_ranks(np.union1d(edited, bound_again) if len(bound_again) else edited)
        self._reschedule_past_threshold(settings, nodes.touched())

        # E. Repair the roles that are past `role_threshold`. That can break links into other
        # roles, and if those stay broken, their drift counts towards `full_threshold`.
        self._repair()
        if drift.charge_invalidity(plan.arrays, self._still_pending())[0]:
            self._reschedule_past_threshold(settings, self._pending)

        # F. Only now is it known which tasks found no room on their role. Offer them to others.
        if self._choosing and len(unplaced := initial.without_room(plan, edited)):
            self._reassign(unplaced)

        # G. Judge a proposed rank last, so that it is compared with the finished schedule.
        if len(improved := self._adopt_if_better(accept.proposed_by(plan, instructions.proposal))):
            self._steps.append(Step("component", "improved", improved))

        if instructions.split:
            scheduler.split(scheduler.nodes_that_may_split())
        self._steps.append(
            self._summarise_repair(instructions, has_stale_work=len(too_stale_work) > 0)
        )
        self._end()
        return Replanning(
            steps=self._steps,
            drift=self._drift(),
            merged=taken_in.merged,
            split=scheduler.splits,
            solution=self._solution,
            route_orders=scheduler.route_orders,
        )

    def _begin(self, settings: Settings, instructions: Instructions) -> None:
        self._steps, self._solution, self._epsilon = [], None, instructions.epsilon
        self._scheduler.forget_findings()
        totals = self._plan.totals[0]  # kernels read the settings from here
        totals.role_threshold, totals.cascade = settings.role_threshold, settings.cascade
        totals.preemption, totals.stale_threshold = settings.preemption, settings.stale_threshold
        totals.shortest_first = settings.objective == "total_completion"
        totals.least_lateness = settings.objective == "lateness"
        for index in self._left_by_migration.tolist():
            self._plan.nodes.touch(index)
        self._left_by_migration = NO_ROWS

    def _end(self) -> None:
        plan = self._plan
        for role in plan.notes.removed_roles:  # their timelines are empty by now
            plan.roles.release(role)
        plan.notes.removed_roles.clear()
        if plan.totals[0].mode_sets:
            multi_role.touch_main_tasks(plan)
        touched = plan.nodes.touched()
        plan.nodes.column(Node.evictions)[touched] = 0
        self._scheduler.stale_tasks.note(touched)

    def _reschedule(self, around: Indices, scope: Scope, reason: Reason) -> None:
        """Reschedule these nodes' components in full, and choose their options again.

        When drift is the cause, this may happen after every edit. The options are then chosen with
        less effort, and the rank from an earlier proposal is kept if it is still the better one.
        """
        if not len(around):
            return
        plan, totals = self._plan, self._plan.totals[0]
        by_drift = reason in ("full_threshold", "repair_budget")
        former_rank = accept.current_proposal(plan, around) if by_drift else accept.NOTHING
        with_routes = bool(totals.shortest_first and totals.routes)
        members = self._scheduler.reschedule(around, with_routes=with_routes)
        if self._choosing and totals.mode_sets:
            were_dirty = totals.loads_dirty
            effort = Effort(by_drift, None if by_drift else self._epsilon)
            moved, solution = rebalance(self._scheduler, members, effort)
            totals.loads_dirty = (were_dirty or moved) and not solution
            self._solution = solution or self._solution
        self._adopt_if_better(former_rank)
        self._steps.append(Step(scope, reason, members))

    def _reschedule_past_threshold(self, settings: Settings, around: Indices) -> None:
        """Reschedule those components of these nodes whose drift is past `full_threshold`."""
        column, threshold = self._plan.nodes.column, settings.full_threshold
        if not self._plan.totals[0].accrued:
            return
        roots = self._plan.roots_around(around)
        is_fraction = isinstance(threshold, float)
        allowed = threshold * (column(Membership.load)[roots] if is_fraction else 1)
        past_it = roots[column(Membership.accrued)[roots] > allowed]
        self._reschedule(past_it, "component", "full_threshold")

    def _correct_ranks(self, edited: Indices) -> None:
        """Rank each task after its predecessors, and ahead of less urgent work in its way."""
        if not len(edited):
            return
        plan, nodes = self._plan, self._plan.nodes
        rank.follow_links(plan.arrays, nodes.where(Bookkeeping.rank_dirty, edited), True)
        changed = nodes.where(Bookkeeping.priority_changed, nodes.touched())
        nodes.column(Bookkeeping.priority_changed)[changed] = False
        nodes.column(Bookkeeping.rank_dirty)[edited] = False
        if nodes.column(Node.first_segment)[changed].any():  # only a placed task can be in the way
            unchecked = rank.find_priority_inversions(plan.arrays, changed, self._budget(changed))
            self._reschedule(unchecked, "component", "repair_budget")

    def _repair(self) -> None:
        """Repair the roles that are due, or reschedule in full where that uses up its budget.

        It takes several rounds, since a role can become due after some of its tasks were passed.
        """
        budget = None
        while len(due := due_among(self._plan.arrays, self._still_pending())):
            budget = self._budget(due) if budget is None else budget
            unrepaired, budget = self._scheduler.repair(due, budget)
            if len(unrepaired):
                self._reschedule(unrepaired, "component", "repair_budget")
                budget = None

    def _reassign(self, unplaced: Indices) -> None:
        """Find another role for tasks that theirs cannot do, even if they have begun."""
        plan = self._plan
        begun = unplaced[~plan.nodes.column(Bookkeeping.movable)[unplaced]]
        initial.place(plan, begun, begun)
        bags.rematch(plan)
        edited = self._scheduler.take_in_new_options()
        around = np.union1d(self._not_rescheduled(unplaced), edited)
        self._reschedule(around, "component", "options")

    def _adopt_if_better(self, proposal: accept.Proposal) -> Indices:
        """Give a proposed rank to the components that gain by it, and return their members."""
        accepted = accept.judge(self._plan, proposal)
        return accept.adopt(self._scheduler, accepted) if len(accepted.tasks) else NO_ROWS

    def _summarise_repair(self, instructions: Instructions, *, has_stale_work: bool) -> Step:
        """Say which of the rungs 1 to 3 was reached, and clear the drift of the repaired roles."""
        plan = self._plan
        repaired, cascaded = clear_repaired_drift(plan.arrays, np.append(plan.roles.touched(), 0))
        if instructions.roles:
            return Step("role", "requested", NO_ROWS)
        if repaired:
            reason: Reason = "cascade" if cascaded else "role_threshold"
            return Step("role", "stale_threshold" if has_stale_work else reason, NO_ROWS)
        has_drift = len(self._still_pending()) > 0
        return Step("none", "within_threshold" if has_drift else "no_drift", NO_ROWS)

    def _drift(self) -> Drift:
        arrays = self._plan.arrays
        broken, broken_seconds, misfit = drift.charge_invalidity(arrays, self._still_pending())
        return Drift(
            broken=broken,
            broken_seconds=broken_seconds,
            misfit_seconds=misfit,
            stale_seconds=drift.stale_seconds(arrays, self._scheduler.stale_tasks.stale()),
            accrued_seconds=self._plan.totals[0].accrued,
        )

    def _live_nodes(self) -> Indices:
        """Some nodes of every component that has work left, a role, or a reason to split."""
        scheduler, roles = self._scheduler, self._plan.roles
        of_roles = roles.column(Role.node)[roles.used()]
        unfinished = scheduler.stale_tasks.unfinished()
        return np.concatenate([unfinished, of_roles, scheduler.nodes_that_may_split()])

    def _not_rescheduled(self, nodes: Indices) -> Indices:
        """Those of these nodes that no full reschedule of this climb has covered."""
        for step in self._steps if len(nodes) else ():
            nodes = nodes[~np.isin(nodes, step.nodes)]
        return nodes

    def _still_pending(self) -> Indices:
        """The tasks that wait for their role to be rescheduled."""
        nodes = self._plan.nodes
        newly = nodes.where(Node.pending, nodes.touched())
        earlier = nodes.where(Node.pending, self._pending)
        self._pending = np.union1d(earlier, newly) if len(earlier) else newly
        return self._pending

    def _budget(self, around: Indices) -> int:
        return SPARE_STEPS + STEPS_PER_NODE * self._scheduler.size_around(around)
