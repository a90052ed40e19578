"""The rows that hold requests. These fields are part of the stored format."""

from typing import NamedTuple

from stream.storage.table import Flag, Float, Int32, Int64, Row, Rows

FORMER_ROLE = -1  # the role of a request that was already over when its role was removed


class Request(Row):
    """A request for time on a role, and what has been decided about it."""

    value: Float
    work: Int64  # or NOT_GIVEN
    first: Int32  # the first row in its list of windows

    role: Int32  # the role that it is admitted on; 0 if it is declined, or FORMER_ROLE
    start: Int64
    end: Int64
    admitted_value: Float  # its value in the window that it is admitted in
    bound: Float  # of requests that compete, one holds the upper bound on the value of them all
    reported: Flag  # subscribers have heard of this decision


class Window(Row):
    """A period on one role in which a request may be admitted."""

    earliest: Int64
    latest: Int64
    work: Int64  # or NOT_GIVEN
    value: Float  # or NOT_GIVEN
    request: Int32
    role: Int32
    next: Int32


class RequestTables(NamedTuple):
    requests: Rows[Request]
    windows: Rows[Window]
