"""A histogram that takes a whole batch at once, so that a record costs it next to nothing."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString


class Latency(Collector):
    """A histogram of the age of records. One thread may observe while others collect."""

    def __init__(self, name: str, meaning: str, bounds: Sequence[float]) -> None:
        self._name, self._meaning, self._bounds = name, meaning, (*bounds, inf)
        self._seen = [0] * len(self._bounds), 0.0  # counts up to each bound, and the sum

    def observe(self, timestamps: Iterable[int], now: float) -> None:
        """Observe the time from each timestamp, in milliseconds, until `now`, in seconds.

        A missing timestamp is left out, and one in the future counts as now.
        """
        waits = sorted(
            [max(now - timestamp / 1000, 0.0) for timestamp in timestamps if timestamp > 0]
        )
        counts, total = self._seen
        pairs = zip(counts, self._bounds, strict=True)
        self._seen = [n + bisect_right(waits, bound) for n, bound in pairs], total + sum(waits)

    def collect(self) -> Iterator[HistogramMetricFamily]:
        counts, total = self._seen
        buckets = list(zip(map(floatToGoString, self._bounds), counts, strict=True))
        yield HistogramMetricFamily(self._name, self._meaning, buckets, total)
