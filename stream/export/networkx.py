"""Converts from and to networkx graphs. networkx is imported only when a graph is asked for."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import numpy as np

from stream.matching.edge_lists import Edges, Labelled, summed
from stream.matching.matcher import Matcher
from stream.planning.model.demands import as_units
from stream.planning.model.links import id_of, links_in
from stream.planning.model.nodes import DELIVERABLE, DONE, DUMMY, TASK, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import CONTAINS, DEPENDENCIES, ONE_UNIT, SEQUENCE, Demand, Link
from stream.planning.output import queries
from stream.storage.table import Indices
from stream.wire.events import ProgressMode, TaskSet
from stream.wire.values import optional_time

if TYPE_CHECKING:
    import networkx as nx

_KINDS = {kind: name for name, kind in DEPENDENCIES.items()}
_ENVELOPE = {"type", "task", "workspace", "event_id", "meta"}
# A node's `weight` usually means its cost or size, so the field goes by `deadline_weight` here.
_TASK_FIELDS = get_type_hints(TaskSet).keys() - _ENVELOPE - {"weight"}


def events_from_graph(graph: "nx.Graph[Any]") -> Iterator[dict[str, Any]]:
    """Yield the events that load a graph. A node's id is its `str`.

    A directed graph is a plan: a node is a task, with the fields of `task.set` as attributes, and
    an edge is a dependency, or one for each of its `dependencies`. A node whose `kind` is
    "deliverable" is a plain summary. Roles are created as they are named, and the graph's
    attribute `capacities` maps roles to their capacities. The field `weight` comes from a node's
    `deadline_weight`. An undirected graph gives the edges for the matching, with their `weight`.
    """
    if not graph.is_directed():
        for u, v, weight in graph.edges(data="weight", default=1):
            yield {"type": "edge.set", "u": str(u), "v": str(v), "weight": _plain(weight)}
        return
    roles = dict.fromkeys(_plain(role) for node in graph for role in _roles_in(graph.nodes[node]))
    yield from ({"type": "role.set", "role": role} for role in roles if role is not None)
    capacities = graph.graph.get("capacities")
    for role, capacity in capacities.items() if isinstance(capacities, dict) else ():
        yield {"type": "role.set", "role": _plain(role), "capacity": _plain(capacity)}
    deliverables = [node for node in graph if graph.nodes[node].get("kind") == "deliverable"]
    for node in deliverables:  # first, so that the rest can name them
        yield {"type": "deliverable.set", "deliverable": str(node), "sequential": False}
    for node, attributes in graph.nodes(data=True):
        kind = "deliverable" if attributes.get("kind") == "deliverable" else "task"
        fields = {key: _plain(value) for key, value in attributes.items() if key in _TASK_FIELDS}
        fields = {key: value for key, value in fields.items() if not _is_callers_own(key, value)}
        if "deadline_weight" in attributes:
            fields["weight"] = _plain(attributes["deadline_weight"])
        yield {"type": f"{kind}.set", kind: str(node), **fields}
    for before, after, attributes in graph.edges(data=True):
        links: Any = attributes.get("dependencies")
        described = isinstance(links, list) and links and all(isinstance(k, dict) for k in links)
        for link in links if described else [{}]:
            fields = {key: _plain(link[key]) for key in ("kind", "lag", "elapsed") if key in link}
            yield {"type": "dependency.add", "before": str(before), "after": str(after), **fields}


def plan_graph(plan: Plan) -> "nx.DiGraph[str]":
    """Return the tasks and deliverables as a directed graph, with an edge for each dependency."""
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    if capacities := {
        plan.role_ids[role]: as_units(plan.roles[role].capacity)
        for role in plan.roles.used().tolist()
        if plan.roles[role].capacity != ONE_UNIT
    }:
        graph.graph["capacities"] = capacities
    kinds, is_sub_activity = plan.nodes.column(Node.kind), plan.nodes.column(Staffing.main_task) > 0
    for index in np.flatnonzero(
        np.isin(kinds, (TASK, DONE, DELIVERABLE)) & ~is_sub_activity
    ).tolist():
        name, node = plan.item_ids[index], plan.nodes[index]
        facts = queries.task(plan, name)
        if facts is None:
            graph.add_node(
                name,
                kind="deliverable",
                end=optional_time(node.end),
                name=plan.names[index] or None,
                parent=plan.item_ids[node.parent] or None,
                release=optional_time(node.release),
                deadline=optional_time(node.deadline),
                deadline_weight=queries.weight_of(plan, index),
                priority=node.priority if math.isfinite(node.priority) else None,
            )
            continue
        slots, work = facts["slots"], facts["remaining_seconds"]
        graph.add_node(
            name,
            kind="task",
            work=work,
            work_low=node.work_low if 0 <= node.work_low <= node.work == work else None,
            work_high=node.work_high if node.work_high >= node.work == work else None,
            start=min((slot["start"] for slot in slots), default=None),
            end=max((slot["end"] for slot in slots), default=None),
            deadline_weight=facts["weight"],
            **{key: facts[key] for key in _TASK_FIELDS & facts.keys() - {"after", "options"}},
        )
    for index in plan.links.used().tolist():
        link = plan.links[index]
        if link.kind == CONTAINS or (link.kind == SEQUENCE and kinds[link.target] == DELIVERABLE):
            continue
        if is_sub_activity[link.source] or is_sub_activity[link.target]:
            continue
        sources = [link.source]
        if kinds[link.source] == DUMMY:  # the first task follows the child deliverables
            sources = [n for n, *_ in links_in(plan, link.source) if kinds[n] == DELIVERABLE]
        fields = {"kind": _KINDS.get(link.kind, "FS"), "lag": link.lag, "elapsed": link.elapsed}
        for source in sources:
            edge = id_of(plan, source), id_of(plan, link.target)
            graph.add_edge(*edge)
            graph.edges[edge].setdefault("dependencies", []).append(fields)
    return graph


def role_graph(plan: Plan) -> tuple[Labelled, Indices]:
    """Return a graph of the roles, weighted by the links between them, and their seconds of work.

    A node without a role is a vertex without a label or a size, so that links through it count too.
    A task that holds several roles is work for each, and links the first of them to the others.
    """
    column, roles = plan.nodes.column, plan.roles.used()
    used, links = plan.nodes.used(), plan.links.used()
    lists = column(Staffing.demands)[used]
    leading = np.where(lists > 0, plan.demands.column(Demand.role)[lists], column(Node.role)[used])
    has_role = np.isin(column(Node.kind)[used], (TASK, DONE)) & (leading > 0)
    vertex = np.zeros(plan.nodes.extent(), np.int64)
    vertex[used] = np.where(has_role, np.searchsorted(roles, leading), len(roles) + used)
    further = [
        (task, role)
        for task in used[has_role & (lists > 0)].tolist()
        for role, _ in plan.demand_list(plan.nodes[task].demands)[1:]
    ]
    joint, needed = np.array(further, np.int64).reshape(-1, 2).T
    needed = np.searchsorted(roles, needed)
    sources, targets = (vertex[plan.links.column(end)[links]] for end in (Link.source, Link.target))
    ends = np.concatenate([sources, vertex[joint], targets, needed])
    kept, numbers = np.unique(np.concatenate([ends, np.arange(len(roles))]), return_inverse=True)
    u, v = numbers[: len(ends)].reshape(2, -1)
    tasks = used[has_role]
    durations = column(Node.duration)[np.concatenate([tasks, joint])]
    sizes = np.bincount(np.concatenate([vertex[tasks], needed]), durations, len(kept))
    labels = [plan.role_ids[role] for role in roles.tolist()] + [None] * (len(kept) - len(roles))
    return Labelled(labels, summed(Edges(u, v, np.ones(len(u))))), sizes.astype(np.int64)


def matching_graph(matcher: Matcher) -> "nx.Graph[str]":
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    for u, v, weight, matched in matcher.all_edges():
        graph.add_edge(u, v, weight=weight, matched=matched)
    return graph


def _is_callers_own(attribute: str, value: object) -> bool:
    """Tell whether an attribute only shares its name with a field, as `units="days"` does."""
    if attribute == "progress":
        return value not in get_args(ProgressMode)
    if attribute == "units":
        return not isinstance(value, int | float | None)
    return attribute == "needs" and value is not None and value != _dicts_in(value)


def _roles_in(attributes: dict[str, Any]) -> Iterator[object]:
    yield attributes.get("role")
    yield from (need.get("role") for need in _dicts_in(attributes.get("needs")))
    for option in _dicts_in(attributes.get("options")):
        yield from option["roles"] if isinstance(option.get("roles"), list) else ()
        yield from _roles_in(option)


def _dicts_in(value: object) -> list[dict[str, Any]]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value
