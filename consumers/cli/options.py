"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Context, Option

from stream.wire.values import parse_workspace


def _name(value: str) -> str:
    try:
        return parse_workspace(value)
    except ValueError as error:
        raise BadParameter(str(error).replace("workspace name", "valid name")) from None


Files = Annotated[list[str], Argument(metavar="FILE", help='"-" is standard input.')]
Plan = Annotated[
    list[str] | None,
    Argument(metavar="FILE", help="A plan. Without one, a running service is asked."),
]
FORMATS = (
    "events, csv, xlsx, mspdi, wfformat, jobshop, fjsp, psplib, patterson, edges, metis, mtx, "
    "gml or graphml. By default it is detected."
)
ENCODING = "Like cp1252, if it is not UTF-8 and has no byte-order mark. By default it is guessed."
SUM_REPEATS = "Add up the weights of a pair that a file repeats."
Format = Annotated[str | None, Option(help=FORMATS)]
Encoding = Annotated[str | None, Option(help=ENCODING)]
SumRepeats = Annotated[bool, Option("--sum-repeats", help=SUM_REPEATS)]
Workspace = Annotated[
    str,
    Option(envvar="DRIFTLINE_WORKSPACE", callback=_name, help="Unless an event names its own."),
]
Now = Annotated[
    str | None, Option(metavar="TIME", help="The wall clock, in place of the real one.")
]
Url = Annotated[
    str | None, Option(envvar="DRIFTLINE_URL", help="The service's URL. By default the local one.")
]
Kafka = Annotated[
    str | None,
    Option(envvar="DRIFTLINE_KAFKA", metavar="HOSTS", help="Brokers, like a:9092,b:9092."),
]
Prefix = Annotated[
    str,
    Option(
        envvar="DRIFTLINE_PREFIX", callback=_name, help="The prefix of Kafka topics and Redis keys."
    ),
]
KafkaConfig = Annotated[
    Path | None,
    Option(
        envvar="DRIFTLINE_KAFKA_CONFIG", metavar="FILE", help="SASL and TLS, as kcat -F reads them."
    ),
]
Token = Annotated[
    str | None,
    Option(envvar="DRIFTLINE_TOKEN", help="The access token. The variable is safer."),
]
Data = Annotated[
    Path, Option(envvar="DRIFTLINE_DATA", metavar="DIR", help="The folder of the embedded Redis.")
]
Redis = Annotated[
    str | None,
    Option(
        envvar="DRIFTLINE_REDIS", metavar="URL", help="A Redis to use instead of the embedded one."
    ),
]


def chosen_redis(context: Context, url: str | None) -> str | None:
    """Return the URL of Redis, or None for the embedded one.

    A `--data` on the command line overrides `DRIFTLINE_REDIS`.
    """
    data, redis = (context.get_parameter_source(name) for name in ("data", "redis"))
    if not (data and data.name == "COMMANDLINE"):
        return url
    if redis and redis.name == "COMMANDLINE":
        raise BadParameter("--data and --redis exclude each other")
    return None
