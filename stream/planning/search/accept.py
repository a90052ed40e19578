"""Decides which components take a proposed rank, by scheduling a copy of the plan with it.

A component takes the rank if its last task then ends enough sooner, and nothing gets worse:

- No task loses its slot.
- No item passes its deadline, or passes it by more than before.
- For each priority, the work of that priority and all higher ones ends no later.

So it does not matter who proposed a rank, nor how long ago.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.graph.union_find import roots_of
from stream.planning.model.modes import assign_modes, modes_of, work_of
from stream.planning.model.nodes import (
    DELIVERABLE,
    TASK,
    Appointment,
    Bookkeeping,
    Inputs,
    Membership,
    Node,
    Staffing,
)
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import NO_ROWS, Indices
from stream.wire.events import RankPropose
from stream.wire.settings import threshold


class Proposal(NamedTuple):
    tasks: Indices  # in the order of the proposed rank
    modes: Indices  # the mode that each of those tasks is to have
    min_gain: int | float  # seconds, or a fraction of the time from now to the component's end

    def only(self, flags: Any) -> "Proposal":
        return Proposal(self.tasks[flags], self.modes[flags], self.min_gain)


NOTHING = Proposal(NO_ROWS, NO_ROWS, 0)


def proposed_by(plan: Plan, event: RankPropose | None) -> Proposal:
    """Return the proposal that an event makes, without the parts that are out of date.

    Those are tasks and options that are gone, and components with a task that the event lacks.
    """
    if not event:
        return NOTHING
    column = plan.nodes.column
    tasks = np.fromiter(map(plan.item_ids.find, dict.fromkeys(event["tasks"])), np.int64)
    tasks = tasks[column(Node.kind)[tasks] == TASK]
    modes = column(Staffing.mode).astype(np.int64)
    for task, role in (event.get("roles") or {}).items():
        index, wanted = plan.item_ids.find(task), (plan.role_ids.find(role),)
        if matching := [mode for mode in modes_of(plan, index) if mode.roles == wanted]:
            modes[index] = min(matching, key=lambda mode: work_of(plan, index, mode)).id
    in_components = _tasks_around(plan, tasks)
    grown = plan.roots_around(in_components[~np.isin(in_components, tasks)])
    gain = threshold(written) if (written := event.get("min_gain")) else 0
    proposal = Proposal(tasks, modes[tasks], gain or 1)
    return proposal.only(~np.isin(roots_of(plan.nodes.part(Membership), tasks), grown))


def current_proposal(plan: Plan, around: Indices) -> Proposal:
    """Return as a proposal the present rank of these nodes' components.

    Only those components count that took their rank from a proposal.
    """
    if not plan.totals[0].improved:
        return NOTHING
    column = plan.nodes.column
    tasks = _tasks_around(plan, plan.nodes.where(Bookkeeping.improved, plan.members_around(around)))
    tasks = tasks[np.lexsort((column(Inputs.serial)[tasks], column(Node.rank)[tasks]))]
    return Proposal(tasks, column(Staffing.mode)[tasks].astype(np.int64), 0)


def judge(plan: Plan, proposal: Proposal) -> Proposal:
    """Return the part of a proposal that is to be adopted. The plan must have been repaired."""
    if not len(proposal.tasks) or plan.totals[0].shortest_first:
        return NOTHING
    column, tasks, trial = plan.nodes.column, proposal.tasks, Plan()
    free = may_be_reassigned(plan, tasks) & ~_has_several_roles(plan, proposal.modes)
    proposal = proposal._replace(modes=np.where(free, proposal.modes, column(Staffing.mode)[tasks]))
    trial.copy_schedule_from(plan)
    adopt(Scheduler(trial), proposal)

    items = plan.members_around(tasks)
    items = items[np.isin(column(Node.kind)[items], (TASK, DELIVERABLE))]
    items = items[column(Node.end)[items] < NEVER]
    before, after = column(Node.end)[items], trial.nodes.column(Node.end)[items]
    roots, component_of = np.unique(
        roots_of(plan.nodes.part(Membership), items), return_inverse=True
    )
    spans, is_task = np.zeros((2, len(roots)), np.int64), column(Node.kind)[items] == TASK
    for span, ends in zip(spans, (before, after), strict=True):
        np.maximum.at(span, component_of[is_task], ends[is_task] - plan.now)
    gain = proposal.min_gain
    required = np.maximum(gain * spans[0], 1) if isinstance(gain, float) else gain
    wins = spans[0] - spans[1] >= required
    wins[component_of[after > np.minimum(latest_ends(plan, items), NEVER - 1)]] = False
    return proposal.only(np.isin(roots_of(plan.nodes.part(Membership), tasks), roots[wins]))


def adopt(scheduler: Scheduler, proposal: Proposal) -> Indices:
    """Reschedule a proposal's components in its order, and return their members."""
    assign_modes(scheduler.plan, proposal.tasks, proposal.modes)
    scheduler.take_in_new_options()
    return scheduler.reschedule(proposal.tasks, in_given_order=True)


def latest_ends(plan: Plan, nodes: Indices) -> Indices:
    """Return the time by which each node must end for nothing to get worse, or NEVER.

    The nodes must make up whole components.
    """
    column = plan.nodes.column
    ends, kinds = column(Node.end)[nodes], column(Node.kind)[nodes]
    latest = np.where(np.isin(kinds, (TASK, DELIVERABLE)), column(Inputs.deadline)[nodes], NEVER)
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

    It may not if the task has begun, has no time at all, is an appointment, is in a bag, or is done
    by several roles.
    """
    column = plan.nodes.column
    free = (
        column(Bookkeeping.movable)[nodes]
        & (column(Staffing.mode)[nodes] > 0)
        & ~column(Staffing.bagged)[nodes]
    )
    free &= (column(Appointment.booked)[nodes] == 0) & (column(Node.end)[nodes] < NEVER)
    return free & (column(Staffing.next_part)[nodes] == 0)


def _tasks_around(plan: Plan, around: Indices) -> Indices:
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
