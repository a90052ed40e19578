"""Decides which components take a proposed rank, by scheduling a copy of the plan with it.

A component takes the rank if the `objective` gains at least `min_gain` by it. So it does not
matter who proposed a rank, nor how long ago.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from stream.graph.union_find import roots_of
from stream.planning.model.item_dates import deadlines_of
from stream.planning.model.modes import assign_modes, modes_of, work_of
from stream.planning.model.multi_role import with_sub_activities
from stream.planning.model.nodes import (
    TASK,
    Appointment,
    Bookkeeping,
    Membership,
    Node,
    Staffing,
)
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.schedule.freeze import Freeze, is_frozen
from stream.planning.schedule.objective import Objective
from stream.planning.schedule.scheduler import STEPS_FOR_A_PROPOSAL, Scheduler
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices
from stream.wire.events import RankPropose
from stream.wire.settings import threshold


class Proposal(NamedTuple):
    tasks: Indices  # in the order of the proposed rank
    modes: Indices  # the mode that each of those tasks is to have
    min_gain: int | float  # seconds, or a fraction of the measure that gains

    def only(self, flags: Any) -> "Proposal":
        return Proposal(self.tasks[flags], self.modes[flags], self.min_gain)


NOTHING = Proposal(NO_ROWS, NO_ROWS, 0)


def joined(proposals: list[Proposal]) -> Proposal:
    """Return as one proposal several that are for different components."""
    tasks, modes, _ = zip(NOTHING, *proposals, strict=True)
    return Proposal(np.concatenate(tasks), np.concatenate(modes), 1)


def proposed_by(plan: Plan, event: RankPropose | None) -> Proposal:
    """Return the proposal that an event makes, without the parts that are out of date.

    Those are tasks and options that are gone, and components with a task that the event lacks.
    """
    if not event:
        return NOTHING
    column = plan.nodes.column
    tasks = np.fromiter(map(plan.item_ids.find, dict.fromkeys(event["tasks"])), np.int64)
    tasks = tasks[column(Node.kind)[tasks] == TASK]
    named = (event.get("roles") or {}).items()
    modes = modes_with_roles(
        plan, ((plan.item_ids.find(task), plan.role_ids.find(role)) for task, role in named)
    )
    in_components = tasks_around(plan, tasks)
    grown = plan.roots_around(in_components[~np.isin(in_components, tasks)])
    gain = threshold(written) if (written := event.get("min_gain")) else 0
    proposal = Proposal(tasks, modes[tasks], gain or 1)
    return proposal.only(~np.isin(roots_of(plan.nodes.part(Membership), tasks), grown))


def modes_with_roles(plan: Plan, roles: Iterable[tuple[int, int]]) -> Indices:
    """Return every node's mode, after giving some tasks their least work on a role, if they can."""
    modes = plan.nodes.column(Staffing.mode).astype(np.int64)
    for index, role in roles:
        if matching := [mode for mode in modes_of(plan, index) if mode.roles == (role,)]:
            modes[index] = min(matching, key=lambda mode: work_of(plan, index, mode)).id
    return modes


def judge(plan: Plan, proposal: Proposal) -> Proposal:
    """Return the part of a proposal that is to be adopted. The plan must have been repaired."""
    if not len(tasks := proposal.tasks):
        return NOTHING
    free = may_be_reassigned(plan, tasks) & ~_has_several_roles(plan, proposal.modes)
    modes = np.where(free, proposal.modes, plan.nodes.column(Staffing.mode)[tasks])
    proposal, members, trial = proposal._replace(modes=modes), plan.members_around(tasks), Plan()
    trial.copy_schedule_from(plan)
    freeze = Freeze(plan, members)
    adopt(Scheduler(trial), proposal, freeze)

    objective = Objective(plan, members, freeze)
    wins = objective.gains_enough(objective.score(trial), objective.score(plan), proposal.min_gain)
    return proposal.only(wins[objective.components_of(tasks)])


def adopt(scheduler: Scheduler, proposal: Proposal, freeze: Freeze) -> Indices:
    """Reschedule a proposal's components in its order, and return their members."""
    plan = scheduler.plan
    with scheduler.keeping(freeze):
        assign_modes(plan, proposal.tasks, proposal.modes)
        scheduler.take_in_new_options()
        return scheduler.place_in_order(
            with_sub_activities(plan, proposal.tasks), STEPS_FOR_A_PROPOSAL
        )


def latest_ends(plan: Plan, nodes: Indices) -> Indices:
    """Return the time by which each node must end for nothing to get worse, or NEVER.

    The nodes must make up whole components.
    """
    column = plan.nodes.column
    ends, kinds = column(Node.end)[nodes], column(Node.kind)[nodes]
    latest = deadlines_of(plan, nodes)
    tasks = np.flatnonzero(kinds == TASK)
    priorities = column(Node.effective_priority)[nodes[tasks]]
    if len(tasks) and priorities.min() < priorities.max():
        by_priority = _by_priority(
            roots_of(plan.nodes.part(Membership), nodes[tasks]), priorities, ends[tasks]
        )
        latest[tasks] = np.minimum(latest[tasks], by_priority)
    return np.where(column(Node.fixed)[nodes], ends, np.maximum(latest, ends))


def _by_priority(roots: Indices, priorities: Any, ends: Indices) -> Indices:
    """Return for each task the last end among its component's tasks of at least its priority.

    For the tasks of a component's lowest priority, it is NEVER.
    """
    listed = np.lexsort((-ends, -priorities, roots))
    new = np.diff(roots[listed], prepend=0) != 0
    component, found = np.cumsum(new) - 1, np.empty(len(ends), np.int64)
    offset = component * (NEVER - PAST)  # so that no component's maximum runs on into the next
    lowest = priorities[listed][np.append(new[1:], True)][component]
    last = np.maximum.accumulate(ends[listed] + offset) - offset
    found[listed] = np.where(priorities[listed] == lowest, NEVER, last)
    return found


def may_be_reassigned(plan: Plan, nodes: Indices) -> Any:
    """Tell for each node whether a proposal may give it another option.

    It may not if the task has begun, is frozen, has no time at all, is an appointment, is in a bag,
    or is done by several roles.
    """
    column = plan.nodes.column
    free = (
        column(Bookkeeping.movable)[nodes]
        & (column(Staffing.mode)[nodes] > 0)
        & ~column(Staffing.bagged)[nodes]
    )
    free &= (column(Appointment.booked)[nodes] == 0) & (column(Node.end)[nodes] < NEVER)
    free &= ~is_frozen(plan, nodes)
    return free & (column(Staffing.next_part)[nodes] == 0)


def tasks_around(plan: Plan, around: Indices) -> Indices:
    """Return the unfinished tasks of these nodes' components, without their sub-activities."""
    column, members = plan.nodes.column, plan.members_around(around)
    tasks: Indices = members[
        (column(Node.kind)[members] == TASK) & (column(Staffing.main_task)[members] == 0)
    ]
    return tasks


def _has_several_roles(plan: Plan, modes: Indices) -> Any:
    column = plan.mode_roles.column
    second_rows = column(ModeRole.next)[modes]
    return column(ModeRole.mode)[second_rows] == modes
