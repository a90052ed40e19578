"""Connects to one Redis or to a cluster, which the rest of the service cannot tell apart."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from redis import ConnectionError as RedisConnectionError
from redis import Redis, RedisCluster, ResponseError
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException
from redis.retry import Retry

from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)


def connect(url: str) -> Redis:
    """Return a client that never retries a command by itself."""
    options: dict[str, Any] = {
        "protocol": 2,
        "retry": Retry(NoBackoff(), 0),
        "socket_timeout": 30,
        "socket_connect_timeout": 5,
    }
    try:
        redis = Redis.from_url(url, **options)
        pool = redis.connection_pool
        pool.connection_class(**pool.connection_kwargs)  # refuses an unknown option in the URL
    except (ValueError, TypeError):  # their messages may quote a password
        raise DriftlineError(
            "--redis needs a URL like redis://127.0.0.1:6379 or rediss://user:password@host, "
            "with only such options as redis-py knows, and a password percent-encoded"
        ) from None
    if not _info(redis, "cluster").get("cluster_enabled"):
        return redis
    redis.close()
    with as_redis_errors():
        return cast(Redis, _Cluster.from_url(url, **options))


@contextmanager
def as_redis_errors() -> Iterator[None]:
    """Turn the cluster client's errors that are not a `RedisError` into one."""
    try:
        yield
    except RedisClusterException as error:
        raise RedisConnectionError(str(error)) from error


def check_durability(redis: Redis) -> None:
    """Refuse a Redis that evicts keys, and warn of one without an append-only file.

    In a cluster, only one node is asked.
    """
    memory, persistence = _info(redis, "memory"), _info(redis, "persistence")
    if memory.get("maxmemory") and (policy := memory["maxmemory_policy"]).startswith("allkeys"):
        raise DriftlineError(
            f"Redis has maxmemory-policy {policy}, and would throw workspaces away when it is "
            "full: set that to noeviction"
        )
    if persistence.get("aof_enabled") == 0:
        log.warning("Redis has appendonly off, and will lose recent changes if it crashes")


class _Cluster(RedisCluster):
    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        with as_redis_errors():
            return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]


def _info(redis: Redis, section: str) -> Any:
    with suppress(ResponseError):  # a user may be without the right to ask
        return redis.info(section)
    return {}
