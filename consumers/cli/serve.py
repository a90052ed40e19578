"""`serve`: the service, until it is interrupted."""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from consumers.cli import options
from consumers.config import DEFAULT, Config

if TYPE_CHECKING:
    from consumers.service import Service

log = logging.getLogger(__name__)

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def serve(
    host: Annotated[
        str, Option(envvar="DRIFTLINE_HOST", help="The address to listen on.")
    ] = DEFAULT.host,
    port: Annotated[
        int, Option(envvar="DRIFTLINE_PORT", min=0, max=65535, help="0 picks a free one.")
    ] = DEFAULT.port,
    data: Annotated[
        Path,
        Option(envvar="DRIFTLINE_DATA", metavar="DIR", help="The folder of the embedded Redis."),
    ] = DEFAULT.data,
    kafka: options.Kafka = None,
    redis: Annotated[
        str | None,
        Option(envvar="DRIFTLINE_REDIS", metavar="URL", help="In place of the embedded one."),
    ] = None,
    prefix: options.Prefix = DEFAULT.prefix,
    partitions: Annotated[
        int,
        Option(envvar="DRIFTLINE_PARTITIONS", min=1, help="For Kafka topics that it creates."),
    ] = DEFAULT.partitions,
) -> None:
    """Run the service. Without --kafka and --redis it is embedded, and durable in --data."""
    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    with until_interrupted(Config(host, port, data, kafka, redis, prefix, partitions)) as service:
        log.info("Listening on %s", service.url)
        wait_until_ready(service)
        log.info(
            "Ready: events from %s, state in %s",
            f"Kafka topic {prefix}.events" if kafka else "HTTP",
            "Redis" if redis else data.resolve(),
        )
        while True:
            service.check()
            time.sleep(0.2)


@contextmanager
def until_interrupted(config: Config) -> Iterator["Service"]:
    """A running service. The first signal ends the block quietly; later ones wait their turn."""

    def interrupt(*_: object) -> None:
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    from consumers.service import running

    heeded = [n for n in _ENDING if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    for number in heeded:  # under `nohup`, a hang-up stays ignored
        signal.signal(number, interrupt)
    try:
        with running(config) as service:
            yield service
    except KeyboardInterrupt:
        raise Exit from None


def wait_until_ready(service: "Service") -> None:
    while not service.ready:
        service.check()
        time.sleep(0.05)
