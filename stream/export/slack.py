"""The slack of all items, from one backward pass over their components."""

import numpy as np

from stream.answers.slack import latest_ends, slack_of
from stream.export.items import Item
from stream.planning.model.multi_role import last_part
from stream.planning.model.plan import Plan
from stream.planning.output import queries


def slacks(plan: Plan, items: list[Item]) -> dict[int, tuple[int, int]]:
    """Return, for each item with a planned end, its latest end and its slack in working seconds."""
    planned = [item.index for item in items if item.end is not None and item.is_scheduled]
    if not planned:
        return {}
    members = plan.members_around(np.array(planned, np.int64))
    latest = latest_ends(plan, members, plan.now + queries.makespan(plan))
    last_parts = ((index, last_part(plan, index)) for index in planned)
    return {index: slack_of(plan, part, int(latest[part])) for index, part in last_parts}
