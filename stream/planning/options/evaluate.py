"""Schedules proposed choices for real, and keeps for each component the best.

Better means, in this order: fewer tasks unscheduled, less lateness in sum, a better value of the
objective. Each of the three is compared for the highest priority first.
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

MAX_CLASSES = 8  # of priority; the last takes all lower ones


class Evaluation:
    def __init__(self, scheduler: Scheduler, problem: AssignmentProblem, items: Indices) -> None:
        """`items` are tasks and deliverables, and have just been scheduled."""
        plan = scheduler.plan
        self._plan, self._problem, self._scheduler = plan, problem, scheduler
        roots, self.of_tasks = np.unique(
            roots_of(plan.nodes.part(Membership), problem.tasks), return_inverse=True
        )
        theirs = roots_of(plan.nodes.part(Membership), items)
        self.items = items[np.isin(theirs, roots)]
        urgency = plan.nodes.column(Node.effective_priority)[self.items]
        of_tasks = urgency[plan.nodes.column(Node.kind)[self.items] == TASK]
        levels = np.unique(-of_tasks)[:MAX_CLASSES]
        classes = np.minimum(np.searchsorted(levels, -urgency), len(levels) - 1)
        self._cells = classes, np.searchsorted(roots, theirs[np.isin(theirs, roots)])
        self._shape = len(levels), len(roots)
        self.first = self.best = self._present()
        self._scores = self._score()

    @property
    def in_trouble(self) -> bool:
        """Whether anything is unscheduled or late."""
        return bool(self._scores[: -self._shape[0]].any())

    def enter(self, chosen: Indices) -> bool:
        """Each task's option in the menu. False if there was nothing to try."""
        problem = self._problem
        lost = np.isin(problem.bags, problem.bags[chosen == NONE]) & (problem.bags != NONE)
        proposal = np.where(lost, self.best, problem.heads[chosen])  # such a bag stays as it is
        if self._shape[0] == 1 and not self._plan.totals[0].shortest_first:
            unscheduled, lateness, makespan = self._scores
            too_heavy = largest_loads(problem.instance, chosen, self.of_tasks) >= makespan
            hopeless = too_heavy & (unscheduled == 0) & (lateness == 0)
            proposal = np.where(hopeless[self.of_tasks], self.best, proposal)
        return self.try_out(proposal)

    def try_out(self, heads: Indices) -> bool:
        if (heads == self.best).all() or not self._adopt(heads):
            return False
        scores = self._score()
        deciding = (scores != self._scores).argmax(axis=0), np.arange(self._shape[1])
        gains = scores[deciding] < self._scores[deciding]
        self._scores = np.where(gains, scores, self._scores)
        self.best = np.where(gains[self.of_tasks], heads, self.best)
        return True

    def schedule_the_best(self) -> None:
        self._adopt(self.best)

    def _present(self) -> Indices:
        return self._plan.nodes.column(Staffing.mode)[self._problem.tasks].astype(np.int64)

    def _adopt(self, heads: Indices) -> bool:
        if differs := bool((heads != self._present()).any()):
            assign_modes(self._plan, self._problem.tasks, heads)
            self._scheduler.take_in_new_options()
            self._scheduler.reschedule(self._problem.tasks)
        return differs

    def _score(self) -> Indices:
        """A column for each component, with a row for each measure and class."""
        plan, items, column = self._plan, self.items, self._plan.nodes.column
        ends, scores = ends_of(plan, items), np.zeros((3, *self._shape), np.int64)
        placed, tasks = ends < NEVER, column(Node.kind)[items] == TASK
        np.add.at(scores[0], self._cells, tasks & (~placed | displaced_among(plan, items)))
        np.add.at(
            scores[1], self._cells, np.maximum(ends - column(Inputs.deadline)[items], 0) * placed
        )
        spans = (ends - plan.now) * (placed & tasks)
        if plan.totals[0].shortest_first:
            last = column(Node.tail)[items] == column(Node.duration)[items]
            np.add.at(scores[2], self._cells, spans * last)
        else:
            np.maximum.at(scores[2], self._cells, spans)
            scores[2] = np.maximum.accumulate(scores[2])
        return scores.reshape(-1, self._shape[1])
