"""The first two stages of a batch: its events edit the plan, and the plan is replanned.

Replanning usually happens once, in `finish`. It happens earlier wherever an event needs to know the
schedule. A baseline copies the schedule, and a move of the clock reads it to see which assumed work
and which appointments are over. So those events give the same result whether or not a batch ends
just before them.
"""

import numpy as np

from stream.planning.assumed.revision import Revision
from stream.planning.edits import roles
from stream.planning.edits.apply import edit
from stream.planning.edits.progress import depends_on_schedule
from stream.planning.edits.requests import decide_all_again
from stream.planning.model import baselines, demands, fixed_starts, task_work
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
from stream.planning.options import initial
from stream.planning.replan.ladder import Ladder
from stream.planning.replan.records import Instructions, Replanning, combined
from stream.planning.requests.groups import RequestGroups
from stream.planning.worktime.limits import PAST
from stream.wire.events import BaselineSet, PlanEdit, RankPropose, Reschedule
from stream.wire.settings import Settings


class Batch:
    def __init__(
        self, plan: Plan, ladder: Ladder, requests: RequestGroups, settings: Settings
    ) -> None:
        self._plan, self._ladder, self._requests = plan, ladder, requests
        self._settings = self._first_settings = self._planned_with = settings
        self._instructions = Instructions()  # since the schedule was last brought up to date
        self._rounds: list[Replanning] = []

    def apply(self, event: PlanEdit | BaselineSet | RankPropose | Reschedule) -> None:
        """Apply an event, or raise `RejectedError` and change nothing."""
        plan = self._plan
        match event["type"]:
            case "reschedule":
                self._ask_for_reschedule(event)
            case "rank.propose":
                self._instructions.proposal = event
            case "baseline.set":
                if "items" not in event:
                    self._replan()
                baselines.set_baseline(plan, event, self._settings)
            case _:
                if event["type"] == "task.progress" and depends_on_schedule(plan, event):
                    self._replan()
                edit(plan, event, self._settings)
        self._revise_assumptions()

    def finish(self, *, split_components: bool) -> Replanning:
        """Replan the tasks, and then decide on the requests, which get the time that is left."""
        self._instructions.split = split_components
        self._replan()
        initial.note_established(self._plan)
        demands.free_unused_lists(self._plan)
        self._requests.decide_again(everywhere=self._settings != self._first_settings)
        return combined(self._rounds)

    def change_settings(self, settings: Settings) -> None:
        plan, totals = self._plan, self._plan.totals[0]
        self._settings = settings
        roles.follow_workspace_calendar(plan, settings)
        if (assumes := settings.progress == "assumed") != totals.assumes:
            totals.assumes = assumes
            plan.start_assuming()
            column = plan.nodes.column
            by_default = (column(Node.kind) == TASK) & (column(Node.assumed) == BY_DEFAULT)
            for index in np.flatnonzero(by_default).tolist():
                node = plan.nodes[index]
                node.dirty = True
                if node.work:
                    node.since = plan.now
        self._revise_assumptions()

    def advance_clock(self, now: int, *, schedule_is_current: bool = False) -> None:
        """Move the clock on. Replan first if that matters, unless the `schedule_is_current`."""
        totals = self._plan.totals[0]
        if now == totals.now:
            return
        if not schedule_is_current and (
            totals.has_assumed or fixed_starts.passes_appointment(self._plan, now)
        ):
            self._replan()
        totals.now, totals.last_serial_before_now = now, totals.serial
        if totals.has_assumed:
            self._ladder.assume_progress()
            self._revise_assumptions()

    def reset_clock(self, now: int) -> None:
        """Jump to the time of another clock. No time passes, so no progress is assumed."""
        plan, column = self._plan, self._plan.nodes.column
        plan.totals[0].now, plan.totals[0].timed = now, True
        plan.totals[0].next_fixed_start, plan.totals[0].assuming_since = PAST, now
        tasks = np.flatnonzero((column(Node.kind) == TASK) & (column(Inputs.since) != now))
        for index in tasks.tolist():
            node = plan.nodes[index]
            node.created = now
            node.since = min(node.since, now) if node.start_source == STATED else now
            node.dirty = True
        ticked_off = (column(Node.kind) == DONE) & (column(Progress.finish_source) == ON_ARRIVAL)
        for index in np.flatnonzero(ticked_off & (column(Progress.finished) > now)).tolist():
            node = plan.nodes[index]
            node.finished, node.finish_source = PAST, INFERRED
            if node.start_source != STATED:
                node.began = PAST
            task_work.set_state(plan, index, done=True, begun=node.begun)

    def start_own_clock(self, now: int) -> None:
        """Leave the wall clock for the time of a first `clock.set`, and plan all from there."""
        self._instructions.reason_for_all = "clock"
        self.reset_clock(now)
        decide_all_again(self._plan)

    def _ask_for_reschedule(self, event: Reschedule) -> None:
        instructions = self._instructions
        role = self._plan.find_role(event["role"]) if "role" in event else 0
        instructions.epsilon = event.get("epsilon") or instructions.epsilon
        if not role:
            instructions.reason_for_all = "requested"
        elif event.get("scope") == "component":
            instructions.components.append(self._plan.roles[role].node)
        else:
            instructions.roles.add(role)

    def _revise_assumptions(self) -> None:
        """Work out again the assumed progress that an event has put in doubt, if any."""
        if self._plan.notes.doubts or self._plan.notes.freed_roles:
            revision = Revision(self._plan)
            while not revision.is_finished:
                if revision.needs_replanning:
                    self._replan()
                revision.take_step()

    def _replan(self) -> None:
        """Bring the schedule up to date with the events so far."""
        instructions, settings, before = self._instructions, self._settings, self._planned_with
        instructions.settings_changed = settings != before
        if (settings.preemption, settings.objective) != (before.preemption, before.objective):
            instructions.reason_for_all = "settings"
        self._rounds.append(self._ladder.climb(settings, instructions))
        self._instructions, self._planned_with = Instructions(), settings
