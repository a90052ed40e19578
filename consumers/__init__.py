"""Driftline's service, and all its input and output. What is listed here is public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from consumers.client import Client
    from consumers.distributed import ClusterMatching, admit_on_cluster

__all__ = ["Client", "ClusterMatching", "admit_on_cluster"]

_HOMES = {"Client": "client", "ClusterMatching": "distributed", "admit_on_cluster": "distributed"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'consumers' has no attribute {name!r}")
    return getattr(import_module(f"consumers.{_HOMES[name]}"), name)
