"""XML as text. Content that is not `Markup` is escaped, so nothing is markup by accident."""

import io
from collections.abc import Iterable, Iterator

from stream.export.text import plain

_ESCAPES = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord('"'): "&quot;", 13: "&#13;"}


class Markup(str):
    """Text that is XML already."""

    __slots__ = ()


def element(name: str, *content: str, **attributes: object) -> Markup:
    """An underscore in the name of an attribute is a dash, or nothing if it comes last."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_text(value)}"'
        for key, value in attributes.items()
    )
    inside = "".join(map(_text, content))
    return Markup(f"<{name}{written}>{inside}</{name}>" if inside else f"<{name}{written}/>")


def record(name: str, **fields: object) -> Markup:
    """An element with a child for each field, in order. A list holds children that are made."""
    children = [
        "".join(value) if isinstance(value, list) else f"<{key}>{_text(value)}</{key}>"
        for key, value in fields.items()
        if value is not None
    ]
    return Markup(f"<{name}>{''.join(children)}</{name}>")


def lines(elements: Iterable[Markup]) -> Markup:
    return Markup("\n".join(["", *elements, ""]))


def enclosed(name: str, children: Iterable[Markup], **attributes: object) -> Iterator[Markup]:
    """An element line by line, so that a large one is never held as text."""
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
