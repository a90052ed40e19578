"""The file of bearer tokens. No message quotes any part of it.

TOKEN write                 every workspace
TOKEN read site shop        only those
"""

import hashlib
import hmac
import logging
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from consumers.common.secrets_file import read_settings
from stream.wire.errors import DriftlineError
from stream.wire.values import WORKSPACE_PATTERN

log = logging.getLogger(__name__)

SHORTEST = 16
ALL = "*"

_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750


class Rights(NamedTuple):
    """The workspaces that may be read, and those that may be written too."""

    read: frozenset[str]
    write: frozenset[str]

    def allow(self, workspace: str, *, write: bool = False) -> bool:
        return not (self.write if write else self.read).isdisjoint((workspace, ALL))


EVERYTHING = Rights(frozenset([ALL]), frozenset([ALL]))


class Tokens:
    def __init__(self, path: Path) -> None:
        self._path, self._last_error = path, ""
        self._rights = _read(path)
        if not self._rights:
            raise DriftlineError(f'{path} has no tokens: write lines like "TOKEN write"')

    def rights_of(self, token: str) -> Rights | None:
        """Return a token's rights, or None if it is unknown. The comparison takes constant time."""
        given = _digest(token)
        matches = [rights for known, rights in self._rights if hmac.compare_digest(given, known)]
        return matches[0] if matches else None

    def reload(self) -> None:
        """Read the file again. If it has a mistake, keep the old tokens, and log that once."""
        try:
            rights = _read(self._path)
            if rights != self._rights or self._last_error:
                log.info("Read %s again: it has %d tokens", self._path, len(rights))
            self._rights, self._last_error = rights, ""
        except DriftlineError as error:
            if str(error) != self._last_error:
                log.error("The tokens stay as they were: %s", error)
            self._last_error = str(error)


def _read(path: Path) -> list[tuple[bytes, Rights]]:
    granted: dict[bytes, dict[str, set[str]]] = defaultdict(lambda: {"read": set(), "write": set()})
    for place, line in read_settings(path):
        token, *words = re.split(r"[\s,]+", re.sub(r"\s#.*", "", line).strip(" \t,"))
        if not words or (access := words[0].lower()) not in ("read", "write"):
            raise DriftlineError(
                f'{place}: write a token, "read" or "write", and perhaps workspaces'
            )
        if len(token) < SHORTEST or not _TOKEN.fullmatch(token):
            raise DriftlineError(
                f"{place}: a token has at least {SHORTEST} letters, digits or -._~+/, "
                'such as "openssl rand -hex 24" prints'
            )
        for number, name in enumerate(words[1:], 3):
            if name.lower() in ("read", "write"):
                raise DriftlineError(f'{place}: give "read" and "write" lines of their own')
            if name != ALL and not re.fullmatch(WORKSPACE_PATTERN, name):
                raise DriftlineError(f"{place}: word {number} is not a workspace name")
        granted[_digest(token)][access].update(words[1:] or [ALL])
    return [
        (digest, Rights(frozenset(each["read"] | each["write"]), frozenset(each["write"])))
        for digest, each in granted.items()
    ]


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
