"""Applies the events about absences: times in which a role, a part of it, or everybody is away."""

import numpy as np

from stream.planning.assumed import doubts
from stream.planning.model.demands import in_hundredths
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import AbsenceSet
from stream.wire.settings import Settings
from stream.wire.values import format_time

MAX_ABSENCES = 100_000


def set_absence(plan: Plan, event: AbsenceSet, settings: Settings) -> None:
    name = event["absence"]
    index = plan.absence_ids.find(name)
    absence = plan.absences[index]
    if not index and not ("start" in event and "end" in event):
        raise RejectedError("invalid", f'the new absence {quoted(name)} needs "start" and "end"')
    role = absence.role
    if "role" in event:
        role = plan.find_role(event["role"]) if event["role"] else 0
    start = settings.time(event.get("start"), absence.start)
    end = settings.time(event.get("end"), absence.end, day_end=True)
    if end < start:
        raise RejectedError(
            "invalid",
            f"absence {quoted(name)} would end at {format_time(end)}, "
            f"before it starts at {format_time(start)}",
        )
    units = in_hundredths(event["units"]) if "units" in event else absence.units
    if units and not role:
        raise RejectedError("invalid", f'absence {quoted(name)} has "units", so it needs a "role"')
    if not index and plan.absences[0].free > MAX_ABSENCES:
        raise RejectedError(
            "too_large", f"a workspace holds {MAX_ABSENCES:,} absences: remove some that are over"
        )

    before = absence.role, absence.start, absence.end, absence.units
    if is_new := not index:
        index = plan.absences.allocate()
        plan.absence_ids[index], absence = name, plan.absences[index]
    if is_new or (role, start, end, units) != before:
        plan.totals[0].partial_absences += bool(units) - bool(absence.units)
        absence.role, absence.start, absence.end, absence.units = role, start, end, units
        _revise_roles(plan, role, start)
        if not is_new:
            _revise_roles(plan, *before[:2], withdrawn=True)


def remove_absence(plan: Plan, name: str) -> None:
    if index := plan.absence_ids.find(name):
        role, start = plan.absences[index].role, plan.absences[index].start
        plan.totals[0].partial_absences -= bool(plan.absences[index].units)
        plan.absence_ids[index] = ""
        plan.absences.release(index)
        _revise_roles(plan, role, start, withdrawn=True)


def remove_role(plan: Plan, role: int) -> None:
    """Remove the absences of a role that is being removed."""
    for index in np.flatnonzero(plan.absences.column(Absence.role) == role).tolist():
        remove_absence(plan, plan.absence_ids[index])


def _revise_roles(plan: Plan, absent: int, start: int, *, withdrawn: bool = False) -> None:
    """Have the absent role's work planned again, or everybody's if `absent` is 0."""
    plan.note_hours(absent)
    for role in [absent] if absent else [0, *plan.roles.used().tolist()]:
        if role:
            plan.roles.touch(role)  # so that its requests are decided again
        plan.revise_role(role)
    doubts.follow_absence(plan, absent, start, withdrawn=withdrawn)
