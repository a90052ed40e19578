"""Formats answers as text for the terminal."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from consumers.cli.labels import Labels
from consumers.cli.summary import SHOWN, duration, how_to_switch, marks_of, table, unscheduled_table
from consumers.cli.terminal import counted, printable
from stream.export.text import with_units
from stream.wire.replies import (
    Answer,
    Cause,
    Dates,
    Explanation,
    Forecast,
    Offer,
    Shift,
    Variance,
    WhatIf,
)
from stream.wire.values import in_zone

Clock = Callable[[str | None], str]


def explanation(answer: Explanation, labels: Labels) -> Iterator[str]:
    yield printable(answer["text"])
    if "advice" in answer:
        yield how_to_switch(answer["advice"])
    causes, local = answer["causes"], _clock(answer)
    rows = [
        [
            labels.item(each["item"]),
            _roles_held(each, labels),
            local(each["start"]),
            local(each["end"]),
            _cause(each, labels),
        ]
        for each in causes[:SHOWN]
    ]
    if causes:
        yield from ("", *table(["item", "role", "start", "end", "cause"], rows, len(causes)))
    if offers := answer.get("options"):
        rows = [
            [
                _roles_offered(o, labels),
                _hours(o["work_seconds"]),
                _hours(o["load_seconds"]),
                _option_status(o),
            ]
            for o in offers[:SHOWN]
        ]
        yield from ("", *table(["option", "work", "other work", ""], rows, len(offers)))
    if windows := answer.get("windows"):
        rows = [
            [
                labels.role(w["role"]),
                local(w["earliest"]),
                local(w["latest"]),
                f"{w['value']:.10g}",
                w["verdict"],
            ]
            for w in windows[:SHOWN]
        ]
        yield from ("", *table(["window", "earliest", "latest", "value", ""], rows, len(windows)))
    if answer["ratio"] is not None and (slack := answer["slack_seconds"]) is not None:
        yield ""
        yield f"Critical chain: {_tasks(answer['critical_chain'], labels)}"
        yield f"Critical path:  {_tasks(answer['critical_path'], labels)}"
        yield (
            f"Earliest end:   {local(answer['earliest_end'])}, if no task waited for its role; "
            f"that takes {answer['ratio']:.0%} as long as the plan"
        )
        spare = f"{_hours(slack)} of working time, until {local(answer['latest_end'])}"
        yield f"Slack:          {spare if slack else 'none'}"
        if late := answer["late_seconds"]:
            yield f"Late:           {duration(late)} after its deadline"
        if answer["incomplete"]:
            yield "Some tasks cannot be scheduled, and the slack takes no account of them."
    yield from _zone(answer)


def what_if(answer: WhatIf) -> Iterator[str]:
    counts, local = answer["counts"], _clock(answer)
    yield _headline(answer)
    if shift := answer.get("weighted_late_shift_seconds"):  # an older service does not give it
        lateness, change = duration(answer["weighted_late_seconds"]), duration(abs(shift))
        direction = "more" if shift > 0 else "less"
        yield f"The weighted lateness would be {lateness}, which is {change} {direction}."
    met = [entry for entry in answer["recovered"] if not entry["missed"]]
    for title, count, entries in (
        ("broken", counts["at_risk"], answer["at_risk"]),
        ("missed for good", counts["missed"], answer["missed"]),
        ("met again", counts["recovered"] - len(answer["recovered"]) + len(met), met),
    ):
        if entries:
            yield from ("", f"Deadlines {title}: {count:,}")
            rows = [
                [e["item"], _deadline(local(e["deadline"])), local(e["end"])]
                for e in entries[:SHOWN]
            ]
            yield from table(["item", "deadline", "end"], rows, count)
    if answer["moved"]:
        yield from ("", f"Tasks: {counts['moved']:,}")
        slots_by_task = Counter(e["task"] for e in answer["moved"])
        rows = [
            [e["task"], local(e["start"]), local(e["end"]), _shift(e), marks_of(e, slots_by_task)]
            for e in answer["moved"][:SHOWN]
        ]
        yield from table(["task", "start", "end", "shift", ""], rows, counts["moved"])
    if deliverables := answer["deliverables"]:
        yield from ("", f"Deliverables: {counts['deliverables']:,}")
        rows = [[e["deliverable"], local(e["end"]), _shift(e)] for e in deliverables[:SHOWN]]
        yield from table(["deliverable", "end", "shift"], rows, counts["deliverables"])
    yield from unscheduled_table(answer["unscheduled"], counts["unscheduled"], local)
    if counts["removed"]:
        yield from ("", f"Done or removed: {counted(counts['removed'], 'task')}")
    if counts["admitted"] or counts["declined"]:
        yield ""
        yield f"Requests: {counts['admitted']:,} admitted or moved, {counts['declined']:,} declined"
    if counts["added_pairs"] or counts["removed_pairs"]:
        yield from ("", f"Matching: {counts['added_pairs']:,} in, {counts['removed_pairs']:,} out")
    if counts["moved"] or counts["deliverables"] or counts["at_risk"] or counts["recovered"]:
        yield from _zone(answer)


def forecast(answer: Forecast) -> Iterator[str]:
    if uncertain := answer["uncertain_tasks"]:
        yield (
            f"{counted(answer['runs'], 'run')} with seed {answer['seed']}, drawing the work of "
            f"{counted(uncertain, 'task')} from {answer['distribution']} distributions"
        )
    else:
        yield "No task has any range left between work_low and work_high, so every run is the same."
    if overruns := answer["overrun_tasks"]:
        yield (
            f"The dates allow no more time for {counted(overruns, 'task')} whose estimates are "
            "used up: report what remains."
        )
    if assumed := answer["assumed_tasks"]:
        yield f"The dates take for granted {counted(assumed, 'task')} only assumed to be done."
    if answer["incomplete"]:
        yield "Some tasks cannot be scheduled, so the plan will end later than its last task here."
    local = _clock(answer)
    rows = [["(last task)", *_dates(answer["finish"], local), "", ""]] + [
        [
            e["item"],
            *_dates(e, local),
            _deadline(local(e["deadline"])),
            _chance(e["chance"]) + " at best" * ("optimistic" in e and bool(e["chance"])),
        ]
        for e in answer["items"][:SHOWN]
    ]
    yield ""
    header = ["item", "planned", "50%", "80%", "95%", "deadline", "chance"]
    yield from table(header, rows, answer["count"] + 1)
    if appointments := answer["appointments"]:
        rows = [
            [e["task"], local(e["fixed_start"]), _chance(e["chance"])] for e in appointments[:SHOWN]
        ]
        yield from ("", *table(["appointment", "start", "chance"], rows, len(appointments)))
    yield from _zone(answer)


def variance(answer: Variance) -> Iterator[str]:
    counts, local, shift = answer["counts"], _clock(answer), answer["finish_shift_seconds"]
    yield printable(
        f"Compared with the baseline {answer['baseline']}, taken {local(answer['taken'])}:"
    )
    if answer["incomplete"]:
        yield "the plan has no end, because some tasks cannot be scheduled."
    else:
        ending = "" if shift is None else f", {_later_or_sooner(shift)}"
        yield f"the plan ends {local(answer['finish'])}{ending}."
    rows = [
        [
            *(
                e["item"],
                "~" * ("start_is_inferred" in e) + local(e["start"]),
                _signed(e["start_shift_seconds"], duration),
            ),
            *(local(e["end"]), _signed(e["end_shift_seconds"], duration)),
            *(_hours(e["work_seconds"]), _signed(e["work_shift_seconds"], _hours)),
        ]
        for e in answer["items"][:SHOWN]
    ]
    header = ["item", "start", "shift", "end", "shift", "work", "change"]
    yield from ("", *table(header, rows, counts["items"]))
    if any("start_is_inferred" in e for e in answer["items"][:SHOWN]):
        yield "  ~ marks a start that is inferred, since nobody reported it."
    for field, entries in (("added", answer["added"]), ("removed", answer["removed"])):
        if entries:
            yield from ("", f"{field.capitalize()}: {counted(counts[field], 'item')}")
            rows = [
                [e["item"], local(e["start"]), local(e["end"]), _hours(e["work_seconds"])]
                for e in entries[:SHOWN]
            ]
            yield from table(["item", "start", "end", "work"], rows, counts[field])
    yield from _zone(answer)


def _later_or_sooner(shift: int) -> str:
    return f"{duration(abs(shift))} {'later' if shift > 0 else 'sooner'}" if shift else "as before"


def _signed(seconds: int | None, written: Callable[[int], str]) -> str:
    if not seconds:
        return "-" if seconds is None else "0"
    return f"{'-' if seconds < 0 else '+'}{written(abs(seconds))}"


def _headline(answer: WhatIf) -> str:
    counts, shift = answer["counts"], answer["makespan_shift_seconds"]
    placed = f"{counted(counts['moved'], 'task')} would get a new slot"
    if answer["incomplete"]:  # then a sooner end is no good news
        others = f"{counts['unscheduled']:,}" if counts["unscheduled"] else "some still"
        return f"{placed}, and {others} could not be scheduled."
    headline = f"{placed}, and the plan would end {_later_or_sooner(shift)}."
    if counts["unscheduled"]:
        headline += f" {counted(counts['unscheduled'], 'appointment')} could not be kept."
    return headline


def _cause(cause: Cause, labels: Labels) -> str:
    lag = cause.get("lag_seconds", 0)
    link = cause.get("kind", "") + f"{'-' if lag < 0 else '+'}{_hours(abs(lag))}" * bool(lag)
    resource = f"({labels.role(cause['resource'])})" if "resource" in cause else None
    return " ".join(
        filter(None, [cause["cause"], link, labels.item(cause.get("on", "")), resource])
    )


def _roles_held(cause: Cause, labels: Labels) -> str:
    return (
        " + ".join(map(labels.role, filter(None, [cause["role"], *cause.get("needs", ())]))) or "-"
    )


def _roles_offered(offer: Offer, labels: Labels) -> str:
    own = ", ".join(with_units(labels.role(role), offer.get("units", 1)) for role in offer["roles"])
    needs = (
        with_units(labels.role(need["role"]), need["units"]) for need in offer.get("needs", ())
    )
    return " + ".join([own, *needs])


def _option_status(offer: Offer) -> str:
    if offer["taken_by"]:
        return f"taken by {', '.join(offer['taken_by'])}"
    return "chosen" * offer["chosen"]


def _clock(answer: Answer) -> Clock:
    zone = ZoneInfo(answer["timezone"])

    def local(time: str | None) -> str:
        return in_zone(time, zone).isoformat(" ")[:19].removesuffix(":00") if time else "-"

    return local


def _deadline(time: str) -> str:
    """Write a deadline at midnight as 24:00 of the day that ends then."""
    if not time.endswith(" 00:00") or time.startswith("0001"):
        return time
    return f"{date.fromisoformat(time[:10]) - timedelta(days=1)} 24:00"


def _zone(answer: Answer) -> Iterator[str]:
    yield from ("", f"Times are in {answer['timezone']}.")


def _tasks(ids: list[str], labels: Labels) -> str:
    shown = ids if len(ids) <= 12 else [*ids[:4], f"({len(ids) - 10:,} more)", *ids[-6:]]
    return printable(" → ".join(map(labels.item, shown))) or "none"


def _hours(seconds: int) -> str:
    """Write a duration without days, which would be taken for working days."""
    hours, rest = divmod(seconds, 3600)
    return " ".join([f"{hours}h"] * bool(hours) + [duration(rest)] * bool(rest or not hours))


def _shift(entry: Shift) -> str:
    seconds = entry["shift_seconds"]
    if seconds is None:
        return "-" if entry["previous_end"] else "new"
    return f"{'-' if seconds < 0 else '+'}{duration(abs(seconds))}"


def _dates(dates: Dates, local: Clock) -> list[str]:
    """Write the dates to the minute, since seconds would suggest a precision that they lack."""
    times = dates["planned"], dates["p50"], dates["p80"], dates["p95"]
    return [local(time)[:16] for time in times]


def _chance(chance: float | None) -> str:
    """Write a probability as a percentage, never rounded to 0% or 100%."""
    if chance is None:
        return "-"
    return f"{min(max(chance, 0.01), 0.99) if 0 < chance < 1 else chance:.0%}"
