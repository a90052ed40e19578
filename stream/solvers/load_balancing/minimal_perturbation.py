"""Takes back the moves that a better choice does not need."""

import numpy as np

from stream.solvers.load_balancing.instance import NONE, Instance, largest_loads, loads_of, rows_of
from stream.storage.table import Indices

_MAX_PASSES = 8


def undo_needless_moves(
    instance: Instance, chosen: Indices, previous: Indices, groups: Indices
) -> None:
    """Put tasks back on their previous options, unless that raises their group's largest load.

    `chosen` is changed in place. Tasks of different groups must have no role in common.
    """
    moved = np.flatnonzero((previous != NONE) & (chosen != NONE) & (chosen != previous)).tolist()
    if not moved:
        return
    loads, limits = loads_of(instance, chosen), largest_loads(instance, chosen, groups)
    bag_roles = set(instance.bag_role[rows_of(instance, chosen)].tolist())

    def shift(option: int, sign: int) -> None:
        rows = slice(instance.rows[option], instance.rows[option + 1])
        loads[instance.role[rows]] += sign * instance.work[rows]
        (bag_roles.update if sign > 0 else bag_roles.difference_update)(
            instance.bag_role[rows].tolist()
        )

    def move_back(task: int) -> bool:
        shift(chosen[task], -1)
        if fits := all(
            loads[instance.role[row]] + instance.work[row] <= limits[groups[task]]
            and (instance.bag_role[row] == NONE or instance.bag_role[row] not in bag_roles)
            for row in range(instance.rows[previous[task]], instance.rows[previous[task] + 1])
        ):
            chosen[task] = previous[task]
        shift(chosen[task], 1)
        return fits

    for _ in range(_MAX_PASSES):
        still_moved = [task for task in moved if not move_back(task)]
        if still_moved == moved:
            break
        moved = still_moved
