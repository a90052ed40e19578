"""The absences of some units of a role, which calendars do not show."""

from collections import defaultdict

from stream.export.text import counted
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence
from stream.wire.calendars import Span


def partial_absences(plan: Plan) -> dict[int, list[Span]]:
    """Return, by role, the spans in which only some of its units are absent."""
    rows, found = plan.absences.used(), defaultdict(list)
    for row in rows[plan.absences.column(Absence.units)[rows] > 0].tolist():
        absence = plan.absences[row]
        found[int(absence.role)].append((int(absence.start), int(absence.end)))
    return dict(found)


def absences_left_out(plan: Plan) -> list[str]:
    """Return a sentence for a file that cannot hold those absences, if there are any."""
    count = sum(map(len, partial_absences(plan).values()))
    sentence = f"The maximum units leave out {counted(count, 'absence')} of some units of a role."
    return [sentence] if count else []
