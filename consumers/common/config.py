"""How a service is set up. The command line fills this in from flags and `DRIFTLINE_*`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Part = Literal["worker", "http"]
LogFormat = Literal["text", "json"]


@dataclass(frozen=True)
class Config:
    host: str = "127.0.0.1"
    port: int = 8420
    data: Path = Path(".driftline")  # the embedded Redis's folder, unless `redis` is given
    kafka: str | None = None  # without it, the log is a Redis stream
    kafka_config: Path | None = None
    redis: str | None = None
    prefix: str = "driftline"  # begins the names of topics, the consumer group and Redis keys
    partitions: int = 8  # for topics that the service creates
    only: Part | None = None
    log_format: LogFormat = "text"

    tokens: Path | None = None
    allow_anonymous: bool = False
    allow_hosts: Sequence[str] = ()

    max_workspaces: int = 100_000  # on one partition
    max_subscribers: int = 1000  # in one process
    unload_after: float = 600  # seconds
    stall_after: float = 900  # seconds
    accept_loss: bool = False
    improve_share: float = 0.1  # the fraction of one core that the optimiser may use


DEFAULT = Config()
DEFAULT_URL = f"http://{DEFAULT.host}:{DEFAULT.port}"
