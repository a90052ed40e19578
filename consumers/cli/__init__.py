"""The `driftline` command. Each subcommand imports what is heavy only when it runs."""

import gc
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from consumers.cli.backup import backup, restore
from consumers.cli.convert import convert, schema
from consumers.cli.demo import demo
from consumers.cli.explain import explain
from consumers.cli.export import export
from consumers.cli.graphs import match, partition
from consumers.cli.remote import delete, publish, subscribe
from consumers.cli.replay import replay
from consumers.cli.serve import serve
from consumers.cli.terminal import LogHandler, end_output
from consumers.common.logging_setup import fields_of, is_json
from stream.wire.errors import DriftlineError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    demo,
    serve,
    publish,
    subscribe,
    replay,
    explain,
    export,
    match,
    partition,
    convert,
    schema,
    backup,
    restore,
    delete,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print("driftline", version("driftline"))
        raise typer.Exit


@app.callback()
def _driftline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Small changes in; a valid schedule and a near-best matching out.

    Exit status: 0 done, 1 done but some events were rejected, 2 could not run.
    """


def main() -> None:
    gc.set_threshold(100_000)  # starting up and large batches make many objects, and few cycles
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here multiplies matrices
    logging.basicConfig(format="%(message)s", level=logging.WARNING, handlers=[LogHandler()])
    for ours in ("consumers", "stream"):
        logging.getLogger(ours).setLevel(logging.INFO)
    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # what matters of it is raised
    try:
        try:
            app(prog_name="driftline")
        finally:
            end_output()
    except DriftlineError as error:
        if is_json():
            logging.getLogger(__name__).critical("%s", error, extra=fields_of(error))
        else:
            print(f"driftline: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception:
        logging.getLogger(__name__).exception("driftline: this is a bug")
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would search all of memory for garbage on its way out
