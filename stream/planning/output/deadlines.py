"""Says which deadlines are at risk, once for each change of that state.

A task or deliverable is at risk while it ends after its own deadline, or has no end at all. One
that is finished is not at risk, but it has missed its deadline if it was finished late.
"""

from typing import Any

import numpy as np

from stream.planning.model import item_dates
from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import DELIVERABLE, FACT, TASK, Bookkeeping, Inputs, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.output.lateness import WeightedLateness
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices
from stream.wire.values import optional_times

_Change = tuple[bool, str, str | None, str | None, bool]  # at risk, item, deadline, end, missed


class Deadlines:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        # State that was stored before deadlines were reported can hold risks that nobody was told.
        self._unreported = self._changed(plan.nodes.used())
        self.lateness = WeightedLateness(plan)

    def take_changes(self) -> list[dict[str, Any]]:
        """Return the bodies of one batch's updates, recoveries first, and note them as reported."""
        touched = self._plan.nodes.touched()
        if len(self._unreported):
            touched, self._unreported = np.union1d(touched, self._unreported), NO_ROWS
        changes = self._take_risks(touched)
        self.lateness.update(touched)
        return self._bodies(changes)

    def at_risk(self) -> list[dict[str, Any]]:
        """Return the bodies that tell a new subscriber of every deadline that is at risk."""
        late = item_dates.items_at_risk(self._plan)
        items = (self._plan.item_ids[index] for index in late.tolist())
        deadlines = optional_times(self._plan.nodes.column(Inputs.deadline)[late])
        ends = optional_times(ends_of(self._plan, late))
        risks = zip(items, deadlines, ends, strict=True)
        return self._bodies([(True, *each, False) for each in risks])

    def _take_risks(self, touched: Indices) -> list[_Change]:
        """Bring the flags `at_risk` of these nodes up to date, and return what has changed."""
        plan, nodes, changed = self._plan, self._plan.nodes, self._changed(touched)
        removed, plan.notes.removed_at_risk = plan.notes.removed_at_risk, {}
        if not (len(changed) or removed):
            return []

        ends = optional_times(np.where(self._unfinished(changed), ends_of(plan, changed), NEVER))
        deadlines = optional_times(nodes.column(Inputs.deadline)[changed])
        found: list[_Change] = []
        for index, deadline, end in zip(changed.tolist(), deadlines, ends, strict=True):
            node, item = nodes[index], plan.item_ids[index]
            node.at_risk = not node.at_risk
            if removed.pop(item, None) is None:  # else it was created again, and is still at risk
                missed = node.deadline < item_dates.finish_of(node) < NEVER
                found.append((node.at_risk, item, deadline, end, missed))
        gone = zip(removed, optional_times(np.array(list(removed.values()), np.int64)), strict=True)
        return found + [(False, item, deadline, None, False) for item, deadline in gone]

    def _changed(self, among: Indices) -> Indices:
        """Return those of these nodes whose risk differs from what subscribers last heard."""
        nodes = self._plan.nodes
        late = ends_of(self._plan, among) > nodes.column(Inputs.deadline)[among]
        late &= self._unfinished(among) & (nodes.column(Staffing.main_task)[among] == 0)
        changed: Indices = among[late != nodes.column(Bookkeeping.at_risk)[among]]
        return changed

    def _unfinished(self, among: Indices) -> Any:
        """Tell for each node whether it is an unfinished task or an unfinished deliverable."""
        column = self._plan.nodes.column
        kinds, is_blocked = column(Node.kind)[among], column(Node.end)[among] == NEVER
        is_open = (column(Node.basis)[among] != FACT) | is_blocked
        return (kinds == TASK) | ((kinds == DELIVERABLE) & is_open)

    def _bodies(self, changes: list[_Change]) -> list[dict[str, Any]]:
        return [
            {
                "type": "deadline.at_risk" if at_risk else "deadline.recovered",
                "item": item,
                "deadline": deadline,
                "end": end,
            }
            | ({} if at_risk else {"missed": missed})
            | {"weighted_late_seconds": self.lateness.seconds}
            for at_risk, item, deadline, end, missed in sorted(changes)
        ]
