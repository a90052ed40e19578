"""Chooses again, in a full reschedule, for the tasks that have not begun.

A few proposals are each scheduled for real: the present choice after local search, what `assign`
finds for the largest load, and choices for finish times. A component takes one only for a strict
gain: fewer tasks unscheduled, else less lateness, else a better value of the objective.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stream.assignment.choice import Solution, solve
from stream.assignment.greedy import improve
from stream.assignment.instance import NONE, largest_loads
from stream.assignment.staying import stay_where_possible
from stream.graph.sets import roots_of
from stream.graph.table import Indices
from stream.planning.bounds import NEVER
from stream.planning.model import DELIVERABLE, TASK
from stream.planning.options import bags
from stream.planning.options.finishing import afresh
from stream.planning.options.menu import Menu, menu_of
from stream.planning.options.shares import ends_of
from stream.planning.options.ways import give
from stream.planning.plan import Plan

ROUNDS = 3  # of choosing for finish times, each in the order of the schedule before

Replan = Callable[[Indices], None]  # takes in the edits, and reschedules these nodes' components


class Outcome(NamedTuple):
    moved: bool
    solution: Solution | None  # for the largest load, if it covers every task that can move


def rebalance(plan: Plan, members: Indices, replan: Replan, *, hasty: bool) -> Outcome:
    """Of whole components that have just been scheduled."""
    column = plan.nodes.column
    items = members[np.isin(column("kind")[members], (TASK, DELIVERABLE))]
    items = items[column("whole")[items] == 0]  # shares come and go
    tasks = items[column("movable")[items] & (column("option")[items] > 0)]
    if not len(tasks):
        return Outcome(False, None)
    tasks = tasks[np.argsort(column("serial")[tasks])]
    menu = menu_of(plan, tasks, with_bags=True)
    solution, movable = solve(menu.instance, menu.bags, hasty=hasty), plan.roles.column("movable")
    covers_all = menu.exact and movable[menu.roles].sum() == movable[1:].sum()

    contest = _Contest(plan, menu, items, replan)
    for chosen in _for_loads(plan, menu, solution, contest.of_tasks):
        contest.enter(chosen)
    for _ in range(ROUNDS):
        if not contest.enter(afresh(plan, menu, plan.members_around(tasks))):
            break
    moved = contest.conclude()

    for index in plan.nodes.where("bagged", moved).tolist():
        plan.stir_bag(index)  # a barred task may now fit
    bags.reseat(plan)
    if reseated := len(plan.nodes.where("edited", members)) > 0:
        replan(tasks)
    proven = covers_all and not reseated and solution.bound is not None
    return Outcome(reseated or len(moved) > 0, solution if proven else None)


def _for_loads(plan: Plan, menu: Menu, solution: Solution, groups: Indices) -> list[Indices]:
    """The lighter first; of equals, the one that began from the present choice."""
    instance, present = menu.instance, menu.numbers_of(plan.nodes.column("option")[menu.tasks])
    homes = np.where(plan.nodes.column("shown")[menu.tasks] != 0, present, NONE)
    improve(instance, present)
    proposals = [present, solution.chosen.copy()]
    for chosen in proposals:
        stay_where_possible(instance, chosen, homes, groups)
    return sorted(proposals, key=lambda chosen: int(largest_loads(instance, chosen, groups).sum()))


class _Contest:
    """Keeps, for each component, the best of the choices that have been scheduled."""

    def __init__(self, plan: Plan, menu: Menu, items: Indices, replan: Replan) -> None:
        self._plan, self._menu, self._replan = plan, menu, replan
        roots, self.of_tasks = np.unique(roots_of(plan.nodes.rows, menu.tasks), return_inverse=True)
        theirs = roots_of(plan.nodes.rows, items)
        self._items = items[np.isin(theirs, roots)]
        self._of_items = np.searchsorted(roots, theirs[np.isin(theirs, roots)])
        self._first = self._best = self._present()
        self._scores = self._score(len(roots))

    def enter(self, chosen: Indices) -> bool:
        """False if there was nothing to try."""
        menu, (unscheduled, lateness, objective) = self._menu, self._scores
        lost = np.isin(menu.bags, menu.bags[chosen == NONE]) & (menu.bags != NONE)
        proposal = np.where(lost, self._best, menu.heads[chosen])  # such a bag stays as it is
        if not self._plan.totals[0].shortest_first:  # no schedule is shorter than a load in it
            too_heavy = largest_loads(menu.instance, chosen, self.of_tasks) >= objective
            hopeless = too_heavy & (unscheduled == 0) & (lateness == 0)
            proposal = np.where(hopeless[self.of_tasks], self._best, proposal)
        if (proposal == self._best).all() or not self._adopt(proposal):
            return False
        scores = self._score(len(objective))
        deciding = (scores != self._scores).argmax(axis=0), np.arange(len(objective))
        gains = scores[deciding] < self._scores[deciding]
        self._scores = np.where(gains, scores, self._scores)
        self._best = np.where(gains[self.of_tasks], proposal, self._best)
        return True

    def conclude(self) -> Indices:
        """Schedules the best, and returns the tasks that have moved."""
        self._adopt(self._best)
        return self._menu.tasks[np.flatnonzero(self._best != self._first)]

    def _present(self) -> Indices:
        return self._plan.nodes.column("option")[self._menu.tasks].astype(np.int64)

    def _adopt(self, heads: Indices) -> bool:
        if differs := bool((heads != self._present()).any()):
            give(self._plan, self._menu.tasks, heads)
            self._replan(self._menu.tasks)
        return differs

    def _score(self, components: int) -> Indices:
        """Three rows: what is unscheduled, the lateness, and the objective."""
        plan, items, column = self._plan, self._items, self._plan.nodes.column
        ends, scores = ends_of(plan, items), np.zeros((3, components), np.int64)
        placed, tasks = ends < NEVER, column("kind")[items] == TASK
        np.add.at(scores[0], self._of_items, tasks & ~placed)
        late = np.maximum(ends - column("deadline")[items], 0)
        np.add.at(scores[1], self._of_items, late * placed)
        spans = (ends - plan.now) * (placed & tasks)
        if plan.totals[0].shortest_first:
            last = column("tail")[items] == column("duration")[items]
            np.add.at(scores[2], self._of_items, spans * last)
        else:
            np.maximum.at(scores[2], self._of_items, spans)
        return scores
