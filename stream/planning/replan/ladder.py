"""Decides how much of the schedule to redo after some edits (van den Eelaart, section 2.5.4).

The ladder has four rungs, and each costs more than the one before:

1. Leave the drift as it is, while a role's drift is within `role_threshold`.
2. Reschedule that role, with the other roles pinned.
3. Cascade to the roles whose work this has put off.
4. Reschedule the component in full, and keep the result only if it beats the repaired plan. That
   happens past `full_threshold`, or when a repair would cost more. Only this rung moves tasks
   between their options, so it also follows when a role changes or can no longer do a task.

Rungs 1 to 3 are `schedule.repair`. `Ladder.climb` goes through the phases A to H, which use the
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
from stream.planning.replan.deadline_drift import charge_deadlines
from stream.planning.replan.never_worse import FormerSlots, RepairedPlan
from stream.planning.replan.records import Instructions, Replanning, Step
from stream.planning.schedule import drift, rank
from stream.planning.schedule.freeze import Freeze, is_frozen
from stream.planning.schedule.full_reschedule import reschedule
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

# A component that is due for several reasons is rescheduled once, for the first of these.
_REASONS_BY_PRECEDENCE: tuple[Reason, ...] = "options", "full_threshold", "repair_budget"


class Ladder:
    def __init__(self, plan: Plan, *, simulating: bool = False) -> None:
        """While `simulating` a run of a forecast, it only repairs, and changes no option."""
        self._plan, self._simulating = plan, simulating
        self._scheduler = Scheduler(plan)
        self._pending = np.flatnonzero(plan.nodes.column(Node.pending))
        self._left_by_migration = np.flatnonzero(plan.nodes.column(Bookkeeping.dirty))

        # These belong to one call of `climb`.
        self._steps: list[Step] = []
        self._due: dict[Reason, Indices] = {}  # some nodes of each component to reschedule
        self._frozen_before = NO_ROWS  # a repair may push these out of the freeze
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

        # C. Make the full reschedules that start afresh. They come before any repair, because they
        # would overwrite its work.
        if instructions.reason_for_all:
            self._start_afresh(self._live_nodes(), "workspace", instructions.reason_for_all)
        else:
            requested = np.array(instructions.components, np.int64)
            self._start_afresh(requested, "component", "requested")
            self._start_afresh(taken_in.never_planned, "component", "first_plan")

        # D. Correct the ranks, since a repair places tasks in their order. That adds drift. Where a
        # full reschedule is certain by now, note the slots before any of them moves.
        self._make_due("options", on_revised_roles)
        bound_again = taken_in.bound_again
        self._correct_ranks(np.union1d(edited, bound_again) if len(bound_again) else edited)
        around = self._live_nodes() if instructions.settings_changed else nodes.touched()
        self._make_due("full_threshold", self._past_threshold(settings, around))
        former = FormerSlots(plan, np.concatenate(list(self._due.values()))) if self._due else None

        # E. Repair the roles that are past `role_threshold`. Only then is it known which tasks have
        # found no room on their role. Offer those to other roles.
        self._repair()
        if not self._simulating and len(unplaced := initial.without_room(plan, edited)):
            self._reassign(unplaced)

        # F. Links that stay broken, and deadlines that are now missed, count as drift too.
        accrued = plan.totals[0].accrued
        drift.charge_invalidity(plan.arrays, self._still_pending())
        charge_deadlines(plan)
        if plan.totals[0].accrued != accrued:
            self._make_due("full_threshold", self._past_threshold(settings, nodes.touched()))

        # G. Make the full reschedules that are due. Each needs the repaired plan to compare with.
        for reason in _REASONS_BY_PRECEDENCE:
            self._reschedule_if_better(self._due.get(reason, NO_ROWS), reason, former)

        # H. Judge a proposed rank last, so that it is compared with the finished schedule.
        accepted = accept.judge(plan, accept.proposed_by(plan, instructions.proposal))
        if len(accepted.tasks):
            freeze = Freeze(plan, plan.members_around(accepted.tasks))
            improved = accept.adopt(scheduler, accepted, freeze)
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
        self._steps, self._due, self._solution, self._epsilon = [], {}, None, instructions.epsilon
        self._scheduler.forget_findings()
        totals = self._plan.totals[0]  # kernels read the settings from here
        totals.role_threshold, totals.cascade = settings.role_threshold, settings.cascade
        totals.preemption, totals.stale_threshold = settings.preemption, settings.stale_threshold
        totals.shortest_first = settings.objective == "total_completion"
        totals.least_lateness, totals.freeze = settings.objective == "lateness", settings.freeze
        for index in self._left_by_migration.tolist():
            self._plan.nodes.touch(index)
        self._left_by_migration = NO_ROWS
        self._frozen_before = NO_ROWS
        if settings.freeze and not self._simulating:  # only a full reschedule asks for them
            tasks = self._scheduler.stale_tasks.unfinished()
            self._frozen_before = tasks[is_frozen(self._plan, tasks)]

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

    def _start_afresh(self, around: Indices, scope: Scope, reason: Reason) -> None:
        if len(around):
            self._steps.append(Step(scope, reason, self._reschedule(around, quick=False)))

    def _reschedule(self, around: Indices, *, quick: bool) -> Indices:
        """Reschedule these nodes' components, choose their options again, and return the members.

        Drift may call for this after every edit, so the options are then chosen the `quick` way.
        """
        totals, members = self._plan.totals[0], reschedule(self._scheduler, around)
        if totals.mode_sets:
            were_dirty = totals.loads_dirty
            effort = Effort(quick, None if quick else self._epsilon)
            moved, solution = rebalance(self._scheduler, members, effort)
            totals.loads_dirty = (were_dirty or moved) and not solution
            self._solution = solution or self._solution
        return members

    def _make_due(self, reason: Reason, around: Indices) -> None:
        """Have phase G reschedule these nodes' components."""
        if len(around) and not self._simulating:
            self._due[reason] = np.append(self._due.get(reason, NO_ROWS), around)

    def _reschedule_if_better(
        self, around: Indices, reason: Reason, former: FormerSlots | None
    ) -> None:
        """Reschedule these nodes' components in full, unless the repaired plan is better.

        Components that this climb has already rescheduled are left out.
        """
        plan, scheduler, totals = self._plan, self._scheduler, self._plan.totals[0]
        if not len(around) or not len(around := self._not_rescheduled(plan.members_around(around))):
            return
        members = self._repair_in_full(around)
        with scheduler.keeping(Freeze(plan, members, self._frozen_before)):
            repaired = RepairedPlan(scheduler, members, former or FormerSlots(plan, NO_ROWS))
            self._reschedule(members, quick=reason != "options")
        were_dirty = totals.loads_dirty
        rescheduled, restored = repaired.restore_unless_beaten()
        totals.loads_dirty = were_dirty  # the solution's bound holds for the former options too
        if len(rescheduled):
            self._steps.append(Step("component", reason, rescheduled, "rescheduled"))
        if len(restored):
            self._steps.append(Step("component", reason, restored, "repaired"))

    def _repair_in_full(self, around: Indices) -> Indices:
        """Make these nodes' components valid whatever the thresholds, and return their members."""
        plan, scheduler = self._plan, self._scheduler
        if len(pending := plan.nodes.where(Node.pending, around)):
            unrepaired, _ = scheduler.repair(pending, self._budget(pending), every_role=True)
            if len(unrepaired):
                scheduler.place_by_rank(unrepaired)
        return scheduler.split_among(np.sort(plan.members_around(around)))

    def _past_threshold(self, settings: Settings, around: Indices) -> Indices:
        """Return the roots of those components of these nodes whose drift is past the threshold."""
        column, threshold = self._plan.nodes.column, settings.full_threshold
        if not self._plan.totals[0].accrued:
            return NO_ROWS
        roots = self._plan.roots_around(around)
        is_fraction = isinstance(threshold, float)
        allowed = threshold * (column(Membership.load)[roots] if is_fraction else 1)
        past_it: Indices = roots[column(Membership.accrued)[roots] > allowed]
        return past_it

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
            self._place_all_again(unchecked)

    def _repair(self) -> None:
        """Repair the roles that are due, or place all tasks again where that uses up its budget.

        It takes several rounds, since a role can become due after some of its tasks were passed.
        """
        budget = None
        while len(due := due_among(self._plan.arrays, self._still_pending())):
            budget = self._budget(due) if budget is None else budget
            unrepaired, budget = self._scheduler.repair(due, budget)
            if len(unrepaired):
                self._place_all_again(unrepaired)
                budget = None

    def _place_all_again(self, around: Indices) -> None:
        """Finish a repair that is too costly by one pass, and have a full reschedule follow it."""
        if len(around):
            self._make_due("repair_budget", self._scheduler.place_by_rank(around))

    def _reassign(self, unplaced: Indices) -> None:
        """Find another role for tasks that theirs cannot do, even if they have begun."""
        plan = self._plan
        begun = unplaced[~plan.nodes.column(Bookkeeping.movable)[unplaced]]
        initial.place(plan, begun, begun)
        bags.rematch(plan)
        edited = self._scheduler.take_in_new_options()
        self._make_due("options", np.union1d(unplaced, edited))
        self._correct_ranks(edited)
        self._repair()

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
            nodes = nodes[~np.isin(nodes, self._plan.members_around(step.nodes))]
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
