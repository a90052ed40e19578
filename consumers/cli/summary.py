"""Formats a snapshot as text for the terminal."""

import heapq
import json
import math
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast
from zoneinfo import ZoneInfo

from rich.cells import cell_len

from consumers.cli.gantt import gantt
from consumers.cli.terminal import counted, printable
from stream.export.text import with_units
from stream.wire.replies import Advice
from stream.wire.updates import (
    Assignment,
    DeliverableEnd,
    Matching,
    Requests,
    Routes,
    Schedule,
    Slot,
    Snapshot,
    Unscheduled,
)
from stream.wire.values import in_zone

if TYPE_CHECKING:
    from stream.hosted import HostedWorkspace
    from stream.planning.model.plan import Plan

_Value = TypeVar("_Value")

SHOWN = 20  # rows of each table
_LONGEST_NAME = 30


def summarise(
    workspace: "HostedWorkspace", rejected: int, gain: str | None = None
) -> Iterator[str]:
    """Yield the lines of the summary. `gain` says what a search did, if there was one."""
    snapshot = workspace.snapshot()
    schedule, matched = snapshot["schedule"], snapshot["matching"]
    zone = ZoneInfo(workspace.timezone)

    def local(time: str) -> str:
        return in_zone(time, zone).isoformat().replace("+00:00", "Z")

    yield f"Workspace {snapshot['workspace']} at {local(snapshot['now'])}"
    planned = schedule["slots"] or schedule["unscheduled"] or schedule["deliverables"]
    if planned:
        yield from _schedule(schedule, snapshot["components"]["count"], workspace, local)
    if planned and gain:
        yield from ("", gain)
    yield from _deadlines(snapshot, workspace)
    requests = snapshot["requests"]
    yield from _assignment(snapshot["assignment"], workspace)
    yield from _routes(snapshot["routes"])
    if requested := requests["admitted"] or requests["declined"]:
        yield from _requests(requests, local)
    if matched["pairs"]:
        yield from ("", *matching(matched))
    if not (planned or requested or matched["pairs"]):
        yield from ("", "It has no unfinished tasks and no edges.")
    if rejected:
        yield from ("", f"Rejected: {counted(rejected, 'event')}")


def duration(seconds: int) -> str:
    """Write a duration like "3d 4h 5s", in days of 24 hours."""
    parts = []
    for unit, length in (("d", 86400), ("h", 3600), ("m", 60), ("s", 1)):
        count, seconds = divmod(seconds, length)
        parts += [f"{count}{unit}"] * bool(count)
    return " ".join(parts) or "0s"


def marks_of(slot: Slot, slots_by_task: Counter[str]) -> str:
    """Describe a slot. A task on several roles may pause only because their hours differ."""
    gaps = "pauses" if slots_by_task[slot["task"]] > 1 else "interrupted"
    marks = {gaps: "segments", "overrun": "overrun", "provisional": "provisional"}
    return ", ".join(mark for mark, field in marks.items() if field in slot)


def unscheduled_table(
    entries: list[Unscheduled], total: int, local: Callable[[str], str]
) -> Iterator[str]:
    """Yield a table of the first entries of `total`. A task on several roles may have several."""
    if entries:
        repeats = len(entries) - len({each["task"] for each in entries})
        tasks = total - repeats if total == len(entries) else total
        yield from ("", f"Unscheduled: {counted(tasks, 'task')}")
        rows = [
            [
                each["task"],
                each["role"] or "-",
                each["reason"],
                each.get("cause") or each.get("resource", ""),
                f"possible at {local(each['possible_start'])}" if "possible_start" in each else "",
            ]
            for each in entries[:SHOWN]
        ]
        yield from table(["task", "role", "reason", "", ""], rows, total)


def _schedule(
    schedule: Schedule, components: int, workspace: "HostedWorkspace", local: Callable[[str], str]
) -> Iterator[str]:
    def item(item_id: str) -> str:
        return labelled(item_id, workspace.name_of(item_id))

    def role(item_id: str | None) -> str:
        return labelled(item_id, workspace.name_of_role(item_id)) if item_id else "-"

    def capacity(role_id: str) -> float:
        return _from_plan(
            workspace, lambda plan: plan.roles[plan.role_ids.find(role_id)].capacity / 100
        )

    slots, drift, makespan = schedule["slots"], schedule["drift"], schedule["makespan_seconds"]
    tasks = Counter(each["task"] for each in slots)
    yield ""
    yield (
        f"Schedule: {counted(len(tasks), 'task')} in {counted(components, 'component')}, "
        f"makespan {duration(makespan)} ({makespan} s)"
    )
    if left_out := len({e["task"] for e in schedule["unscheduled"] if "possible_start" not in e}):
        yield f"The plan ends later: that leaves out {counted(left_out, 'unscheduled task')}."
    rows = [
        [
            item(s["task"]),
            with_units(role(s["role"]), s.get("units", 1)),
            local(s["start"]),
            local(s["end"]),
            marks_of(s, tasks),
        ]
        for s in slots[:SHOWN]
    ]
    yield from table(["task", "role", "start", "end", ""], rows, len(slots))
    yield from gantt(slots, shutil.get_terminal_size().columns, role, capacity)
    if deliverables := schedule["deliverables"]:
        yield from ("", f"Deliverables: {len(deliverables):,}")
        rows = [[item(each["deliverable"]), _end_of(each, local)] for each in deliverables[:SHOWN]]
        yield from table(["deliverable", "end"], rows, len(deliverables))
    yield from unscheduled_table(schedule["unscheduled"], len(schedule["unscheduled"]), local)
    if drift["broken"] or drift["misfit_seconds"] or drift["stale_seconds"]:
        yield ""
        yield (
            f"Drift: {counted(drift['broken'], 'link')} broken by "
            f"{duration(drift['broken_seconds'])}, "
            f"{duration(drift['misfit_seconds'])} misfit, {duration(drift['stale_seconds'])} stale"
        )


def _deadlines(snapshot: Snapshot, workspace: "HostedWorkspace") -> Iterator[str]:
    deadlines, missed = snapshot["deadlines"], workspace.missed_deadlines()
    at_risk = sorted(set(deadlines["at_risk"]) - set(missed))
    for title, late in (("at risk", at_risk), ("missed", missed)):
        more = f", and {len(late) - SHOWN:,} more" if len(late) > SHOWN else ""
        if late:
            yield from ("", f"Deadlines {title}: {printable(', '.join(late[:SHOWN]))}{more}")
    if seconds := deadlines["weighted_late_seconds"]:
        left_out = ", without the items that have no end" * snapshot["schedule"]["incomplete"]
        yield f"Weighted lateness: {duration(seconds)} ({seconds} s){left_out}"
    if advice := workspace.advice():
        yield from ("", *(printable(each["text"]) for each in advice), how_to_switch(advice[0]))


def how_to_switch(advice: Advice) -> str:
    return f"To switch, add the event {json.dumps(advice['event'])}"


def _end_of(deliverable: DeliverableEnd, local: Callable[[str], str]) -> str:
    if deliverable["end"]:
        return local(deliverable["end"]) + "  provisional" * ("provisional" in deliverable)
    return "blocked" if deliverable["blocked"] else "-"


def labelled(item_id: str, name: str) -> str:
    """Return an id, followed by the name if that says more."""
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return f"{item_id} {short}" if name and name.casefold() != item_id.casefold() else item_id


def _from_plan(workspace: "HostedWorkspace", read: Callable[["Plan"], _Value]) -> _Value:
    """Return something that the snapshot does not say."""
    found: Any = workspace.scene(lambda source: {"value": read(source.plan)})["value"]
    return cast(_Value, found)


def _assignment(found: Assignment, workspace: "HostedWorkspace") -> Iterator[str]:
    from stream.dashboard_views.loads import has_choices, has_needs

    if _from_plan(workspace, has_choices):
        proof = _proof(found["method"], found["guarantee"], found["lower_bound_seconds"])
        yield from ("", f"Assignment: largest load {duration(found['max_load_seconds'])}, {proof}")
        if _from_plan(workspace, has_needs):
            yield "These loads count only a role's own tasks. A role that tasks need may be busier."


def _routes(found: Routes) -> Iterator[str]:
    if found["count"]:
        proof = _proof(found["method"], found["guarantee"], found["lower_bound_seconds"])
        total = duration(found["total_seconds"])
        yield from ("", f"Routes: {found['count']:,}, whose ends add up to {total}, {proof}")


def _proof(method: str | None, guarantee: float | None, bound: int) -> str:
    by = f" (by {method})" if method else ""
    if guarantee == 1:
        return f"which is the best{by}"
    ratio = f", and this is at most {guarantee:g} times the best" if guarantee else ""
    return f"where none can be below {duration(bound)}{ratio}{by}"


def _requests(found: Requests, local: Callable[[str], str]) -> Iterator[str]:
    admitted, declined = found["admitted"], found["declined"]
    yield ""
    yield (
        f"Requests: {len(admitted):,} admitted and {len(declined):,} declined, value "
        f"{found['value']:.10g} (no choice exceeds {found['upper_bound']:.10g})"
    )
    rows = [
        [
            each["request"],
            each["role"],
            local(each["start"]),
            local(each["end"]),
            f"{each['value']:.10g}",
        ]
        for each in heapq.nsmallest(SHOWN, admitted, key=lambda each: each["start"])
    ]
    yield from table(["request", "role", "start", "end", "value"], rows, len(admitted))


def matching(found: Matching) -> Iterator[str]:
    pairs, weight, bound = found["pairs"], found["weight"], found["upper_bound"]
    share = math.floor(1000 * (weight / bound)) / 1000 if bound else 1
    yield (
        f"Matching: {counted(len(pairs), 'pair')}, weight {weight:.10g}, at least {share:.1%} of "
        f"the best (no matching exceeds {bound:.10g})"
    )
    heaviest = heapq.nlargest(SHOWN, pairs, key=lambda pair: pair[2])
    rows = [[u, v, f"{each:.10g}"] for u, v, each in heaviest]
    yield from table(["u", "v", "weight"], rows, len(pairs))


def table(header: list[str], rows: Sequence[list[str]], total: int) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in [header, *rows]] if rows else []
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        yield f"  {'  '.join(padded)}".rstrip()
    if total > len(rows):
        yield f"  and {total - len(rows):,} more; see --json"
