"""Baselines: named copies of every item's dates and work, to compare the plan with later.

A baseline knows its items by id, so it outlasts their removal. It is stored as pages of JSON text,
each a list of `[id, start, end, work]`, where a time that the item did not have is null. If an id
has two entries, the later one counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic_core import from_json, to_json

from stream.planning.model import item_dates
from stream.planning.model.nodes import Inputs
from stream.planning.model.plan import Plan
from stream.planning.model.rows import BaselinePage
from stream.planning.worktime.limits import NEVER
from stream.wire.errors import RejectedError, UnknownItemError, quoted
from stream.wire.events import BaselineSet
from stream.wire.settings import Settings
from stream.wire.values import FIRST_SECOND, LAST_SECOND, parse_id

MAX_BASELINES = 50
PAGE = 1000  # how many items a page holds


class Entry(NamedTuple):
    """What a baseline holds of one item."""

    start: int | None
    end: int | None
    work: int


def set_baseline(plan: Plan, event: BaselineSet, settings: Settings) -> None:
    """Take a baseline of the plan, or add the event's own `items` to one.

    The schedule must be up to date, unless the event has `items`.
    """
    name = event["baseline"]
    index = plan.baseline_ids.find(name)
    if not index and len(plan.baselines.used()) >= MAX_BASELINES:
        raise RejectedError(
            "too_large",
            f"a workspace keeps {MAX_BASELINES} baselines: remove one with baseline.remove first",
        )
    is_new = not index
    if is_new:
        index = plan.baselines.allocate()
        plan.baseline_ids[index] = name
    if is_new or "taken" in event or "items" not in event:
        plan.baselines[index].taken = settings.time(event.get("taken"), plan.now)
    if "items" not in event:
        _remove_pages(plan, _pages_of(plan, index))
        for text in _pages_of_plan(plan):
            _add_page(plan, index, text)
    elif event["items"]:
        entries = [
            (
                item["item"],
                _known(settings.time(item.get("start"), NEVER)),
                _known(settings.time(item.get("end"), NEVER, day_end=True)),
                settings.work(item.get("work")),
            )
            for item in event["items"]
        ]
        text = to_json(entries).decode()
        _remove_pages(plan, [n for n in _pages_of(plan, index) if plan.baseline_texts[n] == text])
        _add_page(plan, index, text)


def remove_baseline(plan: Plan, name: str) -> None:
    if index := plan.baseline_ids.find(name):
        _remove_pages(plan, _pages_of(plan, index))
        plan.baseline_ids[index] = ""
        plan.baselines.release(index)


def names(plan: Plan) -> list[str]:
    """Return the names of all baselines, in the order in which they were taken."""
    rows = plan.baselines.used().tolist()
    return [
        name for _, name in sorted((plan.baselines[n].taken, plan.baseline_ids[n]) for n in rows)
    ]


def find(plan: Plan, name: str | None) -> int:
    """Return the row of the named baseline, or without a name, of the one that was taken last."""
    known = names(plan)
    if not known:
        raise UnknownItemError("there is no baseline: keep one with baseline.set first")
    if not (index := plan.baseline_ids.find(known[-1] if name is None else parse_id(name))):
        others = ", ".join(map(quoted, known))
        raise UnknownItemError(f"there is no baseline {quoted(name)}: the workspace has {others}")
    return index


def entries_of(plan: Plan, index: int) -> dict[str, Entry]:
    """Return a baseline's entries by item id. This reads the whole baseline."""
    pages = (from_json(plan.baseline_texts[page]) for page in _pages_of(plan, index))
    return {item: Entry(start, end, work) for page in pages for item, start, end, work in page}


def current_entries(plan: Plan) -> dict[str, Entry]:
    """Return what a baseline would hold if it were taken now, with the oldest item first."""
    items = item_dates.all_items(plan)
    items = items[np.argsort(plan.nodes.column(Inputs.serial)[items])]
    columns = (column.tolist() for column in (items, *item_dates.dates_of(plan, items)))
    return {
        plan.item_ids[index]: Entry(_known(start), _known(end), work)
        for index, start, end, work in zip(*columns, strict=True)
    }


def _pages_of_plan(plan: Plan) -> Iterator[str]:
    entries = [(item, *entry) for item, entry in current_entries(plan).items()]
    return (to_json(entries[at : at + PAGE]).decode() for at in range(0, len(entries), PAGE))


def _known(moment: int) -> int | None:
    return moment if FIRST_SECOND <= moment <= LAST_SECOND else None


def _pages_of(plan: Plan, index: int) -> list[int]:
    column = plan.baseline_pages.column
    pages = np.flatnonzero(column(BaselinePage.baseline) == index)
    found: list[int] = pages[np.argsort(column(BaselinePage.number)[pages])].tolist()
    return found


def _add_page(plan: Plan, index: int, text: str) -> None:
    page = plan.baseline_pages.allocate()
    plan.baseline_pages[page].baseline, plan.baseline_pages[page].number = index, plan.next_serial()
    plan.baseline_texts[page] = text


def _remove_pages(plan: Plan, pages: list[int]) -> None:
    for page in pages:
        plan.baseline_texts[page] = ""
        plan.baseline_pages.release(page)
