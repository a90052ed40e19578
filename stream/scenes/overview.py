"""A workspace at a glance: its counts, and the head of each list."""

import numpy as np

from stream.exports.source import Source
from stream.matching.matcher import Matcher
from stream.planning import report, views
from stream.planning.bounds import NEVER
from stream.planning.model import DELIVERABLE, DONE, ROLE, TASK
from stream.planning.options.shares import ends_of, wholes_of
from stream.planning.plan import Plan
from stream.planning.requests.admissions import listing
from stream.scenes.naming import KINDS, Scene, moment, named, role_name
from stream.settings import Settings

MOST_LISTED = 12


def overview(source: Source) -> Scene:
    plan, settings, column = source.plan, source.settings, source.plan.nodes.column
    kind = column("kind")
    tasks = np.flatnonzero(kind == TASK)
    unplaced = tasks[column("end")[tasks] == NEVER]
    return {
        "clock": plan.now if source.own_clock else None,
        "timezone": settings.timezone,
        "start": int(column("start")[tasks].min(initial=plan.now)),
        "finish": plan.now + views.makespan(plan) if len(tasks) > len(unplaced) else None,
        "counts": {
            "tasks": int(np.count_nonzero(column("whole")[tasks] == 0)),
            "done": int(np.count_nonzero(kind == DONE)),
            "roles": int(np.count_nonzero(kind == ROLE)),
            "deliverables": int(np.count_nonzero(kind == DELIVERABLE)),
            "at_risk": int(np.count_nonzero(column("at_risk"))),
            "unscheduled": len(np.unique(wholes_of(plan, unplaced))),
            "components": plan.totals[0].components,
            "edges": source.matcher.network.edge_count(),
        },
        "full_threshold": _allowed(settings, int(column("duration")[tasks].sum(dtype=float))),
        "role_threshold": settings.role_threshold,
        "deadlines": _deadlines(plan),
        "unscheduled": report.unscheduled(plan, unplaced[:MOST_LISTED]),
        "loads": _loads(plan),
        "components": _components(plan, settings),
        "requests": _requests(plan),
        "matching": _matching(source.matcher),
    }


def item(plan: Plan, name: str) -> Scene:
    """What the inspector shows beside an explanation. A request has only its id."""
    index = plan.item_ids.find(name)
    if not index:
        return {"id": name, "name": name, "kind": "request", "task": None}
    kind = KINDS[plan.nodes[index].kind]
    return named(plan, index) | {"kind": kind, "task": views.task(plan, name)}


def _allowed(settings: Settings, load: int) -> float:
    threshold = settings.full_threshold
    return threshold * load if isinstance(threshold, float) else threshold


def _deadlines(plan: Plan) -> list[Scene]:
    """Those with the least time to spare."""
    column = plan.nodes.column
    found = np.flatnonzero(column("deadline") < NEVER)
    found = found[
        np.isin(column("kind")[found], [TASK, DELIVERABLE]) & (column("whole")[found] == 0)
    ]
    ends, deadlines = ends_of(plan, found), column("deadline")[found]
    at_risk = column("at_risk")[found]
    spare = np.where(at_risk | (ends >= plan.now), deadlines - ends, NEVER)
    return [
        named(plan, int(found[n]))
        | {"end": moment(ends[n]), "deadline": int(deadlines[n]), "at_risk": bool(at_risk[n])}
        for n in np.argsort(spare, kind="stable")[:MOST_LISTED]
    ]


def _loads(plan: Plan) -> list[Scene]:
    column = plan.nodes.column
    roles = column("role")[column("kind") == ROLE]
    loads = plan.roles.column("load")
    return [
        {"name": role_name(plan, role), "load": int(loads[role])}
        | {"tasks": plan.roles[role].unfinished}
        for role in roles[np.argsort(-loads[roles], kind="stable")[:MOST_LISTED]].tolist()
    ]


def _components(plan: Plan, settings: Settings) -> list[Scene]:
    """Those with the most work."""
    column, used = plan.nodes.column, plan.nodes.used()
    roots = used[(column("leader")[used] == used) & (column("population")[used] > 0)]
    roots = roots[np.argsort(-column("load")[roots], kind="stable")[:MOST_LISTED]]
    return [
        {"label": node.label, "size": node.population, "load": node.load}
        | {"accrued": node.accrued, "threshold": _allowed(settings, node.load)}
        for node in map(plan.nodes.__getitem__, roots.tolist())
    ]


def _matching(matcher: Matcher) -> Scene:
    weight, upper_bound = matcher.weight_and_bound
    return {"pairs": len(matcher.network.pairs().u), "weight": weight, "upper_bound": upper_bound}


def _requests(plan: Plan) -> Scene:
    used, column = plan.requests.used(), plan.requests.column
    admitted, declined = used[column("role")[used] != 0], used[column("role")[used] == 0]
    admitted = admitted[np.argsort(-column("worth")[admitted], kind="stable")]
    shown = [*admitted[:MOST_LISTED].tolist(), *declined[:MOST_LISTED].tolist()]
    return {**listing(plan, shown), "counts": [len(admitted), len(declined)]}
