"""The client's HTTP half."""

import logging
import math
import re
import time
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import httpx
from pydantic_core import from_json

from consumers.common.problem_types import UNKNOWN_ROUTE, UNTYPED
from consumers.common.receipts import Receipt
from stream.wire.errors import DriftlineError
from stream.wire.live_copy import GapError
from stream.wire.updates import Snapshot, Update

log = logging.getLogger(__name__)

_TIMEOUT = httpx.Timeout(330, connect=10)  # outlasts the service's own wait for a batch
_LONGEST_SILENCE = 45  # the service sends a keep-alive every 15 seconds


class NotFoundError(DriftlineError):
    """The service has no such workspace, role or item."""


class OverHttp:
    def __init__(self, url: str, workspace: str, token: str | None) -> None:
        self._url = (url if "://" in url else f"http://{url}").rstrip("/")
        self._path = f"{self._url}/v1/workspaces/{workspace}"
        try:
            local = httpx.URL(self._url).host in ("127.0.0.1", "localhost", "::1")
        except httpx.InvalidURL as error:
            raise DriftlineError(f"{url} is not a URL: {error}") from None
        if token and not re.fullmatch("[!-~]+", token := token.strip()):
            raise DriftlineError("a token has only ASCII letters, digits and punctuation")
        self._session = httpx.Client(
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT,
            trust_env=not local,  # no proxy to oneself
        )

    def publish(self, events: list[tuple[object, bytes]], wait: bool = False) -> Receipt:
        receipt: Receipt = self.post("/events", [line for _, line in events], wait=wait)
        return receipt

    def post(self, path: str, lines: list[bytes], **query: object) -> Any:
        body, headers = b"\n".join(lines) or b"[]", {"Content-Type": "application/x-ndjson"}
        return self._ask("POST", path, query, content=body, headers=headers)

    def get(self, path: str, **query: object) -> Any:
        return self._ask("GET", path, query)

    def download(self, path: str, **query: object) -> bytes:
        response = self._send("GET", path, query)
        if "content-disposition" not in response.headers:
            raise self._not_driftline()
        return response.content

    def snapshot(self) -> Snapshot:
        snapshot: Snapshot = self.get("")
        return snapshot

    def delete(self) -> None:
        self._ask("DELETE", "", {})

    def updates(
        self, after: int | None, generation: str | None, timeout: float | None
    ) -> Generator[Update]:
        """Yield the server-sent updates.

        Only the first connection has to succeed; later ones are tried until one does.
        """
        idle_timeout = math.inf if timeout is None else timeout
        deadline, connected = time.monotonic() + idle_timeout, False
        while (left := deadline - time.monotonic()) > 0:
            try:
                with self._session.stream(
                    "GET",
                    f"{self._path}/updates",
                    params=_without_none({"after": after, "generation": generation}),
                    timeout=httpx.Timeout(10, read=min(left, _LONGEST_SILENCE)),
                ) as response:
                    if not (connected and response.is_server_error):
                        self._check(response)
                    connected = True
                    for line in _lines(response.iter_bytes()):
                        if line.startswith(b"data:"):
                            update: Update = from_json(line[5:])
                            after, generation = update["seq"], update["generation"]
                            yield update
                            deadline = time.monotonic() + idle_timeout
                        elif time.monotonic() > deadline:
                            return
            except httpx.ReadTimeout:
                continue
            except httpx.TransportError as error:
                if not connected:
                    raise self._unreachable(error) from None
                log.warning("Lost %s; trying again: %s", self._url, error)
            time.sleep(1)

    def close(self) -> None:
        self._session.close()

    def _ask(self, method: str, path: str, query: dict[str, Any], **request: Any) -> Any:
        response = self._send(method, path, query, **request)
        try:
            return None if response.status_code == 204 else from_json(response.content)
        except ValueError:
            raise self._not_driftline() from None

    def _send(
        self, method: str, path: str, query: dict[str, Any], **request: Any
    ) -> httpx.Response:
        try:
            response = self._session.request(
                method, self._path + path, params=_without_none(query), **request
            )
            self._check(response)
        except httpx.TransportError as error:
            raise self._unreachable(error) from None
        except ValueError:
            raise self._not_driftline() from None
        return response

    def _check(self, response: httpx.Response) -> None:
        if response.is_success:
            return
        if response.headers.get("content-type") != "application/problem+json":
            raise DriftlineError(
                f"{self._url} answered {response.status_code} {response.reason_phrase}"
            )
        problem = from_json(response.read())
        if response.status_code == 404 and _is_unknown_route(problem):
            raise DriftlineError(
                f"there is no {response.url}: give the URL of an HTTP server, without a path"
            )
        kind = {404: NotFoundError, 410: GapError}.get(response.status_code, DriftlineError)
        raise kind(problem["detail"])

    def _not_driftline(self) -> DriftlineError:
        return DriftlineError(f"{self._url} does not answer like a Driftline service")

    def _unreachable(self, error: httpx.TransportError) -> DriftlineError:
        if isinstance(error, httpx.ConnectError):
            return DriftlineError(
                f'cannot reach {self._url}: {error}. Is "driftline serve" running?'
            )
        return DriftlineError(f"no answer from {self._url}: {error or type(error).__name__}")


def _is_unknown_route(problem: dict[str, Any]) -> bool:
    """Tell whether a 404 means that the URL is wrong, and not that a resource is missing."""
    if (kind := problem.get("type", UNTYPED)) != UNTYPED:
        return bool(kind == UNKNOWN_ROUTE)
    # An older server gives no type. It names a missing resource in the detail, and for an unknown
    # route only repeats the title.
    return bool(problem["detail"] == problem.get("title"))


def _without_none(query: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in query.items() if value is not None}


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Split at line feeds only. `iter_lines` would also split at U+2028, which an id may hold."""
    rest = b""
    for chunk in chunks:
        *whole, rest = (rest + chunk).split(b"\n")
        yield from whole
