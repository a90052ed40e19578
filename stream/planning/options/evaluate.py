"""Schedules candidate assignments in full, and keeps the best one for each component.

One assignment is better than another if it has fewer unscheduled tasks, or else less total
lateness, or else a better value of the objective. Each of the three measures is compared for the
highest priority first.
"""

import numpy as np

from stream.graph.union_find import roots_of
from stream.planning.model.modes import assign_modes
from stream.planning.model.multi_role import displaced_among, ends_of
from stream.planning.model.nodes import TASK, Inputs, Membership, Node, Staffing
from stream.planning.options.instance import AssignmentProblem
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.instance import NONE, largest_loads
from stream.storage.table import Indices

MAX_CLASSES = 8  # priorities that are compared separately; the last class takes all lower ones


class Evaluation:
    """The incumbent: `best` has each task's mode in the best assignment that was tried so far.

    The plan holds the candidate that was tried last, until `schedule_the_best` is called.
    """

    def __init__(self, scheduler: Scheduler, problem: AssignmentProblem, items: Indices) -> None:
        """Start from the present schedule. `items` are the tasks and deliverables to score."""
        plan = scheduler.plan
        self._plan, self._problem, self._scheduler = plan, problem, scheduler
        roots, self.component_of_task = np.unique(
            roots_of(plan.nodes.part(Membership), problem.tasks), return_inverse=True
        )
        item_roots = roots_of(plan.nodes.part(Membership), items)
        self.items = items[np.isin(item_roots, roots)]
        priorities = plan.nodes.column(Node.effective_priority)[self.items]
        task_priorities = priorities[plan.nodes.column(Node.kind)[self.items] == TASK]
        levels = np.unique(-task_priorities)[:MAX_CLASSES]
        classes = np.minimum(np.searchsorted(levels, -priorities), len(levels) - 1)
        self._cells = classes, np.searchsorted(roots, item_roots[np.isin(item_roots, roots)])
        self._shape = len(levels), len(roots)
        self.original = self.best = self._present()
        self._scores = self._score()

    @property
    def has_late_or_unscheduled(self) -> bool:
        """Whether the best assignment leaves any item late or unscheduled."""
        return bool(self._scores[: -self._shape[0]].any())

    def try_options(self, chosen: Indices) -> bool:
        """Try a candidate that gives each task an option of the instance, or NONE.

        A bag stays as it is if one of its tasks got no option. So does a component whose largest
        load alone shows that it cannot gain. Return False if nothing was left to try.
        """
        problem = self._problem
        incomplete_bags = problem.bags[chosen == NONE]
        in_incomplete_bag = np.isin(problem.bags, incomplete_bags) & (problem.bags != NONE)
        proposal = np.where(in_incomplete_bag, self.best, problem.modes[chosen])
        if self._shape[0] == 1 and not self._plan.totals[0].shortest_first:
            unscheduled, lateness, makespan = self._scores
            too_heavy = largest_loads(problem.instance, chosen, self.component_of_task) >= makespan
            hopeless = too_heavy & (unscheduled == 0) & (lateness == 0)
            proposal = np.where(hopeless[self.component_of_task], self.best, proposal)
        return self.try_modes(proposal)

    def try_modes(self, modes: Indices) -> bool:
        """Schedule these modes, and keep them in the components where they are better.

        Return False if they are the best or the present modes already, so that nothing was tried.
        """
        if (modes == self.best).all() or not self._adopt(modes):
            return False
        scores = self._score()
        deciding = (scores != self._scores).argmax(axis=0), np.arange(self._shape[1])
        gains = scores[deciding] < self._scores[deciding]
        self._scores = np.where(gains, scores, self._scores)
        self.best = np.where(gains[self.component_of_task], modes, self.best)
        return True

    def schedule_the_best(self) -> None:
        self._adopt(self.best)

    def _present(self) -> Indices:
        return self._plan.nodes.column(Staffing.mode)[self._problem.tasks].astype(np.int64)

    def _adopt(self, modes: Indices) -> bool:
        """Give the tasks these modes and reschedule them. Tell whether any mode changed."""
        if differs := bool((modes != self._present()).any()):
            assign_modes(self._plan, self._problem.tasks, modes)
            self._scheduler.take_in_new_options()
            self._scheduler.reschedule(self._problem.tasks)
        return differs

    def _score(self) -> Indices:
        """Return a column for each component, with a row for each measure and priority class."""
        plan, items, column = self._plan, self.items, self._plan.nodes.column
        ends, scores = ends_of(plan, items), np.zeros((3, *self._shape), np.int64)
        placed, tasks = ends < NEVER, column(Node.kind)[items] == TASK
        np.add.at(scores[0], self._cells, tasks & (~placed | displaced_among(plan, items)))
        lateness = np.maximum(ends - column(Inputs.deadline)[items], 0)
        np.add.at(scores[1], self._cells, lateness * placed)
        spans = (ends - plan.now) * (placed & tasks)
        if plan.totals[0].shortest_first:
            last = column(Node.tail)[items] == column(Node.duration)[items]
            np.add.at(scores[2], self._cells, spans * last)
        else:
            np.maximum.at(scores[2], self._cells, spans)
            scores[2] = np.maximum.accumulate(scores[2])
        return scores.reshape(-1, self._shape[1])
