"""Which of a workspace's baselines become the eleven that Microsoft Project has."""

from typing import NamedTuple

from stream.export.text import counted
from stream.planning.model import baselines
from stream.planning.model.plan import Plan
from stream.readers.mspdi.baselines import BASELINE_NAMES


class Numbered(NamedTuple):
    entries: dict[int, dict[str, baselines.Entry]]  # by Project's number, in order
    notes: list[str]  # Project has no names for baselines, so these say which is which


def numbered_baselines(plan: Plan) -> Numbered:
    """Give the baselines Project's numbers.

    If there are too many, the first and the latest ones are kept. A baseline that has one of
    Project's names keeps the number that goes with it.
    """
    every = baselines.names(plan)
    kept = every[:1] + every[1:][1 - len(BASELINE_NAMES) :]
    free = (number for number, name in enumerate(BASELINE_NAMES) if name not in kept)
    names = sorted(
        (BASELINE_NAMES.index(name) if name in BASELINE_NAMES else next(free), name)
        for name in kept
    )
    notes = [f'{BASELINE_NAMES[n]} is "{name}".' for n, name in names if name != BASELINE_NAMES[n]]
    if extra := len(every) - len(kept):
        notes.append(f"This file has no room for {counted(extra, 'more baseline')}.")
    entries = {n: baselines.entries_of(plan, baselines.find(plan, name)) for n, name in names}
    return Numbered(entries, notes)
