"""Puts a service together (store, log, worker, HTTP) and takes it down in the reverse order."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from ipaddress import ip_address

import uvicorn
from redis import RedisError

from consumers.advisor import Address
from consumers.config import Config
from consumers.embedded import Embedded, embedded_redis
from consumers.http import Backend, create_app
from consumers.http.advisors import Advisors
from consumers.log import Log
from consumers.log.kafka import KafkaLog
from consumers.log.streams import StreamLog
from consumers.metrics import Metrics
from consumers.store import Store, connect
from consumers.worker import Worker
from stream.errors import DriftlineError

log = logging.getLogger(__name__)

_GRACE_SECONDS = 5  # a batch that takes longer is dropped uncommitted, and read again next time


class Service:
    """A running service. Its owner calls `check` now and then, to hear of what ends it."""

    def __init__(self, url: str, worker: Worker, embedded: Embedded | None) -> None:
        self.url = url
        self.stopping = threading.Event()
        self._worker, self._embedded = worker, embedded
        self._failure: BaseException | None = None

    @property
    def ready(self) -> bool:
        return self._worker.trouble is None

    def check(self) -> None:
        if self._failure:
            raise self._failure
        if self._embedded:
            self._embedded.check()

    def spawn(self, name: str, work: Callable[[], None]) -> threading.Thread:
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
    with ExitStack() as stack:
        listener, url = _listen(config)
        stack.enter_context(listener)
        embedded = None if config.redis else stack.enter_context(embedded_redis(config.data))
        redis_url = embedded.url if embedded else str(config.redis)
        redis = connect(redis_url)
        events: Log = (
            KafkaLog(config.kafka, config.prefix, config.partitions)
            if config.kafka
            else StreamLog(redis, config.prefix, alone=embedded is not None)
        )
        stack.enter_context(closing(events))
        try:
            redis.ping()
            store = Store(redis, config.prefix, events.kind, events.prepare())
        except RedisError as error:
            raise DriftlineError(f"Redis cannot be used: {error}") from None

        metrics = Metrics()
        worker = Worker(store, events, metrics)
        service = Service(url, worker, embedded)
        advisors = Advisors(Address(redis_url, config.prefix, events.kind, store.partitions))
        app = create_app(
            Backend(store, events, advisors, metrics, lambda: worker.trouble, service.stopping)
        )
        server = uvicorn.Server(
            uvicorn.Config(
                app, log_config=None, access_log=False, timeout_graceful_shutdown=_GRACE_SECONDS
            )
        )
        threads = [
            service.spawn("http", lambda: server.run([listener])),
            service.spawn("worker", lambda: worker.run(service.stopping)),
        ]
        try:
            yield service
        finally:
            service.stopping.set()
            advisors.close()
            server.should_exit = True
            for thread in threads:
                thread.join(_GRACE_SECONDS)


def _listen(config: Config) -> tuple[socket.socket, str]:
    """Bind before all else, so that a port in use is the first thing that the user hears of."""
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        raise DriftlineError(
            f"cannot listen on {config.host} port {config.port}: {cause}; see --host and --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    host, port = listener.getsockname()[:2]
    if not ip_address(host).is_loopback:
        log.warning("Whoever can reach %s port %d may read and change every workspace", host, port)
    return listener, f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
