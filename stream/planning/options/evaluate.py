"""Schedules candidate assignments in full, and keeps the best one for each component."""

import numpy as np

from stream.planning.model.modes import assign_modes
from stream.planning.model.nodes import Staffing
from stream.planning.options.instance import AssignmentProblem
from stream.planning.schedule.full_reschedule import reschedule
from stream.planning.schedule.objective import Objective
from stream.planning.schedule.scheduler import Scheduler
from stream.solvers.load_balancing.instance import NONE, largest_loads
from stream.storage.table import Indices


class Evaluation:
    """The incumbent: `best` has each task's mode in the best assignment that was tried so far.

    The plan holds the candidate that was tried last, until `schedule_the_best` is called.
    """

    def __init__(self, scheduler: Scheduler, problem: AssignmentProblem) -> None:
        """Start from the present schedule."""
        plan = scheduler.plan
        self._plan, self._problem, self._scheduler = plan, problem, scheduler
        self._objective = objective = Objective(
            plan, plan.members_around(problem.tasks), scheduler.freeze
        )
        self.items, self.component_of_task = objective.items, objective.components_of(problem.tasks)
        self.original = self.best = self._present()
        self._score = objective.score(plan)

    @property
    def has_late_or_unscheduled(self) -> bool:
        """Whether the best assignment leaves any item late or unscheduled."""
        return bool(self._objective.misses_something(self._score).any())

    def try_options(self, chosen: Indices) -> bool:
        """Try a candidate that gives each task an option of the instance, or NONE.

        A bag stays as it is if one of its tasks got no option. So does a component whose largest
        load alone shows that it cannot gain. Return False if nothing was left to try.
        """
        problem, components = self._problem, self.component_of_task
        incomplete_bags = problem.bags[chosen == NONE]
        stays = np.isin(problem.bags, incomplete_bags) & (problem.bags != NONE)
        to_beat = self._objective.only_last_ends(self._score)
        if np.isfinite(to_beat).any():
            stays |= (largest_loads(problem.instance, chosen, components) >= to_beat)[components]
        return self.try_modes(np.where(stays, self.best, problem.modes[chosen]))

    def try_modes(self, modes: Indices) -> bool:
        """Schedule these modes, and keep them in the components where they are better.

        Return False if they are the best or the present modes already, so that nothing was tried.
        """
        if (modes == self.best).all() or not self._adopt(modes):
            return False
        objective = self._objective
        score = objective.score(self._plan)
        gains = objective.compare(score, self._score) > 0
        self._score = objective.best_of(score, self._score, gains)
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
            reschedule(self._scheduler, self._problem.tasks)
        return differs
