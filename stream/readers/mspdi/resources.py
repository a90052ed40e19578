"""A work resource's calendar, capacity and availability."""

import math
from dataclasses import dataclass
from datetime import datetime

from stream.readers.mspdi.calendars import Calendars
from stream.readers.mspdi.hours import ResolvedCalendar
from stream.readers.mspdi.ids import OWN_IDS, custom_value, fields_named
from stream.readers.mspdi.records import Record
from stream.readers.mspdi.tasks import ONE_UNIT
from stream.readers.reading import Notes
from stream.wire.events import MAX_UNITS

OWN_RATES = "Driftline rate"  # the alias of the custom field that holds a role's even rate

_WORK_RESOURCE = 1
_NO_START_YEAR, _NO_END_YEAR = 1984, 2049  # how Project writes that there is no limit
_FLOAT_ERROR = 1e-4  # in hundredths; some programs write 0.35 as 0.34999999
_LEAST_RATE = 1e-6


@dataclass(slots=True)
class Resource:
    id: str
    record: Record
    hours: ResolvedCalendar
    rate: float  # the units in the file that stand for one; 1 unless an export says otherwise
    start: datetime | None
    end: datetime | None
    capacity: int = ONE_UNIT  # in hundredths

    def hundredths(self, units: float, notes: Notes, place: str) -> int:
        """Convert units in the file to hundredths. Only units of 0 or less become 0.

        They are rounded down, so that assignments which fit together in the file still do.
        """
        if units <= 0:
            return 0
        exact = min(units / self.rate, MAX_UNITS) * ONE_UNIT
        if self.rate != 1:  # the export has rounded the product
            return max(round(exact), 1)
        rounded = max(math.floor(exact + _FLOAT_ERROR), 1)
        if abs(exact - rounded) > _FLOAT_ERROR:
            notes.add("units finer than 1%, rounded down but not below 1%", place)
        return rounded


def is_earlier_export(project: Record) -> bool:
    """Tell whether Driftline wrote a file before it had capacities and needs.

    In such a file, maximum units are an even rate, and a task's resources each work by themselves.
    """
    return bool(fields_named(project, OWN_IDS)) and not fields_named(project, OWN_RATES)


def read_resources(
    project: Record, records: dict[int, Record], calendars: Calendars, notes: Notes
) -> dict[int, Resource]:
    """Return the resources that become roles, by UID."""
    found = {}
    rate_fields, units_are_rates = fields_named(project, OWN_RATES), is_earlier_export(project)
    for uid, record in records.items():
        if record.get("Type", _WORK_RESOURCE) != _WORK_RESOURCE or record.get("IsCostResource"):
            notes.add("material and cost resources, left out", record.place)
        elif uid > 0:  # 0 stands for nobody
            rate = custom_value(record, rate_fields)
            if units_are_rates and "Code" in record:
                rate = record.get("MaxUnits")
            hours, periods = calendars.of(record) or calendars.main, _periods(record, notes)
            resource = Resource(record["id"], record, hours, _rate(rate), *_bounds(periods))
            units = _maximum_units(record, periods, notes)
            resource.capacity = resource.hundredths(units, notes, record.place)
            found[uid] = resource
    return found


def _rate(written: str | float | None) -> float:
    try:
        rate = float(written or 1)
    except ValueError:
        return 1
    return rate if _LEAST_RATE < rate < 1 else 1


def _periods(resource: Record, notes: Notes) -> list[Record]:
    """Return the periods in which a resource has some units."""
    periods = [p for p in resource.all("AvailabilityPeriod") if p.get("AvailableUnits", 1) > 0]
    if len(periods) > 1:
        what = "resources available in several periods, taken as one from first to last"
        notes.add(what, resource.place)
    return periods


def _bounds(periods: list[Record]) -> tuple[datetime | None, datetime | None]:
    starts: list[datetime | None] = [period.get("AvailableFrom") for period in periods]
    ends: list[datetime | None] = [period.get("AvailableTo") for period in periods]
    has_start = all(start and start.year > _NO_START_YEAR for start in starts)
    has_end = all(end and end.year < _NO_END_YEAR for end in ends)
    return (
        min(filter(None, starts), default=None) if has_start else None,
        max(filter(None, ends), default=None) if has_end else None,
    )


def _maximum_units(resource: Record, periods: list[Record], notes: Notes) -> float:
    """Return a resource's units for all time.

    `MaxUnits` are those of the period in which the file was saved. If that was in none of the
    periods, the largest units of any period count.
    """
    levels: set[float] = {each["AvailableUnits"] for each in periods if "AvailableUnits" in each}
    if len(levels) > 1:
        what = "resources whose units change over time, given their current units throughout"
        notes.add(what, resource.place)
    current: float = resource.get("MaxUnits", 1)
    return current if current in levels or not levels else max(levels)
