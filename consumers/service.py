"""Puts a service together (store, log, worker, HTTP) and takes it down in the reverse order."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from ipaddress import ip_address

import uvicorn
from redis import RedisError

from consumers.common.config import Config
from consumers.eventlog import Log
from consumers.eventlog.kafka import KafkaLog
from consumers.eventlog.streams import StreamLog
from consumers.http import Backend, create_app
from consumers.http.access import Access
from consumers.http.tokens import Tokens
from consumers.jobs.optimiser import Optimiser
from consumers.jobs.query_pool import QueryPool
from consumers.jobs.query_process import Address
from consumers.metrics import Metrics
from consumers.store import Store, connect
from consumers.store.connection import check_durability
from consumers.store.embedded_redis import Embedded, embedded_redis
from consumers.store.layout import meta_key
from consumers.worker import Worker
from consumers.worker.health import Health
from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)

_GRACE_SECONDS = 5  # a batch that takes longer is dropped uncommitted, and read again next time


class Service:
    """A running service.

    Its owner calls `check` now and then, which raises what a thread has failed with.
    """

    def __init__(self, url: str, backend: Backend, embedded: Embedded | None) -> None:
        self.url, self._backend, self._embedded = url, backend, embedded
        self._failure: BaseException | None = None

    @property
    def ready(self) -> bool:
        return self._backend.health.trouble() is None

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def run_housekeeping(self) -> None:
        """Expire replicas, reload the tokens and keep the embedded Redis running, until the end."""
        backend = self._backend
        while not backend.stopping.wait(0.5):
            backend.replicas.expire()
            if backend.access.tokens:
                backend.access.tokens.reload()
            if self._embedded:
                self._embedded.restart_if_ended()

    def spawn(self, name: str, work: Callable[[], None]) -> threading.Thread:
        """Run `work` in a thread, and keep any exception for `check`."""

        def run() -> None:
            try:
                work()
            except BaseException as error:
                self._failure = error

        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        return thread


@contextmanager
def running(config: Config) -> Iterator[Service]:
    if config.only and not config.redis:
        raise DriftlineError("--only needs --redis, since an embedded Redis cannot be shared")
    access = Access(Tokens(config.tokens) if config.tokens else None, config.allow_hosts)
    with ExitStack() as stack:
        listener, url = _listen(config)
        stack.enter_context(listener)
        embedded = None if config.redis else stack.enter_context(embedded_redis(config.data))
        redis_url = embedded.url if embedded else str(config.redis)
        try:
            store, events = _open(config, redis_url, stack)
        except RedisError as error:
            raise DriftlineError(f"Redis cannot be used: {error}") from None

        metrics, stopping = Metrics(), threading.Event()
        where = redis_url, config.prefix, events.kind, store.partitions
        address = Address(*where, config.unload_after, config.log_format)
        query_pool, optimiser = QueryPool(address), Optimiser(address, events, config.improve_share)
        stack.callback(optimiser.close)
        worker = None
        if config.only != "http":
            worker = Worker(store, events, metrics, config, optimiser.note)
        health = Health(store, events, worker, metrics, config.stall_after)
        backend = Backend(config, store, events, query_pool, metrics, health, access, stopping)
        service = Service(url, backend, embedded)
        server = uvicorn.Server(
            uvicorn.Config(
                create_app(backend),
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=_GRACE_SECONDS,
            )
        )
        threads = []
        try:
            threads.append(service.spawn("http", lambda: server.run([listener])))
            threads.append(service.spawn("housekeeping", service.run_housekeeping))
            service.spawn("health", lambda: health.watch(stopping))
            if worker:
                threads.append(service.spawn("worker", lambda: worker.run(stopping)))
            if worker and config.improve_share:
                service.spawn("optimiser", lambda: optimiser.run(stopping))
            yield service
        finally:
            stopping.set()
            query_pool.close()
            server.should_exit = True
            for thread in threads:
                thread.join(_GRACE_SECONDS)


def _open(config: Config, redis_url: str, stack: ExitStack) -> tuple[Store, Log]:
    """Connect to Redis and the log, and check that they belong together."""
    redis = connect(redis_url)
    check_durability(redis)
    events: Log = (
        KafkaLog(config.kafka, config.prefix, config.partitions, config.kafka_config)
        if config.kafka
        else StreamLog(redis, config.prefix, alone=not config.redis)
    )
    stack.enter_context(closing(events))
    homes = events.prepare()
    if isinstance(events, KafkaLog) and not redis.exists(meta := meta_key(config.prefix)):
        stamps = list(filter(None, map(events.last_stamp, range(homes))))
        if stamps and not events.wait_for_empty_group() and not redis.exists(meta):
            raise DriftlineError(
                "workers with another Redis are reading these topics: give this service their "
                "--redis, or another --prefix"
            )
        homes = min(homes, stamps[0].homes) if stamps else homes  # as before Redis was lost
    return Store(redis, config.prefix, events.kind, homes), events


def _listen(config: Config) -> tuple[socket.socket, str]:
    """Return the listening socket and its URL.

    This comes before all else, so that a port in use is the first thing that the user hears of.
    """
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        addresses = socket.getaddrinfo(config.host or "0.0.0.0", None, family)
        if not all(ip_address(each[4][0]).is_loopback for each in addresses):
            _require_consent(config)
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        raise DriftlineError(
            f"cannot listen on {config.host} port {config.port}: {cause}; see --host and --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    host, port = listener.getsockname()[:2]
    return listener, f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _require_consent(config: Config) -> None:
    """Refuse to listen beyond loopback without tokens, unless the user has allowed that."""
    if config.tokens or config.only == "worker":  # a worker serves only probes and metrics
        return
    risk = f"whoever can reach {config.host} could read and change every workspace"
    if not config.allow_anonymous:
        raise DriftlineError(f"{risk}: give --tokens FILE, or accept that with --allow-anonymous")
    log.warning("There are no tokens, so %s", risk)
