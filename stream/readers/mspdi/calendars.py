"""Resolves Project's calendars, each of which may be based on another.

An exception overrides a work week, and a work week overrides the usual week. Between two of the
same kind, a calendar's own overrides that of its base.
"""

from stream.readers.mspdi.hours import DAY, MAX_DAYS, OFFICE_DAY, STANDARD, ResolvedCalendar, Shifts
from stream.readers.mspdi.records import Record, error_at
from stream.readers.mspdi.recurrence import days_in_period, days_of, recurs
from stream.readers.plans import PlanFile


class Calendars:
    def __init__(self, project: Record, plan: PlanFile) -> None:
        self._plan, self._records = plan, project.by_uid("Calendar", plan.name)
        self._resolved: dict[int, ResolvedCalendar] = {}
        self.main = self._resolve(project.get("CalendarUID", 1)) or STANDARD

    def of(self, record: Record) -> ResolvedCalendar | None:
        """Return the calendar that a task or resource names, or None."""
        uid = record.get("CalendarUID", -1)
        if uid > 0 and uid not in self._records:
            self._plan.notes.add("calendars not in the file, taken as the project's", record.place)
        return self._resolve(uid)

    def _resolve(self, uid: int) -> ResolvedCalendar | None:
        waiting: dict[int, Record] = {}
        while uid in self._records and uid not in self._resolved:
            if uid in waiting:
                raise error_at(
                    self._plan.name, waiting[uid].line, "this calendar is based on itself"
                )
            waiting[uid] = self._records[uid]
            uid = waiting[uid].get("BaseCalendarUID", -1)
        hours = self._resolved.get(uid)
        for uid, record in reversed(waiting.items()):
            base = hours or STANDARD
            hours = self._resolved[uid] = _derived(record, base)
            if hours is not base and len(hours.unusual_days) > MAX_DAYS:
                what = f"calendars cut off after their first {MAX_DAYS:,} unusual days"
                self._plan.notes.add(what, record.place)
        return hours


def _derived(calendar: Record, base: ResolvedCalendar) -> ResolvedCalendar:
    """Return the base with a calendar's own weekdays, work weeks and exceptions applied."""
    # Since 2007 Project writes exceptions twice, and the old form is a day of type 0.
    exceptions = calendar.all("Exception") or [
        day for day in calendar.all("WeekDay") if day.get("DayType") == 0
    ]
    own = _weekdays(calendar)
    week = [own.get(weekday, shifts) for weekday, shifts in enumerate(base.week)]
    if week == base.week and not exceptions and not calendar.all("WorkWeek"):
        return base
    hours = ResolvedCalendar(week, base.work_weeks.copy(), base.exceptions.copy())
    for work_week in calendar.all("WorkWeek"):
        changed = _weekdays(work_week)
        for day in days_in_period(work_week):
            if day.weekday() in changed:
                hours.work_weeks[day] = changed[day.weekday()]
    for exception in sorted(exceptions, key=recurs, reverse=True):  # single ones have the last word
        hours.exceptions.update(dict.fromkeys(days_of(exception), _shifts(exception)))
    return hours


def _weekdays(week: Record) -> dict[int, Shifts]:
    """Return the shifts by weekday. Monday is 0 here, whereas Project has Sunday as 1."""
    days = week.all("WeekDay")
    return {(day["DayType"] - 2) % 7: _shifts(day) for day in days if day.get("DayType")}


def _shifts(day: Record) -> Shifts:
    times = sorted(
        (shift["FromTime"], shift["ToTime"])
        for shift in day.all("WorkingTime")
        if "FromTime" in shift and "ToTime" in shift
    )
    if not day.get("DayWorking", bool(times)):
        return ()
    return tuple((start, end + DAY * (end <= start)) for start, end in times) or OFFICE_DAY
