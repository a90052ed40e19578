"""A task's options side by side: how busy their roles are, and what its bag rules out."""

from stream.planning.model.modes import Mode, modes_of
from stream.planning.model.plan import Plan
from stream.planning.options.bags import current_mode
from stream.planning.output import queries
from stream.wire.replies import Offer


def offers_of(plan: Plan, index: int) -> list[Offer]:
    """Return a task's options. A task without any has its role as the only one."""
    node, holders = plan.nodes[index], dict[int, str]()
    for other in sorted(plan.bags.rows_with(plan.bags[index]) - {index}):
        if not plan.nodes[other].excluded_by_bag and (held := current_mode(plan, other)):
            holders |= dict.fromkeys(held.roles, plan.item_ids[other])
    parts = map(plan.nodes.__getitem__, plan.parts(index))
    own = {part.role: part.duration - part.load_saved for part in parts}
    offers = queries.options(plan, index) or [
        Offer(roles=[plan.role_ids[node.role]], work_seconds=node.work, chosen=False)
    ]
    for offer, mode in zip(offers, modes_of(plan, index) or [Mode((node.role,))], strict=True):
        offer["load_seconds"] = max(plan.roles[role].load - own.get(role, 0) for role in mode.roles)
        offer["taken_by"] = sorted({holders[role] for role in mode.roles if role in holders})
    return offers
