"""Checks the arrays of whole numbers that the library functions take."""

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import BadValueError
from stream.graph.table import Indices

MOST_WORK = 2**53  # in all, so that any load is exact as a float too


def whole(name: str, given: ArrayLike, count: int | None, least: int, most: int) -> Indices:
    """With a `count`, one number stands for that many."""
    wrong = f"{name} takes whole numbers from {least} to {most:,}"
    try:
        values = np.asarray(given)
    except ValueError:  # lists of unequal lengths
        raise BadValueError(wrong) from None
    if values.ndim == 0 and count is not None:
        values = np.full(count, values)
    if values.ndim != 1 or count not in (None, len(values)):
        wanted = "one array" if count is None else f"one number, or {count:,} of them"
        raise BadValueError(f"{name} is {wanted}, not of shape {values.shape}")
    if len(values) and (
        values.dtype.kind not in "iu" or values.min() < least or values.max() > most
    ):
        raise BadValueError(wrong)
    return values.astype(np.int64)
