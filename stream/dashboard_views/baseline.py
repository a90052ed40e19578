"""Looks items up in a baseline, which is parsed once and not for each scene."""

from typing import NamedTuple

import numpy as np

from stream.dashboard_views.cache import cached
from stream.dashboard_views.naming import moment
from stream.planning.model import baselines
from stream.planning.model.baselines import Entry
from stream.planning.model.plan import Plan
from stream.planning.model.rows import BaselinePage
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices


class Lookup(NamedTuple):
    """A baseline's entries, sorted by the 64-bit hash of their ids: 32 bytes for each."""

    hashes: Indices
    entries: Indices  # rows of start, end and work

    def find(self, items: list[str]) -> list[Entry | None]:
        if not len(self.hashes):
            return [None] * len(items)
        wanted = np.fromiter(map(hash, items), np.int64, len(items))
        rows = np.minimum(np.searchsorted(self.hashes, wanted), len(self.hashes) - 1)
        return [
            Entry(moment(start), moment(end), work) if is_known else None
            for is_known, (start, end, work) in zip(
                (self.hashes[rows] == wanted).tolist(), self.entries[rows].tolist(), strict=True
            )
        ]


def lookup_of(plan: Plan, name: str) -> Lookup | None:
    """Return a baseline's lookup, or None if there is none, as when it has just been removed."""
    if not (index := plan.baseline_ids.find(name)):
        return None
    # A page never changes, and its number is never given to another.
    pages = plan.baseline_pages.column(BaselinePage.number)[plan.baseline_pages.used()].tobytes()
    return cached(plan, pages, "baselines", lambda: _parse(plan, index), name)


def _parse(plan: Plan, index: int) -> Lookup:
    entries = baselines.entries_of(plan, index)
    hashes = np.fromiter(map(hash, entries), np.int64, len(entries))
    values = (NEVER if value is None else value for entry in entries.values() for value in entry)
    rows, order = np.fromiter(values, np.int64, 3 * len(entries)).reshape(-1, 3), np.argsort(hashes)
    return Lookup(hashes[order], rows[order])
