"""Writes a workspace as a file.

The same state always gives the same bytes, and users' text never becomes markup or a formula. Each
format has a module with a function `write`, which is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from stream.wire.errors import BadValueError, quoted

if TYPE_CHECKING:
    from stream.export.source import Source


class Format(NamedTuple):
    module: str
    media_type: str
    suffixes: tuple[str, ...]  # the usual one first


FORMATS = {
    "csv": Format("table", "text/csv; charset=utf-8", (".csv",)),
    "xlsx": Format(
        "workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", (".xlsx",)
    ),
    "ics": Format("feed", "text/calendar; charset=utf-8", (".ics",)),
    "mspdi": Format("project", "application/xml", (".xml", ".mspdi")),
    "events": Format("events", "application/x-ndjson", (".ndjson", ".jsonl")),
    "svg": Format("gantt", "image/svg+xml", (".svg",)),
}


def find_format(name: str, role: str | None = None) -> Format:
    if name not in FORMATS:
        raise BadValueError(f"{quoted(name)} is not a format to export: use {', '.join(FORMATS)}")
    if name == "events" and role is not None:
        raise BadValueError("events rebuild a whole workspace: leave out the role")
    return FORMATS[name]


def export(source: "Source", format: str, role: str | None) -> bytes:
    module, wanted = find_format(format, role).module, source if role is None else source.only(role)
    content: bytes = import_module(f"{__name__}.{module}").write(wanted)
    return content
