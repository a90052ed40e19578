"""Checks the arrays that library functions are given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream.storage.table import Indices
from stream.wire.errors import BadValueError

MAX_WORK = 2**53  # the most work in total, so that any load is exact as a float too


def column(name: str, given: ArrayLike, count: int | None) -> NDArray[Any]:
    """Return an argument as a one-dimensional array. If `count` is given, a scalar is repeated."""
    try:
        values = np.asarray(given)
    except ValueError:
        raise BadValueError(f"{name} is one array, not lists of different lengths") from None
    if values.ndim == 0 and count is not None:
        values = np.full(count, values)
    if values.ndim != 1 or count not in (None, len(values)):
        wanted = "one array" if count is None else f"one number, or {count:,} of them"
        raise BadValueError(f"{name} is {wanted}, not of shape {values.shape}")
    return values


def whole(name: str, given: ArrayLike, count: int | None, least: int, most: int) -> Indices:
    """Return an argument as a `column` of integers from `least` to `most`."""
    values = column(name, given, count)
    if len(values) and (
        values.dtype.kind not in "iu" or values.min() < least or values.max() > most
    ):
        raise BadValueError(f"{name} takes whole numbers from {least:,} to {most:,}")
    return values.astype(np.int64)
