"""Driftline's public interface: the engine, its file readers and algorithms, and the client.

Each name is imported when it is first used, so that a program which only publishes events does not
wait for the engine's compiler. The same names can be imported from `stream` and `consumers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from consumers import Client, ClusterMatching, admit_on_cluster
    from stream import (
        DriftlineError,
        DynamicMatching,
        GapError,
        LiveCopy,
        Workspace,
        admit,
        assign,
        events_from_graph,
        find_matching,
        order_routes,
        partition,
        read_events,
    )

__all__ = [
    "Client",
    "ClusterMatching",
    "DriftlineError",
    "DynamicMatching",
    "GapError",
    "LiveCopy",
    "Workspace",
    "admit",
    "admit_on_cluster",
    "assign",
    "events_from_graph",
    "find_matching",
    "order_routes",
    "partition",
    "read_events",
]


def __getattr__(name: str) -> object:
    for package in map(import_module, ("stream", "consumers")):
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'driftline' has no attribute {name!r}")
