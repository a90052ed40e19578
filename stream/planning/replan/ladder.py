"""Decides, at the end of a batch, how much of the schedule to redo (van den Eelaart, 2.5.4).

1. Leave the drift, while a role's is within `role_threshold`.
2. Reschedule that role, with the others pinned.
3. Cascade to the roles that this has put off.
4. Reschedule the component: past `full_threshold`, or when repairing would cost more. Only this
   moves tasks between their options, so it also follows when a role can no longer do one.

Last, a proposed rank is judged. One that was taken is proposed again whenever drift brings on
step 4, so it lasts for as long as it is the better.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stream.planning.assumed import advance
from stream.planning.model import fixed_starts, multi_role
from stream.planning.model.modes import assign_modes
from stream.planning.model.nodes import DUMMY, GONE, Bookkeeping, Membership, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.options import bags, initial
from stream.planning.options.rebalance import rebalance
from stream.planning.replan.route_order import Ordered, order_routes_in
from stream.planning.schedule import charge_edits, components, drift, priorities, rank
from stream.planning.schedule.parallel_sgs import dispatch, vacate
from stream.planning.schedule.repair import close_roles, due_among, repair
from stream.planning.schedule.serial_sgs import refill
from stream.planning.schedule.stale_tasks import StaleTasks
from stream.planning.search import accept
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.choice import Effort, Solution
from stream.storage.table import NO_ROWS, Indices
from stream.wire.events import RankPropose
from stream.wire.settings import Settings
from stream.wire.updates import Drift, Reason, Scope

# A repair may take this many steps for each node of its components: about what a full
# reschedule of them costs.
STEPS_PER_NODE = 60
SPARE_STEPS = 20_000
STATIC_SHARE = 8  # propagating gives way to the static pass beyond one node in this many
ALWAYS_PROPAGATED = 1000


@dataclass
class Demands:
    """What the events of a batch asked for, besides their edits."""

    workspace: Reason | None = None
    components: list[int] = field(default_factory=list)  # by a node in each
    roles: set[int] = field(default_factory=set)
    epsilon: float | None = None
    proposal: RankPropose | None = None
    settings_changed: bool = False
    split: bool = False


class Step(NamedTuple):
    scope: Scope
    reason: Reason
    nodes: Indices  # those that a full reschedule covered; empty for the lower rungs


class Outcome(NamedTuple):
    steps: list[Step]  # in the order they count; the last is of scope "role" or "none"
    drift: Drift
    merged: list[tuple[int, int]]
    split: list[tuple[int, int]]
    solution: Solution | None  # of the last rebalancing, if that covered every task
    ordered: list[Ordered]  # the routes of the last full reschedule


class Ladder:
    def __init__(self, plan: Plan, *, choosing: bool = True) -> None:
        """Without `choosing`, every task keeps the option that it has."""
        self._plan, self._choosing = plan, choosing
        self._watch = StaleTasks(plan)
        self._pending = np.flatnonzero(plan.nodes.column(Node.pending))
        self._loose = set(np.flatnonzero(plan.nodes.column(Bookkeeping.may_split)).tolist())
        self._upgraded = np.flatnonzero(plan.nodes.column(Bookkeeping.dirty))  # see `upgrade`
        self._steps: list[Step] = []
        self._splits: list[tuple[int, int]] = []
        self._solution: Solution | None = None
        self._ordered: list[Ordered] = []
        self._epsilon: float | None = None

    @property
    def may_split(self) -> bool:
        return bool(self._loose)

    def stale_from(self, settings: Settings) -> int | None:
        """The time from which work may be too stale, or assumed work may be over."""
        start = self._watch.earliest_start()
        if start == NEVER:
            return None
        return min(start + settings.stale_threshold + 1, self._watch.earliest_assumed_end())

    def assume_progress(self) -> None:
        """Count assumed work as done up to now. The plan is as the last `climb` left it."""
        advance.advance(self._plan, self._watch.stale())

    def climb(self, settings: Settings, demands: Demands) -> Outcome:
        plan, nodes = self._plan, self._plan.nodes
        self._steps, self._splits, self._solution, self._ordered = [], [], None, []
        totals, self._epsilon = plan.totals[0], demands.epsilon
        totals.role_threshold, totals.cascade = settings.role_threshold, settings.cascade
        totals.preemption, totals.stale_threshold = settings.preemption, settings.stale_threshold
        totals.shortest_first = settings.objective == "total_completion"

        for index in self._upgraded.tolist():
            nodes.touch(index)
        self._upgraded = NO_ROWS
        initial.place_newcomers(plan)
        revised, overdue = initial.on_revised_roles(plan), self._overdue(settings)
        by_events = nodes.where(Bookkeeping.dirty, nodes.touched())
        edited = self._gather_edits(demands, overdue)
        merged, fresh, rebound = self._take_in(edited, by_events)
        if demands.workspace:
            self._reschedule(self._live_nodes(), "workspace", demands.workspace)
        else:
            self._reschedule(np.array(demands.components, np.int64), "component", "requested")
            self._reschedule(fresh, "component", "first_plan")
            self._reschedule(self._not_rescheduled(revised), "component", "options")
        self._enforce(settings, self._live_nodes() if demands.settings_changed else nodes.touched())
        self._review_ranks(np.union1d(edited, rebound) if len(rebound) else edited)
        self._enforce(settings, nodes.touched())
        self._repair()
        if drift.invalidity(plan.arrays, self._still_pending())[0]:
            self._enforce(settings, self._pending)
        if self._choosing and len(stranded := initial.stranded(plan, edited)):
            self._hand_on(stranded)
        if len(improved := self._consider(accept.proposed_by(plan, demands.proposal))):
            self._steps.append(Step("component", "improved", improved))
        if demands.split:
            self._split(np.array(sorted(self._loose), np.int64))

        self._steps.append(self._lower_step(demands, len(overdue) > 0))
        for role in plan.removed_roles:
            plan.roles.release(role)
        plan.removed_roles.clear()
        if totals.mode_sets:
            multi_role.touch_main_tasks(plan)
        touched = nodes.touched()
        nodes.column(Node.evictions)[touched] = 0
        self._watch.note(touched)
        found = merged, self._splits, self._solution, self._ordered
        return Outcome(self._steps, self._measure(), *found)

    def _live_nodes(self) -> Indices:
        """Some nodes of every component that has work left, a role, or a reason to split."""
        roles = self._plan.roles.column(Role.node)[self._plan.roles.used()]
        loose = np.fromiter(self._loose, np.int64, len(self._loose))
        return np.concatenate([self._watch.unfinished(), roles, loose])

    def _overdue(self, settings: Settings) -> Indices:
        """The tasks to replan from now: all stale work of a role where some is too stale."""
        nodes, stale = self._plan.nodes, self._watch.stale()
        if not len(stale):
            return stale
        too_stale = nodes.column(Node.start)[stale] < self._plan.now - settings.stale_threshold
        roles = nodes.column(Node.planned_on)[stale]
        overdue: Indices = stale[too_stale | (np.isin(roles, roles[too_stale]) & (roles != 0))]
        return overdue

    def _gather_edits(self, demands: Demands, overdue: Indices) -> Indices:
        """Flag the tasks that an edit reaches through their role, the clock or a setting."""
        plan, nodes = self._plan, self._plan.nodes
        revised = overdue
        self._watch.add(nodes.touched())
        if plan.revised_roles:
            fixed_starts.follow_revised_roles(plan, self._watch.unfinished())
        for kept in self._watch.kept():
            nodes[kept].dirty = True
        if demands.workspace:
            revised = self._watch.unfinished()
        elif roles := plan.revised_roles | demands.roles:
            tasks = self._watch.unfinished()
            revised = np.union1d(
                revised, tasks[np.isin(nodes.column(Node.role)[tasks], list(roles))]
            )
        if 0 in plan.revised_roles:  # the workspace's calendar, which lags into deliverables follow
            for opening in np.flatnonzero(nodes.column(Node.kind) == DUMMY).tolist():
                nodes[opening].dirty = True
        plan.revised_roles.clear()
        drift.replan(plan.arrays, revised)
        return nodes.where(Bookkeeping.dirty, nodes.touched())

    def _take_in(
        self, edited: Indices, rewired: Indices
    ) -> tuple[list[tuple[int, int]], Indices, Indices]:
        """`rewired` are those of the nodes that may have new links or roles.

        Returns the merges, the components that are all new, and the nodes whose links bind again.
        """
        if not len(edited):
            return [], NO_ROWS, NO_ROWS
        nodes, arrays = self._plan.nodes, self._plan.arrays
        charge_edits.update_durations(arrays, edited)
        rebound = charge_edits.propagate_forward(
            arrays, edited[nodes.column(Bookkeeping.order)[edited].argsort(kind="stable")]
        )
        merged = components.merge(arrays, self._plan.option_tables, np.append(rewired, rebound))
        reached = nodes.where(Bookkeeping.dirty, nodes.touched())
        self._loose.update(nodes.where(Bookkeeping.may_split, reached).tolist())
        self._inherit(reached)
        nodes.column(Bookkeeping.dirty)[reached] = False
        return merged, charge_edits.never_planned(arrays, edited), rebound

    def _inherit(self, reached: Indices) -> None:
        """Bring the measures up to date: by propagating from these nodes, or in one pass."""
        nodes, arrays = self._plan.nodes, self._plan.arrays
        if len(reached) > max(nodes.extent() // STATIC_SHARE, ALWAYS_PROPAGATED):
            members = nodes.used()
        else:
            limit = max(self._size_around(reached) // STATIC_SHARE, ALWAYS_PROPAGATED)
            if len(reached) <= limit and priorities.propagate(arrays, reached, limit):
                return
            members = self._plan.members_around(reached)
        priorities.sweep(
            arrays, members[np.argsort(-nodes.column(Bookkeeping.order)[members], kind="stable")]
        )

    def _enforce(self, settings: Settings, around: Indices) -> None:
        """Reschedule those components of these nodes that are past `full_threshold`."""
        nodes, threshold = self._plan.nodes, settings.full_threshold
        if not self._plan.totals[0].accrued:
            return
        roots = self._plan.roots_around(around)
        allowed = threshold * (
            nodes.column(Membership.load)[roots] if isinstance(threshold, float) else 1
        )
        over = roots[nodes.column(Membership.accrued)[roots] > allowed]
        self._reschedule(over, "component", "full_threshold")

    def _review_ranks(self, edited: Indices) -> None:
        plan, nodes = self._plan, self._plan.nodes
        if len(edited):
            rank.follow_links(plan.arrays, nodes.where(Bookkeeping.rank_dirty, edited), True)
            reclassed = nodes.where(Bookkeeping.priority_changed, nodes.touched())
            nodes.column(Bookkeeping.priority_changed)[reclassed] = nodes.column(
                Bookkeeping.rank_dirty
            )[edited] = False
            unseen = rank.find_priority_inversions(plan.arrays, reclassed, self._budget(reclassed))
            self._reschedule(unseen, "component", "repair_budget")

    def _repair(self) -> None:
        # A role can become due after some of its tasks were passed over; hence the rounds.
        budget = None
        while len(due := due_among(self._plan.arrays, self._still_pending())):
            left, budget = self._run_repair(due, self._budget(due) if budget is None else budget)
            if len(left):
                self._reschedule(left, "component", "repair_budget")
                budget = None

    def _run_repair(
        self, seeds: Indices, budget: int, every_role: bool = False
    ) -> tuple[Indices, int]:
        while True:
            seeds, budget, room = repair(self._plan.arrays, seeds, budget, every_role)
            if not room:
                return seeds, budget
            self._plan.segments.reserve(room)

    def _reschedule(self, around: Indices, scope: Scope, reason: Reason) -> None:
        if not len(around):
            return
        plan, totals = self._plan, self._plan.totals[0]
        hasty = reason in ("full_threshold", "repair_budget")  # which may come with every edit
        standing = accept.standing(plan, around) if hasty else accept.NOTHING
        members = self._dispatch(around, with_routes=bool(totals.shortest_first and totals.routes))
        if self._choosing and totals.mode_sets:
            voided, effort = totals.loads_dirty, Effort(hasty, None if hasty else self._epsilon)
            moved, solution = rebalance(plan, members, self._replan, effort)
            totals.loads_dirty = (voided or moved) and not solution
            self._solution = solution or self._solution
        self._consider(standing)
        self._steps.append(Step(scope, reason, members))

    def _consider(self, proposal: accept.Proposal) -> Indices:
        """Returns the members of the components that took it."""
        taken = accept.judge(self._plan, proposal, lambda copy, it: Ladder(copy)._adopt(it))
        return self._adopt(taken) if len(taken.tasks) else NO_ROWS

    def _adopt(self, proposal: accept.Proposal) -> Indices:
        assign_modes(self._plan, proposal.tasks, proposal.options)
        return self._replan(proposal.tasks, ranked=True)

    def _hand_on(self, stranded: Indices) -> None:
        """Find another role for tasks that theirs cannot do, even if they have begun."""
        plan = self._plan
        begun = stranded[~plan.nodes.column(Bookkeeping.movable)[stranded]]
        initial.place(plan, begun, begun)
        bags.rematch(plan)
        edited = self._take_in_new_options()
        self._reschedule(
            np.union1d(self._not_rescheduled(stranded), edited), "component", "options"
        )

    def _replan(self, around: Indices, *, ranked: bool = False) -> Indices:
        self._take_in_new_options()
        return self._dispatch(around, ranked=ranked)

    def _take_in_new_options(self) -> Indices:
        edited = self._plan.nodes.where(Bookkeeping.dirty, self._plan.nodes.touched())
        self._watch.add(edited)
        self._take_in(edited, edited)
        return edited

    def _not_rescheduled(self, nodes: Indices) -> Indices:
        for step in self._steps if len(nodes) else ():
            nodes = nodes[~np.isin(nodes, step.nodes)]
        return nodes

    def _dispatch(
        self, around: Indices, *, with_routes: bool = False, ranked: bool = False
    ) -> Indices:
        """Schedule these nodes' components from scratch, and return their members.

        If `ranked`, the nodes are all the tasks, and go in that order where urgency allows.
        """
        plan = self._plan
        members = np.sort(plan.members_around(around))  # as they lie in memory
        vacate(plan.arrays, members)
        self._split(plan.nodes.where(Bookkeeping.may_split, members))
        members = members[np.flatnonzero(plan.nodes.column(Node.kind)[members] != GONE)]
        plan.segments.reserve(2 * len(members))
        rough = dispatch(plan.arrays, members)
        if ranked:
            accept.rank_by(plan, members, around)
            refill(plan, members)
        elif len(rough):
            refill(plan, plan.members_around(rough))
        if with_routes:
            self._ordered = order_routes_in(plan, members) or self._ordered
        if len(unsettled := plan.nodes.where(Node.pending, members)):
            self._run_repair(unsettled, 2**62, every_role=True)
        drift.forgive(plan.arrays, members)
        return members

    def _split(self, loose: Indices) -> None:
        if len(loose):
            plan = self._plan
            self._splits += components.split(
                plan.arrays, plan.option_tables, plan.roots_around(loose)
            )
            still = self._plan.nodes.column(Bookkeeping.may_split)
            self._loose -= set(loose[~still[loose]].tolist())

    def _lower_step(self, demands: Demands, stale: bool) -> Step:
        plan = self._plan
        rescheduled, cascaded = close_roles(plan.arrays, np.append(plan.roles.touched(), 0))
        if demands.roles:
            return Step("role", "requested", NO_ROWS)
        if rescheduled:
            reason: Reason = "cascade" if cascaded else "role_threshold"
            return Step("role", "stale_threshold" if stale else reason, NO_ROWS)
        return Step(
            "none", "within_threshold" if len(self._still_pending()) else "no_drift", NO_ROWS
        )

    def _measure(self) -> Drift:
        arrays = self._plan.arrays
        broken, broken_seconds, misfit = drift.invalidity(arrays, self._still_pending())
        return Drift(
            broken=broken,
            broken_seconds=broken_seconds,
            misfit_seconds=misfit,
            stale_seconds=drift.stale_seconds(arrays, self._watch.stale()),
            accrued_seconds=self._plan.totals[0].accrued,
        )

    def _still_pending(self) -> Indices:
        nodes = self._plan.nodes
        newly = nodes.where(Node.pending, nodes.touched())
        earlier = nodes.where(Node.pending, self._pending)
        self._pending = np.union1d(earlier, newly) if len(earlier) else newly
        return self._pending

    def _budget(self, around: Indices) -> int:
        return SPARE_STEPS + STEPS_PER_NODE * self._size_around(around)

    def _size_around(self, around: Indices) -> int:
        return int(self._plan.nodes.column(Membership.size)[self._plan.roots_around(around)].sum())
