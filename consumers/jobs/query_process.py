"""The process that answers questions, so that none competes with the worker for the interpreter.

It reads workspaces from Redis like any other reader, at a lower priority. Its parent sends the
store's address and then questions, as pickles on standard input; it ends when that input does.
"""

import gc
import logging
import os
import pickle
import sys
import threading
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from pydantic_core import to_json
from redis import RedisError

from consumers.common.config import DEFAULT, LogFormat
from consumers.common.logging_setup import use_format
from consumers.common.lru import LruCache
from consumers.store import Copy, Store, connect
from stream.warmup import warm_up_answers
from stream.wire.errors import BadValueError, UnknownItemError

log = logging.getLogger(__name__)

CACHED_WORKSPACES = 4


class Address(NamedTuple):
    """What a child process needs to know to read the store."""

    redis: str
    prefix: str
    log_kind: str
    partitions: int
    unload_after: float = DEFAULT.unload_after
    log_format: LogFormat = DEFAULT.log_format


class Question(NamedTuple):
    workspace: str
    method: str  # the name of a method of `Workspace`
    arguments: dict[str, Any]


Reply = tuple[int, bytes]  # an HTTP status; and the answer as JSON or a file, or else what is wrong


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    gc.set_threshold(100_000)  # as the command does
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[inbox], daemon=True).start()
    address: Address = inbox.get()
    logging.basicConfig()
    use_format(address.log_format)
    warm_up_answers()
    _send((200, b""))
    store, copies = None, LruCache[Copy](CACHED_WORKSPACES, address.unload_after)
    while True:
        copies.expire()
        try:
            question: Question = inbox.get(timeout=1)
        except Empty:
            continue
        try:
            store = store or Store(
                connect(address.redis), address.prefix, address.log_kind, address.partitions
            )
            _send(_answer(store, copies, question))
        except RedisError as error:
            _send((503, f"Redis cannot be used: {error}".encode()))
        except Exception:
            log.exception(
                "A question could not be answered", extra={"workspace": question.workspace}
            )
            _send((500, b"the service's log has the cause"))


def _answer(store: Store, copies: LruCache[Copy], question: Question) -> Reply:
    name = question.workspace
    copy = store.load(name, copies.pop(name))
    if copy is None:
        return 404, f'workspace "{name}" is gone'.encode()
    copies.put(name, copy)
    try:
        answer = getattr(copy.workspace, question.method)(**question.arguments)
        return 200, answer if isinstance(answer, bytes) else to_json(answer)
    except (UnknownItemError, BadValueError) as error:
        return 404 if isinstance(error, UnknownItemError) else 400, str(error).encode()


def _listen(inbox: SimpleQueue[Any]) -> None:
    try:
        while True:
            inbox.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # at once, also in the middle of an answer


def _send(reply: Reply) -> None:
    pickle.dump(reply, sys.stdout.buffer)
    sys.stdout.buffer.flush()
