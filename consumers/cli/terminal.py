"""Files and standard input in; results to standard output, and all else to standard error."""

import io
import os
import sys
from collections.abc import Iterator
from itertools import chain, islice

import typer

from stream.decode import Sourced
from stream.errors import DriftlineError
from stream.formats import read_events
from stream.formats.reading import Reading
from stream.updates import Rejection

SHOWN_REJECTIONS = 100


def read_files(files: list[str], reading: Reading) -> Iterator[Sourced]:
    """All their events. A file that cannot be read is found out before any event is given."""
    begun = []
    for file in files:
        events = read_events(opened(file), **vars(reading))
        begun.append(events if file == "-" else chain(list(islice(events, 1)), events))
    return chain.from_iterable(begun)


def opened(file: str) -> str | io.FileIO:
    """A path as it is, and for "-" standard input."""
    if file != "-":
        return file
    raw = io.FileIO(sys.stdin.fileno(), closefd=False)
    raw.name = "stdin"
    return raw


def write_line(line: bytes, *, flush: bool = False) -> None:
    try:
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.write(b"\n")
        if flush:
            sys.stdout.buffer.flush()
    except BrokenPipeError:  # the reader has seen enough, like `head`
        raise typer.Exit from None
    except OSError as error:
        raise DriftlineError(f"cannot write the output: {error.strerror}") from None


def end_output() -> None:
    """Flush, and keep Python from complaining at exit if nobody reads any more."""
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise DriftlineError(f"cannot write the output: {error.strerror}") from None


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def printable(text: str) -> str:
    """Ids come from elsewhere, and must not steer the terminal."""
    return text.translate(_ESCAPES)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Rejections:
    """Tells the user of rejected events, and ends the command with the status that says so."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, rejection: Rejection) -> None:
        self.count += 1
        if self.count <= SHOWN_REJECTIONS:
            tell(f"{rejection['source']}: {rejection['message']}")

    def conclude(self) -> None:
        if self.count > SHOWN_REJECTIONS:
            tell(f"and {counted(self.count - SHOWN_REJECTIONS, 'more rejected event')}")
        if self.count:
            raise typer.Exit(1)


_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}
