"""Work as an iCalendar feed (RFC 5545), with an event for each slot, segment and done task.

A task that holds several roles at once has the same slot on each, and so one event for all of them.

An event's UID comes from what it is, never from when or by whom, so it moves in a subscriber's
calendar instead of appearing again. Lines are written one by one, which takes a fraction of the
time and memory of a tree of components; the icalendar package escapes and folds them.
"""

import re
from collections.abc import Iterator, Sequence
from hashlib import sha256

from icalendar import vText
from icalendar.parser import Contentline
from pydantic_core import to_json

from stream.export.actuals import time_or_none
from stream.export.items import Item, admitted, items
from stream.export.remarks import incompleteness, remarks, sentences
from stream.export.source import Source
from stream.export.text import moment, plain, rfc_3339, with_units, work_text
from stream.planning.model.demands import Holdings, as_units
from stream.planning.model.rows import ONE_UNIT
from stream.wire.calendars import Span

_BREAK = re.compile("\r\n|[\r\u2028\u2029]")
_OPENING = (
    b"BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:-//Driftline//Driftline//EN\r\n"
    b"REFRESH-INTERVAL;VALUE=DURATION:PT15M\r\nX-PUBLISHED-TTL:PT15M\r\n"
)


def write(source: Source) -> bytes:
    names = _text("NAME", source.title) + _text("X-WR-CALNAME", source.title)
    for sentence in incompleteness(source.plan):
        names += _text("DESCRIPTION", sentence) + _text("X-WR-CALDESC", sentence)
    return b"".join([_OPENING, names, *_events(source), b"END:VCALENDAR\r\n"])


def _events(source: Source) -> Iterator[bytes]:
    stamp = _time("DTSTAMP", source.plan.now)

    def event(
        key: Sequence[object], held: Holdings, span: Span, summary: str, about: str, status: bytes
    ) -> bytes:
        uid = sha256(to_json([source.workspace, *key])).hexdigest()[:32]
        lines = [f"BEGIN:VEVENT\r\nUID:{uid}@driftline\r\n".encode(), stamp, status]
        lines.append(_time("DTSTART", span[0]))
        lines.append(_time("DTEND", span[1]) if span[1] > span[0] else b"TRANSP:TRANSPARENT\r\n")
        if held and not source.role:
            summary += f" ({_listed(source, held)})"
        lines += _text("SUMMARY", summary), _text("DESCRIPTION", about), b"END:VEVENT\r\n"
        return b"".join(lines)

    for item in items(source):
        for role, spans, held in (part for part in item.parts if part.concerns(source.role)):
            role_id = source.plan.role_ids[role] if len(item.parts) > 1 else None
            over = "happened" if item.happened else "done"
            marks = ", ".join([over] * (item.status == "done") + remarks(item))
            status = b"STATUS:TENTATIVE\r\n" * (item.displaced or item.provisional)
            for number, span in enumerate(spans or item.done_spans, 1):
                summary = item.label + (f" [{number}/{len(spans)}]" if len(spans) > 1 else "")
                summary += f" [{marks}]" if marks else ""
                key = ["task", item.id, role_id, number]
                yield event(key, held, span, summary, _description(source, item, held), status)
    for request, role, span in admitted(source):
        held = ((role, ONE_UNIT),)
        yield event(["request", request], held, span, request, f"Request: {request}", b"")


def _listed(source: Source, held: Holdings) -> str:
    return ", ".join(with_units(source.role_name(role), as_units(units)) for role, units in held)


def _description(source: Source, item: Item, held: Holdings) -> str:
    def when(seconds: int) -> str:
        return rfc_3339(moment(seconds, source.zone))

    lines = [f"Task: {item.id}"]
    if len(held) > 1 or any(units != ONE_UNIT for _, units in held):
        lines.append(f"Holds: {_listed(source, held)}")
    if item.status != "done":
        lines.append(f"Remaining: {work_text(item.node.remaining)}")
    for title, seconds in (
        ("Started", item.started.reported),
        ("Finished", item.finished.reported),
    ):
        lines += [] if seconds is None else [f"{title}: {when(seconds)}"]
    if parent := item.node.parent:
        lines.append(f"Part of: {source.plan.names[parent] or source.plan.item_ids[parent]}")
    if (deadline := time_or_none(item.node.deadline)) is not None:
        risk = " (at risk)" * (item.node.at_risk and not item.happened)
        lines.append(f"Deadline: {when(deadline)}{risk}")
    if item.displaced:
        lines.append(f"Fixed start: {when(item.node.fixed_start)}")
    return "\n".join(lines + sentences(item))


def _time(name: str, seconds: int) -> bytes:
    digits = moment(seconds).isoformat()[:19].replace("-", "").replace(":", "")
    return f"{name}:{digits}Z\r\n".encode()


def _text(name: str, text: str) -> bytes:
    # Backslashes are doubled here, since the package reads the `\N` of `C:\New` as a line break.
    pieces = plain(_BREAK.sub("\n", text)).split("\\")
    value = "\\\\".join(vText(piece).to_ical().decode() for piece in pieces)
    folded: bytes = Contentline(f"{name}:{value}").to_ical()  # type: ignore[no-untyped-call]
    return folded + b"\r\n"
