"""`serve`: the service, until it is interrupted."""

import logging
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from consumers.cli import options
from consumers.common.config import DEFAULT, Config, LogFormat, Part
from consumers.common.logging_setup import use_format

if TYPE_CHECKING:
    from consumers.service import Service

log = logging.getLogger(__name__)

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def serve(
    context: Context,
    host: Annotated[
        str, Option(envvar="DRIFTLINE_HOST", help="The address to listen on.")
    ] = DEFAULT.host,
    port: Annotated[
        int,
        Option(
            envvar="DRIFTLINE_PORT",
            min=0,
            max=65535,
            help="The port to listen on. 0 picks a free one.",
        ),
    ] = DEFAULT.port,
    data: options.Data = DEFAULT.data,
    kafka: options.Kafka = None,
    kafka_config: options.KafkaConfig = None,
    redis: options.Redis = None,
    prefix: options.Prefix = DEFAULT.prefix,
    partitions: Annotated[
        int,
        Option(
            envvar="DRIFTLINE_PARTITIONS", min=1, help="How many partitions a new Kafka topic gets."
        ),
    ] = DEFAULT.partitions,
    only: Annotated[
        Part | None, Option(envvar="DRIFTLINE_ONLY", help="Run just this half of the service.")
    ] = None,
    tokens: Annotated[
        Path | None,
        Option(envvar="DRIFTLINE_TOKENS", metavar="FILE", help='Lines like "TOKEN write site".'),
    ] = None,
    allow_anonymous: Annotated[
        bool,
        Option(
            "--allow-anonymous",
            envvar="DRIFTLINE_ALLOW_ANONYMOUS",
            help="Listen beyond loopback without tokens.",
        ),
    ] = False,
    allow_host: Annotated[
        list[str] | None,
        Option(envvar="DRIFTLINE_ALLOW_HOST", metavar="NAME", help="A name that it is reached by."),
    ] = None,
    max_workspaces: Annotated[
        int,
        Option(
            envvar="DRIFTLINE_MAX_WORKSPACES", min=1, help="The most workspaces on each partition."
        ),
    ] = DEFAULT.max_workspaces,
    max_subscribers: Annotated[
        int,
        Option(
            envvar="DRIFTLINE_MAX_SUBSCRIBERS", min=0, help="The most subscribers of this process."
        ),
    ] = DEFAULT.max_subscribers,
    unload_after: Annotated[
        float,
        Option(
            envvar="DRIFTLINE_UNLOAD_AFTER",
            min=0,
            metavar="SECONDS",
            help="A workspace that is unused for this long leaves memory.",
        ),
    ] = DEFAULT.unload_after,
    stall_after: Annotated[
        float,
        Option(
            envvar="DRIFTLINE_STALL_AFTER",
            min=1,
            metavar="SECONDS",
            help="/healthz fails after this long without progress.",
        ),
    ] = DEFAULT.stall_after,
    accept_loss: Annotated[
        bool,
        Option(
            "--accept-loss",
            envvar="DRIFTLINE_ACCEPT_LOSS",
            help="Go on although the log has lost events.",
        ),
    ] = False,
    improve_share: Annotated[
        float,
        Option(
            envvar="DRIFTLINE_IMPROVE_SHARE",
            min=0,
            max=1,
            metavar="SHARE",
            help="The fraction of one core for finding better plans. 0 turns that off.",
        ),
    ] = DEFAULT.improve_share,
    log_format: Annotated[
        LogFormat, Option(envvar="DRIFTLINE_LOG_FORMAT", help="json is one object a line.")
    ] = DEFAULT.log_format,
) -> None:
    """Run the service. Without --kafka and --redis it is embedded, and durable in --data."""
    use_format(log_format)
    redis = options.chosen_redis(context, redis)
    if kafka_config and not kafka:
        log.warning("--kafka-config has no effect without --kafka")
    config = Config(
        host=host,
        port=port,
        data=data,
        kafka=kafka,
        kafka_config=kafka_config,
        redis=redis,
        prefix=prefix,
        partitions=partitions,
        only=only,
        log_format=log_format,
        tokens=tokens,
        allow_anonymous=allow_anonymous,
        allow_hosts=[name for each in allow_host or () for name in each.split(",")],
        max_workspaces=max_workspaces,
        max_subscribers=max_subscribers,
        unload_after=unload_after,
        stall_after=stall_after,
        accept_loss=accept_loss,
        improve_share=improve_share,
    )
    _allow_many_files()
    with until_interrupted(config) as service:
        log.info("Listening on %s", service.url)
        wait_until_ready(service)
        log.info(
            "Ready: events from %s, state in %s%s",
            f"Kafka topic {prefix}.events" if kafka else "HTTP",
            "Redis" if redis else data.resolve(),
            f"; {only} only" if only else "",
        )
        while True:
            service.check()
            time.sleep(0.2)


@contextmanager
def until_interrupted(config: Config) -> Iterator["Service"]:
    """Yield a running service.

    The first signal ends the block quietly, and later ones are ignored so that the shutdown can
    finish.
    """

    def interrupt(*_: object) -> None:
        for number in handled:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    from consumers.service import running

    handled = [
        n for n in _STOP_SIGNALS if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN
    ]
    for number in handled:  # under `nohup`, a hang-up stays ignored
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


def _allow_many_files() -> None:
    """Raise the limit on open files. Each subscriber takes one, and the usual limit is 1,024."""
    if sys.platform != "win32":
        import resource

        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
