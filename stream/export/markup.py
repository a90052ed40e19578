"""XML as text. Content that is not `Markup` is escaped, so nothing is markup by accident."""

import io
from collections.abc import Iterable, Iterator

from stream.export.text import plain

_ESCAPES = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord('"'): "&quot;", 13: "&#13;"}


class Markup(str):
    """Text that is XML already."""

    __slots__ = ()


def element(name: str, *content: str, **attributes: object) -> Markup:
    """Return an XML element.

    An underscore in the name of an attribute becomes a dash, or is dropped if it comes last.
    """
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_text(value)}"'
        for key, value in attributes.items()
    )
    inside = "".join(map(_text, content))
    return Markup(f"<{name}{written}>{inside}</{name}>" if inside else f"<{name}{written}/>")


def record(name: str, **fields: object) -> Markup:
    """Return an element with a child for each field that is not None, in order.

    A field that is a list holds finished elements, which are inserted as they are.
    """
    children = [
        "".join(value) if isinstance(value, list) else f"<{key}>{_text(value)}</{key}>"
        for key, value in fields.items()
        if value is not None
    ]
    return Markup(f"<{name}>{''.join(children)}</{name}>")


def lines(elements: Iterable[Markup]) -> Markup:
    return Markup("\n".join(["", *elements, ""]))


def enclosed(name: str, children: Iterable[Markup], **attributes: object) -> Iterator[Markup]:
    """Yield an element line by line, so that a large one is never held as one string."""
    yield Markup(element(name, **attributes).removesuffix("/>") + ">")
    yield from children
    yield Markup(f"</{name}>")


def document(root: Iterable[Markup]) -> bytes:
    file = io.BytesIO()
    file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
    file.writelines(f"{line}\n".encode() for line in root)
    return file.getvalue()


def _text(value: object) -> str:
    if isinstance(value, Markup):
        return value
    if isinstance(value, int):
        return f"{value:d}"
    return f"{value:.6g}" if isinstance(value, float) else plain(str(value)).translate(_ESCAPES)
