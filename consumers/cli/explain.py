"""`explain`: why, what if, how sure and what has changed, of files or of a running service."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic_core import to_json
from typer import BadParameter, Option

import consumers
import stream
from consumers.cli import answers, options
from consumers.cli.files import read_files
from consumers.cli.labels import Labels
from consumers.cli.reading import reads_files
from consumers.cli.replay import Run, wall_clock
from consumers.cli.terminal import Rejections, write_line
from stream.readers.reading import ReadOptions
from stream.wire.errors import DriftlineError, quoted
from stream.wire.replies import Explanation, Forecast, Variance, WhatIf


@reads_files
def explain(
    reading: ReadOptions,
    files: options.Plan = None,
    item: Annotated[
        str | None,
        Option(
            metavar="ID", help="A task, deliverable, route or request. By default the last task."
        ),
    ] = None,
    what_if: Annotated[
        str | None, Option(metavar="FILE", help="Say what these events would do, without doing it.")
    ] = None,
    forecast: Annotated[
        bool, Option("--forecast", help="Give likely dates, and the chance of each deadline.")
    ] = False,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="Compare the plan with this baseline.")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="How many runs a forecast makes. By default 1,000.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The random seed of a forecast. By default 0.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print the answer as data.")] = False,
    url: options.Url = None,
    token: options.Token = None,
    workspace: options.Workspace = "default",
    now: options.Now = None,
) -> None:
    """Say why an item ends then, what events would do, how sure dates are, or what has slipped."""
    if baseline is not None and (forecast or item is not None or what_if is not None):
        raise BadParameter("--baseline goes with none of --item, --what-if and --forecast")
    if what_if is not None and (forecast or item is not None):
        raise BadParameter("--what-if goes with neither --forecast nor --item")
    if not forecast and (runs, seed) != (None, None):
        raise BadParameter("--runs and --seed belong to --forecast")
    if not files and (now or reading.format):
        raise BadParameter("--now and --format need a FILE")
    if what_if == "-" and "-" in (files or ()):
        raise BadParameter("standard input cannot hold both the plan and the --what-if")
    for file in files or ():
        if file != "-" and not Path(file).exists() and not Path(file).suffix:
            raise DriftlineError(f"there is no file {quoted(file)}: to name a task, use --item")
    changes = (
        list(read_files([what_if], replace(reading, format=None))) if what_if is not None else None
    )
    rejections = Rejections()
    answer: Explanation | WhatIf | Forecast | Variance
    with workspace_or_client(files, (url, token), workspace, reading, now, rejections) as source:
        if changes is not None:
            answer = effects = source.what_if(changes)
            lines = answers.what_if(effects)
            for rejection in effects["rejected"]:
                rejections.add(rejection)
        elif baseline is not None:
            answer = shifts = source.variance(baseline)
            lines = answers.variance(shifts)
        elif forecast:
            answer = dates = source.forecast(item, runs=runs, seed=seed or 0)
            lines = answers.forecast(dates)
        else:
            answer = why = source.explain(item)
            lines = answers.explanation(why, Labels(source.export))
        for line in [to_json(answer)] if json else map(str.encode, lines):
            write_line(line)
    rejections.conclude()


@contextmanager
def workspace_or_client(
    files: list[str] | None,
    service: tuple[str | None, str | None],
    workspace: str,
    reading: ReadOptions,
    now: str | None,
    rejections: Rejections,
) -> Iterator["consumers.Client | stream.Workspace"]:
    """Yield the workspace that the files make, or a client of the service if there are no files."""
    if not files:
        url, token = service
        with consumers.Client(url, workspace=workspace, token=token) as client:
            yield client
        return
    wall = wall_clock(now)
    run = Run(workspace, wall, rejections, print_updates=False)
    events = read_files(files, reading, wall)
    for first in events:
        run.apply(first, events)
    names = run.finish()
    if workspace not in names and (len(names) > 1 or workspace != "default"):
        raise DriftlineError(f"choose a --workspace among those in the files: {', '.join(names)}")
    yield run.workspaces[workspace if workspace in names else names[0]]
