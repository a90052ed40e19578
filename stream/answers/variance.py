"""How the plan differs from a baseline: each item's shift, and what was added or removed."""

from collections.abc import Iterable

import numpy as np

from stream.planning.model import baselines
from stream.planning.model.baselines import Entry
from stream.planning.model.multi_role import ends_of
from stream.planning.model.nodes import DONE, INFERRED
from stream.planning.model.plan import Plan
from stream.planning.output import queries
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.replies import Answer, BaselineEntry, ItemVariance, Variance
from stream.wire.values import format_time, optional_time, optional_times, parse_count


def variance(plan: Plan, as_of: Answer, name: str | None, limit: int | None) -> Variance:
    """Compare the plan with a baseline.

    The largest shifts and the most work come first, so a limit leaves those in.
    """
    limit = None if limit is None else parse_count("limit", limit, 0)
    index = baselines.find(plan, name)
    old, new = baselines.entries_of(plan, index), baselines.current_entries(plan)

    def largest_shift_first(item: str) -> tuple[int, int, int, str]:
        start, end, work = _shifts(old[item], new[item])
        if old[item].end is not None and new[item].end is None and _has_no_time(plan, item):
            end = NEVER  # losing its end is the largest shift of all
        return -abs(end or 0), -abs(start or 0), -abs(work), item

    both = sorted(old.keys() & new.keys(), key=largest_shift_first)
    added = sorted(new.keys() - old.keys(), key=lambda item: (-new[item].work, item))
    removed = sorted(old.keys() - new.keys(), key=lambda item: (-old[item].work, item))
    finish, old_finish = _last_end(new.values()), _last_end(old.values())
    incomplete = queries.is_incomplete(plan)
    is_comparable = not incomplete and PAST not in (finish, old_finish)
    shown = both[:limit]
    return Variance(
        **as_of,
        baseline=plan.baseline_ids[index],
        taken=format_time(plan.baselines[index].taken),
        finish=optional_time(finish),
        baseline_finish=optional_time(old_finish),
        finish_shift_seconds=finish - old_finish if is_comparable else None,
        incomplete=incomplete,
        items=[
            _compared(plan, now, then, _shifts(old[now["item"]], new[now["item"]]))
            for now, then in zip(_listed(shown, new), _listed(shown, old), strict=True)
        ],
        added=_listed(added[:limit], new),
        removed=_listed(removed[:limit], old),
        counts={"items": len(both), "added": len(added), "removed": len(removed)},
    )


def _shifts(old: Entry, new: Entry) -> tuple[int | None, int | None, int]:
    """Return the changes in the start, the end and the work."""
    start = None if old.start is None or new.start is None else new.start - old.start
    end = None if old.end is None or new.end is None else new.end - old.end
    return start, end, new.work - old.work


def _has_no_time(plan: Plan, item: str) -> bool:
    return bool(ends_of(plan, np.array([plan.item_ids.find(item)]))[0] == NEVER)


def _last_end(entries: Iterable[Entry]) -> int:
    return max((entry.end for entry in entries if entry.end is not None), default=PAST)


def _listed(items: list[str], entries: dict[str, Entry]) -> list[BaselineEntry]:
    times = [PAST if time is None else time for item in items for time in entries[item][:2]]
    texts = optional_times(times)
    return [
        BaselineEntry(item=item, start=start, end=end, work_seconds=entries[item].work)
        for item, start, end in zip(items, texts[::2], texts[1::2], strict=True)
    ]


def _compared(
    plan: Plan, now: BaselineEntry, then: BaselineEntry, shifts: tuple[int | None, int | None, int]
) -> ItemVariance:
    compared = ItemVariance(
        **now,  # type: ignore[typeddict-item]
        baseline_start=then["start"],
        baseline_end=then["end"],
        baseline_work_seconds=then["work_seconds"],
        start_shift_seconds=shifts[0],
        end_shift_seconds=shifts[1],
        work_shift_seconds=shifts[2],
    )
    node = plan.nodes[plan.item_ids.find(now["item"])]
    if now["start"] and (node.begun or node.kind == DONE) and node.start_source == INFERRED:
        compared["start_is_inferred"] = True
    return compared
