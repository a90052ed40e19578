"""Cuts an update that is too large into parts. A task's entries in a list stay together."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from stream.wire.updates import Slot

LARGEST_UPDATE = 512 * 1024
_ROOM = LARGEST_UPDATE - 4096  # for the lists, after the fields that every part repeats
_SEGMENTS_PER_PART = 5000


def split_update(body: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Cut the body of an update into parts that fit, keeping the order of its lists."""
    lists = {key: value for key, value in body.items() if isinstance(value, list)}
    part: dict[str, Any] = body | {key: [] for key in lists}
    room = _ROOM
    for key, items in lists.items():
        for run, size in _runs(items):
            if size > room:
                yield part
                part, room = body | {key: [] for key in lists}, _ROOM
            part[key] += run
            room -= size
    yield part


def joined_slots(parts: list[Slot]) -> list[Slot]:
    """Return slots as they were before `split_update` cut some of them."""
    slots: list[Slot] = []
    for part in parts:
        if not part.get("continued"):
            slots.append(part)
        elif (part["role"], part["start"]) == (slots[-1]["role"], slots[-1]["start"]):
            slots[-1] = {**slots[-1], "segments": slots[-1]["segments"] + part["segments"]}
        else:
            slots.append(part.copy())
            del slots[-1]["continued"]
    return slots


def _runs(items: list[Any], length: int = 1024) -> Iterator[tuple[list[Any], int]]:
    """Yield runs of items that each fit in one update, with their size in bytes."""
    end = 0
    while (start := end) < len(items):
        end += length
        while end < len(items) and _same_task(items[end - 1], items[end]):
            end += 1
        run = items[start:end]
        size = len(to_json(run))
        if size <= _ROOM:
            yield run, size
        elif _same_task(run[0], run[-1]):
            yield from (([part], len(to_json([part]))) for part in _cut_slots(run))
        else:
            yield from _runs(run, min(length, len(run)) // 2)


def _same_task(one: Any, other: Any) -> bool:
    return isinstance(one, dict) and "task" in one and one["task"] == other["task"]


def _cut_slots(slots: list[Slot]) -> list[Slot]:
    """Cut the slots of a task that has too many segments for one update."""
    parts: list[Slot] = []
    for slot in slots:
        segments = slot.get("segments", [])
        parts += [
            {**slot, "segments": segments[start : start + _SEGMENTS_PER_PART]}
            for start in range(0, len(segments), _SEGMENTS_PER_PART)
        ] or [slot]
    return parts[:1] + [{**part, "continued": True} for part in parts[1:]]
