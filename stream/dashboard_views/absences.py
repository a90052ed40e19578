"""The absences in view. Where a role has more than fit, those that are too thin run together."""

import numpy as np

from stream.dashboard_views.bars import Frame, condensed, distinct
from stream.dashboard_views.naming import Scene
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence


def absences_in(plan: Plan, roles: set[int], frame: Frame) -> dict[int, list[Scene]]:
    """By role, where role 0 has those of everybody. Absences that run together have no id."""
    column, rows = plan.absences.column, plan.absences.used()
    rows = rows[frame.shows(column(Absence.start)[rows], column(Absence.end)[rows])]
    absent, found = column(Absence.role)[rows], {}
    for role in sorted((roles | {0}).intersection(np.unique(absent).tolist())):
        theirs = rows[absent == role]
        starts, ends = column(Absence.start)[theirs], column(Absence.end)[theirs]
        alone = distinct(starts, ends, frame, np.zeros(len(theirs), bool))
        spans = np.stack([starts, ends, theirs], 1)[alone].tolist()
        spans += [[a, b, 0] for a, b, _ in condensed(starts[~alone], ends[~alone], frame)]
        found[role] = [
            {"id": plan.absence_ids[row] or None, "start": start, "end": end}
            for start, end, row in sorted(spans)
        ]
    return found
