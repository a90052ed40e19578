"""Takes back the moves that a better choice does not need."""

import numpy as np

from stream.solvers.load_balancing.instance import NONE, Instance, largest_loads, loads_of, rows_of
from stream.storage.table import Indices

_MAX_PASSES = 8


def stay_where_possible(
    instance: Instance, chosen: Indices, homes: Indices, groups: Indices
) -> None:
    """Put tasks back on their home options, unless that raises their group's largest load.

    Tasks of different groups have no role in common.
    """
    away = np.flatnonzero((homes != NONE) & (chosen != NONE) & (chosen != homes)).tolist()
    if not away:
        return
    loads, limits = loads_of(instance, chosen), largest_loads(instance, chosen, groups)
    seats = set(instance.seat[rows_of(instance, chosen)].tolist())

    def shift(option: int, sign: int) -> None:
        rows = slice(instance.rows[option], instance.rows[option + 1])
        loads[instance.role[rows]] += sign * instance.work[rows]
        (seats.update if sign > 0 else seats.difference_update)(instance.seat[rows].tolist())

    def goes_home(task: int) -> bool:
        shift(chosen[task], -1)
        if fits := all(
            loads[instance.role[row]] + instance.work[row] <= limits[groups[task]]
            and (instance.seat[row] == NONE or instance.seat[row] not in seats)
            for row in range(instance.rows[homes[task]], instance.rows[homes[task] + 1])
        ):
            chosen[task] = homes[task]
        shift(chosen[task], 1)
        return fits

    for _ in range(_MAX_PASSES):
        if away == (away := [task for task in away if not goes_home(task)]):
            break
