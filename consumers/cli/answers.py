"""Answers, as a person would like to read them."""

from collections.abc import Iterator

from consumers.cli.summary import SHOWN, duration, table, unscheduled_table
from consumers.cli.terminal import counted, printable
from stream.replies import Dates, Explanation, Forecast, Shift, WhatIf


def explanation(answer: Explanation) -> Iterator[str]:
    yield printable(answer["text"])
    causes = answer["causes"]
    rows = [
        [
            *(each["item"], each["role"] or "-", each["start"] or "-", each["end"] or "-"),
            " ".join([each["cause"], each.get("kind", ""), each.get("on", "")]).replace("  ", " "),
        ]
        for each in causes[:SHOWN]
    ]
    yield ""
    yield from table(["item", "role", "start", "end", "cause"], rows, len(causes))
    if answer["ratio"] is None or answer["slack_seconds"] is None:
        return
    yield ""
    yield f"Critical chain: {_tasks(answer['critical_chain'])}"
    yield f"Critical path:  {_tasks(answer['critical_path'])}"
    yield (
        f"Earliest end:   {answer['earliest_end']}, if no task waited for its role "
        f"({answer['ratio']:.0%} of the planned time)"
    )
    slack = _hours(answer["slack_seconds"])
    yield f"Slack:          {slack} of working time, until {answer['latest_end']}"


def what_if(answer: WhatIf) -> Iterator[str]:
    counts, shift = answer["counts"], answer["makespan_shift_seconds"]
    last = f"{duration(abs(shift))} {'later' if shift > 0 else 'sooner'}" if shift else "as before"
    yield f"{counted(counts['moved'], 'task')} would move, and the last would end {last}."
    for title, field, entries in (
        ("broken", "at_risk", answer["at_risk"]),
        ("met again", "recovered", answer["recovered"]),
    ):
        if entries:
            yield from ("", f"Deadlines {title}: {counts[field]:,}")
            rows = [[e["item"], e["deadline"] or "-", e["end"] or "-"] for e in entries[:SHOWN]]
            yield from table(["item", "deadline", "end"], rows, counts[field])
    if answer["moved"]:
        yield from ("", f"Tasks: {counts['moved']:,}")
        rows = [[e["task"], e["start"], e["end"], _shift(e)] for e in answer["moved"][:SHOWN]]
        yield from table(["task", "start", "end", "shift"], rows, counts["moved"])
    if wholes := answer["deliverables"]:
        yield from ("", f"Deliverables: {counts['deliverables']:,}")
        rows = [[e["deliverable"], e["end"] or "-", _shift(e)] for e in wholes[:SHOWN]]
        yield from table(["deliverable", "end", "shift"], rows, counts["deliverables"])
    yield from unscheduled_table(answer["unscheduled"], counts["unscheduled"])
    if counts["removed"]:
        yield from ("", f"Done or removed: {counted(counts['removed'], 'task')}")
    if counts["added_pairs"] or counts["removed_pairs"]:
        yield from ("", f"Matching: {counts['added_pairs']:,} in, {counts['removed_pairs']:,} out")


def forecast(answer: Forecast) -> Iterator[str]:
    if uncertain := answer["uncertain_tasks"]:
        yield (
            f"{counted(answer['runs'], 'run')} with seed {answer['seed']}, drawing the work of "
            f"{counted(uncertain, 'task')} from {answer['distribution']} distributions"
        )
    else:
        yield "No task has a work_low or work_high, so these are the planned dates"
    rows = [["(last task)", *_dates(answer["finish"]), "", ""]] + [
        [e["item"], *_dates(e), _short(e["deadline"]), _chance(e["chance"])]
        for e in answer["items"][:SHOWN]
    ]
    yield ""
    header = ["UTC", "planned", "50%", "80%", "95%", "deadline", "chance"]
    yield from table(header, rows, answer["count"] + 1)


def _tasks(ids: list[str]) -> str:
    shown = ids if len(ids) <= 12 else [*ids[:4], f"({len(ids) - 10:,} more)", *ids[-6:]]
    return printable(" → ".join(shown)) or "none"


def _hours(seconds: int) -> str:
    """Days would be taken for working days."""
    hours, rest = divmod(seconds, 3600)
    return " ".join([f"{hours}h"] * bool(hours) + [duration(rest)] * bool(rest or not hours))


def _shift(entry: Shift) -> str:
    seconds = entry["shift_seconds"]
    if seconds is None:
        return "-" if entry["previous_end"] else "new"
    return f"{'-' if seconds < 0 else '+'}{duration(abs(seconds))}"


def _dates(dates: Dates) -> list[str]:
    return [_short(time) for time in (dates["planned"], dates["p50"], dates["p80"], dates["p95"])]


def _short(time: str | None) -> str:
    return time[:16].replace("T", " ") if time else "-"


def _chance(share: float | None) -> str:
    """Never rounded to a certainty."""
    if share is None:
        return "-"
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"
