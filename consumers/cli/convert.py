"""`convert` and `schema`: what events look like."""

from enum import StrEnum
from typing import Annotated, Any

from pydantic import TypeAdapter
from pydantic_core import to_json
from typer import Argument

from consumers.cli import options
from consumers.cli.files import read_files
from consumers.cli.reading import reads_files
from consumers.cli.terminal import Rejections, write_line
from stream.readers.reading import ReadOptions
from stream.wire.decode import EVENT
from stream.wire.errors import RejectedError
from stream.wire.updates import Snapshot, Update


@reads_files
def convert(
    reading: ReadOptions,
    files: options.Files,
) -> None:
    """Write the events that files stand for, as NDJSON. Malformed ones are reported instead."""
    rejections = Rejections()
    for raw in read_files(files, reading):
        try:
            raw.decoded()
        except RejectedError as error:
            rejections.add(raw.rejection(error))
        else:
            write_line(to_json(raw.event))
    rejections.conclude()


class Subject(StrEnum):
    events = "events"
    updates = "updates"
    snapshot = "snapshot"


def schema(of: Annotated[Subject, Argument()] = Subject.events) -> None:
    """Print the JSON Schema of an event, an update or the snapshot."""
    shapes: dict[Subject, TypeAdapter[Any]] = {
        Subject.events: EVENT,
        Subject.updates: TypeAdapter(Update),
        Subject.snapshot: TypeAdapter(Snapshot),
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    write_line(to_json(dialect | shapes[of].json_schema(), indent=2))
