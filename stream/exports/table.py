"""A plan as a table with a row for each task and deliverable, and that table as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterator
from datetime import datetime

from stream.exports.items import Item, items, real
from stream.exports.outline import Predecessor
from stream.exports.source import Source
from stream.exports.text import moment, rfc_3339, work_text

TITLES = (
    *("ID", "Name", "Type", "Role", "Work", "Remaining", "Predecessors", "Parent", "Priority"),
    *("Release", "Deadline", "Status", "Planned start", "Planned end"),
)
Cell = str | float | datetime | None

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write(source: Source) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(TITLES)
    writer.writerows(map(_text, cells) for _, cells in rows(source))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel takes a code page


def rows(source: Source) -> Iterator[tuple[Item, list[Cell]]]:
    plan, zone = source.plan, source.zone

    def when(seconds: int | None) -> datetime | None:
        return None if seconds is None else moment(seconds, zone)

    for item in items(source):
        node, is_task = item.node, bool(item.parts)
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
            when(real(node.release)),
            when(real(node.deadline)),
            item.status,
            when(item.start),
            when(item.end),
        ]
        yield item, cells


def _link(link: Predecessor) -> str:
    if not link.lag:
        return link.before if link.kind == "FS" else f"{link.before} {link.kind}"
    unit, length = next(u for u in (("h", 3600), ("m", 60), ("s", 1)) if not link.lag % u[1])
    return f"{link.before} {link.kind}{link.lag // length:+}{'e' * link.elapsed}{unit}"


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return rfc_3339(cell)
    text = repr(cell).removesuffix(".0") if isinstance(cell, float | int) else cell or ""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text
