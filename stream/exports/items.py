"""Tasks, deliverables and admitted requests with their times, for the formats that show a plan."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stream.calendars import Span
from stream.exports.outline import Predecessor, outline, predecessors
from stream.exports.source import Source
from stream.planning import report
from stream.planning.bounds import NEVER
from stream.planning.model import DELIVERABLE, DONE, TASK, Node
from stream.planning.options.ways import ways_of
from stream.planning.plan import Plan
from stream.values import FIRST_SECOND, LAST_SECOND


class Part(NamedTuple):
    """What one role does of a task."""

    role: int  # 0 for none
    spans: list[Span]  # its segments, or its slot; none if it is done or unscheduled


@dataclass(slots=True)
class Item:
    index: int
    id: str
    name: str
    node: Node
    depth: int  # 0 at the top
    predecessors: list[Predecessor]
    parts: list[Part]  # a deliverable has none
    status: str = "planned"  # or begun, done, or the reason for being unscheduled
    start: int | None = None
    end: int | None = None

    @property
    def label(self) -> str:
        return self.name or self.id


class Admitted(NamedTuple):
    request: str
    role: int
    span: Span


def items(source: Source) -> list[Item]:
    """In outline order. For one role, its tasks and the deliverables that they are in."""
    plan, found = source.plan, dict[int, Item]()
    links, contents = predecessors(plan), defaultdict[int, list[Item]](list)
    stuck = np.flatnonzero(
        (plan.nodes.column("kind") == TASK) & (plan.nodes.column("end") == NEVER)
    )
    reasons = {each["task"]: each["reason"] for each in report.unscheduled(plan, stuck)}
    for index in outline(plan):
        node, name = plan.nodes[index], plan.item_ids[index]
        depth = found[node.parent].depth + 1 if node.parent else 0
        parts = [] if node.kind == DELIVERABLE else _parts(plan, index)
        found[index] = item = Item(
            index, name, plan.names[index], node, depth, links.get(index, []), parts
        )
        contents[node.parent].append(item)
        if spans := [span for part in parts for span in part.spans]:
            item.start, item.end = min(spans)[0], max(end for _, end in spans)
        if node.kind == DONE:
            item.status = "done"
        else:
            item.status = reasons.get(name, "begun" if node.spent else "planned")
    wanted = set[int]()
    for item in reversed(found.values()):
        if not item.parts:
            _sum_up(item, contents[item.index])
            if item.node.sequential:
                _link_in_turn(contents[item.index])
        if item.index in wanted or any(part.role == source.role for part in item.parts):
            wanted.update((item.index, item.node.parent))
    return [item for item in found.values() if not source.role or item.index in wanted]


def admitted(source: Source) -> list[Admitted]:
    """The requests that are, by id."""
    plan = source.plan
    rows = ((name, plan.requests[n]) for n, name in enumerate(plan.request_ids.texts) if name)
    return sorted(
        Admitted(name, row.role, (row.start, row.end))
        for name, row in rows
        if row.role and source.role in (0, row.role)
    )


def real(seconds: int) -> int | None:
    """None for "long ago" and "never"."""
    return seconds if FIRST_SECOND <= seconds <= LAST_SECOND else None


def _parts(plan: Plan, index: int) -> list[Part]:
    node = plan.nodes[index]
    if node.kind == TASK:
        return [_part(plan, plan.nodes[part]) for part in plan.parts(index)]
    chosen = (way.roles for way in ways_of(plan, index) if way.head == node.option)
    return [Part(role, []) for role in next(chosen, (node.role,))]


def _part(plan: Plan, node: Node) -> Part:
    if node.end == NEVER:
        return Part(node.role, [])
    spans, row = [], node.first_segment
    while row:
        segment = plan.segments[row]
        spans.append((segment.start, segment.end))
        row = segment.sibling
    return Part(node.role, spans if len(spans) > 1 else [(node.start, node.end)])


def _sum_up(whole: Item, contents: list[Item]) -> None:
    statuses = {item.status for item in contents}
    whole.end = real(whole.node.end)
    whole.start = min(
        (item.start for item in contents if item.start is not None), default=whole.end
    )
    if whole.node.end == NEVER:
        whole.status = "waits_for_unscheduled"
    elif statuses & {"done", "begun"}:
        whole.status = "done" if statuses == {"done"} else "begun"


def _link_in_turn(contents: list[Item]) -> None:
    """Spell out the order of a sequential deliverable, which runs on through done tasks."""
    unfinished = previous = [item for item in contents if not item.parts]
    for task in (item for item in contents if item.parts):
        ahead = previous if task.status == "done" else previous + unfinished
        declared = {
            link.before for link in task.predecessors if link.kind == "FS" and link.lag >= 0
        }
        implied = {item.id for item in ahead} - declared
        task.predecessors = sorted(task.predecessors + [Predecessor(n, "FS") for n in implied])
        previous = [task]
        if task.status != "done":
            unfinished = previous
