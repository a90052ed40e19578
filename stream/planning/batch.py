"""One batch of events on a plan: its clock, and when the schedule is brought up to date.

That is usually once, at the end. It happens earlier wherever an event needs to know the schedule:
a baseline keeps it, and the clock passes assumed work and appointments as they are planned in it.
So those events give the same result whether or not a batch ends just before them.
"""

import numpy as np

from stream.planning.assumed import revision
from stream.planning.edits import roles
from stream.planning.model import fixed_starts, task_work
from stream.planning.model.nodes import (
    BY_DEFAULT,
    DONE,
    INFERRED,
    ON_ARRIVAL,
    STATED,
    TASK,
    Inputs,
    Node,
    Progress,
)
from stream.planning.model.plan import Plan
from stream.planning.replan.ladder import Demands, Ladder, Outcome, Step
from stream.planning.worktime.limits import PAST
from stream.storage.table import Indices
from stream.wire.settings import Settings
from stream.wire.updates import Reason, Scope


class Batch:
    def __init__(self, plan: Plan, ladder: Ladder, settings: Settings) -> None:
        self._plan, self._ladder = plan, ladder
        self.settings = self._planned_with = settings
        self.demands = Demands()  # since the schedule was last brought up to date
        self._outcomes: list[Outcome] = []

    def change_settings(self, settings: Settings) -> None:
        plan, totals = self._plan, self._plan.totals[0]
        self.settings = settings
        roles.share_calendar(plan, settings)
        if (assumes := settings.progress == "assumed") == totals.assumes:
            return
        totals.assumes = assumes
        plan.start_assuming()
        column = plan.nodes.column
        for index in np.flatnonzero(
            (column(Node.kind) == TASK) & (column(Node.assumed) == BY_DEFAULT)
        ).tolist():
            node = plan.nodes[index]
            node.dirty, node.since = True, plan.now if node.work else node.since

    def advance_clock(self, now: int, *, is_planned: bool = False) -> None:
        """Move the clock on. The schedule `is_planned` if no event has come since it was made."""
        totals = self._plan.totals[0]
        if now == totals.now:
            return
        if not is_planned and (
            totals.has_assumed or fixed_starts.passes_appointment(self._plan, now)
        ):
            self.replan()
        totals.now, totals.aged = now, totals.serial
        if totals.has_assumed:
            self._ladder.assume_progress()
            self.revise_assumptions()

    def reset_clock(self, now: int) -> None:
        """Jump to the time of another clock. No time passes, so no progress is assumed."""
        plan, column = self._plan, self._plan.nodes.column
        plan.totals[0].now, plan.totals[0].timed = now, True
        plan.totals[0].next_fixed_start, plan.totals[0].assuming_since = PAST, now
        tasks = np.flatnonzero((column(Node.kind) == TASK) & (column(Inputs.since) != now))
        for index in tasks.tolist():
            node = plan.nodes[index]
            node.created = now
            node.dirty, node.since = (
                True,
                min(node.since, now) if node.start_source == STATED else now,
            )
        ticked_off = (column(Node.kind) == DONE) & (column(Progress.finish_source) == ON_ARRIVAL)
        for index in np.flatnonzero(ticked_off & (column(Progress.finished) > now)).tolist():
            node = plan.nodes[index]
            node.finished, node.finish_source = PAST, INFERRED
            if node.start_source != STATED:
                node.began = PAST
            task_work.set_state(plan, index, done=True, begun=node.begun)

    def revise_assumptions(self) -> None:
        """Work out again the assumed progress that an event has put in doubt, if any."""
        revision.reconsider(self._plan, self.replan)

    def replan(self) -> None:
        """Bring the schedule up to date with the events so far."""
        demands, settings, before = self.demands, self.settings, self._planned_with
        demands.settings_changed = settings != before
        if (settings.preemption, settings.objective) != (before.preemption, before.objective):
            demands.workspace = "settings"
        self._outcomes.append(self._ladder.climb(settings, demands))
        self.demands, self._planned_with = Demands(), settings

    def finish(self) -> Outcome:
        """Replan, and sum up all the replanning of this batch."""
        self.replan()
        outcomes, last = self._outcomes, self._outcomes[-1]
        if len(outcomes) == 1:
            return last
        covered: dict[tuple[Scope, Reason], list[Indices]] = {}
        for scope, reason, nodes in (step for outcome in outcomes for step in outcome.steps[:-1]):
            covered.setdefault((scope, reason), []).append(nodes)
        steps = [Step(*why, np.concatenate(nodes)) for why, nodes in covered.items()]
        repairs = [each.steps[-1] for each in outcomes if each.steps[-1].scope == "role"]
        solutions = [outcome.solution for outcome in outcomes if outcome.solution]
        return last._replace(
            steps=[*steps, repairs[-1] if repairs else last.steps[-1]],
            merged=[pair for outcome in outcomes for pair in outcome.merged],
            split=[pair for outcome in outcomes for pair in outcome.split],
            solution=solutions[-1] if solutions else None,
        )
