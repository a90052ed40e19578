"""Tasks, deliverables and admitted requests with their times, for the formats that show a plan."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from stream.export.actuals import (
    UNKNOWN,
    Origin,
    PastDate,
    combined,
    finish_of,
    start_of,
    time_or_none,
)
from stream.export.outline import Predecessor, outline, predecessors
from stream.export.source import Source
from stream.planning.assumed import work_periods
from stream.planning.model import item_dates
from stream.planning.model.demands import Holdings, holdings_of
from stream.planning.model.item_dates import has_happened
from stream.planning.model.modes import option_rows
from stream.planning.model.nodes import DELIVERABLE, DONE, PROVISIONAL, TASK, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.output import queries, schedule_diff
from stream.planning.worktime.limits import NEVER
from stream.wire.calendars import Span
from stream.wire.updates import Unscheduled


class Part(NamedTuple):
    """One role's work on a task: the task's own node, or one of its sub-activities."""

    role: int  # 0 for none
    spans: list[Span]  # its segments, or its slot; none if it is done, or has no time at all
    holdings: Holdings  # the role and those that the task needs with it, each with its units

    def concerns(self, role: int) -> bool:
        """Tell whether it holds a role. With 0, which stands for everybody, every part does."""
        return not role or any(held == role for held, _ in self.holdings)


@dataclass(slots=True)
class Item:
    index: int
    id: str
    name: str
    node: FullNode
    depth: int  # 0 at the top
    predecessors: list[Predecessor]
    parts: list[Part]  # a deliverable has none
    status: str = "planned"  # or begun, done, or the reason for being unscheduled
    start: int | None = None  # of the work that remains
    end: int | None = None
    started: PastDate = UNKNOWN
    finished: PastDate = UNKNOWN
    has_begun: bool = False  # or is done
    happened: bool = False  # it is done without a report, and keeps its planned times
    displaced: bool = False  # an appointment that cannot be kept, whose times are only possible
    provisional: bool = False  # its times rest on such an appointment
    overrun: bool = False
    assumed: bool = False  # some of its progress is assumed

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def is_scheduled(self) -> bool:
        """Whether it has a place in the schedule, or needs none any more."""
        return self.status in ("planned", "begun", "done")

    @property
    def done_spans(self) -> list[Span]:
        """Its span from start to finish, or just its finish, as far as those are reported or
        assumed.
        """
        start, end = self.started.stated, self.finished.stated
        return [] if end is None else [(end if start is None else min(start, end), end)]


class Admitted(NamedTuple):
    request: str
    role: int
    span: Span


def items(source: Source) -> list[Item]:
    """Return the items in outline order.

    For one role, these are the tasks that hold it and the deliverables that they are in.
    """
    plan, found = source.plan, dict[int, Item]()
    links, contents = predecessors(plan), defaultdict[int, list[Item]](list)
    unscheduled_by_id = {
        each["task"]: each
        for each in schedule_diff.unscheduled(plan, queries.unscheduled_tasks(plan))
    }
    for index in outline(plan):
        node, name = plan.nodes[index], plan.item_ids[index]
        depth = found[node.parent].depth + 1 if node.parent else 0
        parts = [] if node.kind == DELIVERABLE else _parts(plan, index)
        found[index] = item = Item(
            index, name, plan.names[index], node, depth, links.get(index, []), parts
        )
        contents[node.parent].append(item)
        if parts:
            _describe_task(plan, item, unscheduled_by_id.get(name))
    wanted = set[int]()
    for item in reversed(found.values()):
        if not item.parts:
            _describe_deliverable(item, contents[item.index], plan.now)
            if item.node.sequential:
                _add_sequence_links(contents[item.index])
        if item.index in wanted or any(part.concerns(source.role) for part in item.parts):
            wanted.update((item.index, item.node.parent))
    return [item for item in found.values() if not source.role or item.index in wanted]


def admitted(source: Source) -> list[Admitted]:
    """Return the admitted requests, sorted by id."""
    plan = source.plan
    rows = ((name, plan.requests[n]) for n, name in enumerate(plan.request_ids.texts) if name)
    return sorted(
        Admitted(name, row.role, (row.start, row.end))
        for name, row in rows
        if row.role and source.role in (0, row.role)
    )


def _describe_task(plan: Plan, task: Item, unscheduled: Unscheduled | None) -> None:
    """Fill in a task's times, status and marks."""
    node, done = task.node, task.node.kind == DONE
    if spans := [span for part in task.parts for span in part.spans]:
        task.start, task.end = min(spans)[0], max(end for _, end in spans)
    if done or node.begun:
        task.has_begun, task.started, task.finished = True, start_of(node), finish_of(node)
        task.status, task.overrun = "done" if done else "begun", node.overrun and not done
        task.assumed = (
            work_periods.has_assumed(plan, node)
            or task.finished.assumed is not None
            or (task.started.assumed is not None and not done)
        )
    if unscheduled:
        task.status, task.displaced = unscheduled["reason"], "possible_start" in unscheduled
    else:
        task.provisional = not done and node.awaits == PROVISIONAL
        if all(has_happened(plan.nodes[part], plan.now) for part in plan.parts(task.index)):
            task.status, task.happened, task.has_begun = "done", True, True
            task.started = task.started if node.begun else PastDate(task.start, Origin.PLANNED)
            task.finished = PastDate(task.end, Origin.PLANNED)


def _parts(plan: Plan, index: int) -> list[Part]:
    node = plan.nodes[index]
    if node.kind == TASK:
        return [_part(plan, plan.nodes[part]) for part in plan.parts(index)]
    options = map(plan.mode_roles.__getitem__, option_rows(plan, index))
    return [
        Part(option.role, [], plan.demand_list(option.demands) or ((option.role, ONE_UNIT),))
        for option in options
        if option.mode == node.mode
    ] or [Part(node.role, [], holdings_of(plan, node))]


def _part(plan: Plan, node: FullNode) -> Part:
    if node.end == NEVER:
        return Part(node.role, [], holdings_of(plan, node))
    spans, row = [], node.first_segment
    while row:
        segment = plan.segments[row]
        spans.append((segment.start, segment.end))
        row = segment.sibling
    spans = spans if len(spans) > 1 else [(node.start, node.end)]
    return Part(node.role, spans, holdings_of(plan, node))


def _describe_deliverable(deliverable: Item, contents: list[Item], now: int) -> None:
    """Fill in a deliverable's times, status and marks from its contents, which have theirs."""
    node, begun = deliverable.node, [item for item in contents if item.has_begun]
    is_finished = item_dates.is_finished(node)
    if not is_finished:
        deliverable.end = time_or_none(node.end)
        still_to_do = [item for item in contents if not item.happened and item.start is not None]
        starts = (item.start for item in still_to_do or contents if item.start is not None)
        deliverable.start = min(starts, default=deliverable.end)
    deliverable.has_begun, deliverable.assumed = bool(begun), any(item.assumed for item in begun)
    deliverable.started = combined([item.started for item in begun], min)
    deliverable.provisional = node.basis == PROVISIONAL and node.end < NEVER
    if node.end == NEVER:
        deliverable.status = "waits_for_unscheduled"
    elif is_finished or {item.status for item in contents} == {"done"}:
        deliverable.status, deliverable.finished = (
            "done",
            combined([item.finished for item in begun], max),
        )
        deliverable.happened = has_happened(node, now)
    elif begun:
        deliverable.status = "begun"


def _add_sequence_links(contents: list[Item]) -> None:
    """Add the links that a sequential deliverable implies. The order runs on through done tasks."""
    unfinished = previous = [item for item in contents if not item.parts]
    for task in (item for item in contents if item.parts):
        is_done = task.node.kind == DONE
        ahead = previous if is_done else previous + unfinished
        declared = {
            link.before for link in task.predecessors if link.kind == "FS" and link.lag >= 0
        }
        implied = {item.id for item in ahead} - declared
        task.predecessors = sorted(task.predecessors + [Predecessor(n, "FS") for n in implied])
        previous = [task]
        if not is_done:
            unfinished = previous
