"""Driftline's engine: no sockets, no clock, no threads.

What is listed here is the public interface; the modules behind it are not. Each name is imported
on first use, so that a program that only reads or folds does not wait for Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream.export.networkx import events_from_graph
    from stream.matching.dynamic import DynamicMatching
    from stream.matching.partitioning import partition
    from stream.matching.static import find_matching
    from stream.readers import read_events
    from stream.solvers.interval_selection.admission import admit
    from stream.solvers.load_balancing.choice import assign
    from stream.solvers.total_completion.choice import order_routes
    from stream.wire.errors import DriftlineError
    from stream.wire.live_copy import GapError, LiveCopy
    from stream.workspace import Workspace

__all__ = [
    "DriftlineError",
    "DynamicMatching",
    "GapError",
    "LiveCopy",
    "Workspace",
    "admit",
    "assign",
    "events_from_graph",
    "find_matching",
    "order_routes",
    "partition",
    "read_events",
]

_HOMES = {
    "DriftlineError": "wire.errors",
    "DynamicMatching": "matching.dynamic",
    "GapError": "wire.live_copy",
    "LiveCopy": "wire.live_copy",
    "Workspace": "workspace",
    "admit": "solvers.interval_selection.admission",
    "assign": "solvers.load_balancing.choice",
    "events_from_graph": "export.networkx",
    "find_matching": "matching.static",
    "order_routes": "solvers.total_completion.choice",
    "partition": "matching.partitioning",
    "read_events": "readers",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'stream' has no attribute {name!r}")
    return getattr(import_module(f"stream.{_HOMES[name]}"), name)
