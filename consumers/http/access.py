"""Access control. All but the probes, the schema and the dashboard's files goes through `admit`.

Without tokens, being able to connect is the only credential, and a browser lends that to any page.
So a request is refused if a foreign page made it, or if it names a host that is not known to be
ours: that is a page whose own name was pointed at this address (DNS rebinding).
"""

from collections.abc import Iterable
from contextlib import suppress
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from consumers.http.tokens import EVERYTHING, Rights, Tokens
from stream.wire.errors import quoted


class Access:
    def __init__(self, tokens: Tokens | None = None, hosts: Iterable[str] = ()) -> None:
        self.tokens = tokens
        self._named = {_host_of(f"//{host.split('://')[-1]}") for host in hosts} - {""}

    def rights_of(self, request: Request) -> Rights | None:
        if self.tokens is None:
            return EVERYTHING
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        return self.tokens.rights_of(token.strip()) if scheme.lower() == "bearer" else None

    def check_source(self, request: Request) -> None:
        """Refuse a request that comes from a foreign page, or that names an unknown host."""
        headers = request.headers
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        if self.tokens is None and not self._is_ours(name := _host_of(f"//{host}")):
            raise HTTPException(
                403, f"this service does not go by {quoted(name)}: see --allow-host"
            )
        if origin is not None:
            foreign = (
                origin.lower().partition("://")[2] != host and _host_of(origin) not in self._named
            )
        else:  # an image, a script or a frame sends no origin; following a link is harmless
            foreign = (
                headers.get("sec-fetch-site") in ("cross-site", "same-site")
                and headers.get("sec-fetch-dest") != "document"
            )
        if foreign:
            raise HTTPException(403, "a page from elsewhere may not use this service")

    def _is_ours(self, name: str) -> bool:
        with suppress(ValueError):
            return bool(ip_address(name))  # nobody can point an address elsewhere
        return name == "localhost" or name in self._named


async def admit(
    request: Request,
    _documented: Annotated[
        HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))
    ],
) -> Rights:
    """Return the caller's rights, or refuse a caller who may not read the workspace in the path."""
    access: Access = request.app.state.backend.access
    access.check_source(request)
    if (rights := access.rights_of(request)) is None:
        why = (
            "this token is not known" if "authorization" in request.headers else "a token is needed"
        )
        raise HTTPException(
            401,
            f'{why}: send "Authorization: Bearer TOKEN", or use --token',
            {"WWW-Authenticate": "Bearer"},
        )
    if workspace := request.path_params.get("workspace"):
        require(rights, workspace)
    return rights


def require(rights: Rights, workspace: str, *, write: bool = False) -> None:
    if not rights.allow(workspace, write=write):
        verb = "write to" if write else "read"
        raise HTTPException(403, f"this token may not {verb} workspace {quoted(workspace)}")


def _host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""


TheRights = Annotated[Rights, Depends(admit)]
