"""Draws a Gantt chart as SVG, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time
from zoneinfo import ZoneInfo

from stream.export.absences import partial_absences
from stream.export.axis import spelled, ticks
from stream.export.chart import Bar, Lane, chart
from stream.export.markup import Markup, document, element, enclosed
from stream.export.shapes import box, caption, diamond, fitted, flag, line, text_width
from stream.export.source import Source
from stream.export.text import counted, day_of, moment
from stream.planning.model.demands import as_units
from stream.wire.calendars import Span, Spans, merged
from stream.wire.values import DAY, FIRST_SECOND, LAST_SECOND

_WIDTH, _MARGIN, _LEFT, _TOP, _ROW = 1280, 28, 260, 124, 24
_RIGHT = _WIDTH - _MARGIN
_LANE = 18  # pixels from one of a pool's lanes to the next
_BAND = 5  # the height of the mark for an absence of some units
_NARROWEST = 12  # pixels of a bar that is drawn by itself, in a row with others
_MAX_SHADED = 190 * DAY
_MAX_ARROWS = 400
_INK, _GREY, _RED = "#1f2937", "#64748b", "#dc2626"
_COLOURS = "#2563eb", "#0d9488", "#7c3aed", "#c2710c", "#0284c7", "#4d7c0f", "#c026a3", "#4f46e5"
_STYLE = f"""
text {{font: 12px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: {_INK}}}
.title {{font-size: 22px; font-weight: 700}} .head {{font-weight: 700}}
.note {{fill: {_GREY}}} .late {{fill: {_RED}}} .on {{fill: #fff; font-size: 11px}}
.grid {{stroke: #e5e9f0}} .rule {{stroke: #cbd5e1}} .off {{fill: #64748b; opacity: .09}}
.absent {{fill: #d97706; opacity: .18}} .away {{fill: #d97706; opacity: .7}} .done {{opacity: .4}}
.remark {{font-size: 11px; fill: {_GREY}; stroke: #fff; stroke-width: 3; paint-order: stroke}}
.tentative rect, .tentative path {{fill-opacity: .55;
  stroke: {_INK}; stroke-width: 1; stroke-dasharray: 3 2}}
.link {{fill: none; stroke: #94a3b8; opacity: .7; marker-end: url(#arrow)}}
"""


def write(source: Source) -> bytes:
    return document(_Drawing(source).root())


class _Drawing:
    def __init__(self, source: Source) -> None:
        self._source, self._chart, self._y = source, chart(source), _TOP
        self._partial_absences = partial_absences(source.plan)
        self._back: list[Markup] = []
        self._front: list[Markup] = []
        self._places: dict[str, tuple[Bar, float]] = {}  # by id, with the middle of its row

    def root(self) -> Iterator[Markup]:
        shown = self._chart
        if shown.deliverables:
            self._group("Deliverables", shown.deliverables, _INK, 0, [])
        for number, (role, bars) in enumerate(shown.roles.items()):
            colour = _COLOURS[number % len(_COLOURS)] if role else _GREY
            name = self._source.role_name(role) if role else "No role"
            self._group(name, bars, colour, role, shown.lanes.get(role, []))
        if not (shown.roles or shown.deliverables):
            self._front.append(caption(_MARGIN, self._y + 28, "Nothing is planned.", "note"))
            self._y += 2 * _ROW
        arrows, notes = self._arrows(), list(shown.notes)
        if len(arrows) > _MAX_ARROWS:
            arrows, notes = [], [*notes, f"Its {len(arrows):,} dependencies are not drawn."]
        footer = [caption(_MARGIN, self._y + 56 + 18 * n, t, "note") for n, t in enumerate(notes)]
        height = self._y + 56 + 18 * len(notes)
        head = element("path", d="M0 0L6 3L0 6z", fill="#94a3b8")
        parts = [
            element("title", f"Gantt chart of {self._source.title}"),
            element("style", _STYLE),
            element(
                "marker",
                head,
                id="arrow",
                markerWidth=6,
                markerHeight=6,
                refX=6,
                refY=3,
                orient="auto",
            ),
            element("rect", width=_WIDTH, height=height, fill="#fff"),
            *self._heading(),
            *self._axis(),
            *self._back,
            *arrows,
            *self._front,
            *self._now(),
            *_legend(self._y + 26),
            *footer,
        ]
        size = {"width": _WIDTH, "height": height, "viewBox": f"0 0 {_WIDTH} {height}"}
        return enclosed("svg", parts, xmlns="http://www.w3.org/2000/svg", role="img", **size)

    def _heading(self) -> list[Markup]:
        shown, source = self._chart, self._source
        facts = [counted(shown.tasks, "planned task")]
        facts += [] if shown.end is None else [f"until {self._spelled(shown.end)}"]
        facts += ["without unscheduled work"] * shown.incomplete
        facts += [f"as of {self._spelled(source.plan.now)}", source.settings.timezone]
        return [
            caption(_MARGIN, 42, fitted(source.title, 600), "title"),
            caption(_MARGIN, 64, " · ".join(facts), "note"),
        ]

    def _axis(self) -> list[Markup]:
        found, period, free = [], "", 0.0
        for tick in ticks(*self._chart.window, self._source.zone, 18):
            x = self._x(tick.time)
            found.append(line(x, _TOP - 20, x, self._y, class_="grid"))
            if x + text_width(tick.label) < _WIDTH - 4:
                found.append(caption(x + 4, _TOP - 8, tick.label, "note"))
            if tick.period != period and free <= x < _WIDTH - 1.2 * text_width(tick.period):
                found.append(caption(x + 4, _TOP - 26, tick.period, "head"))
                period, free = tick.period, x + 1.2 * text_width(tick.period)
        return [*found, line(_MARGIN, self._y, _RIGHT, self._y, class_="rule")]

    def _now(self) -> list[Markup]:
        x = self._x(self._source.plan.now)
        return [
            line(x, _TOP - 4, x, self._y, stroke=_INK, stroke_dasharray="4 3"),
            element("rect", x=x - 36, y=_TOP - 20, width=34, height=16, rx=8, fill=_INK),
            caption(x - 19, _TOP - 8, "now", "on", text_anchor="middle"),
        ]

    def _group(self, name: str, bars: list[Bar], colour: str, role: int, lanes: list[Lane]) -> None:
        """Draw a heading and its bars, either in a row each or in lanes beside the heading."""
        top, capacity = self._y, as_units(self._source.plan.roles[role].capacity)
        size = f" (capacity {capacity})" if role and capacity != 1 else ""
        heading = fitted(name, _LEFT - 80) if lanes else fitted(name, _WIDTH // 2) + size
        self._back.append(line(_MARGIN, top, _RIGHT, top, class_="rule"))
        self._front.append(element("circle", cx=_MARGIN + 5, cy=top + 14, r=5, fill=colour))
        self._front.append(caption(_MARGIN + 16, top + 18, heading, "head"))
        for number, lane in enumerate(lanes):
            self._y = top + number * _LANE
            self._lane(lane, self._y + 14, colour)
        if lanes and size:  # the lanes leave no room for it beside the name
            self._front.append(caption(_MARGIN + 16, top + 18 + _LANE, size.strip(), "note"))
            self._y = max(self._y, top + _LANE)
        for bar in () if lanes else bars:
            self._y += _ROW
            middle, indent = self._y + 12, 16
            if bar.item:
                self._places.setdefault(bar.item.id, (bar, middle))
                indent += 0 if bar.item.parts else 10 * min(bar.item.depth, 5)
            label = fitted(bar.label, _LEFT - _MARGIN - indent - 8)
            self._front.append(caption(_MARGIN + indent, middle + 4, label, "late" * bar.at_risk))
            self._bar(bar, middle, colour)
            self._remark(bar, middle)
            self._deadline(bar, middle)
        self._y += _ROW + 4
        self._shade_days_off(role, top)
        self._shade_absences(role, top)

    def _lane(self, pieces: Lane, y: float, colour: str) -> None:
        """Draw segments in one row. The output is bounded by the width, not by their number."""
        narrow, marks, free = [], set(), 0.0
        for span, bar in pieces:
            start, end = map(self._x, span)
            if start >= free and end - start >= _NARROWEST:
                free = end
                self._bar(bar._replace(spans=[span]), y, colour, labelled=True)
            elif span[0] < span[1]:
                narrow.append((int(start), max(int(end), int(start) + 1)))
            elif (mark := ("milestone", start // _NARROWEST)) not in marks:
                marks.add(mark)
                self._bar(bar, y, colour)
            if bar.at_risk:
                mark = "deadline", self._x(bar.deadline or 0) // _NARROWEST
                if mark not in marks:
                    marks.add(mark)
                    self._deadline(bar, y)
        if narrow:
            path = "".join(f"M{start} {y}H{end}" for start, end in merged(narrow))
            self._back.append(element("path", d=path, stroke=colour, stroke_width=14))

    def _bar(self, bar: Bar, y: float, colour: str, *, labelled: bool = False) -> None:
        first, last = bar.spans[0][0], bar.spans[-1][1]
        left, right = self._x(first), self._x(last)
        about = f"{bar.label}\n{self._spelled(first)} to {self._spelled(last)}"
        if bar.is_done and first == last:
            about = f"{bar.label}\nFinished {self._spelled(last)}"
        shapes = [element("title", about + (f" ({bar.remarks})" if bar.remarks else ""))]
        colour = _RED if bar.item and (bar.item.displaced or bar.item.overrun) else colour
        if first == last:
            shapes.append(diamond(left, y, colour))
        elif bar.item and not bar.item.parts:
            cap = min(6.0, (right - left) / 2)
            path = f"M{left:g} {y - 4}H{right:g}v11l-{cap:g} -6H{left + cap:g}l-{cap:g} 6z"
            shapes.append(element("path", d=path, fill=colour))
        else:
            if len(bar.spans) > 1:
                shapes.append(line(left, y, right, y, stroke=colour, stroke_dasharray="2 2"))
            pixels = ((round(2 * self._x(a)), round(2 * self._x(b))) for a, b in bar.spans)
            for start, end in merged((a, max(b, a + 4)) for a, b in pixels):
                shapes.append(box(start / 2, y, (end - start) / 2, colour, solid=bool(bar.item)))
            if labelled and bar.item and right - left > 36:
                shapes.append(caption(left + 4, y + 4, fitted(bar.label, right - left - 6), "on"))
        drawn = element("g", *shapes, class_="bar")
        if bar.is_done:
            drawn = element("g", drawn, class_="done")
        elif bar.item and (bar.item.displaced or bar.item.provisional):
            drawn = element("g", drawn, class_="tentative")
        self._front.append(drawn)

    def _remark(self, bar: Bar, y: float) -> None:
        """Write a bar's remarks to its right if there is room, and otherwise to its left."""
        if not (text := bar.remarks):
            return
        x = self._x(bar.spans[-1][1]) + 12
        if x + text_width(text) <= _WIDTH:
            self._front.append(caption(x, y + 4, text, "remark"))
        else:
            x = max(self._x(bar.spans[0][0]) - 12, _LEFT + text_width(text))
            self._front.append(caption(x, y + 4, text, "remark", text_anchor="end"))

    def _deadline(self, bar: Bar, y: float) -> None:
        first, last = self._chart.window
        if bar.deadline is not None and first <= bar.deadline <= last:
            sign = flag(self._x(bar.deadline), y, _RED if bar.at_risk else _INK)
            about = element("title", f"Deadline of {bar.label}: {self._spelled(bar.deadline)}")
            self._front.append(element("g", about, sign, class_="deadline"))

    def _arrows(self) -> list[Markup]:
        found = []
        for bar, y in self._places.values():
            for link in bar.item.predecessors if bar.item else ():
                if link.before not in self._places:
                    continue
                before, from_y = self._places[link.before]
                from_x = self._x(before.spans[0][0] if link.kind[0] == "S" else before.spans[-1][1])
                x = self._x(bar.spans[0][0] if link.kind[1] == "S" else bar.spans[-1][1])
                if bar.spans[0][0] < bar.spans[-1][1]:
                    x += 2 if link.kind[1] == "S" else -2
                path = f"M{from_x:g} {from_y}H{x:g}V{y - 8 if y > from_y else y + 8}"
                found.append(element("path", d=path, class_="link"))
        return found

    def _shade_days_off(self, role: int, top: int) -> None:
        """Shade the days on which a role has no shift."""
        (first, last), hours = self._chart.window, self._source.plan.hours_of(role)
        ordinary = first > FIRST_SECOND + 5 * DAY and last < LAST_SECOND - 5 * DAY
        if not hours or last - first > _MAX_SHADED or not ordinary:
            return
        days, zone = range(first // DAY - 1, last // DAY + 2), ZoneInfo(hours.timezone)
        for run in merged((day, day + 1) for day in days if not hours.shifts_on(day)):
            times = (int(datetime.combine(day_of(day), time(), zone).timestamp()) for day in run)
            left, right = (self._x(min(max(each, first), last)) for each in times)
            if left < right:
                size = {"width": right - left, "height": self._y - top}
                self._back.append(element("rect", x=left, y=top, class_="off", **size))

    def _shade_absences(self, role: int, top: int) -> None:
        """Shade a role's absences and everybody's. One of some units is a band along the top."""
        plan = self._source.plan
        whole = (*plan.absences_of(0), *(plan.absences_of(role) if role else ()))
        partial = self._partial_absences.get(role, ())
        for style, spans, height in (("absent", whole, self._y - top), ("away", partial, _BAND)):
            for left, right in self._pixels(spans):
                size = {"width": right - left, "height": height}
                self._back.append(element("rect", x=left, y=top, class_=style, **size))

    def _pixels(self, spans: Iterable[Span]) -> Spans:
        """Return where some spans lie on the axis, merged by pixel to bound their number."""
        first, last = self._chart.window
        inside = merged((max(start, first), min(end, last)) for start, end in spans)
        pixels = ((round(self._x(start)), round(self._x(end))) for start, end in inside)
        return merged((left, max(right, left + 1)) for left, right in pixels)

    def _x(self, seconds: int) -> float:
        first, last = self._chart.window
        return round(_LEFT + (_RIGHT - 8 - _LEFT) * (seconds - first) / (last - first), 1)

    def _spelled(self, seconds: int) -> str:
        return spelled(moment(seconds, self._source.zone))


def _legend(y: int) -> list[Markup]:
    x = [_MARGIN + 122 * number for number in range(10)]
    signs = {
        "Task": box(x[0], y, 18, _GREY, solid=True),
        "Request": box(x[1], y, 18, _GREY, solid=False),
        "Milestone": diamond(x[2] + 10, y, _GREY),
        "Deadline": flag(x[3] + 16, y, _INK),
        "At risk": flag(x[4] + 16, y, _RED),
        "Day off": element("rect", x=x[5], y=y - 7, width=18, height=14, class_="off"),
        "Absence": element("rect", x=x[6], y=y - 7, width=18, height=14, class_="absent"),
        "Units away": element("rect", x=x[7], y=y - 7, width=18, height=_BAND, class_="away"),
        "Done": element("g", box(x[8], y, 18, _GREY, solid=True), class_="done"),
        "Provisional": element("g", box(x[9], y, 18, _GREY, solid=True), class_="tentative"),
    }
    labels = (caption(left + 26, y + 4, name, "note") for left, name in zip(x, signs, strict=True))
    return [*signs.values(), *labels]
