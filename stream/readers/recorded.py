"""Drops from a plan the progress and baselines that a workspace has recorded already.

Repeating a report is not harmless. It replaces the progress that was assumed since, and a "done"
without a date would erase the finish that the workspace knows.
"""

from collections import defaultdict
from typing import Any

from stream.readers.plans import DATES, Fields, Item, PlanFile
from stream.wire.decode import RawEvent
from stream.wire.errors import BadValueError
from stream.wire.settings import Settings
from stream.wire.values import LAST_SECOND, parse_duration, parse_time

# Each assumed date, and the reported date that replaces it.
_ASSUMED = {"assumed_start": "started", "assumed_finish": "finished"}


class Recorded:
    def __init__(self, existing: list[Any], plans: list[PlanFile], now: str | int | None) -> None:
        """Read the events that rebuild the workspace. Its own clock, if any, overrides `now`."""
        self._settings = Settings()
        self._tasks = defaultdict[str, Fields](dict)
        self._baselines = defaultdict[str, dict[str, Fields]](dict)
        self._capacities: dict[str, float] = {}
        for event in [*existing, *(event for plan in plans for event in plan.opening)]:
            if event["type"] == "settings.set":
                self._change_settings(event)
            elif event["type"] == "clock.set":
                now = event["now"]
            elif event["type"] in ("task.set", "task.progress"):
                self._tasks[event["task"]].update(event)
            elif event["type"] == "role.set" and event.get("capacity") is not None:
                self._capacities[event["role"]] = event["capacity"]
            elif event["type"] == "baseline.set":
                entries = ((each["item"], each) for each in event.get("items", ()))
                self._baselines[event["baseline"]].update(entries)
        self._now = LAST_SECOND if now is None else self._settings.time(parse_time(now))

    def keep_only_changes(self, plan: PlanFile) -> None:
        plan.known_capacities = self._capacities
        for name, item in plan.items.items():
            if item.progress:
                self._leave_out_future_dates(item.progress, item.place, plan)
                known = self._tasks.get(name)
                changes = self._changes(item, item.progress, known)
                if known and "assumed_finish" in known and changes.get("done") is False:
                    plan.notes.add(
                        "Tasks that were assumed to be done, reopened as the file says",
                        item.place,
                    )
                item.progress = changes or None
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

    def _changes(self, item: Item, report: Fields, known: Fields | None) -> Fields:
        """Return what is left of a report once all that the workspace knows is taken out."""
        if known is None:
            return report
        was_done = bool(known.get("done") or "finished" in known or "assumed_finish" in known)
        if not any(report.values()) and known.keys() & _ASSUMED.keys():
            # A row without progress does not contradict what is assumed, unless its status does.
            return {"done": False} if was_done and item.is_under_way else {}
        if report.get("done", was_done) != was_done:
            return report
        changes = {
            field: report[field]
            for field in DATES
            if field in report and not self._is_known(field, report[field], known)
        }
        if changes.get("finished") and "started" in report:  # they are checked against each other
            changes["started"] = report["started"]
        if "finished" in changes and not changes["finished"]:
            del changes["finished"]
        if "assumed_finish" in known and "finished" in report and not changes:
            changes["done"] = True  # this confirms what was assumed, and keeps its date
        amounts: Fields = {
            field: report[field] for field in ("spent", "remaining") if field in report
        }
        return changes if self._has_amounts(item, amounts, known, was_done) else changes | amounts

    def _is_known(self, field: str, written: str | None, known: Fields) -> bool:
        """Tell whether a date adds nothing.

        A bare date adds nothing to a known time on that day.
        """
        if field in _ASSUMED and known.get(_ASSUMED[field]):
            return True  # a report has replaced what the file assumes
        if not (written and known.get(field)):
            return written == known.get(field)
        moment, recorded = parse_time(written), self._time(known[field])
        first, last = (self._settings.time(moment, day_end=end) for end in (False, True))
        return first <= recorded <= last

    def _has_amounts(self, item: Item, amounts: Fields, known: Fields, was_done: bool) -> bool:
        """Tell whether the workspace has these amounts of spent and remaining work already.

        The estimate must be the same too, since with another one the amounts mean something else.
        """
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
