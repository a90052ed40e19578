"""The binary search over the largest load, which the methods with a ratio use (Page, 1.1.4)."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from stream.storage.table import Indices

# A relaxed decision procedure. Given a limit, it returns the rows of a choice that is within its
# ratio of that limit. It may return None only if no choice is within the limit itself.
Decide = Callable[[int], Indices | None]


def least_limit(decide: Decide, low: int, high: int) -> tuple[Indices | None, int]:
    """Return a choice and its limit, which is `low` or just above a limit that was refused.

    That makes the limit a lower bound. The choice is None if even `high` is refused.
    """
    tried = cache(decide)
    if tried(low) is None:
        low = bisect_left(range(high), True, low + 1, key=lambda limit: tried(limit) is not None)
    return tried(low), low
