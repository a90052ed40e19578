"""Checks what a caller gives as windows, and as a solution to keep."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stream.solvers.interval_selection.windows import NEVER, Floats
from stream.solvers.validate import column, whole
from stream.storage.table import Indices
from stream.wire.errors import BadValueError

LARGEST_TIME = 10**15
LEAST_VALUE, MAX_VALUE = 1e-100, 1e100  # so that no price overflows or vanishes


class Columns(NamedTuple):
    request: Indices
    role: Indices
    earliest: Indices
    latest: Indices
    work: Indices
    value: Floats


def checked(
    request: ArrayLike,
    role: ArrayLike,
    earliest: ArrayLike,
    latest: ArrayLike,
    work: ArrayLike,
    value: ArrayLike,
) -> Columns:
    requests = whole("request", request, None, 0, NEVER)
    count = len(requests)
    given = Columns(
        requests,
        whole("role", role, count, 0, NEVER),
        whole("earliest", earliest, count, -LARGEST_TIME, LARGEST_TIME),
        whole("latest", latest, count, -LARGEST_TIME, LARGEST_TIME),
        whole("work", work, count, 1, LARGEST_TIME),
        _values(value, count),
    )
    if (backward := given.latest < given.earliest).any():
        raise BadValueError(f"window {backward.argmax()} has its latest before its earliest")
    span = int(given.latest.max() - given.earliest.min()) if count else 0
    if span * count >= NEVER // 2 and span * len(np.unique(given.role)) >= NEVER // 2:
        raise BadValueError(f"the roles times the span of time must stay below {NEVER // 2:,}")
    return given


def checked_solution(given: Columns, keep: tuple[ArrayLike, ArrayLike]) -> tuple[Indices, Indices]:
    """Check that `keep` is a feasible solution, and return its rows and starts."""
    try:
        kept_rows, kept_starts = keep
    except (TypeError, ValueError):
        raise BadValueError("keep is a pair: rows and starts") from None
    rows = whole("keep's rows", kept_rows, None, 0, len(given.work) - 1)
    starts = whole("keep's starts", kept_starts, len(rows), -LARGEST_TIME, LARGEST_TIME)
    ends, requests = starts + given.work[rows], np.sort(given.request[rows])
    if (outside := (starts < given.earliest[rows]) | (ends > given.latest[rows])).any():
        raise BadValueError(f"keep has work outside window {rows[outside][0]}")
    if (twice := requests[1:] == requests[:-1]).any():
        raise BadValueError(f"keep takes request {requests[1:][twice][0]} twice")
    order = np.lexsort((starts, given.role[rows]))
    one, other = order[:-1], order[1:]
    same_role = given.role[rows[one]] == given.role[rows[other]]
    if (clash := same_role & (ends[one] > starts[other])).any():
        raise BadValueError(
            f"in keep, windows {rows[one][clash][0]} and {rows[other][clash][0]} overlap"
        )
    return rows, starts


def _values(given: ArrayLike, count: int) -> Floats:
    values = column("value", given, count)
    if values.dtype.kind in "iuf":
        values = values.astype(np.float64)
        if ((values == 0) | ((values >= LEAST_VALUE) & (values <= MAX_VALUE))).all():
            return values
    raise BadValueError(f"value takes 0, or numbers from {LEAST_VALUE} to {MAX_VALUE}")
