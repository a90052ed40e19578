"""The HTTP interface. It writes only to the log and reads only from the store, never the worker."""

from consumers.http.app import create_app
from consumers.http.backend import Backend

__all__ = ["Backend", "create_app"]
