"""Anneals one component in rounds, and keeps each gain in a copy of the plan.

Nobody knows how long the search may go on, so each round has twice the effort of the one before,
up to a limit. A round goes through its `stages`. After each, the copy is scheduled in the order
that was found, and is put back unless that is better. So the next stage starts from a real
schedule, and whatever the search proposes has been tried.

Once the rounds have their full effort, their results fill a `population`. Most later rounds then
start from a child of two of those results.
"""

from collections.abc import Iterator
from itertools import count

from stream.planning.search.accept import NOTHING, Proposal
from stream.planning.search.conversion import components_among
from stream.planning.search.population import Population
from stream.planning.search.stages import Stage, stages_for
from stream.planning.search.to_tardiness import TardinessModel
from stream.planning.search.trial import Trial
from stream.solvers.tardiness.annealing import Annealing
from stream.storage.table import Indices

# Below, n is the number of operations that compete for roles.
FIRST_EFFORT = 500_000  # of a stage in the first round
LEAST_EFFORT = 400  # times n; with less, building the problem would take most of the time
FULL_EFFORT = 200  # times n²; no stage gets more
CUTTING_EFFORT = 50  # times n²; with as much, every third round looks for other interruptions
PERSISTENCE = 2000  # the search ends after this times n³ effort without a gain
SECOND_MEASURE = 8  # while something is late, the last end gets this many times less effort

# The first temperatures of the rounds, in turn. A hot run forgets the order so far, so that the
# members of a population differ. A cool run polishes the best order. The others are for children.
HOT, COOL = 1.3, 0.15
HEATS = 0.8, 0.6, 0.8, COOL, 0.8, 0.6, 0.8, HOT


class Rounds:
    def __init__(self, trial: Trial, nodes: Indices) -> None:
        self._trial, self._around = trial, nodes
        self._latest: tuple[TardinessModel, Annealing] | None = None
        self._populations: dict[Stage, Population] = {}
        self._slices = self._run()
        self.finished = False

    def advance(self) -> None:
        """Search for one slice."""
        self.finished = next(self._slices, True)

    def best_so_far(self) -> Proposal:
        """Return what the latest stage has found."""
        if not (self._latest and self._latest[1].improved):
            return NOTHING
        model, annealing = self._latest
        return model.proposal(annealing.best)

    def _run(self) -> Iterator[bool]:
        """Yield False after each slice, until the search has long found nothing better."""
        fruitless = 0  # the effort since the last gain
        for number in count():
            stages, may_gain, size = stages_for(self._trial.plan, self._nodes(), number), False, 0
            for position, stage in enumerate(stages):
                is_second = stage.measure != stages[0].measure
                model, annealing = self._latest = self._begin(stage, number, is_second=is_second)
                while not annealing.finished:
                    annealing.advance()
                    yield False
                self._remember(stage, model, annealing)
                has_gained = self._trial.offer(self.best_so_far())
                for later in stages[position + 1 :] if has_gained else ():
                    self._populations.pop(later, None)  # their costs no longer hold
                fruitless = 0 if has_gained else fruitless + annealing.effort
                may_gain |= has_gained or not annealing.is_optimal
                size = max(size, model.size)
            if not may_gain or fruitless >= PERSISTENCE * size**3:
                return

    def _begin(
        self, stage: Stage, number: int, *, is_second: bool
    ) -> tuple[TardinessModel, Annealing]:
        """Begin a stage of a round. A short run cannot undo much disorder, so it is cooler."""
        plan, nodes = self._trial.plan, self._nodes()
        offered = max(FIRST_EFFORT, LEAST_EFFORT * len(nodes)) << min(number, 40)
        cuts_anew = number % 3 == 1 and offered >= CUTTING_EFFORT * len(nodes) ** 2
        model = TardinessModel(plan, nodes, stage, cuts_anew=cuts_anew)
        full = FULL_EFFORT * max(model.size, 1) ** 2
        effort = min(offered, full) // (SECOND_MEASURE if is_second else 1)
        heat, population = HEATS[number % len(HEATS)], self._population(stage, nodes)
        wants_child = COOL < heat < HOT and effort == full
        heat = HOT if wants_child and not population.is_full else heat * (effort / full) ** (1 / 3)
        annealing = Annealing(model.problem, effort, heat, seed=number)
        if wants_child and population.is_full:
            annealing.start_from(model.starts_by_operation(population.child(plan, nodes)))
        return model, annealing

    def _remember(self, stage: Stage, model: TardinessModel, annealing: Annealing) -> None:
        """Add the result of a run to the stage's population, if the run was long enough."""
        if 4 * annealing.effort >= FULL_EFFORT * model.size**2:
            starts = model.starts_by_node(annealing.best)
            self._population(stage, model.nodes).add(annealing.cost, model.nodes, starts)

    def _population(self, stage: Stage, nodes: Indices) -> Population:
        if stage not in self._populations or not self._populations[stage].is_for(nodes):
            self._populations[stage] = Population(nodes)
        return self._populations[stage]

    def _nodes(self) -> Indices:
        plan = self._trial.plan
        return components_among(plan, plan.members_around(self._around)).nodes
