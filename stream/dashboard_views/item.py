"""What the inspector shows of one item, beside its explanation."""

import numpy as np

from stream.dashboard_views.baseline import lookup_of
from stream.dashboard_views.naming import KINDS, Scene, moment, named
from stream.planning.model import item_dates
from stream.planning.model.demands import as_units, holdings_of
from stream.planning.model.item_dates import has_happened
from stream.planning.model.nodes import DELIVERABLE, PROVISIONAL, TASK
from stream.planning.model.plan import Plan
from stream.planning.output import queries, schedule_diff


def item(plan: Plan, name: str, baseline: str = "") -> Scene:
    """Return an item's details, with its actual dates if it has them. A request has only its id."""
    index = plan.item_ids.find(name)
    if not index:
        return {"id": name, "name": name, "kind": "request", "task": None}
    node = plan.nodes[index]
    start, end, work = (int(each[0]) for each in item_dates.dates_of(plan, np.array([index])))
    lookup = lookup_of(plan, baseline)
    entry = lookup.find([name])[0] if lookup else None
    is_done = item_dates.is_finished(node)
    rests_on = node.basis if node.kind == DELIVERABLE else node.awaits
    parts = np.array(plan.parts(index) if node.kind == TASK else [], np.int64)
    return named(plan, index) | {
        "kind": KINDS[node.kind],
        "task": queries.task(plan, name),
        "holds": [
            {"role": plan.role_ids[role], "units": as_units(units)}
            | {"capacity": as_units(plan.roles[role].capacity)}
            for part in plan.parts(index)
            for role, units in holdings_of(plan, plan.nodes[part])
        ],
        "unscheduled": schedule_diff.unscheduled(plan, parts[plan.unscheduled(parts)]),
        "dates": {"start": moment(start), "end": moment(end), "work": work},
        "deadline": moment(node.deadline),
        "done": is_done,
        "happened": has_happened(node, plan.now),
        "provisional": rests_on == PROVISIONAL and not is_done,
        "baseline": entry._asdict() if entry else None,
    }
