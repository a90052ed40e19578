"""The XML elements that are read, and how their text is parsed. All others are skipped."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, time
from functools import lru_cache
from typing import NamedTuple

from stream.wire.values import LONGEST_DURATION

# Codes of DurationFormat and LagFormat. Adding 32 marks an estimate.
ELAPSED_FORMATS = {code + mark for code in (4, 6, 8, 10, 12, 20) for mark in (0, 32)}
PERCENT_FORMATS = {19, 20, 51, 52}

_PART = r"(\d{1,12}(?:\.\d+)?)"
_DURATION = re.compile(f"(-?)P(?:0Y)?(?:0M)?(?:{_PART}D)?T?(?:{_PART}H)?(?:{_PART}M)?(?:{_PART}S)?")
_LONGEST_NAME = 1024


class Value(NamedTuple):
    """An element that holds text. `wanted` describes valid text, for the error message."""

    wanted: str
    parse: Callable[[str], object]  # raises ValueError; None means that there is no value


class Shape(NamedTuple):
    """An element that holds other elements."""

    inside: Mapping[str, "Value | Shape"]
    is_record: bool = True  # if not, what is in it belongs to the record around it


def _value(wanted: str, parse: Callable[[str], object]) -> Value:
    """Return a `Value` with a cached parser.

    Values repeat, so that saves memory as well as time.
    """
    return Value(wanted, lru_cache(maxsize=1024)(parse))


def _number(text: str) -> float:
    if not abs(number := float(text.replace(",", "."))) < 1e15:
        raise ValueError
    return number


def _code(least: int, most: int) -> Value:
    def parse(text: str) -> int:
        if not least <= (code := int(text)) <= most:
            raise ValueError
        return code

    return _value(f"a whole number from {least} to {most}", parse)


def _flag(text: str) -> bool:
    return bool(("0", "1", "false", "true").index(text.lower()) % 2)


def _moment(text: str) -> datetime | None:
    return None if text == "NA" else datetime.fromisoformat(text).replace(tzinfo=None)


def _time_of_day(text: str) -> int:
    clock = time.fromisoformat(re.sub("^24", "00", text))
    return 3600 * clock.hour + 60 * clock.minute + clock.second


def _duration(text: str) -> int:
    if not (match := _DURATION.fullmatch(text.upper())):
        raise ValueError
    days, hours, minutes, seconds = map(float, match.groups("0")[1:])
    if (total := ((days * 24 + hours) * 60 + minutes) * 60 + seconds) > LONGEST_DURATION:
        raise ValueError
    return 0 if match[1] else round(total)


def _each(value: Value, tags: str) -> dict[str, Value | Shape]:
    return dict.fromkeys(tags.split(), value)


def _list_of(tag: str, inside: Mapping[str, Value | Shape]) -> dict[str, Value | Shape]:
    return {f"{tag}s": Shape({tag: Shape(inside)}, is_record=False)}


_TEXT = Value("text", lambda text: text[:_LONGEST_NAME])
_INTEGER = _value("a whole number", int)
_NUMBER = _value("a number", _number)
_FLAG = _value("0 or 1", _flag)
_MOMENT = _value("a time like 2027-01-04T08:00:00", _moment)
_SECONDS = _value("a duration like PT8H0M0S, of up to 100 years", _duration)
_TIME_OF_DAY = _value("a time of day like 08:00:00", _time_of_day)

_PERIOD = {"TimePeriod": Shape(_each(_MOMENT, "FromDate ToDate"), is_record=False)}
_HOURS = {
    "DayWorking": _FLAG,
    **_PERIOD,
    **_list_of("WorkingTime", _each(_TIME_OF_DAY, "FromTime ToTime")),
}
_WEEKDAY = {"DayType": _code(0, 7), **_HOURS}
_EXCEPTION = {
    **_HOURS,
    **_each(_INTEGER, "Type DaysOfWeek MonthDay Occurrences Period"),
    "EnteredByOccurrences": _FLAG,
    "Month": _code(0, 11),
    "MonthItem": _code(0, 9),
    "MonthPosition": _code(0, 4),
}
_CALENDAR = {
    **_each(_INTEGER, "UID BaseCalendarUID"),
    **_list_of("WeekDay", _WEEKDAY),
    **_list_of("Exception", _EXCEPTION),
    **_list_of(
        "WorkWeek", {**_PERIOD, **_list_of("WeekDay", _WEEKDAY), "WeekDay": Shape(_WEEKDAY)}
    ),
}
_LINK = {
    **_each(_INTEGER, "PredecessorUID LagFormat"),
    "Type": _code(0, 3),
    "LinkLag": _NUMBER,
    "CrossProject": _FLAG,
}
_BASELINE = {
    "Number": _INTEGER,
    **_each(_MOMENT, "Start Finish"),
    **_each(_SECONDS, "Duration Work"),
}
_CUSTOM_FIELD = Shape(_each(_TEXT, "FieldID Value"))
_TASK = {
    **_each(_INTEGER, "UID ID OutlineLevel DurationFormat CalendarUID"),
    **_each(_TEXT, "Name Notes OutlineNumber WBS"),
    **_each(_FLAG, "IsNull Active Manual Summary ExternalTask IsSubproject IgnoreResourceCalendar"),
    **_each(_MOMENT, "Start Finish ActualStart ActualFinish Resume ConstraintDate Deadline"),
    **_each(_SECONDS, "Duration RemainingDuration Work"),
    **_each(_NUMBER, "Priority PercentComplete LevelingDelay"),
    "ConstraintType": _code(-1, 7),
    "PredecessorLink": Shape(_LINK),
    "Baseline": Shape(_BASELINE),
    "ExtendedAttribute": _CUSTOM_FIELD,
}
_RESOURCE = {
    **_each(_INTEGER, "UID Type CalendarUID"),
    **_each(_FLAG, "IsNull IsCostResource"),
    **_each(_TEXT, "Name Code"),
    "MaxUnits": _NUMBER,
    **_list_of(
        "AvailabilityPeriod",
        {**_each(_MOMENT, "AvailableFrom AvailableTo"), "AvailableUnits": _NUMBER},
    ),
    "ExtendedAttribute": _CUSTOM_FIELD,
}
_ASSIGNMENT = {
    **_each(_INTEGER, "TaskUID ResourceUID WorkContour"),
    **_each(_NUMBER, "Units Delay LevelingDelay"),
    "Work": _SECONDS,
    "Notes": _TEXT,
}
PROJECT = Shape(
    {
        **_each(_MOMENT, "StartDate StatusDate CurrentDate"),
        "CalendarUID": _INTEGER,
        "MinutesPerDay": _code(0, 1440),
        **_list_of("ExtendedAttribute", _each(_TEXT, "FieldID Alias")),
        **_list_of("Calendar", _CALENDAR),
        **_list_of("Task", _TASK),
        **_list_of("Resource", _RESOURCE),
        **_list_of("Assignment", _ASSIGNMENT),
    }
)
