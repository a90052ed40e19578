"""Driftline's engine: no sockets, no clock, no threads.

What is listed here is the public interface; the modules behind it are not. Each name is imported
on first use, so that a program that only reads or folds does not wait for Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream.assignment.choice import assign
    from stream.errors import DriftlineError
    from stream.fold import GapError, LiveCopy
    from stream.formats import read_events
    from stream.interchange import events_from_graph
    from stream.matching.dynamic import DynamicMatching
    from stream.matching.parts import partition
    from stream.matching.static import find_matching
    from stream.requests.admission import admit
    from stream.routes.choice import order_routes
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
    "DriftlineError": "errors",
    "DynamicMatching": "matching.dynamic",
    "GapError": "fold",
    "LiveCopy": "fold",
    "Workspace": "workspace",
    "admit": "requests.admission",
    "assign": "assignment.choice",
    "events_from_graph": "interchange",
    "find_matching": "matching.static",
    "order_routes": "routes.choice",
    "partition": "matching.parts",
    "read_events": "formats",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'stream' has no attribute {name!r}")
    return getattr(import_module(f"stream.{_HOMES[name]}"), name)
