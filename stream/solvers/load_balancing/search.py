"""The search over the largest load that the methods with a ratio share (Page, 1.1.4)."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from stream.storage.table import Indices

# Gives the rows of a choice within its ratio of a limit, or None if no choice is within the limit.
Decide = Callable[[int], Indices | None]


def least(decide: Decide, low: int, high: int) -> tuple[Indices | None, int]:
    """A choice for a limit just above one that was refused, so that this limit is a lower bound."""
    tried = cache(decide)
    if tried(low) is None:
        low = bisect_left(range(high), True, low + 1, key=lambda limit: tried(limit) is not None)
    return tried(low), low
