"""Chooses again, in a full reschedule, for the tasks that have not begun.

A few proposals are each scheduled for real: the present choice after local search, what `assign`
finds for the largest load, and choices for finish times. A component takes one only for a strict
gain: fewer tasks unscheduled, else less lateness, else a better value of the objective.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from stream.assignment.choice import Solution, solve
from stream.assignment.greedy import improve
from stream.assignment.instance import NONE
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


def rebalance(plan: Plan, members: Indices, replan: Replan) -> Outcome:
    """Of whole components that have just been scheduled."""
    column = plan.nodes.column
    items = members[np.isin(column("kind")[members], (TASK, DELIVERABLE))]
    items = items[column("whole")[items] == 0]  # shares come and go
    tasks = items[column("movable")[items] & (column("option")[items] > 0)]
    if not len(tasks):
        return Outcome(False, None)
    tasks = tasks[np.argsort(column("serial")[tasks])]
    judge, menu = _Judge(plan, items, tasks), menu_of(plan, tasks, with_bags=True)
    solution = solve(menu.instance, menu.bags)
    movable = plan.roles.column("movable")
    covers_all = menu.exact and movable[menu.roles].sum() == movable[1:].sum()
    first = best = column("option")[tasks].astype(np.int64)
    scores = judge.scores()

    def adopt(heads: Indices) -> None:
        if (heads != column("option")[tasks]).any():
            give(plan, tasks, heads)
            replan(tasks)

    for chosen in _proposals(plan, menu, solution, judge):
        lost = np.isin(menu.bags, menu.bags[chosen == NONE])  # such a bag stays as it is
        proposal = np.where(lost & (menu.bags != NONE), first, menu.heads[chosen])
        adopt(proposal)
        gains, scores = _better(judge.scores(), scores)
        best = np.where(gains[judge.of_tasks], proposal, best)
    adopt(best)

    for index in plan.nodes.where("bagged", tasks[best != first]).tolist():
        plan.stir_bag(index)  # a barred task may now fit
    bags.reseat(plan)
    if reseated := len(plan.nodes.where("edited", members)) > 0:
        replan(tasks)
    proven = covers_all and not reseated and solution.bound is not None
    return Outcome(reseated or bool((best != first).any()), solution if proven else None)


def _proposals(plan: Plan, menu: Menu, solution: Solution, judge: "_Judge") -> Iterator[Indices]:
    instance, present = menu.instance, menu.numbers_of(plan.nodes.column("option")[menu.tasks])
    homes = np.where(plan.nodes.column("shown")[menu.tasks] != 0, present, NONE)
    improve(instance, present)
    for chosen in (present, solution.chosen.copy()):
        stay_where_possible(instance, chosen, homes, judge.of_tasks)
        yield chosen
    for _ in range(ROUNDS):
        yield afresh(plan, menu, plan.members_around(menu.tasks))


def _better(new: Any, old: Any) -> tuple[Any, Any]:
    """Which components gain, by the first measure that differs; and the better scores."""
    deciding = (new != old).argmax(axis=0), np.arange(new.shape[1])
    gains = new[deciding] < old[deciding]
    return gains, np.where(gains, new, old)


class _Judge:
    def __init__(self, plan: Plan, items: Indices, tasks: Indices) -> None:
        roots, self.of_tasks = np.unique(roots_of(plan.nodes.rows, tasks), return_inverse=True)
        theirs = roots_of(plan.nodes.rows, items)
        self._plan, self._count, self._items = plan, len(roots), items[np.isin(theirs, roots)]
        self._of_items = np.searchsorted(roots, theirs[np.isin(theirs, roots)])

    def scores(self) -> Any:
        """For each component: what is unscheduled, the lateness, and the objective."""
        plan, items, column = self._plan, self._items, self._plan.nodes.column
        ends, scores = ends_of(plan, items), np.zeros((3, self._count), np.int64)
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
