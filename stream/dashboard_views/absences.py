"""The absences in view. If a role has more than fit, the narrow ones are merged."""

import numpy as np

from stream.dashboard_views.bars import Frame, condensed, distinct
from stream.dashboard_views.naming import Scene
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence


def absences_in(plan: Plan, roles: set[int], frame: Frame) -> dict[int, list[Scene]]:
    """Return the absences by role, where role 0 has everybody's. Merged absences have no id."""
    column, rows = plan.absences.column, plan.absences.used()
    rows = rows[frame.shows(column(Absence.start)[rows], column(Absence.end)[rows])]
    absent, found = column(Absence.role)[rows], {}
    for role in sorted((roles | {0}).intersection(np.unique(absent).tolist())):
        role_rows = rows[absent == role]
        starts, ends = column(Absence.start)[role_rows], column(Absence.end)[role_rows]
        alone = distinct(starts, ends, frame, np.zeros(len(role_rows), bool))
        spans = np.stack([starts, ends, role_rows], 1)[alone].tolist()
        spans += [[a, b, 0] for a, b, _ in condensed(starts[~alone], ends[~alone], frame)]
        found[role] = [
            {"id": plan.absence_ids[row] or None, "start": start, "end": end}
            for start, end, row in sorted(spans)
        ]
    return found
