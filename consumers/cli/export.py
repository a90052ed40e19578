"""`export`: files, or a workspace of a running service, in another format."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from consumers.cli import options
from consumers.cli.explain import workspace_or_client
from consumers.cli.reading import reads_files
from consumers.cli.terminal import Rejections, printable, write_line
from stream.export import FORMATS, find_format
from stream.readers.reading import ReadOptions
from stream.wire.errors import DriftlineError


@reads_files
def export(
    reading: ReadOptions,
    files: options.Plan = None,
    to: Annotated[
        str | None,
        Option(metavar="FORMAT", help=f"{', '.join(FORMATS)}. Without a FILE, --format will do."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="Its suffix implies the format."),
    ] = None,
    role: Annotated[str | None, Option(metavar="ID", help="Only the work of this role.")] = None,
    url: options.Url = None,
    token: options.Token = None,
    workspace: options.Workspace = "default",
    now: options.Now = None,
) -> None:
    """Write a plan as a table, a calendar, a Microsoft Project file, a Gantt chart or events."""
    if not files:
        if now:
            raise BadParameter("--now needs a FILE")
        if to and reading.format not in (None, to):
            raise BadParameter("without a FILE, --to and --format are the same: give one")
        to, reading = to or reading.format, replace(reading, format=None)
    path = None if output == Path("-") else output
    format = to.lower() if to else _implied_by(path)
    find_format(format, role)
    if format == "xlsx" and path is None and sys.stdout.isatty():
        raise BadParameter("a workbook is not for a terminal: give --output plan.xlsx")
    rejections = Rejections()
    with workspace_or_client(files, (url, token), workspace, reading, now, rejections) as source:
        content = source.export(format, role=role)
    try:
        if path:
            path.write_bytes(content)
        else:
            _print(content)
    except OSError as error:
        raise DriftlineError(f"cannot write {path or 'the output'}: {error.strerror}") from None
    rejections.conclude()


def _implied_by(path: Path | None) -> str:
    for name, format in FORMATS.items():
        if path and path.suffix.lower() in format.suffixes:
            return name
    raise BadParameter(f"choose a format with --to: {', '.join(FORMATS)}")


def _print(content: bytes) -> None:
    if sys.stdout.isatty():
        for line in content.splitlines():
            write_line(printable(line.decode()).encode())
        return
    with suppress(BrokenPipeError):  # the reader has seen enough, like `head`
        sys.stdout.buffer.write(content)
