"""The SVG shapes and texts that a Gantt chart is made of."""

from unicodedata import combining, east_asian_width

from stream.export.markup import Markup, element


def box(x: float, y: float, width: float, colour: str, *, solid: bool) -> Markup:
    look = (
        {"stroke": "#fff", "stroke_width": 0.5}
        if solid
        else {"stroke": colour, "fill_opacity": 0.15}
    )
    return element("rect", x=x, y=y - 7, width=width, height=14, rx=3, fill=colour, **look)


def diamond(x: float, y: float, colour: str) -> Markup:
    return element("path", d=f"M{x:g} {y - 8}l8 8l-8 8l-8 -8z", fill=colour, stroke="#fff")


def flag(x: float, y: float, colour: str) -> Markup:
    path = f"M{x + 1:g} {y + 10}v-21h-2l-9 4.5l9 4.5v12z"
    return element(
        "path", d=path, fill=colour, stroke="#fff", stroke_width=1.5, paint_order="stroke"
    )


def line(x1: float, y1: float, x2: float, y2: float, **look: object) -> Markup:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, **look)


def caption(x: float, y: float, text: str, style: str, **look: object) -> Markup:
    return element("text", text, x=x, y=y, **look, **({"class_": style} if style else {}))


def text_width(text: str) -> float:
    """Estimate a text's width in pixels, on the wide side, since the viewer chooses the font."""
    return sum(
        12.5 if east_asian_width(c) in "WF" or c in "MWmw@" else 8.5 if c.isupper() else 6.8
        for c in text
        if not combining(c)
    )


def fitted(text: str, room: float) -> str:
    """Return a text on one line, cut short with an ellipsis if it is wider than `room`."""
    text, used = " ".join(text.split()), 0.0
    if text_width(text) > room:
        for length, character in enumerate(text):
            if (used := used + text_width(character)) > room - 12:
                return text[:length] + "…"
    return text
