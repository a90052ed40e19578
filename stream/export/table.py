"""A plan as a table with a row for each task and deliverable, and that table as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterator
from datetime import date, datetime

from stream.export.actuals import time_or_none
from stream.export.items import Item, items
from stream.export.outline import Predecessor
from stream.export.slack import slacks
from stream.export.source import Source
from stream.export.text import day_of, moment, rfc_3339, work_text
from stream.planning.model.demands import as_units
from stream.planning.model.nodes import NO, YES, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT
from stream.planning.output import queries

TITLES = (
    *("ID", "Name", "Type", "Role", "Work", "Remaining", "Predecessors", "Parent", "Priority"),
    *("Release", "Deadline", "Status", "Planned start", "Planned end"),
    *("Latest end", "Slack (h)", "Late (h)", "Actual start", "Actual finish", "Spent", "Overrun"),
    *("Progress mode", "Assumed start", "Assumed finish"),
    *("Fixed start", "Possible start", "Possible end", "Provisional"),
    *("Units", "Needs", "Capacity", "Deadline weight"),
)
Cell = str | float | date | None

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write(source: Source) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(TITLES)
    writer.writerows(map(_text, cells) for _, cells in rows(source))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel takes a code page


def rows(source: Source) -> Iterator[tuple[Item, list[Cell]]]:
    plan, zone, everything = source.plan, source.zone, items(source)
    slack_by_item = slacks(plan, [item for item in everything if not item.happened])

    def when(seconds: int | None) -> datetime | None:
        return None if seconds is None else moment(seconds, zone)

    for item in everything:
        node, is_task = item.node, bool(item.parts)
        is_finished_work = item.happened and not is_task and node.preceded
        times = when(None if is_finished_work else item.start), when(item.end)
        no_times = None, None
        latest_end, slack = slack_by_item.get(item.index, no_times)
        fixed_start: date | None = None
        if node.booked:
            fixed_start = day_of(node.fixed_day) if node.by_date else when(node.fixed_start)
        cells: list[Cell] = [
            item.id,
            item.name,
            "task" if is_task else "deliverable",
            "; ".join(plan.role_ids[part.role] for part in item.parts),
            work_text(node.work) if is_task else None,
            work_text(0 if item.status == "done" else node.remaining) if is_task else None,
            ", ".join(map(_link, item.predecessors)),
            plan.item_ids[node.parent],
            node.priority if math.isfinite(node.priority) else None,
            when(time_or_none(node.release)),
            when(time_or_none(node.deadline)),
            "happened" if item.happened and is_task else item.status,
            *(no_times if item.displaced else times),
            when(latest_end),
            _hours(slack),
            _hours(_lateness(item)),
            when(item.started.reported),
            when(item.finished.reported),
            work_text(node.spent) if is_task and node.spent else None,
            "yes" * item.overrun,
            _progress_mode(source, node) if is_task else None,
            when(item.started.assumed),
            when(item.finished.assumed),
            fixed_start,
            *(times if item.displaced else no_times),
            "yes" * item.provisional,
            *(_sharing_cells(plan, item) if is_task else (None, None, None)),
            queries.unusual_weight(plan, item.index),
        ]
        yield item, cells


def _sharing_cells(plan: Plan, task: Item) -> tuple[float | None, str, str]:
    """Return a task's units, its needs, and the capacities of the roles that it holds.

    A table has no rows for roles, so each task repeats those capacities that are not 1.
    """
    node = task.node
    stated = queries.units_and_needs(plan, node, node.mode)
    capacities = {
        plan.role_ids[role]: as_units(capacity)
        for part in task.parts
        for role, _ in part.holdings
        if (capacity := plan.roles[role].capacity) != ONE_UNIT
    }
    return (
        stated["units"] if node.role or node.units else None,
        "; ".join(f"{need['role']}: {need['units']}" for need in stated["needs"]),
        "; ".join(f"{role}: {capacity}" for role, capacity in capacities.items()),
    )


def _lateness(item: Item) -> int | None:
    """Return the elapsed seconds by which an item ends after its deadline, or None."""
    end = item.finished.time if item.end is None else item.end
    return end - item.node.deadline if end is not None and end > item.node.deadline else None


def _hours(seconds: int | None) -> float | None:
    """Return hours as a number, which a spreadsheet can sort. Four decimals still show a second."""
    return None if seconds is None else round(seconds / 3600, 4)


def _progress_mode(source: Source, task: FullNode) -> str | None:
    """Return a task's progress mode.

    A table has no settings, so a workspace's default of "assumed" is written for each task.
    """
    if task.assumed == NO:
        return "reported"
    return "assumed" if task.assumed == YES or source.settings.progress == "assumed" else None


def _link(link: Predecessor) -> str:
    if not link.lag:
        return link.before if link.kind == "FS" else f"{link.before} {link.kind}"
    unit, length = next(u for u in (("h", 3600), ("m", 60), ("s", 1)) if not link.lag % u[1])
    return f"{link.before} {link.kind}{link.lag // length:+}{'e' * link.elapsed}{unit}"


def _text(cell: Cell) -> str:
    if isinstance(cell, date):
        return rfc_3339(cell) if isinstance(cell, datetime) else cell.isoformat()
    text = repr(cell).removesuffix(".0") if isinstance(cell, float | int) else cell or ""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text
