"""A copy of the schedule of some components, so that a full reschedule can be undone.

Saving and restoring each take one pass over those components, whatever the size of the workspace.
The restored schedule is the saved one to the second, also where work was planned in the past.
"""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.planning.model.modes import assign_modes
from stream.planning.model.nodes import GONE, ROLE, Appointment, Hierarchy, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.schedule.objective import Flags
from stream.planning.schedule.parallel_sgs import vacate
from stream.planning.schedule.resources import segments_needed, take
from stream.storage.table import Indices, Rows

# The fields outside `Node` that depend on the schedule. `_copy_placements` has those within it.
_SIDE_FIELDS = Hierarchy.opened, Hierarchy.last_finish, Hierarchy.preceded, Appointment.blocker
_ROLE_FIELDS = Role.shared, Role.reach


class SavedSchedule:
    """The options, ranks, times and segments of whole components, which must have been repaired."""

    def __init__(self, plan: Plan, members: Indices) -> None:
        column = plan.nodes.column
        self._plan = plan
        nodes: Indices = members[column(Node.kind)[members] != GONE]
        self.nodes = nodes
        self._rows = np.asarray(plan.nodes.rows)[nodes]
        self._side_fields = {field: column(field)[nodes] for field in _SIDE_FIELDS}
        self._modes, self._main_tasks = (
            column(Staffing.mode)[nodes],
            column(Staffing.main_task)[nodes],
        )
        self._role_positions = np.flatnonzero(self._rows[Node.kind] == ROLE)
        self._roles = np.asarray(plan.roles.rows)[self._rows[Node.role][self._role_positions]]
        self._spans = spans_of(plan.arrays, nodes)

    def restore_options(self, wanted: Flags) -> None:
        """Give some of the `nodes` their saved options. The caller must then take in the change."""
        plan, positions = self._plan, np.flatnonzero(wanted & (self._main_tasks == 0))
        if not plan.totals[0].mode_sets:
            return
        nodes, excluded = self.nodes[positions], self._rows[Node.excluded_by_bag][positions]
        for index in nodes[excluded != plan.nodes.column(Node.excluded_by_bag)[nodes]].tolist():
            node = plan.nodes[index]
            node.excluded_by_bag, node.dirty = not node.excluded_by_bag, True
        assign_modes(plan, nodes, self._modes[positions].astype(np.int64))

    def restore_times(self, wanted: Flags) -> Indices:
        """Put the schedule back for those `nodes`, and return the members of their components."""
        plan, positions = self._plan, np.flatnonzero(wanted)
        nodes = self._present_rows(wanted)
        vacate(plan.arrays, members := plan.members_around(nodes[positions]))
        _copy_placements(plan.arrays, self._rows, nodes, positions)
        for field, saved in self._side_fields.items():
            column = plan.nodes.column(field)
            changed = positions[column[nodes[positions]] != saved[positions]]
            column[nodes[changed]] = saved[changed]
        self._follow_blockers(nodes, positions)

        of_roles = wanted[self._role_positions]
        roles = self._rows[Node.role][self._role_positions[of_roles]]
        for field in _ROLE_FIELDS:
            plan.roles.column(field)[roles] = self._roles[field][of_roles]

        owners, starts, ends = self._spans[:, wanted[self._spans[0]]]
        by_start, tasks = np.argsort(starts, kind="stable"), nodes[owners]
        plan.segments.reserve(_segments_for(plan.arrays, tasks))
        _take_spans(plan.arrays, tasks[by_start], starts[by_start], ends[by_start])
        return members

    def _present_rows(self, wanted: Flags) -> Indices:
        """Return the `nodes` by their present rows. A change of options renews sub-activities."""
        plan, nodes = self._plan, self.nodes.copy()
        for position in np.flatnonzero(wanted & (self._main_tasks > 0)).tolist():
            parts, role = plan.parts(int(self._main_tasks[position])), self._rows[position].role
            nodes[position] = next(part for part in parts if plan.nodes[part].role == role)
        return nodes

    def _follow_blockers(self, nodes: Indices, positions: Indices) -> None:
        """Point the appointments that a sub-activity blocks at its present row."""
        moved = np.flatnonzero(nodes != self.nodes)
        rows = dict(zip(self.nodes[moved].tolist(), nodes[moved].tolist(), strict=True))
        for index in self._plan.nodes.where(Node.fixed, nodes[positions]).tolist() if rows else ():
            node = self._plan.nodes[index]
            node.blocker = rows.get(node.blocker, node.blocker)


@jit_entry
def _copy_placements(
    plan: PlanArrays, saved: Rows[Node], nodes: Indices, positions: Indices
) -> None:
    for position in positions:
        node, old = plan.nodes[nodes[position]], saved[position]
        node.rank, node.start, node.end = old.rank, old.start, old.end
        node.ready, node.earliest_end = old.ready, old.earliest_end
        node.awaits, node.basis, node.planned_on = old.awaits, old.basis, old.planned_on
        node.running, node.infeasibility = old.running, old.infeasibility


@jit_entry
def spans_of(plan: PlanArrays, nodes: Indices) -> Indices:
    """Return three arrays with an entry for each span: its node's position, start and end."""
    count = 0
    for index in nodes:
        segment = plan.nodes[index].first_segment
        while segment:
            count, segment = count + 1, plan.segments[segment].sibling
    found, count = np.empty((3, count), np.int64), 0
    for position in range(len(nodes)):
        segment = plan.nodes[nodes[position]].first_segment
        while segment:
            held = plan.segments[segment]
            found[0, count], found[1, count], found[2, count] = position, held.start, held.end
            count, segment = count + 1, held.sibling
    return found


@jit_entry
def _segments_for(plan: PlanArrays, tasks: Indices) -> int:
    """Return how many segments it takes to give each entry of `tasks` one span."""
    count = 0
    for index in tasks:
        count += segments_needed(plan, plan.nodes[index], 1)
    return count


@jit_entry
def _take_spans(plan: PlanArrays, tasks: Indices, starts: Indices, ends: Indices) -> None:
    """Give tasks their spans, which are in the order of their starts."""
    latest = np.empty(len(plan.nodes), np.int64)  # by task: the segment that it took last
    for position in range(len(tasks)):
        index, span = tasks[position], (starts[position], ends[position])
        sibling = latest[index] if plan.nodes[index].first_segment else 0
        latest[index] = take(plan, index, span, sibling)
