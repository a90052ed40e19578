"""Chooses what a Gantt chart shows.

That is bounded for any plan, and notes say what is left out.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from stream.export.actuals import time_or_none
from stream.export.items import Item, Part, admitted, items
from stream.export.lanes import in_lanes
from stream.export.remarks import incompleteness, remarks
from stream.export.source import Source
from stream.export.text import counted, with_units
from stream.planning.model.demands import as_units
from stream.planning.model.rows import ONE_UNIT
from stream.wire.calendars import Span

MAX_BARS = 150  # with a row each; beyond that, a role has one row for each of its lanes
MAX_LANES = 600  # of all roles together
MAX_ROLES = 60
MAX_DELIVERABLES = 20


class Bar(NamedTuple):
    spans: list[Span]
    label: str
    item: Item | None  # None for a request

    @property
    def deadline(self) -> int | None:
        return time_or_none(self.item.node.deadline) if self.item else None

    @property
    def at_risk(self) -> bool:
        return bool(self.item and self.item.node.at_risk and not self.item.happened)

    @property
    def is_done(self) -> bool:
        return bool(self.item and self.item.status == "done")

    @property
    def remarks(self) -> str:
        return ", ".join(["done"] * self.is_done + remarks(self.item)) if self.item else ""


Lane = list[tuple[Span, Bar]]  # segments that do not overlap, by start


class Chart(NamedTuple):
    deliverables: list[Bar]
    roles: dict[int, list[Bar]]  # each role's bars, by start
    lanes: dict[int, list[Lane]]  # by role; empty if each bar has a row of its own
    window: Span
    tasks: int
    end: int | None
    incomplete: bool  # the end leaves out unscheduled work
    notes: list[str]


def chart(source: Source) -> Chart:
    everything, bars, now = items(source), defaultdict(list), source.plan.now
    for item in everything:
        for part in item.parts:
            for role, bar in _bars_of(source, item, part, part.spans):
                bars[role].append(bar)
    timed = {
        bar.item.index: bar.item for role_bars in bars.values() for bar in role_bars if bar.item
    }
    tasks = sum(not item.displaced for item in timed.values())
    for request, role, span in admitted(source):
        bars[role].append(Bar([span], request, None))
    end = max((bar.spans[-1][1] for role_bars in bars.values() for bar in role_bars), default=None)
    done = _latest_done(source, everything, bars)
    for role, bar in done:
        bars[role].append(bar)

    busy = [role for role in [*source.roles(), 0] if role in bars]
    latest = set(sorted(busy, key=lambda r: -max(bar.spans[-1][1] for bar in bars[r]))[:MAX_ROLES])
    roles = {r: sorted(bars[r], key=lambda bar: bar.spans) for r in busy if r in latest}
    open_deliverables = [
        Bar([(item.start, item.end)], item.label, item)
        for item in everything
        if not item.parts
        and item.status != "done"
        and item.start is not None
        and item.end is not None
    ]
    by_depth = sorted(
        range(len(open_deliverables)), key=lambda n: getattr(open_deliverables[n].item, "depth", 0)
    )
    deliverables = [open_deliverables[n] for n in sorted(by_depth[:MAX_DELIVERABLES])]

    shown = [*deliverables, *(bar for role_bars in roles.values() for bar in role_bars)]
    first = min([now, *(bar.spans[0][0] for bar in shown)])
    last = max([now, *(bar.spans[-1][1] for bar in shown)])
    deadlines = [bar.deadline for bar in shown if bar.deadline is not None]
    last = max([last, *(each for each in deadlines if each <= last + (last - first) // 2)])
    last += 3600 * (last == first)

    detailed = len(shown) - len(deliverables) <= MAX_BARS
    lanes, crowded_out = ({}, 0) if detailed else _lanes_of(roles)
    drawn = timed.keys() | {bar.item.index for _, bar in done if bar.item}
    missing = [item for item in everything if item.parts and item.index not in drawn]
    hidden = sum(len(bars[role]) for role in busy if role not in latest)
    left_out = [
        counted(sum(item.status == "done" for item in missing), "done task"),
        counted(sum(not item.is_scheduled for item in missing), "unscheduled task"),
        counted(len(busy) - len(roles), "earlier-ending role") + f" with {counted(hidden, 'slot')}",
        counted(crowded_out, "segment") + " in further lanes",
        counted(len(open_deliverables) - len(deliverables), "deliverable"),
        counted(sum(not first <= each <= last for each in deadlines), "deadline") + " off the axis",
    ]
    left_out = [each for each in left_out if not each.startswith("0 ")]
    notes = [f"Not shown: {', '.join(left_out)}."] if left_out else []
    notes += (incomplete := incompleteness(source.plan))
    if not detailed:
        stacked = " for each task that it does at once" * any(len(n) > 1 for n in lanes.values())
        notes.append(
            f"With so much work, each role has one row{stacked}: short tasks run together, and "
            "dependencies and the deadlines of tasks that are on time are left out."
        )
        if marked := Counter(remark for item in timed.values() for remark in remarks(item)):
            counts = (f"{remark}: {counted(count, 'task')}" for remark, count in marked.items())
            notes.append(f"{'; '.join(counts).capitalize()}.")
    return Chart(deliverables, roles, lanes, (first, last), tasks, end, bool(incomplete), notes)


def _bars_of(source: Source, task: Item, part: Part, spans: list[Span]) -> list[tuple[int, Bar]]:
    """Return a bar over some spans for each role that a part holds, together with that role."""
    return [
        (role, Bar(spans, with_units(task.label, as_units(units)), task))
        for role, units in part.holdings or ((0, ONE_UNIT),)
        if spans and source.role in (0, role)
    ]


def _lanes_of(roles: dict[int, list[Bar]]) -> tuple[dict[int, list[Lane]], int]:
    """Return each role's lanes, and the number of segments in those that there is no room for.

    Work without a role has one lane, since any amount of it may run at once.
    """
    wanted: dict[int, list[Lane]] = {}
    for role, bars in roles.items():
        pieces = [(span, bar) for bar in bars for span in bar.spans]
        pieces.sort(key=lambda piece: piece[0])
        wanted[role] = in_lanes(pieces) if role else [pieces]
    most = MAX_LANES
    while sum(min(len(lanes), most) for lanes in wanted.values()) > MAX_LANES:
        most -= 1
    left_out = sum(len(lane) for lanes in wanted.values() for lane in lanes[most:])
    return {role: lanes[:most] for role, lanes in wanted.items()}, left_out


def _latest_done(
    source: Source, everything: list[Item], bars: dict[int, list[Bar]]
) -> list[tuple[int, Bar]]:
    """Return bars for the tasks that were done last, with their roles.

    They take only the room that other work leaves.
    """
    found, roles = list[tuple[int, Bar]](), set(bars)
    room = MAX_BARS - sum(map(len, bars.values()))
    dated = [item for item in everything if item.parts and item.done_spans] if room > 0 else []
    for item in sorted(dated, key=lambda item: -item.done_spans[0][1]):
        by_role = dict(
            each for part in item.parts for each in _bars_of(source, item, part, item.done_spans)
        )
        roles.update(by_role)
        if len(found) + len(by_role) > room or len(roles) > MAX_ROLES:
            break
        found += by_role.items()
    return found
