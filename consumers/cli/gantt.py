"""A small Gantt chart for the terminal, with a row for each role, or several for a pool."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime

from rich.cells import cell_len, set_cell_size

from consumers.cli.terminal import counted, printable
from stream.export.lanes import in_lanes
from stream.wire.calendars import Span
from stream.wire.updates import Slot

MAX_ROLES = 20
MAX_LANES = 8  # of one role
_NARROWEST, _WIDEST = 24, 120
_FREE, _PARTLY, _MILESTONE = "·", "░", "◆"
_BUSY = "█▓"  # in turn, to tell a task from the next


def gantt(
    slots: list[Slot],
    width: int,
    label: Callable[[str], str] = str,
    capacity: Callable[[str], float] = lambda _: 1,
) -> Iterator[str]:
    """Yield the chart's lines, for slots that are sorted by start.

    With too many roles, it shows those that end last. A role that does several tasks at once has a
    row for each of them. A capacity other than 1 follows the name.
    """
    if not slots:
        return
    by_role: dict[str | None, list[Slot]] = defaultdict(list)
    for slot in slots:
        by_role[slot["role"]].append(slot)
    ends = {role: max(slot["end"] for slot in theirs) for role, theirs in by_role.items()}
    latest = set(sorted(ends, key=ends.__getitem__, reverse=True)[:MAX_ROLES])
    names = {role: printable(label(role) if role else "-") for role in by_role if role in latest}
    width = min(max(width, _NARROWEST), _WIDEST)
    sizes = {role: f" ({n:g})" if role and (n := capacity(role)) != 1 else "" for role in names}
    indent = min(max(cell_len(names[role] + sizes[role]) for role in names), width // 4)
    columns, window = width - indent - 4, (slots[0]["start"], max(ends.values()))

    yield ""
    for role, name in names.items():
        room = max(indent - len(sizes[role]), 1)
        name = name if cell_len(name) <= room else set_cell_size(name, room - 1) + "…"
        pieces = _segments(by_role[role])
        lanes = in_lanes(pieces) if role else [pieces]
        for number, lane in enumerate(lanes[:MAX_LANES]):
            heading = set_cell_size("" if number else name + sizes[role], indent)
            yield f"  {heading}  {_row(lane, window, columns)}"
        if len(lanes) > MAX_LANES:
            yield (" " * (indent + 4) + f"and {counted(len(lanes) - MAX_LANES, 'more row')}")[
                :width
            ]
    for length in (20, 10):  # the whole times if they fit, else the dates
        if columns > 2 * length:
            yield (
                " " * (indent + 4) + window[0][:length] + window[1][:length].rjust(columns - length)
            )
            break
    for legend in (
        f"  {_BUSY} tasks  {_PARTLY} partly busy  {_MILESTONE} milestone",
        "  A number in brackets is the capacity of a role." * any(sizes.values()),
        f"  and {counted(len(by_role) - len(names), 'more role')}" * (len(by_role) > len(names)),
    ):
        if 0 < len(legend) <= width:
            yield legend


def _segments(slots: list[Slot]) -> list[tuple[Span, int]]:
    """Return the segments of some slots, each with the position of its slot."""
    return [
        ((_seconds(start), _seconds(end)), position)
        for position, slot in enumerate(slots)
        for start, end in slot.get("segments") or [[slot["start"], slot["end"]]]
    ]


def _row(segments: list[tuple[Span, int]], window: tuple[str, str], columns: int) -> str:
    first, last = map(_seconds, window)
    scale = columns / max(last - first, 1)
    busy, largest, signs, milestones = [0.0] * columns, [0.0] * columns, [_FREE] * columns, set()
    turns: dict[int, int] = {}  # of the slots that are in this row
    for span, position in segments:
        turn = turns.setdefault(position, len(turns))
        start, end = ((each - first) * scale for each in span)
        if start == end:
            milestones.add(min(int(start), columns - 1))
        for column in range(int(start), min(int(end) + 1, columns)):
            share = min(end, column + 1) - max(start, column)
            busy[column] += share
            if share > largest[column]:
                largest[column], signs[column] = share, _BUSY[turn % 2]
    return "".join(
        _MILESTONE if column in milestones else _PARTLY if 0 < busy[column] < 0.5 else sign
        for column, sign in enumerate(signs)
    )


def _seconds(time: str) -> int:
    return int(datetime.fromisoformat(time).timestamp())
