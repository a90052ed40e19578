"""The flow network that most methods use: source, task, perhaps a gate, role, sink.

A gate is a node that limits how many rows of some kind a role takes, such as those of one bag, or
the big ones.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stream.solvers.load_balancing.instance import NONE
from stream.storage.table import Indices


def max_flow(
    task: Indices,
    role: Indices,
    room: Indices,
    gate: Indices,
    gate_room: ArrayLike = 1,
    supply: ArrayLike = 1,
) -> Indices:
    """Return what each row carries in a maximum flow. `room` is by role, and all else by row."""
    if not len(task):
        return task
    gate_room, supply = np.broadcast_to(gate_room, len(task)), np.broadcast_to(supply, len(task))
    tasks, roles, gated = task.max() + 1, len(room), gate != NONE
    source = tasks + roles + gate.max() + 1
    target = np.where(gated, tasks + roles + gate, tasks + role)
    _, of_task = np.unique(task, return_index=True)
    of_gate = np.flatnonzero(gated)[np.unique(gate[gated], return_index=True)[1]]
    layers = [
        (np.full(len(of_task), source), task[of_task], supply[of_task]),
        (task, target, supply),
        (target[of_gate], tasks + role[of_gate], gate_room[of_gate]),
        (tasks + np.arange(roles), np.full(roles, source + 1), room),
    ]
    tails, heads, capacities = (
        np.minimum(np.concatenate(each), 2**31 - 1).astype(np.int32)
        for each in zip(*layers, strict=True)
    )
    network = scipy.sparse.csr_array((capacities, (tails, heads)), (source + 2,) * 2)
    flow = scipy.sparse.csgraph.maximum_flow(network, source, source + 1).flow
    return np.asarray(flow[task, target], np.int64)
