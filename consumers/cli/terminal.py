"""Results go to standard output, and all else to standard error."""

import logging
import os
import re
import sys
from contextlib import suppress

import typer

from consumers.cli.progress import bar
from stream.wire.errors import DriftlineError
from stream.wire.updates import Rejection

SHOWN_REJECTIONS = 100


def write_line(line: bytes, *, flush: bool = False) -> None:
    bar.make_way()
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
    """Escape control characters, since ids come from elsewhere and must not steer the terminal."""
    return text.translate(_ESCAPES)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else re.sub('y$', 'ie', noun) + 's'}"


class LogHandler(logging.Handler):
    """Writes to whatever standard error is now, which a progress bar may have taken over."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            sys.stderr.write(self.format(record) + "\n")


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
