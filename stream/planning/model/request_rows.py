"""The rows that hold requests. These fields are the stored format too."""

from typing import NamedTuple

from stream.storage.table import Flag, Float, Int32, Int64, Row, Rows

FORMER_ROLE = -1  # a request that was over when its role was removed


class Request(Row):
    value: Float
    work: Int64  # or NOT_GIVEN
    first: Int32  # of its list of windows

    role: Int32  # that it is admitted on; 0 if it is declined, or FORMER_ROLE
    start: Int64
    end: Int64
    worth: Float  # its value there
    bound: Float  # one request of those that compete holds the upper bound of them all
    told: Flag  # subscribers know this


class Window(Row):
    earliest: Int64
    latest: Int64
    work: Int64  # or NOT_GIVEN
    value: Float  # likewise
    request: Int32
    role: Int32
    next: Int32


class RequestTables(NamedTuple):
    requests: Rows[Request]
    windows: Rows[Window]
