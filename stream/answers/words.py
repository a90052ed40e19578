"""Puts explanations into plain words. Times are told in the workspace's time zone."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import count
from zoneinfo import ZoneInfo

from stream.planning.model import item_dates
from stream.planning.model.plan import Plan
from stream.planning.output.queries import unusual_weight
from stream.planning.worktime.limits import NEVER
from stream.wire.replies import Cause, Offer, WindowVerdict
from stream.wire.settings import Settings
from stream.wire.values import format_time, in_zone

_CLAUSES_TOLD = 7
_CLAUSES_IN_A_SENTENCE = 3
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
    "under_way": "is under way",
    "began": "has begun",
    "drift": "has not been placed again since the plan changed, as the drift thresholds allow",
    "done": "has nothing left to do",
    "role_ends": "does not fit before {role} stops, {until}",
    "calendar_closed": "needs more working time than {calendar} has left",
    "beyond_horizon": "would end after the year 9999",
    "fixed_start_passed": "was fixed to start {until}, when other work had its role",
    "fixed_start_closed": "is fixed to start {until}, outside the hours of {calendar}",
    "fixed_start_missed": "is fixed to start {until}, before its release",
    "capacity": "needs {units} of {role}, which has {capacity}",
    "bag": "may not share a role with the other tasks of its bag",
}
_VERDICTS = {
    "outbid": "its time on {role} goes to {rivals}",
    "no_free_time": "tasks leave {role} no stretch that is long enough",
    "too_short": "its window on {role} has too little working time",
    "passed": "too little is left of its window on {role}",
    "not_needed": "it would add no value on {role}",
}


class Narrator:
    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan, self._zone = plan, ZoneInfo(settings.timezone)
        self._year = in_zone(format_time(plan.now), self._zone).year

    def tell(self, causes: list[Cause]) -> str:
        first = causes[0]
        name = self._item(first["item"])
        node = self._plan.nodes[index := self._plan.item_ids.find(first["item"])]
        if first["cause"] == "done":
            text = f"{name} has nothing left to do."
            if "until" in first:
                text += f" It {self._clause(first, 1, False)}."
            if node.deadline < item_dates.finish_of(node) < NEVER:
                text += f" {name} missed its deadline, {self._end(format_time(node.deadline))}."
            return text
        is_displaced = first["cause"].startswith("fixed_start_")
        ending = f"ends {self._end(first['end'])}" if first["end"] else "cannot be scheduled"
        ending = "cannot be kept" if is_displaced else ending
        text = f"{name} {ending} because it {''.join(self._clauses(causes))}."
        if is_displaced and first["start"]:
            text += (
                f" {name} could start {self._start(first['start'])}, and that time is held for it."
            )
        if any(self._plan.nodes[part].end > node.deadline for part in self._plan.parts(index)):
            text += f" {name} misses its deadline, {self._end(format_time(node.deadline))}."
        return text

    def tell_weight(self, index: int) -> str:
        """Return a sentence, to follow the causes, on a deadline whose weight is not 1."""
        weight = unusual_weight(self._plan, index)
        if weight is None or self._plan.nodes[index].deadline == NEVER:
            return ""
        name = self._item(self._plan.item_ids[index])
        return f" The deadline of {name} has a weight of {weight:,.10g}."

    def tell_advice(
        self, on_time: list[str], newly_at_risk: list[str], *, needs_search: bool
    ) -> str:
        """Return sentences on what the objective `lateness` would do."""
        met, missed = (_listed([*map(self._item, items)]) for items in (on_time, newly_at_risk))
        cost = "and no deadline that is met now would be missed"
        if number := len(newly_at_risk):
            deadlines = "1 deadline that is" if number == 1 else f"{number:,} deadlines that are"
            cost = f"but {deadlines} met now would be missed ({missed})"
        if not needs_search:
            return f"Under the objective lateness, {met} would be on time, {cost}."
        return (
            f"Under the objective lateness and after a search, {met} would be on time, {cost}. "
            "A service searches by itself, and replay does with --improve."
        )

    def tell_frozen(self, tasks: list[str]) -> str:
        """Return sentences, to follow the causes of a late item, on frozen work that delays it."""
        names = _listed([*map(self._item, tasks)])
        return f" The setting freeze keeps {names} in place. A reschedule event ignores the freeze."

    def tell_provisional(self, appointment: str) -> str:
        """Return a sentence, to follow the causes, on the appointment that cannot be kept."""
        name = self._item(appointment)
        return f" Its dates are provisional, because the appointment {name} cannot be kept."

    def tell_left_out(self, tasks: list[str]) -> str:
        """Return a sentence, to follow the causes of the last task, on the tasks without a time."""
        names = _listed([self._item(task) for task in sorted(tasks)])
        return f" That is not the end of the plan, because {names} cannot be scheduled."

    def tell_choice(self, item: str, offers: list[Offer]) -> str:
        """Return a sentence, to follow the causes, on the option that a task was given or lacks."""
        chosen = next((offer for offer in offers if offer["chosen"]), None)
        if not chosen:
            holders = dict.fromkeys(name for offer in offers for name in offer["taken_by"])
            return f" Its roles are taken by {_listed([self._item(name) for name in holders])}."
        if len(offers) == 1:
            return ""
        roles = _listed([self._role(role) for role in chosen["roles"]])
        if "units" in chosen:
            roles = f"{_units(chosen['units'])} of {roles}"
        if needs := [self._role(need["role"]) for need in chosen.get("needs", ())]:
            roles += f" with {_listed(needs)}"
        closed = sum(bool(offer["taken_by"]) for offer in offers)
        ruled_out = f", of which its bag rules out {closed}" * bool(closed)
        return f" {self._item(item)} was given to {roles}, out of {len(offers)} options{ruled_out}."

    def tell_request(
        self, name: str, windows: list[WindowVerdict], slot: tuple[str, str, str] | None
    ) -> str:
        if slot:
            role, start, end = self._role(slot[0]), *slot[1:]
            return f"{name} is admitted on {role}, from {self._start(start)} to {self._end(end)}."
        reasons = [
            _VERDICTS[w["verdict"]].format(
                role=self._role(w["role"]), rivals=_listed(w["taken_by"])
            )
            for w in windows
        ]
        because = "; ".join(list(dict.fromkeys(reasons))[:_CLAUSES_TOLD]) or "it has no window"
        return f"{name} is declined because {because}."

    def _clauses(self, causes: list[Cause]) -> Iterator[str]:
        """Yield the pieces of the text. A run of waits for a role is told as one clause."""
        position = in_sentence = 0
        for told in count(1):
            cause, run = causes[position], 1
            while _same_wait(cause, causes[position + run : position + run + 1]):
                run += 1
            length = self._length(cause)
            if length and _starts_at_once(cause):
                yield length
                return
            starts = position > 0 and causes[position - 1].get("kind", "F")[0] == "S"
            yield f"{length}, and " * bool(length) + self._clause(cause, run, starts)
            position, in_sentence = position + run, in_sentence + 1 + bool(length)
            if position == len(causes) or cause["cause"] == "fixed_start_clash":
                return
            following, last = causes[position], causes[-1]
            if cause["cause"] == "role" and _starts_at_once(following):
                return
            if told >= _CLAUSES_TOLD and following is not last:
                yield f". From there the causes go back to {self._item(last['item'])}"
                yield " and beyond" * ("on" in last)
                return
            subject = self._item(following["item"])
            if (
                cause["cause"] == "role"
                or _is_long_closure(cause)
                or in_sentence >= _CLAUSES_IN_A_SENTENCE
            ):
                yield f". The first of those, {subject}, " if run > 1 else f". {subject} "
                in_sentence = 0
            else:
                yield ", which "

    def _length(self, cause: Cause) -> str:
        """Return words for what makes a task's slot as long as it is, or "" if nothing does."""
        words = []
        if "left_seconds" in cause:
            words.append(f"is under way with {_duration(cause['left_seconds'], False)} left")
        if "overrun" in cause:
            words.append("has used up its estimate with no word on what remains")
        if others := cause.get("interrupted_by"):
            more = " and other work" * (len(others) > 1)
            words.append(f"is interrupted by {self._item(others[0])}{more}")
        if runs := cause.get("days_off"):
            first, last = (self._day(date.fromisoformat(day)) for day in runs[0])
            days = (
                f"the day off on {first}" if first == last else f"days off from {first} to {last}"
            )
            words.append(f"pauses for {days}{' and later' * (len(runs) > 1)}")
        if (absences := cause.get("absences")) and cause["cause"] != "fixed_start_closed":
            words.append(f"is held up by {self._absence(absences)}")
        return " and ".join(words)

    def _absence(self, absences: list[str]) -> str:
        end = self._plan.absences[self._plan.absence_ids.find(absences[0])].end
        more = " and later ones" * (len(absences) > 1)
        return f"the absence {absences[0]} until {self._end(format_time(end))}{more}"

    def _closed_by_absence(self, absences: list[str], start: str) -> str:
        if self._plan.absences[self._plan.absence_ids.find(absences[0])].units:
            return f"is fixed to start {start}, but {self._absence(absences)} leaves too few units"
        return f"is fixed to start {start}, during {self._absence(absences)}"

    def _clause(self, cause: Cause, run: int, starts: bool) -> str:
        role = self._role(cause.get("resource", cause["role"]))
        ends = cause["cause"] in ("role", "role_ends", "done")
        until = (self._end if ends else self._start)(cause["until"]) if "until" in cause else ""
        held = [self._role(each) for each in (cause["role"], *cause.get("needs", ())) if each]
        calendar = f"the calendar of {_listed(held)}" if held else "the workspace's calendar"
        units, capacity = cause.get("units", 1), cause.get("capacity", 1)
        other = self._item(cause["on"]) if "on" in cause else ""
        opens = self._start(cause["closed"][1]) if "closed" in cause else ""
        hours = f"the common hours of {_listed(held)}" if len(held) > 1 else "working hours"
        match cause["cause"]:
            case "role":
                words = self._busy_role(cause, run, role, until)
            case "calendar_closed" if len(held) > 1:
                words = f"needs more working time than {_listed(held)} have left in common"
            case "fixed_start_closed" if len(held) > 1 and "absences" not in cause:
                words = f"is fixed to start {until}, when not all of {_listed(held)} are working"
            case "dependency":
                words = self._dependency(cause, other)
            case "sequence":
                words = f"comes after {other}"
            case "contents":
                verb = "starts with" if starts else "ends with" if cause["end"] else "includes"
                words = f"{verb} {other}"
            case "fixed_start_clash":
                words = f"is fixed to start {until}, but would overlap with {other}"
            case "fixed_start_missed" if other:
                words = f"is fixed to start {until}, but waits for {other}"
            case "began" if until:
                words = (
                    f"is assumed to have begun {until}" if "assumed" in cause else f"began {until}"
                )
            case "done" if until:
                words = f"{'is assumed to have ' * ('assumed' in cause)}finished {until}"
            case "release" if "through" in cause:
                words = f"is in {self._item(cause['through'])}, which cannot start before {until}"
            case "fixed_start_closed" if "absences" in cause:
                words = self._closed_by_absence(cause["absences"], until)
            case "now" | "under_way" if opens:
                return f"waits for {hours} until {opens}"
            case kind:
                amounts = {"units": _units(units), "capacity": _units(capacity)}
                words = _ENDINGS[kind].format(until=until, role=role, calendar=calendar, **amounts)
        return words + f", and then waits for {hours} until {opens}" * _is_long_closure(cause)

    def _busy_role(self, cause: Cause, run: int, role: str, until: str) -> str:
        """Return words for a wait for a role, which is the first of a `run` of such waits."""
        number = "many" if run > _MANY else run - 1
        earlier = f"{number} earlier task{'s' * (run > 2)}"
        holders = [self._item(each) for each in cause.get("held_by", [cause.get("on", "")])]
        units, capacity = cause.get("units", 1), cause.get("capacity", 1)
        if units == capacity == len(holders) == 1 and "on" in cause:
            busy_with = holders[0] + f" and {earlier}" * (run > 1)
            return f"waits for {role}, who is busy with {busy_with} until {until}"
        wanted = f"{units:.0%} of {role}, who" if capacity <= 1 else None
        wanted = wanted or f"{units} of the {capacity} units of {role}, which"
        if "on" not in cause:
            return f"needs {wanted} has too little room until {until}"
        before_that = f", and with {earlier} before that" * (run > 1)
        return f"needs {wanted} is busy with {_listed(holders)} until {until}{before_that}"

    def _dependency(self, cause: Cause, other: str) -> str:
        kind, lag = cause["kind"], cause["lag_seconds"]
        if (kind, lag) == ("FS", 0):
            words = f"waits for {other}"
        else:
            own, theirs = ("start" if side == "S" else "end" for side in kind[::-1])
            gap = f"{_duration(abs(lag), cause['elapsed'])} {'after' if lag > 0 else 'before'} "
            words = f"can {own} no sooner than {gap * bool(lag)}the {theirs} of {other}"
        return (
            f"is in {self._item(cause['through'])}, which {words}" if "through" in cause else words
        )

    def _item(self, item: str) -> str:
        return self._plan.names[self._plan.item_ids.find(item)] or item

    def _role(self, role: str | None) -> str:
        plan = self._plan
        return (plan.names[plan.roles[plan.role_ids.find(role)].node] or role) if role else ""

    def _start(self, text: str) -> str:
        moment = in_zone(text, self._zone)
        clock = f"{moment:%H:%M:%S}".removesuffix(":00")
        return self._day(moment) + f" at {clock}" * (moment.time() != time.min)

    def _end(self, text: str) -> str:
        """Return words for an end time. An end at 00:00 belongs to the day before."""
        moment = in_zone(text, self._zone)
        if moment.time() == time.min and moment.date() > date.min:
            return f"{self._day(moment - timedelta(days=1))} at midnight"
        return self._start(text)

    def _day(self, day: date) -> str:
        return f"{day.day} {_MONTHS[day.month - 1]}" + f" {day.year}" * (day.year != self._year)


def _listed(names: list[str]) -> str:
    if len(names) > 4:
        names = [*names[:3], f"{len(names) - 3} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _starts_at_once(cause: Cause) -> bool:
    return cause["cause"] in ("now", "under_way") and not _is_long_closure(cause)


def _is_long_closure(cause: Cause) -> bool:
    """Tell whether a wait for working hours is worth telling. A night or a weekend is not."""
    if "closed" not in cause:
        return False
    start, end = map(datetime.fromisoformat, cause["closed"])
    return end - start > timedelta(days=3)


def _same_wait(cause: Cause, following: list[Cause]) -> bool:
    def waits_for(each: Cause) -> str | None:
        return each.get("resource", each["role"]) if each["cause"] == "role" else None

    return cause["cause"] == "role" and any(
        waits_for(each) == waits_for(cause) for each in following
    )


def _units(units: float) -> str:
    return f"{units} unit{'s' * (units != 1)}"


def _duration(seconds: int, elapsed: bool) -> str:
    parts: list[str] = []
    units = [("day", 86400)] * elapsed + [("hour", 3600), ("minute", 60), ("second", 1)]
    for unit, length in units:
        number, seconds = divmod(seconds, length)
        if number:
            kind = "" if elapsed or parts else "working "
            parts.append(f"{number} {kind}{unit}{'s' * (number != 1)}")
    return _listed(parts)
