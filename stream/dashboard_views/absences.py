"""The absences in view. If a role has more than fit, the narrow ones are merged."""

import numpy as np

from stream.dashboard_views.bars import Frame, condensed, distinct
from stream.dashboard_views.naming import Scene
from stream.planning.model.demands import as_units
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Absence
from stream.storage.table import Indices


def absences_in(plan: Plan, roles: set[int], frame: Frame) -> dict[int, list[Scene]]:
    """Return the absences by role, where role 0 has everybody's. Merged absences have no id.

    An absence of some units is `partial`, and is never merged with one of the whole role.
    """
    column, rows = plan.absences.column, plan.absences.used()
    rows = rows[frame.shows(column(Absence.start)[rows], column(Absence.end)[rows])]
    absent, found = column(Absence.role)[rows], {}
    for role in sorted((roles | {0}).intersection(np.unique(absent).tolist())):
        role_rows = rows[absent == role]
        is_partial = column(Absence.units)[role_rows] > 0
        found[role] = _shown(plan, role_rows[~is_partial], frame)
        found[role] += [
            each | {"partial": True} for each in _shown(plan, role_rows[is_partial], frame)
        ]
    return found


def _shown(plan: Plan, rows: Indices, frame: Frame) -> list[Scene]:
    starts, ends = (plan.absences.column(side)[rows] for side in (Absence.start, Absence.end))
    alone = distinct(starts, ends, frame, np.zeros(len(rows), bool))
    spans = np.stack([starts, ends, rows], 1)[alone].tolist()
    spans += [[a, b, 0] for a, b, _ in condensed(starts[~alone], ends[~alone], frame)]
    return [
        {"id": plan.absence_ids[row] or None, "start": start, "end": end}
        | ({"units": as_units(units)} if (units := plan.absences[row].units) else {})
        for start, end, row in sorted(spans)
    ]
