"""Under `lateness`, a deadline counts as drift if it is newly missed, or is changed while one is.

A repair keeps the order of the work, so only a full reschedule can react to such a deadline. Each
counts for the work of `TASKS_PER_DEADLINE` average tasks of its component. With the default
`full_threshold`, a small component is thus rescheduled at once, and one of a million tasks after a
hundred such deadlines.
"""

import numpy as np

from stream.graph.union_find import find, roots_of
from stream.jit.decorators import jit_entry
from stream.planning.model.item_dates import items_at_risk
from stream.planning.model.nodes import DELIVERABLE, FACT, TASK, Membership
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import is_displaced
from stream.planning.schedule.drift import accrue
from stream.storage.table import Indices

TASKS_PER_DEADLINE = 100


def charge_deadlines(plan: Plan) -> None:
    """Charge the components for the deadlines that this batch has changed, or made them miss."""
    revised, plan.notes.revised_deadlines = plan.notes.revised_deadlines, []
    if plan.totals[0].least_lateness:
        changed = np.array(revised, np.int64)
        if len(changed):  # where all deadlines are met, a change to one is no reason to reorder
            roots = roots_of(plan.nodes.part(Membership), changed)
            changed = changed[np.isin(roots, plan.roots_around(items_at_risk(plan)))]
        _charge(plan.arrays, plan.nodes.touched(), changed)


@jit_entry
def _charge(plan: PlanArrays, touched: Indices, revised: Indices) -> None:
    for position in range(len(touched) + len(revised)):
        is_revised = position >= len(touched)
        index = revised[position - len(touched)] if is_revised else touched[position]
        node, heard = plan.nodes[index], plan.bookkeeping[index]
        is_open = node.kind == TASK or (node.kind == DELIVERABLE and node.basis != FACT)
        if not is_open or (plan.staffing[index].main_task and not is_revised):
            continue
        is_newly_late = node.end > plan.inputs[index].deadline and not heard.at_risk
        is_newly_displaced = is_displaced(node) and (heard.had_slot or not heard.established)
        if is_revised or is_newly_late or is_newly_displaced:
            component = plan.components[find(plan.components, index)]
            share = min(TASKS_PER_DEADLINE / max(component.population, 1), 1.0)
            accrue(plan, index, int(component.load * share))
