"""The sums of what the heads of a partition's workspaces measure."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction


class Totals:
    """They are exact, so a huge weight that comes and goes leaves no rounding error behind."""

    def __init__(self) -> None:
        self._sums: dict[str, int | Fraction] = defaultdict(int)

    def __getitem__(self, name: str) -> float:
        """Any thread may ask."""
        return float(self._sums.get(name, 0))

    def replace(self, old: Mapping[str, float], new: Mapping[str, float]) -> None:
        """One workspace's measures. One that is absent is 0."""
        for name in old.keys() | new.keys():
            before, after = old.get(name, 0), new.get(name, 0)
            if before != after:
                self._sums[name] += _exact(after) - _exact(before)


def _exact(number: float) -> int | Fraction:
    return number if isinstance(number, int) else Fraction(number)
