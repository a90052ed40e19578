"""Driftline's service, and all its input and output. The public interface is `Client`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from consumers.client import Client

__all__ = ["Client"]


def __getattr__(name: str) -> object:
    if name != "Client":
        raise AttributeError(f"module 'consumers' has no attribute {name!r}")
    from consumers.client import Client

    return Client
