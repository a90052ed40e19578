"""Reads a file that holds secrets, so that messages can name a line without quoting it."""

from pathlib import Path

from stream.readers.text import buffered, read_lines, undecodable
from stream.wire.errors import DriftlineError


def read_settings(path: Path) -> list[tuple[str, str]]:
    """Return the place and the text of each line that is not blank and does not begin with #."""
    try:
        with path.open("rb") as file:
            lines = list(read_lines(buffered(file), str(path), None))
    except OSError as error:
        raise DriftlineError(f"cannot read {path}: {error.strerror}") from None
    found = [(f"{path} line {n}", line.strip()) for n, line in lines if line.strip()[0] != "#"]
    for place, line in found:
        if undecodable(line):
            raise DriftlineError(f"{place} is not UTF-8")
    return found
