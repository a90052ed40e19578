"""The sums of the measures of a partition's workspaces, for the metrics."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction


class Totals:
    """The sums are exact, so a huge weight that comes and goes leaves no rounding error."""

    def __init__(self) -> None:
        self._sums: dict[str, int | Fraction] = defaultdict(int)

    def __getitem__(self, name: str) -> float:
        """Return one sum. Any thread may call this."""
        return float(self._sums.get(name, 0))

    def replace(self, old: Mapping[str, float], new: Mapping[str, float]) -> None:
        """Replace one workspace's measures in the sums. A measure that is absent counts as 0."""
        for name in old.keys() | new.keys():
            before, after = old.get(name, 0), new.get(name, 0)
            if before != after:
                self._sums[name] += _exact(after) - _exact(before)


def _exact(number: float) -> int | Fraction:
    return number if isinstance(number, int) else Fraction(number)
