"""A workspace's settings, with their defaults. Thresholds are in seconds."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self
from zoneinfo import ZoneInfo

from stream.wire import calendars
from stream.wire.events import Percentage, SettingsSet
from stream.wire.values import Duration, Moment


@dataclass(frozen=True)
class Settings:
    role_threshold: int = 0
    cascade: bool = True
    full_threshold: int | float = 0.01  # an int is seconds, a float a fraction of remaining work
    stale_threshold: int = 3600
    preemption: bool = True
    progress: str = "reported"
    objective: str = "makespan"
    freeze: int = 0
    matching: str = "incremental"
    timezone: str = "UTC"
    calendar: str = ""  # as `calendars.stored` writes it
    hours_per_day: float = 8

    def changed_by(self, event: SettingsSet) -> Self:
        changes: dict[str, Any] = {}
        for field in fields(self):
            value = event.get(field.name, getattr(self, field.name))
            if isinstance(value, Duration | Percentage):
                value = threshold(value)
            elif isinstance(value, dict):
                value = calendars.stored(event["calendar"])
            changes[field.name] = field.default if value is None else value
        return replace(self, **changes)

    def work(self, duration: Duration | None) -> int:
        return duration.of_work(self.hours_per_day) if duration else 0

    def time(self, moment: Moment | None, default: int = 0, *, day_end: bool = False) -> int:
        return moment.resolve(ZoneInfo(self.timezone), day_end=day_end) if moment else default


def threshold(value: Duration | Percentage) -> int | float:
    """Return a threshold as `Settings` keeps it: an int for seconds, or a float for a fraction."""
    return value.elapsed() if isinstance(value, Duration) else float(value.fraction)
