"""`demo`: an embedded service in a temporary folder, with a sample organisation that changes."""

import socket
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Option

import consumers
from consumers.cli import sample
from consumers.cli.serve import until_interrupted, wait_until_ready
from consumers.cli.terminal import counted, write_line
from consumers.config import DEFAULT, Config
from stream.updates import Update

PAUSE_SECONDS = 1.5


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
            seq = client.publish(sample.organisation(), wait=True)["seq"]
            _say(f"Driftline is running at {service.url}/ (Ctrl-C stops it)\n")
            _say(f"  curl {service.url}/v1/workspaces/default")
            _say(f"  curl -N {service.url}/v1/workspaces/default/updates\n")
            _narrate(
                f"{len(sample.TEAMS)} teams plan {len(sample.PROJECTS)} projects", updates, seq
            )
            for words, event in sample.happenings():
                time.sleep(PAUSE_SECONDS)
                service.check()
                seen, seq = seq, client.publish(event, wait=True)["seq"]
                _narrate(words, updates if seq > seen else iter(()), seq)


def _narrate(words: str, updates: Iterator[Update], last: int) -> None:
    effects = []
    for update in updates:
        if update["type"] == "schedule.updated" and update["slots"]:
            moved = counted(len(update["slots"]), "task")
            effects.append(f"{moved} placed ({update['scope']}, {update['reason']})")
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
