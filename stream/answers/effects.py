"""The effect of a batch: the difference between a plan and a copy that it was applied to."""

from typing import Any, cast

from stream.planning.model import item_dates
from stream.planning.model.multi_role import last_part
from stream.planning.model.nodes import DELIVERABLE, FACT, TASK
from stream.planning.model.plan import Plan
from stream.planning.output import queries
from stream.planning.output.lateness import weighted_late_seconds
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.chunking import joined_slots
from stream.wire.replies import Answer, Recovery, Shift, WhatIf
from stream.wire.updates import Deadline, Rejection, Update
from stream.wire.values import optional_time, parse_count


def effects(
    before: Plan, after: Plan, updates: list[Update], as_of: Answer, limit: int | None
) -> WhatIf:
    """Return the answer to a what-if. The largest shifts come first, so a limit leaves those in."""
    limit = None if limit is None else parse_count("limit", limit, 0)

    def listed(kind: str, field: str) -> list[Any]:
        found = (cast(dict[str, Any], update) for update in updates if update["type"] == kind)
        return [entry for update in found for entry in update[field]]

    def bodies(kind: str, shape: type) -> list[Any]:
        found = (cast(dict[str, Any], update) for update in updates if update["type"] == kind)
        return [{field: update[field] for field in shape.__annotations__} for update in found]

    def shifted(entries: list[Any], name: str, kind: int) -> list[Any]:
        shifts = {
            entry[name]: (_end(before, entry[name], kind), _end(after, entry[name], kind))
            for entry in entries
        }
        entries = sorted(
            entries, key=lambda entry: (-_shift_size(*shifts[entry[name]]), entry[name])
        )
        return [entry | _shift(*shifts[entry[name]]) for entry in entries[:limit]]

    slots = joined_slots(listed("schedule.updated", "slots"))
    deliverables = listed("schedule.updated", "deliverables")
    unscheduled = listed("schedule.updated", "unscheduled")
    still_there = {entry["task"] for entry in (*slots, *unscheduled)}
    missed_before = item_dates.missed_deadlines(before)
    lists = {
        "rejected": bodies("event.rejected", Rejection),
        "moved": slots,
        "deliverables": deliverables,
        "unscheduled": unscheduled,
        "removed": [t for t in listed("schedule.updated", "removed") if t not in still_there],
        "removed_deliverables": listed("schedule.updated", "removed_deliverables"),
        "at_risk": bodies("deadline.at_risk", Deadline),
        "recovered": bodies("deadline.recovered", Recovery),
        "missed": [
            Deadline(item=item, deadline=optional_time(deadline), end=optional_time(end))
            for item, (deadline, end) in item_dates.missed_deadlines(after).items()
            if item not in missed_before
        ],
        "admitted": listed("requests.updated", "admitted"),
        "declined": listed("requests.updated", "declined"),
        "removed_pairs": listed("matching.updated", "removed"),
        "added_pairs": listed("matching.updated", "added"),
    }
    makespan = queries.makespan(after)
    shift = makespan - max(before.now + queries.makespan(before) - after.now, 0)
    lateness = weighted_late_seconds(after)
    lateness_shift = lateness - weighted_late_seconds(before)
    if any(
        "possible_start" not in e and _end(before, e["task"], TASK) < NEVER for e in unscheduled
    ):
        # The plan is no shorter, and no less late, for the work that has fallen out of it.
        shift, lateness_shift = max(shift, 0), max(lateness_shift, 0)
    answer = {
        **as_of,
        **{name: entries[:limit] for name, entries in lists.items()},
        "moved": shifted(slots, "task", TASK),
        "deliverables": shifted(deliverables, "deliverable", DELIVERABLE),
        "counts": {name: len(entries) for name, entries in lists.items()},
        "makespan_seconds": makespan,
        "makespan_shift_seconds": shift,
        "weighted_late_seconds": lateness,
        "weighted_late_shift_seconds": lateness_shift,
        "incomplete": queries.is_incomplete(after),
    }
    return cast(WhatIf, answer)


def _end(plan: Plan, item: str, kind: int) -> int:
    node = plan.nodes[last_part(plan, plan.item_ids.find(item))]
    return node.end if node.kind == kind and node.basis != FACT else NEVER


def _shift_size(old: int, new: int) -> int:
    """Return how far an end has moved. Gaining or losing an end is the largest shift of all."""
    return abs(new - old) if PAST < old < NEVER and PAST < new < NEVER else NEVER


def _shift(old: int, new: int) -> Shift:
    seconds = new - old if _shift_size(old, new) < NEVER else None
    return Shift(previous_end=optional_time(old), shift_seconds=seconds)
