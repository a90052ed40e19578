"""The operations on a schedule that replanning is made of.

A `Scheduler` knows how to take edits in, to repair, and to schedule whole components. It does not
decide when to do which: that is up to `replan.ladder`, and to `options` and `search`, which
reschedule in order to try out their proposals.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import (
    FIRST_NEW_RANK,
    GONE,
    RANKS_PER_SECOND,
    Bookkeeping,
    Membership,
    Node,
)
from stream.planning.model.plan import Plan
from stream.planning.schedule import charge_edits, components, drift, priorities, rank
from stream.planning.schedule.activity_list import give_earliest_times, rank_by_activity_list
from stream.planning.schedule.freeze import Freeze
from stream.planning.schedule.objective import Flags
from stream.planning.schedule.parallel_sgs import run_parallel_sgs, vacate
from stream.planning.schedule.repair import repair
from stream.planning.schedule.resources import update_sharing
from stream.planning.schedule.route_order import RouteOrder, order_routes_in
from stream.planning.schedule.saved_schedule import SavedSchedule
from stream.planning.schedule.serial_sgs import run_serial_sgs, shared_roles_among
from stream.planning.schedule.stale_tasks import StaleTasks
from stream.storage.table import NO_ROWS, Indices

# Inherited measures are propagated from the edited nodes, unless that would reach more than one
# node in SWEEP_DIVISOR. Then one pass over whole components is faster. Up to ALWAYS_PROPAGATED
# nodes, the difference does not matter.
SWEEP_DIVISOR = 8
ALWAYS_PROPAGATED = 1000

_NO_BUDGET = 2**62

# Under `lateness`, the promotions that a given order needs may take this many steps for each node,
# and for some more. A proposal gets more, since it is worth more than one pass of a rule.
STEPS_FOR_A_RULE, STEPS_FOR_A_PROPOSAL = 30, 1000
_SPARE_NODES = 4000
_YIELDING_PASSES = 4


class TakenIn(NamedTuple):
    """What taking in some edits has brought to light."""

    merged: list[tuple[int, int]]  # pairs of component labels: the one that went, and the one left
    never_planned: Indices  # nodes of the components that are all new
    bound_again: Indices  # the nodes whose links bind again


class Scheduler:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.stale_tasks = StaleTasks(plan)
        self._may_split = set(np.flatnonzero(plan.nodes.column(Bookkeeping.may_split)).tolist())
        self.freeze = Freeze(plan, NO_ROWS)  # see `keeping`

        # What has happened since `forget_findings`.
        self.splits: list[tuple[int, int]] = []  # pairs of labels: the new part, and the old whole
        self.route_orders: list[RouteOrder] = []  # from the last reschedule that ordered routes

    def forget_findings(self) -> None:
        self.splits, self.route_orders = [], []

    @property
    def may_split(self) -> bool:
        """Whether some component has lost a connection since it was last checked."""
        return bool(self._may_split)

    def nodes_that_may_split(self) -> Indices:
        return np.array(sorted(self._may_split), np.int64)

    def take_in(self, edited: Indices, rewired: Indices) -> TakenIn:
        """Bring durations, drift, components and inherited measures up to date. No slot moves.

        The `rewired` nodes are those of the `edited` ones that may have new links or roles.
        """
        if not len(edited):
            return TakenIn([], NO_ROWS, NO_ROWS)
        nodes, arrays = self.plan.nodes, self.plan.arrays
        charge_edits.update_durations(arrays, edited)
        in_order = edited[nodes.column(Bookkeeping.order)[edited].argsort(kind="stable")]
        bound_again = charge_edits.propagate_forward(arrays, in_order)
        merged = components.merge(arrays, self.plan.option_tables, np.append(rewired, bound_again))
        reached = nodes.where(Bookkeeping.dirty, nodes.touched())
        self._may_split.update(nodes.where(Bookkeeping.may_split, reached).tolist())
        self._update_inherited_measures(reached)
        nodes.column(Bookkeeping.dirty)[reached] = False
        return TakenIn(merged, charge_edits.never_planned(arrays, edited), bound_again)

    def take_in_new_options(self) -> Indices:
        """Take in the tasks that replanning has given another option, and return them."""
        edited = self.plan.nodes.where(Bookkeeping.dirty, self.plan.nodes.touched())
        self.stale_tasks.add(edited)
        self.take_in(edited, edited)
        return edited

    def repair(self, seeds: Indices, budget: int, every_role: bool = False) -> tuple[Indices, int]:
        """Repair from these nodes on, in at most `budget` steps.

        Returns the nodes that the budget did not suffice for, and what is left of the budget.
        """
        while True:
            seeds, budget, segments_needed = repair(self.plan.arrays, seeds, budget, every_role)
            if not segments_needed:
                return seeds, budget
            self.plan.segments.reserve(segments_needed)

    @contextmanager
    def keeping(self, freeze: Freeze) -> Iterator[None]:
        """Within a `with` block, rank the frozen tasks first whenever a component is scheduled."""
        former, self.freeze = self.freeze, freeze
        yield
        self.freeze = former

    def dispatch(self, around: Indices) -> Indices:
        """Schedule these nodes' components by the usual rules, and return their members."""
        plan, totals = self.plan, self.plan.totals[0]
        members = self._vacate(around)
        if len(only_ranked := self._first_pass(members)):
            run_serial_sgs(plan, plan.members_around(only_ranked))
        if len(frozen := self._frozen_among(members)):
            run_serial_sgs(plan, plan.members_around(frozen), frozen)
        elif totals.shortest_first and totals.routes:
            self.route_orders = order_routes_in(plan, members) or self.route_orders
        self._settle(members, _NO_BUDGET)
        return members

    def place_in_order(self, nodes: Indices, steps: int = STEPS_FOR_A_RULE) -> Indices:
        """Schedule whole components with their tasks in this order, as far as the promises allow.

        Returns the members of those components.
        """
        plan, ranks = self.plan, self.plan.nodes.column(Node.rank)
        ranks[plan.members_around(nodes)] = FIRST_NEW_RANK
        ranks[nodes] = np.arange(len(nodes)) * RANKS_PER_SECOND
        return self.place_by_rank(nodes, steps)

    def place_by_rank(self, around: Indices, steps: int = STEPS_FOR_A_RULE) -> Indices:
        """Place all the tasks of these nodes' components again, and return the members.

        The ranks stay as they are, as far as the promises allow.
        """
        plan, members = self.plan, self._vacate(around)
        update_sharing(plan.arrays, members)
        give_earliest_times(plan, members)
        if not (plan.totals[0].least_lateness and self._place_with_yielding(members, steps)):
            run_serial_sgs(plan, members, self._frozen_among(members))
            self._settle(members, _NO_BUDGET)
        return members

    def _place_with_yielding(self, members: Indices, steps: int) -> bool:
        """Place tasks by ranks in which a higher priority may follow a lower one, if that works.

        `repair` promotes the tasks that may not yield. If that takes too many `steps` for each
        node, all the tasks in question go first in another pass.
        """
        plan, frozen, promoted = self.plan, self._frozen_among(members), NO_ROWS
        priorities = plan.nodes.column(Node.effective_priority)
        for _ in range(_YIELDING_PASSES):
            ranked = run_serial_sgs(plan, members, np.append(frozen, promoted), by_urgency=False)
            suspects = ranked[rank.mark_possible_inversions(plan.arrays, ranked)]
            promoted = plan.by_rank(np.setdiff1d(np.append(promoted, suspects), frozen))
            promoted = promoted[np.argsort(-priorities[promoted], kind="stable")]
            if self._settle(members, steps * (len(members) + _SPARE_NODES)):
                return True
        return False

    def restore(self, saved: SavedSchedule, wanted: Flags) -> None:
        """Put the saved schedule back for some of its nodes, which make up whole components."""
        if wanted.any():
            saved.restore_options(wanted)
            self.take_in_new_options()
            drift.reset(self.plan.arrays, saved.restore_times(wanted))

    def _vacate(self, around: Indices) -> Indices:
        """Empty the timelines of these nodes' components, split those, and return their members."""
        members = np.sort(self.plan.members_around(around))  # as they lie in memory
        vacate(self.plan.arrays, members)
        return self.split_among(members)

    def _frozen_among(self, members: Indices) -> Indices:
        frozen = self.freeze.tasks
        return frozen[np.isin(frozen, members)] if len(frozen) else NO_ROWS

    def _settle(self, members: Indices, budget: int) -> bool:
        """Repair what a pass has left pending, and tell whether the budget was enough for that."""
        plan, unrepaired = self.plan, NO_ROWS
        if len(frozen := self._frozen_among(members)):  # they may rank ahead of more urgent work
            rank.find_priority_inversions(plan.arrays, frozen, _NO_BUDGET)
        if len(unsettled := plan.nodes.where(Node.pending, members)):
            unrepaired, _ = self.repair(unsettled, budget, every_role=True)
        drift.reset(plan.arrays, members)
        return not len(unrepaired)

    def split(self, nodes: Indices) -> None:
        """Split those components of these nodes that have fallen apart."""
        if len(nodes):
            plan = self.plan
            roots = plan.roots_around(nodes)
            self.splits += components.split(plan.arrays, plan.option_tables, roots)
            checked = nodes[~plan.nodes.column(Bookkeeping.may_split)[nodes]]
            self._may_split -= set(checked.tolist())

    def split_among(self, members: Indices) -> Indices:
        """Split whole components where they have fallen apart, and return the members left.

        That frees the rows of removed nodes, so those must hold no time.
        """
        self.split(self.plan.nodes.where(Bookkeeping.may_split, members))
        return members[np.flatnonzero(self.plan.nodes.column(Node.kind)[members] != GONE)]

    def size_around(self, nodes: Indices) -> int:
        """How many nodes there are in the components of these nodes."""
        return int(self.plan.nodes.column(Membership.size)[self.plan.roots_around(nodes)].sum())

    def _first_pass(self, members: Indices) -> Indices:
        """Rank whole components, and schedule those that `parallel_sgs` can.

        Returns some nodes of each component that `serial_sgs` has yet to schedule.
        """
        plan, shared_roles = self.plan, NO_ROWS
        if len(shared_roles_among(plan, members)):
            update_sharing(plan.arrays, members)
            shared_roles = shared_roles_among(plan, members)
            with_shared = plan.members_around(shared_roles)
            rank_by_activity_list(plan, with_shared)
            members = members[~np.isin(members, with_shared)]
        plan.segments.reserve(2 * len(members))
        return np.append(run_parallel_sgs(plan.arrays, members), shared_roles)

    def _update_inherited_measures(self, edited: Indices) -> None:
        nodes, arrays = self.plan.nodes, self.plan.arrays
        if len(edited) > max(nodes.extent() // SWEEP_DIVISOR, ALWAYS_PROPAGATED):
            members = nodes.used()
        else:
            limit = max(self.size_around(edited) // SWEEP_DIVISOR, ALWAYS_PROPAGATED)
            if len(edited) <= limit and priorities.propagate(arrays, edited, limit):
                return
            members = self.plan.members_around(edited)
        successors_first = np.argsort(-nodes.column(Bookkeeping.order)[members], kind="stable")
        priorities.sweep(arrays, members[successors_first])
