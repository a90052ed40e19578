"""When a row's task really started and finished, or is assumed to have."""

from collections.abc import Callable
from datetime import date

from stream.readers.actual_dates import actual_dates
from stream.readers.plans import Fields
from stream.readers.tables.amounts import AmbiguousValueError
from stream.readers.tables.sheet import Entry, Sheet
from stream.readers.tables.status import dates_in
from stream.wire.errors import BadValueError


class Actuals:
    def __init__(self, sheet: Sheet, moment: Callable[[str], date]) -> None:
        self._sheet, self._moment, self._notes = sheet, moment, sheet.plan.notes

    def added_to(self, report: Fields, entry: Entry) -> Fields:
        """Return a report with the row's actual or assumed dates added.

        A blank start clears an earlier one only if the row shows no progress at all.
        """
        done = bool(report.get("done"))
        started, finished = self._date(entry, "started"), None
        if done:
            finished = self._date(entry, "closed")
        found = report | actual_dates(
            started, finished, done=done, notes=self._notes, place=entry.place
        )
        if not started and (assumed := self._date(entry, "assumed_start")):
            found["assumed_start"] = assumed.isoformat()
        if done and not finished and (assumed := self._date(entry, "assumed_finish")):
            del found["finished"]
            found["assumed_finish"] = assumed.isoformat()
        if not any(found.values()):
            found |= self._sheet.setting(entry, "started", "started", None)
        return found

    def _date(self, entry: Entry, field: str) -> date | None:
        """Return the first readable date of a field.

        One that cannot be read is noted and skipped.
        """
        for cell in dates_in(self._sheet.cells(entry, field)):
            try:
                return self._moment(cell)
            except AmbiguousValueError:
                what = "may have the day or the month first, left out (see --dates)"
            except BadValueError:
                what = "cannot be read, left out"
            self._notes.add(f"Actual dates that {what}", entry.place)
        return None
