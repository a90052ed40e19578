"""`replay`: the engine on files, with no servers."""

import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated

from pydantic_core import to_json
from typer import BadParameter, Option

from consumers.cli import options
from consumers.cli.files import read_files
from consumers.cli.gain import gain
from consumers.cli.progress import bar
from consumers.cli.reading import reads_files
from consumers.cli.summary import summarise
from consumers.cli.terminal import Rejections, write_line
from consumers.common.time_limit import TimeLimit
from stream.readers.reading import ReadOptions
from stream.wire.decode import RawEvent, workspace_of
from stream.wire.updates import Rejection, Update, rejection_in
from stream.wire.values import parse_time

if TYPE_CHECKING:
    from stream.hosted import HostedWorkspace


@reads_files
def replay(
    reading: ReadOptions,
    files: options.Files,
    workspace: options.Workspace = "default",
    batch: Annotated[
        int | None, Option(min=1, metavar="N", help="Events to a batch. By default all of them.")
    ] = None,
    now: options.Now = None,
    improve: Annotated[
        float, Option(min=0, metavar="SECONDS", help="Then search this long for a better plan.")
    ] = 0,
    json: Annotated[
        bool, Option("--json", help="Print the snapshot and what was rejected.")
    ] = False,
    updates: Annotated[bool, Option("--updates", help="Print the updates, as NDJSON.")] = False,
) -> None:
    """Run files through the engine, with no servers, and print the outcome."""
    if json and updates:
        raise BadParameter("--json and --updates exclude each other")
    wall = wall_clock(now)
    run = Run(workspace, wall, Rejections(), print_updates=updates)
    events = read_files(files, reading, wall)
    for first in events:
        run.apply(first, islice(events, batch - 1 if batch else None))
    for name in run.finish(improve):
        rejected = run.rejected[name]
        if json:
            write_line(to_json({**run.workspaces[name].snapshot(), "rejected": rejected}))
        elif not updates:
            for line in summarise(run.workspaces[name], len(rejected), run.gains.get(name)):
                write_line(line.encode())
    run.rejections.conclude()


class Run:
    """The workspaces that the events name, each with what it rejected."""

    def __init__(
        self, default: str, now: str | int, rejections: Rejections, *, print_updates: bool
    ) -> None:
        self._default, self._now, self._print_updates = default, now, print_updates
        self.workspaces: dict[str, HostedWorkspace] = {}
        self.rejected: dict[str, list[Rejection]] = defaultdict(list)
        self.rejections = rejections
        self.gains: dict[str, str] = {}  # by workspace: what the search did, in words

    def apply(self, first: RawEvent, rest: Iterator[RawEvent]) -> None:
        """Apply one batch.

        The first event's workspace takes its events as they are read, and the other workspaces take
        theirs afterwards.
        """
        leading = workspace_of(first.event, self._default)
        waiting: dict[str, list[RawEvent]] = defaultdict(list)

        def of_leading() -> Iterator[RawEvent]:
            for raw in chain([first], rest):
                if (name := workspace_of(raw.event, self._default)) == leading:
                    yield raw
                else:
                    waiting[name].append(raw)

        self._report(self._workspace(leading).apply(of_leading(), self._now))
        for name, theirs in waiting.items():
            self._report(self._workspace(name).apply(theirs, self._now))

    def finish(self, improve: float = 0) -> list[str]:
        """Let each workspace be idle, as it would be in a service, and return their names."""
        names = sorted(self.workspaces) or [self._default]
        for name in names:
            workspace = self._workspace(name)
            self._report(workspace.idle(self._now))
            if improve:
                bar.begin("Searching for a better plan")
                before = workspace.objective_values()
                if proposal := workspace.propose(TimeLimit(improve / len(names))):
                    self._report(workspace.apply(proposal, self._now))
                self.gains[name] = gain(before, workspace.objective_values())
        return names

    def _workspace(self, name: str) -> "HostedWorkspace":
        from stream.hosted import HostedWorkspace

        if name not in self.workspaces:
            self.workspaces[name] = HostedWorkspace(name)
        return self.workspaces[name]

    def _report(self, updates: list[Update]) -> None:
        for update in updates:
            if self._print_updates:
                write_line(to_json(update), flush=update["last"])
            if update["type"] == "event.rejected":
                rejection = rejection_in(update)
                self.rejected[update["workspace"]].append(rejection)
                self.rejections.add(rejection)


def wall_clock(written: str | None) -> str | int:
    if written is None:
        return int(time.time())
    now = int(written) if written.isdecimal() else written
    try:
        parse_time(now)
    except ValueError as error:
        raise BadParameter(str(error), param_hint="--now") from None
    return now
