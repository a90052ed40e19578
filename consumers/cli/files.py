"""The files that a command is given, as events, with the progress bar following along."""

import io
import os
import sys
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from consumers.cli.progress import bar
from consumers.cli.terminal import printable
from stream.readers import events_of, read_content
from stream.readers.graphs import GraphFile
from stream.readers.plans import PlanFile
from stream.readers.reading import ReadOptions
from stream.readers.recorded import Recorded
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError


class Files:
    """Opens all files at once, so that an unreadable one is reported before any event is used."""

    def __init__(self, names: list[str], reading: ReadOptions) -> None:
        self.plans: list[PlanFile] = []
        self._begun = [self._begin(name, reading) for name in names]

    @property
    def are_all_plans(self) -> bool:
        """Whether every file is a plan. Any other kind of file may set the clock."""
        return len(self.plans) == len(self._begun)

    def events(self) -> Iterator[RawEvent]:
        events = chain.from_iterable(self._begun)
        asking = [plan for plan in self.plans if plan.demands]
        yield from _telling_capacities(events, asking) if asking else events
        bar.begin("Planning")

    def _begin(self, name: str, reading: ReadOptions) -> Iterator[RawEvent]:
        if name == "-":
            bar.end()  # it may be typed, or never end
        file = opened(name)
        content = read_content(file, reading)
        events, step = events_of(content, file.name), f"Taking in {printable(name)}"
        if isinstance(content, PlanFile):
            self.plans.append(content)
            return bar.counting(step, events, content.event_count())
        if isinstance(content, GraphFile):
            return bar.counting(step, events, len(content.edges))
        return events if name == "-" else chain(list(islice(events, 1)), events)


def _telling_capacities(events: Iterator[RawEvent], plans: list[PlanFile]) -> Iterator[RawEvent]:
    """Pass events on, and tell the plans of the capacities that the files before them set."""
    for raw in events:
        match raw.event:
            case {"type": "role.set", "role": str(role), "capacity": int() | float() as capacity}:
                for plan in plans:
                    plan.known_capacities[role] = capacity
        yield raw


def read_files(
    names: list[str], reading: ReadOptions, now: str | int | None = None
) -> Iterator[RawEvent]:
    """Return the files' events.

    With `now`, actual dates after that time are left out of plans, with a note.
    """
    files = Files(names, reading)
    if now is not None and files.are_all_plans:
        recorded = Recorded([], files.plans, now)
        for plan in files.plans:
            recorded.keep_only_changes(plan)
    return files.events()


def opened(name: str) -> io.FileIO:
    """Open a file, or standard input for "-", so that reading it advances the progress bar."""
    try:
        file = _Metered(sys.stdin.fileno(), closefd=False) if name == "-" else _Metered(name)
    except OSError as error:
        raise DriftlineError(f"cannot read {name}: {error.strerror or error}") from None
    file.name = "stdin" if name == "-" else name
    return file


class _Metered(io.FileIO):
    last: "_Metered | None" = None  # the file that the bar shows

    def read(self, size: Any = -1, /) -> bytes:
        data = super().read(size)
        if _Metered.last is not self:
            _Metered.last = self
            bar.begin(f"Reading {printable(self.name)}", os.fstat(self.fileno()).st_size or None)
        bar.advance(len(data))
        return data
