"""`demo`: an embedded service in a temporary folder, with a sample organisation that changes."""

import socket
import tempfile
import textwrap
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Option

import consumers
from consumers.cli import answers, sample, sample_changes, sample_history
from consumers.cli.serve import until_interrupted, wait_until_ready
from consumers.cli.terminal import counted, write_line
from consumers.common.config import DEFAULT, Config
from stream.wire.errors import DriftlineError
from stream.wire.updates import Update

PAUSE_SECONDS = 1.5
CHANGES_PER_QUESTION = 8
_MOVED_BY_CLOCK = {sample.AUDIT, *sample.BACKFILLS}  # they are under way, whatever else changes


def demo(
    port: Annotated[
        int | None,
        Option(
            envvar="DRIFTLINE_PORT",
            min=0,
            max=65535,
            help=f"By default {DEFAULT.port}, or a free one if that is taken.",
        ),
    ] = None,
) -> None:
    """See it run: a sample organisation, a live stream of changes, and what each one moves."""
    with tempfile.TemporaryDirectory(prefix="driftline-") as folder:
        config = Config(port=_usual_port() if port is None else port, data=Path(folder))
        with until_interrupted(config) as service, consumers.Client(service.url) as client:
            wait_until_ready(service)
            updates = client.updates(0)
            today = datetime.now(UTC).date()
            organisation = sample_history.organisation(today)
            seq = client.publish(organisation.events, wait=True)["seq"]
            threading.Thread(target=_prepare_answers, args=[service.url], daemon=True).start()
            _say(f"Driftline is running at {service.url}/ (Ctrl-C stops it)")
            _say("Open that address in a browser to watch the plan move. Or:\n")
            _say(f"  curl {service.url}/v1/workspaces/default")
            _say(f"  curl -N {service.url}/v1/workspaces/default/updates\n")
            teams, days, projects = len(sample.TEAMS), sample.HISTORY.days, len(sample.PROJECTS)
            _narrate(f"{teams} teams are {days} days into {projects} projects", updates, seq)
            for number, (words, events) in enumerate(
                sample_changes.changes(today, organisation), 1
            ):
                time.sleep(PAUSE_SECONDS)
                service.check()
                seen, seq = seq, client.publish(events, wait=True)["seq"]
                _narrate(words, updates if seq > seen else iter(()), seq)
                if number % CHANGES_PER_QUESTION == 0:
                    _ask(client, number // CHANGES_PER_QUESTION - 1)


def _prepare_answers(url: str) -> None:
    """Ask a question in the background, since the very first one waits for the compiler."""
    with suppress(DriftlineError), consumers.Client(url) as client:
        client.explain()


def _ask(client: "consumers.Client", turn: int) -> None:
    """Ask one of three questions. They take turns, and so do the projects that are not yet due."""
    projects = [project for project, (days, _) in sample.PROJECTS.items() if days > 0]
    project = projects[turn // 3 % len(projects)]
    _say("")
    if turn % 3 == 0:
        _say(f"Why does {project} end when it does?")
        _say(textwrap.indent(textwrap.fill(client.explain(project)["text"], 96), "  "))
    elif turn % 3 == 1:
        _say(f"How sure is {project}?")
        for line in filter(None, answers.forecast(client.forecast(project, runs=300))):
            _say(f"  {line.strip()}")
    else:
        _say("What if Backend worked at half its speed?")
        effects = client.what_if({"type": "role.set", "role": "Backend", "speed": 0.5})
        late = ", ".join(each["item"] for each in effects["at_risk"]) or "none"
        _say(f"  {next(answers.what_if(effects))} Deadlines broken: {late}.")
    _say("")


def _narrate(words: str, updates: Iterator[Update], last: int) -> None:
    """Print a change and its effects, which are the updates up to the `seq` in `last`."""
    effects = []
    for update in updates:
        if update["type"] == "schedule.updated":
            if placed := {slot["task"] for slot in update["slots"]}.difference(_MOVED_BY_CLOCK):
                moved = counted(len(placed), "task")
                kept = f", kept the {update['kept']} plan" if "kept" in update else ""
                effects.append(f"{moved} placed ({update['scope']}, {update['reason']}{kept})")
            refused = (each for each in update["unscheduled"] if "cause" in each)
            effects += [f"{e['task']}: {e['reason']} ({e['cause']})" for e in refused]
        elif update["type"] == "deadline.at_risk" or update["type"] == "deadline.recovered":
            effects.append(f"{update['item']}: {update['type']}")
        elif update["type"] == "matching.updated":
            effects.append(
                f"{counted(len(update['added']), 'new pair')}, weight {update['weight']:g}"
            )
        elif update["type"] == "event.rejected":
            effects.append(f"rejected: {update['message']}")
        if update["seq"] >= last:
            break
    _say(f"{words:<50} {'; '.join(effects) or 'nothing moves'}")


def _say(text: str) -> None:
    write_line(text.encode(), flush=True)


def _usual_port() -> int:
    try:
        socket.create_server((DEFAULT.host, DEFAULT.port)).close()
    except OSError:
        return 0
    return DEFAULT.port
