"""A workspace at a glance: its counts, and the head of each list."""

from typing import Any

import numpy as np

from stream.dashboard_views.cache import Revision
from stream.dashboard_views.columns import Columns, columns_of
from stream.dashboard_views.holdings import shared_roles
from stream.dashboard_views.loads import has_choices, largest_loads
from stream.dashboard_views.naming import Scene, moment, named, role_names
from stream.export.source import Source
from stream.matching.matcher import Matcher
from stream.planning.model import baselines, item_dates
from stream.planning.model.multi_role import ends_of, main_tasks_of
from stream.planning.model.nodes import (
    DELIVERABLE,
    PROVISIONAL,
    Bookkeeping,
    Membership,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.planning.output import schedule_diff
from stream.planning.output.lateness import weighted_late_seconds
from stream.planning.output.queries import weight_of
from stream.planning.output.request_updates import listing
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices
from stream.wire.settings import Settings

MAX_LISTED = 12


def overview(source: Source, revision: Revision = None) -> Scene:
    """Return the counts and the first entries of each list.

    `finish` leaves out the tasks that have no time at all, which `counts.left_out` counts.
    """
    plan, settings, column = source.plan, source.settings, source.plan.nodes.column
    columns = columns_of(plan, revision)
    tasks = columns.open_tasks
    timed, unplaced = tasks[columns.end[tasks] < NEVER], tasks[plan.unscheduled(tasks)]
    finish = int(columns.end[timed].max(initial=plan.now))
    last = timed[columns.end[timed] >= finish]
    finished = columns.end[columns.done & (columns.end < NEVER)]
    happened = columns.tasks[columns.happened[columns.tasks]]
    load = int(column(Node.duration)[np.concatenate([tasks, happened])].sum(dtype=float))
    happened_sub_activities = int(np.count_nonzero(column(Staffing.main_task)[happened]))
    deadlines, deadline_counts = _deadlines(plan, columns)
    obstacles, requests = schedule_diff.unscheduled(plan, unplaced[:MAX_LISTED]), _requests(plan)
    listed: list[Any] = [*obstacles, *requests["admitted"]]
    return {
        "clock": plan.now if source.own_clock else None,
        "timezone": settings.timezone,
        "start": int(columns.earliest[columns.tasks].min(initial=plan.now)),
        "finish": finish if len(timed) else None,
        "provisional": bool((column(Node.basis)[last] == PROVISIONAL).any()),
        "last_finished": moment(finished.max(initial=PAST)),
        "baselines": [
            {"name": name, "taken": plan.baselines[plan.baseline_ids.find(name)].taken}
            for name in baselines.names(plan)
        ],
        "counts": {
            "tasks": int(np.count_nonzero(column(Staffing.main_task)[tasks] == 0)),
            "done": len(columns.tasks) - len(tasks) - happened_sub_activities,
            "roles": len(columns.roles),
            "shared_roles": int(np.count_nonzero(shared_roles(plan, columns))),
            "deliverables": len(columns.deliverables),
            **deadline_counts,
            "unscheduled": _count_main_tasks(plan, unplaced),
            "left_out": _count_main_tasks(plan, tasks[columns.end[tasks] == NEVER]),
            "overruns": _count_main_tasks(plan, plan.nodes.where(Node.overrun, tasks)),
            "components": plan.totals[0].components,
            "edges": source.matcher.network.edge_count(),
        },
        "full_threshold": _allowed_drift(settings, load),
        "role_threshold": settings.role_threshold,
        "objective": settings.objective,
        "freeze": settings.freeze,
        "deadlines": deadlines,
        "weighted_late_seconds": weighted_late_seconds(plan),
        "unscheduled": obstacles,
        "role_names": role_names(plan, (e.get(f) for e in listed for f in ("role", "resource"))),
        "has_choices": has_choices(plan),
        "loads": largest_loads(plan, columns, MAX_LISTED),
        "components": _components(plan, settings),
        "requests": requests,
        "matching": _matching(source.matcher),
    }


def _count_main_tasks(plan: Plan, tasks: Indices) -> int:
    return len(np.unique(main_tasks_of(plan, tasks)))


def _allowed_drift(settings: Settings, load: int) -> float:
    """Return the drift, in seconds, that the full threshold allows for some load."""
    threshold = settings.full_threshold
    return threshold * load if isinstance(threshold, float) else threshold


def _deadlines(plan: Plan, columns: Columns) -> tuple[list[Scene], dict[str, int]]:
    """Return the first few deadlines, and how many are at risk, missed and provisional.

    Open items come first, the one with the least time to spare at the front. Then come the finished
    ones that missed their deadline, and then those that met it, each the latest first.
    """
    column, items = plan.nodes.column, np.concatenate([columns.tasks, columns.deliverables])
    found = items[columns.deadline[items] < NEVER]
    found = found[column(Staffing.main_task)[found] == 0]
    done, ends, deadlines = columns.done[found], columns.end[found], columns.deadline[found]
    ends[~done] = ends_of(plan, found[~done])
    for position in np.flatnonzero(column(Node.kind)[found] == DELIVERABLE).tolist():
        done[position] = item_dates.is_finished(plan.nodes[found[position]])
    done |= columns.happened[found]
    at_risk = column(Bookkeeping.at_risk)[found] & ~done
    missed = done & (deadlines < ends) & (ends < NEVER)
    provisional = ~done & (column(Node.basis)[found] == PROVISIONAL) & (ends < NEVER)
    spare = np.where(at_risk | (ends > PAST), deadlines - ends, NEVER)
    order = np.lexsort((np.where(done, -deadlines, spare), ~missed, done))
    first_missed = np.flatnonzero(missed[order])[: MAX_LISTED // 4]  # these are listed in any case
    others = np.setdiff1d(np.arange(min(len(order), MAX_LISTED)), first_missed)
    places = np.sort(np.append(others[: MAX_LISTED - len(first_missed)], first_missed))
    marks = {"at_risk": at_risk, "done": done, "missed": missed, "provisional": provisional}
    listed = [
        named(plan, int(found[n]))
        | {"end": moment(ends[n]), "deadline": int(deadlines[n])}
        | {"weight": weight_of(plan, int(found[n]))}
        | {mark: bool(holds[n]) for mark, holds in marks.items()}
        for n in order[places]
    ]
    counted = {"at_risk": at_risk, "missed": missed, "provisional_deadlines": provisional}
    return listed, {name: int(np.count_nonzero(holds)) for name, holds in counted.items()}


def _components(plan: Plan, settings: Settings) -> list[Scene]:
    """Return the components that have the most work."""
    column = plan.nodes.column
    roots = np.flatnonzero(column(Membership.population)[: plan.nodes.extent()] > 0)
    roots = roots[column(Membership.leader)[roots] == roots]
    roots = roots[np.argsort(-column(Membership.load)[roots], kind="stable")[:MAX_LISTED]]
    return [
        {"label": node.label, "size": node.population, "load": node.load}
        | {"accrued": node.accrued, "threshold": _allowed_drift(settings, node.load)}
        for node in map(plan.nodes.__getitem__, roots.tolist())
    ]


def _matching(matcher: Matcher) -> Scene:
    weight, upper_bound = matcher.weight_and_bound
    return {"pairs": len(matcher.network.pairs().u), "weight": weight, "upper_bound": upper_bound}


def _requests(plan: Plan) -> Scene:
    used, column = plan.requests.used(), plan.requests.column
    is_admitted = column(Request.role)[used] != 0
    admitted, declined = used[is_admitted], used[~is_admitted]
    admitted = admitted[np.argsort(-column(Request.admitted_value)[admitted], kind="stable")]
    shown = [*admitted[:MAX_LISTED].tolist(), *declined[:MAX_LISTED].tolist()]
    return {**listing(plan, shown), "counts": [len(admitted), len(declined)]}
