"""What the readers of whole graphs have in common. A file with a mistake is refused whole."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from stream.readers.cells import is_ambiguous, number
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError, quoted

log = logging.getLogger(__name__)


@dataclass
class GraphFile:
    name: str
    sizes: dict[str, float] = field(default_factory=dict)  # by vertex, isolated ones too
    edges: list[tuple[int, str, str, float]] = field(default_factory=list)  # each with its line

    def error_at(self, line: int, why: str) -> DriftlineError:
        return DriftlineError(f"{self.name} line {line}: {why}")

    def integer(self, line: int, text: str, what: str, least: int, most: float = math.inf) -> int:
        if not (
            text.isascii() and text.isdecimal() and len(text) < 19 and least <= int(text) <= most
        ):
            upto = f"to {most}" if most < math.inf else "on"
            raise self.error_at(
                line, f"{what} is a whole number from {least} {upto}, not {quoted(text)}"
            )
        return int(text)

    def weight(self, line: int, text: str) -> float:
        value = None if is_ambiguous(text) else number(text)
        if value is None or not math.isfinite(value):
            raise self.error_at(line, f"weight {quoted(text)} is not a number like 1200.5")
        return value

    def without_loops(self) -> "GraphFile":
        count, self.edges = len(self.edges), [each for each in self.edges if each[1] != each[2]]
        if count > len(self.edges):
            log.warning(
                "%s: edges from a vertex to itself are left out: %d",
                self.name,
                count - len(self.edges),
            )
        return self

    def events(self) -> Iterator[RawEvent]:
        for line, u, v, weight in self.edges:
            event = {"type": "edge.set", "u": u, "v": v, "weight": weight}
            yield RawEvent(f"{self.name} line {line}", event)
