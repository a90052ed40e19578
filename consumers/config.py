"""How a service is set up. The command line fills this in from flags and `DRIFTLINE_*`."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Config:
    host: str = "127.0.0.1"
    port: int = 8420
    data: Path = Path(".driftline")  # of the embedded Redis, which runs unless `redis` is given
    kafka: str | None = None  # without it, the log is a Redis stream
    redis: str | None = None
    prefix: str = "driftline"  # of topics, the consumer group and Redis keys
    partitions: int = 8  # of topics that do not exist yet


DEFAULT = Config()
DEFAULT_URL = f"http://{DEFAULT.host}:{DEFAULT.port}"
