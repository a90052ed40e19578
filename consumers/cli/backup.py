"""`backup` and `restore`. They go straight to Redis, so a service may be running or not."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Context, Option

from consumers.cli import options
from consumers.cli.terminal import counted, tell
from consumers.common.config import DEFAULT
from stream.wire.errors import DriftlineError
from stream.wire.values import parse_workspace

if TYPE_CHECKING:
    from redis import Redis

_WAIT_SECONDS = 3  # for a running worker to take up what was restored

_File = Annotated[Path, Argument(metavar="FILE", show_default=False)]
_Workspaces = Annotated[
    list[str] | None, Option(metavar="NAME", help="Only this one. It may be given again.")
]


def backup(
    context: Context,
    file: _File,
    workspace: _Workspaces = None,
    data: options.Data = DEFAULT.data,
    redis: options.Redis = None,
    prefix: options.Prefix = DEFAULT.prefix,
) -> None:
    """Write all workspaces to a file."""
    from consumers.backup.taking import take

    redis = options.chosen_redis(context, redis)
    if str(file) == "-":
        raise BadParameter("a backup goes to a file, not to standard output")
    if not (redis or (data / "service.lock").exists()):
        raise DriftlineError(f"no service has kept data in {data}: see --data and --redis")
    with _connected(data, redis) as connection:
        manifest = take(connection, prefix, file, workspace or ())
    tell(f"Wrote {counted(len(manifest.workspaces), 'workspace')} to {file}")


def restore(
    context: Context,
    file: _File,
    workspace: _Workspaces = None,
    name: Annotated[
        str | None, Option("--as", metavar="NAME", help="Another name for the one --workspace.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite workspaces that exist.")] = False,
    data: options.Data = DEFAULT.data,
    redis: options.Redis = None,
    prefix: options.Prefix = DEFAULT.prefix,
) -> None:
    """Put a backup's workspaces back, each as a new generation."""
    from consumers.backup.file import opened
    from consumers.backup.restoring import Restoration

    redis = options.chosen_redis(context, redis)
    if name is not None and len(workspace or ()) != 1:
        raise BadParameter("--as goes with one --workspace")
    with opened(file) as saved, _connected(data, redis) as connection:
        names = {
            each: parse_workspace(each if name is None else name)
            for each in workspace or saved.numbers
        }
        if missing := names.keys() - saved.numbers.keys():
            raise DriftlineError(
                f"{file} has no workspace {_listed(missing)}, only {_listed(set(saved.numbers))}"
            )
        restoration = Restoration(connection, prefix, saved, embedded=not redis)
        rewind, present = not workspace and restoration.can_rewind(), restoration.present()
        replace |= restoration.was_cut_short()
        if not replace and (lost := present if rewind else present & set(names.values())):
            raise DriftlineError(f"this would overwrite {_listed(lost)}: say --replace to do so")
        restoration.run(names, rewind=rewind)
        deadline = time.monotonic() + (0 if restoration.is_new else _WAIT_SECONDS)
        while (waiting := restoration.waiting()) and time.monotonic() < deadline:
            time.sleep(0.1)
    place = f"Redis under the prefix {prefix}" if redis else str(data)
    tell(f"Restored {counted(len(names), 'workspace')} as of {saved.manifest.taken}, to {place}.")
    if rewind:
        tell("The events that Kafka has taken since then are applied again, deletions too.")
    if restoration.is_new:
        tell("No service has used that place yet: start the service there.")
    elif waiting:
        tell("No worker has taken all of it up yet. If none runs, start the service.")


@contextmanager
def _connected(data: Path, url: str | None) -> Iterator["Redis"]:
    from redis import RedisError

    from consumers.store import connect
    from consumers.store.embedded_redis import server_url

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no server is left behind
    try:
        with (
            nullcontext(url) if url else server_url(data) as address,
            connect(address) as connection,
        ):
            yield connection
    except RedisError as error:
        raise DriftlineError(f"Redis cannot be used: {error}") from None


def _listed(names: set[str]) -> str:
    return (
        ", ".join(sorted(names)[:8] + [f"and {len(names) - 8:,} more"] * (len(names) > 8)) or "none"
    )
