"""A chain of causes in plain words. Times are in the workspace's zone."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from stream.planning.plan import Plan
from stream.replies import Cause
from stream.settings import Settings
from stream.values import format_time

_CLAUSES_TOLD = 7
_MANY = 1000  # a list of causes may be cut, so a long run in it is not counted
_MONTHS = (  # not the locale's, so that every process says the same
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)

_ENDINGS = {
    "release": "cannot start before {until}",
    "role_start": "waits for {role}, who starts {until}",
    "fixed_start": "is fixed to start {until}",
    "now": "has nothing to wait for",
    "began": "has begun",
    "drift": "has not been placed again since the plan changed, as the drift thresholds allow",
    "done": "has nothing left to do",
    "role_ends": "does not fit before {role} ends, {until}",
    "calendar_closed": "needs more working time than {calendar} has left",
    "beyond_horizon": "would end after the year 9999",
    "fixed_start_passed": "was fixed to start {until}, and no progress has been reported",
    "fixed_start_closed": "is fixed to start {until}, outside the hours of {calendar}",
    "fixed_start_missed": "is fixed to start {until}, before its release",
}


class Narrator:
    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan, self._zone = plan, ZoneInfo(settings.timezone)
        self._now = format_time(plan.now)

    def tell(self, causes: list[Cause]) -> str:
        first = causes[0]
        name = self._item(first["item"])
        if first["cause"] == "done":
            return f"{name} has nothing left to do."
        ending = f"ends {self._time(first['end'])}" if first["end"] else "cannot be scheduled"
        return f"{name} {ending} because it {''.join(self._clauses(causes))}."

    def _clauses(self, causes: list[Cause]) -> Iterator[str]:
        position = 0
        for told in range(1, _CLAUSES_TOLD + 1):
            cause, run = causes[position], 1
            while _same_wait(cause, causes[position + run : position + run + 1]):
                run += 1
            if others := cause.get("interrupted_by"):
                more = " and other work" if len(others) > 1 else ""
                yield f"is interrupted by {self._item(others[0])}{more}"
                if cause["cause"] == "now" and not _is_away(cause):
                    return
                yield ", and "
            starts = position > 0 and causes[position - 1].get("kind", "F")[0] == "S"
            yield self._clause(cause, run, starts)
            position += run
            if position == len(causes) or cause["cause"] == "fixed_start_clash":
                return
            at_once = causes[position]["cause"] == "now" and not _is_away(causes[position])
            if cause["cause"] == "role" and at_once:
                return
            if told < _CLAUSES_TOLD:
                subject = self._item(causes[position]["item"])
                if run > 1:
                    yield f". The first of those, {subject}, "
                elif cause["cause"] == "role" or "through" in cause or _is_away(cause):
                    yield f". {subject} "
                else:
                    yield ", which "
        last = causes[-1]
        yield f". The causes go back from there to {self._item(last['item'])}"
        yield " and beyond" * ("on" in last)

    def _clause(self, cause: Cause, run: int, starts: bool) -> str:
        role = self._role(cause["role"])
        until = self._time(cause["until"]) if "until" in cause else ""
        calendar = f"the calendar of {role}" if cause["role"] else "the workspace's calendar"
        other = self._item(cause["on"]) if "on" in cause else ""
        match cause["cause"]:
            case "role":
                count = "many" if run > _MANY else run - 1
                earlier = f" and {count} earlier task{'s' * (run > 2)}" * (run > 1)
                words = f"waits for {role}, who is busy with {other}{earlier} until {until}"
            case "dependency":
                words = self._dependency(cause, other)
            case "sequence":
                words = f"comes after {other}"
            case "contents":
                verb = "starts with" if starts else "ends with" if cause["end"] else "includes"
                words = f"{verb} {other}"
            case "fixed_start_clash":
                words = f"is fixed to start {until}, and then clashes with {other}"
            case "fixed_start_missed" if other:
                words = f"is fixed to start {until}, but waits for {other}"
            case "began" if until:
                words = f"began {until}"
            case "now" if "closed" in cause:
                return f"waits for working hours until {self._time(cause['closed'][1])}"
            case kind:
                words = _ENDINGS[kind].format(until=until, role=role, calendar=calendar)
        if _is_away(cause):
            words += f", and then waits for working hours until {self._time(cause['closed'][1])}"
        return words

    def _dependency(self, cause: Cause, other: str) -> str:
        kind, lag = cause["kind"], cause["lag_seconds"]
        if (kind, lag) == ("FS", 0):
            words = f"waits for {other}"
        else:
            own, theirs = ("start" if side == "S" else "end" for side in kind[::-1])
            gap = f"{_duration(abs(lag), cause['elapsed'])} {'after' if lag > 0 else 'before'} "
            words = f"cannot {own} until {gap * bool(lag)}the {theirs} of {other}"
        return words + (
            f", as part of {self._item(cause['through'])}" if "through" in cause else ""
        )

    def _item(self, item: str) -> str:
        return self._plan.names[self._plan.item_ids.find(item)] or item

    def _role(self, role: str | None) -> str:
        plan = self._plan
        return (plan.names[plan.roles[plan.role_ids.find(role)].node] or role) if role else ""

    def _time(self, text: str) -> str:
        moment = datetime.fromisoformat(text)
        if 1 < moment.year < 9999:
            moment = moment.astimezone(self._zone)
        year = f" {moment.year}" * (f"{moment.year:04}" != self._now[:4])
        clock = f"{moment:%H:%M:%S}".removesuffix(":00")
        return f"{moment.day} {_MONTHS[moment.month - 1]}{year} at {clock}"


def _is_away(cause: Cause) -> bool:
    """Whether its wait for working hours is worth telling: a night or a weekend is not."""
    if "closed" not in cause:
        return False
    start, end = map(datetime.fromisoformat, cause["closed"])
    return end - start > timedelta(days=3)


def _same_wait(cause: Cause, following: list[Cause]) -> bool:
    return cause["cause"] == "role" and any(each["cause"] == "role" for each in following)


def _duration(seconds: int, elapsed: bool) -> str:
    units = [("day", 86400)] * elapsed + [("hour", 3600), ("minute", 60), ("second", 1)]
    unit, length = next(each for each in units if not seconds % each[1])
    count = seconds // length
    return f"{count} {'' if elapsed else 'working '}{unit}{'s' * (count != 1)}"
