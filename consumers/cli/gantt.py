"""A small Gantt chart for the terminal, with a row for each role."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime

from rich.cells import cell_len, set_cell_size

from consumers.cli.terminal import counted, printable
from stream.wire.updates import Slot

MAX_ROLES = 20
_NARROWEST, _WIDEST = 24, 120
_FREE, _PARTLY, _MILESTONE = "·", "░", "◆"
_BUSY = "█▓"  # in turn, to tell a task from the next


def gantt(slots: list[Slot], width: int, label: Callable[[str], str] = str) -> Iterator[str]:
    """Yield the chart's lines, for slots that are sorted by start.

    With too many roles, it shows those that end last.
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
    indent = min(max(map(cell_len, names.values())), width // 4)
    columns, window = width - indent - 4, (slots[0]["start"], max(ends.values()))

    yield ""
    for role, name in names.items():
        name = name if cell_len(name) <= indent else set_cell_size(name, indent - 1) + "…"
        yield f"  {set_cell_size(name, indent)}  {_row(by_role[role], window, columns)}"
    for length in (20, 10):  # the whole times if they fit, else the dates
        if columns > 2 * length:
            yield (
                " " * (indent + 4) + window[0][:length] + window[1][:length].rjust(columns - length)
            )
            break
    for legend in (
        f"  {_BUSY} tasks  {_PARTLY} partly busy  {_MILESTONE} milestone",
        f"  and {counted(len(by_role) - len(names), 'more role')}" * (len(by_role) > len(names)),
    ):
        if 0 < len(legend) <= width:
            yield legend


def _row(slots: list[Slot], window: tuple[str, str], columns: int) -> str:
    first, last = map(_seconds, window)
    scale = columns / max(last - first, 1)
    busy, largest, signs, milestones = [0.0] * columns, [0.0] * columns, [_FREE] * columns, set()
    for number, slot in enumerate(slots):
        for span in slot.get("segments") or [[slot["start"], slot["end"]]]:
            start, end = ((_seconds(each) - first) * scale for each in span)
            if start == end:
                milestones.add(min(int(start), columns - 1))
            for column in range(int(start), min(int(end) + 1, columns)):
                share = min(end, column + 1) - max(start, column)
                busy[column] += share
                if share > largest[column]:
                    largest[column], signs[column] = share, _BUSY[number % 2]
    return "".join(
        _MILESTONE if column in milestones else _PARTLY if 0 < busy[column] < 0.5 else sign
        for column, sign in enumerate(signs)
    )


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
