"""The progress and baselines that a workspace has recorded, so that a file sends only its news.

A report that is repeated is not harmless: it replaces the progress that was assumed since, and a
"done" without a date would erase the finish that the workspace knows.
"""

from collections import defaultdict
from typing import Any

from stream.readers.plans import DATES, Fields, Item, PlanFile
from stream.wire.decode import RawEvent
from stream.wire.errors import BadValueError
from stream.wire.settings import Settings
from stream.wire.values import LAST_SECOND, parse_duration, parse_time

_ASSUMED = {"assumed_start": "started", "assumed_finish": "finished"}  # and what replaces each


class Recorded:
    def __init__(self, existing: list[Any], plans: list[PlanFile], now: str | int | None) -> None:
        """`existing` are the events that rebuild the workspace. Its own clock goes before `now`."""
        self._settings = Settings()
        self._tasks = defaultdict[str, Fields](dict)
        self._baselines = defaultdict[str, dict[str, Fields]](dict)
        for event in [*existing, *(event for plan in plans for event in plan.opening)]:
            if event["type"] == "settings.set":
                self._change_settings(event)
            elif event["type"] == "clock.set":
                now = event["now"]
            elif event["type"] in ("task.set", "task.progress"):
                self._tasks[event["task"]].update(event)
            elif event["type"] == "baseline.set":
                entries = ((each["item"], each) for each in event.get("items", ()))
                self._baselines[event["baseline"]].update(entries)
        self._now = LAST_SECOND if now is None else self._settings.time(parse_time(now))

    def keep_only_news(self, plan: PlanFile) -> None:
        for name, item in plan.items.items():
            if item.progress:
                self._leave_out_future_dates(item.progress, item.place, plan)
                known = self._tasks.get(name)
                news = self._news(item, item.progress, known)
                if known and "assumed_finish" in known and news.get("done") is False:
                    plan.notes.add(
                        "Tasks that were assumed to be done, reopened as the file says",
                        item.place,
                    )
                item.progress = news or None
        for name, entries in plan.baselines.items():
            known = self._baselines[name]
            entries[:] = [each for each in entries if not self._is_in_baseline(each, known)]

    def _change_settings(self, event: Fields) -> None:
        wanted: Fields = {
            name: event[name] for name in ("timezone", "hours_per_day") if name in event
        }
        decoded: Any = RawEvent("", {"type": "settings.set", **wanted}).decoded()
        self._settings = self._settings.changed_by(decoded)

    def _leave_out_future_dates(self, report: Fields, place: str, plan: PlanFile) -> None:
        for field in DATES:
            if report.get(field) and self._time(report[field]) > self._now:
                plan.notes.add("Actual dates after the workspace's time, left out", place)
                del report[field]
                if report.get("done") and "assumed_finish" not in report:
                    report.setdefault("finished", None)

    def _news(self, item: Item, report: Fields, known: Fields | None) -> Fields:
        """What is left of a report, once all that the workspace knows is taken out."""
        if known is None:
            return report
        was_done = bool(known.get("done") or "finished" in known or "assumed_finish" in known)
        if not any(report.values()) and known.keys() & _ASSUMED.keys():
            # A row without progress does not contradict what is assumed, unless its status does.
            return {"done": False} if was_done and item.is_under_way else {}
        if report.get("done", was_done) != was_done:
            return report
        news = {
            field: report[field]
            for field in DATES
            if field in report and not self._is_known(field, report[field], known)
        }
        if news.get("finished") and "started" in report:  # they are checked against each other
            news["started"] = report["started"]
        if "finished" in news and not news["finished"]:
            del news["finished"]
        if "assumed_finish" in known and "finished" in report and not news:
            news["done"] = True  # this confirms what was assumed, and keeps its date
        amounts: Fields = {
            field: report[field] for field in ("spent", "remaining") if field in report
        }
        return news if self._has_amounts(item, amounts, known, was_done) else news | amounts

    def _is_known(self, field: str, written: str | None, known: Fields) -> bool:
        """A bare date says nothing new about a time on that day."""
        if field in _ASSUMED and known.get(_ASSUMED[field]):
            return True  # a report has replaced what the file assumes
        if not (written and known.get(field)):
            return written == known.get(field)
        moment, recorded = parse_time(written), self._time(known[field])
        first, last = (self._settings.time(moment, day_end=end) for end in (False, True))
        return first <= recorded <= last

    def _has_amounts(self, item: Item, amounts: Fields, known: Fields, was_done: bool) -> bool:
        """With another estimate, the same amounts mean something else."""
        if not amounts:
            return True
        work = self._work(known.get("work"))
        recorded = {"spent": 0, "remaining": work} | known
        try:
            same_work = was_done or self._work(item.fields.get("work", work)) == work
            return same_work and all(
                self._work(amount) == self._work(recorded[field])
                for field, amount in amounts.items()
            )
        except BadValueError:  # it is sent, to be rejected with its place
            return False

    def _is_in_baseline(self, entry: Fields, known: dict[str, Fields]) -> bool:
        other = known.get(entry["item"])
        return (
            other is not None
            and self._work(entry["work"]) == self._work(other.get("work"))
            and all(
                self._time(entry[end]) == self._time(other.get(end)) for end in ("start", "end")
            )
        )

    def _time(self, written: str | None) -> int:
        return self._settings.time(parse_time(written) if written else None)

    def _work(self, written: object) -> int:
        return self._settings.work(parse_duration(written or 0))
