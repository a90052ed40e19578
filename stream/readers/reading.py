"""How a file is to be read, and what a reader had to assume."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from stream.wire.errors import BadValueError, quoted
from stream.wire.values import parse_count, parse_duration

log = logging.getLogger(__name__)

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Unit = Literal["s", "m", "h", "d", "w"]

_PLACES_SHOWN = 5


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a file.

    Each field is a flag of the commands, and an argument of `read_events`.
    """

    format: str | None = None
    encoding: str | None = None
    sum_repeats: bool = False
    map: Mapping[str, str] = field(default_factory=dict)  # from a field to a column's title
    default_work: str = "1d"
    dates: DateOrder | None = None
    decimal: Decimal | None = None
    unit: Unit | None = None  # of durations that are bare numbers
    sheet: str | None = None
    office_hours: bool = False
    roles: int | None = None

    def __post_init__(self) -> None:
        parse_duration(self.default_work)
        if self.roles is not None:
            parse_count("roles", self.roles, 1)
        for name, kind in (("dates", DateOrder), ("decimal", Decimal), ("unit", Unit)):
            allowed = get_args(kind)
            if (given := getattr(self, name)) not in (None, *allowed):
                raise BadValueError(f'"{name}" is one of {", ".join(allowed)}, not {quoted(given)}')


class Notes:
    """Counts what a reader assumed or left out, by kind, and logs it in one summary."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._kinds: dict[str, tuple[int, list[str]]] = {}

    def add(self, what: str, place: str | None = None) -> None:
        """Add a note.

        `what` is the same text for all notes of a kind, and `place` is like "row 7".
        """
        count, places = self._kinds.get(what, (0, []))
        if place and len(places) < _PLACES_SHOWN and place not in places:
            places.append(place)
        self._kinds[what] = count + bool(place), places

    def log_summary(self) -> None:
        lines = [
            f"{what}: {count:,} ({', '.join(places)}{', …' * (count > len(places))})"
            if count
            else what
            for what, (count, places) in self._kinds.items()
        ]
        if lines:
            log.warning("%s:%s", self._name, "".join(f"\n  {line}" for line in lines))
