"""The lines of a file of secrets, each with its place, so that no message needs to quote one."""

from pathlib import Path

from stream.readers.text import buffered, read_lines, undecodable
from stream.wire.errors import DriftlineError


def read_settings(path: Path) -> list[tuple[str, str]]:
    """Without blank lines, and those that begin with #."""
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
