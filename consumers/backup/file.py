"""A backup is a zip file. This is a stored format: add to it, but change nothing.

manifest.json       the `Manifest`
N/PIECE             the pieces (see `stream.storage.checkpoint`) of the Nth workspace
outbox/P/NUMBER     what partition P had still to forward, or to keep for review
"""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import from_json

from consumers.store.layout import Progress
from stream.wire.errors import DriftlineError, NewerFormatError

FORMAT = 1
MANIFEST = "manifest.json"


class SavedWorkspace(BaseModel):
    name: str
    pieces: int


class SavedPartition(BaseModel):
    progress: Progress
    outbox: int = 0


class Manifest(BaseModel):
    format: int = FORMAT
    taken: str
    log: str
    homes: int  # the number of partitions that workspaces are spread over
    workspaces: list[SavedWorkspace] = []
    whole: bool = True  # False if only some workspaces were asked for
    partitions: dict[int, SavedPartition] = {}


class Backup:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        written = from_json(archive.read(MANIFEST))
        NewerFormatError.check("this backup", written["format"], FORMAT)
        self.manifest = Manifest.model_validate(written)
        self.numbers = {each.name: n for n, each in enumerate(self.manifest.workspaces)}

    def pieces(self, workspace: str) -> Iterator[bytes]:
        number = self.numbers[workspace]
        for piece in range(self.manifest.workspaces[number].pieces):
            yield self._archive.read(piece_name(number, piece))

    def outbox(self, partition: int) -> Iterator[bytes]:
        for number in range(self.manifest.partitions[partition].outbox):
            yield self._archive.read(message_name(partition, number))


def piece_name(workspace: int, piece: int) -> str:
    return f"{workspace}/{piece}"


def message_name(partition: int, number: int) -> str:
    return f"outbox/{partition}/{number}"


@contextmanager
def opened(path: Path) -> Iterator[Backup]:
    """Open a backup, and verify every checksum in it first."""
    try:
        archive = zipfile.ZipFile(path)
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"the checksum of {damaged} is wrong")
        backup = Backup(archive)
    except OSError as error:
        raise DriftlineError(f"cannot read {path}: {error.strerror or error}") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise DriftlineError(f"{path} is not a Driftline backup, or is damaged: {error}") from None
    with archive:
        yield backup
