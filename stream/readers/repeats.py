"""Sums the weights of a pair that a file has more than once, as a log of messages has."""

from collections.abc import Iterator

from stream.wire.decode import RawEvent, type_of
from stream.wire.errors import RejectedError


class Sums:
    def __init__(self) -> None:
        self._totals: dict[tuple[str | None, str, str], float] = {}

    def add(self, u: str, v: str, weight: float, workspace: str | None = None) -> float:
        pair = workspace, min(u, v), max(u, v)
        total = self._totals[pair] = self._totals.get(pair, 0) + weight
        return total


def summing(events: Iterator[RawEvent]) -> Iterator[RawEvent]:
    """Yield the events, with the weight of each `edge.set` replaced by its pair's sum so far."""
    sums = Sums()
    for given in events:
        try:
            event = given.decoded() if type_of(given.event) == "edge.set" else None
        except RejectedError:
            event = None
        if event and event["type"] == "edge.set":
            weight = event.get("weight")
            total = sums.add(
                event["u"], event["v"], 1 if weight is None else weight, event.get("workspace")
            )
            given = given._replace(event={**event, "weight": total})
        yield given
