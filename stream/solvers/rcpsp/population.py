"""The population of the genetic algorithm, and the rule by which a schedule joins it.

A newcomer that is within a *radius* of some members competes with those alone, and takes the place
of the nearest if none of them is better. Any other newcomer takes the place of the worst member. So
the members stay apart, and the population cannot fill up with copies of one good schedule.

The distance between two schedules is the sum of the differences between their starts.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.decorators import jit_inline, jit_no_refcount
from stream.solvers.rcpsp.lists import Scratch, copy_list, random_below
from stream.solvers.rcpsp.project import ENDLESS, Network
from stream.solvers.rcpsp.serial_sgs import Schedule, list_by_time
from stream.storage.table import Fields, Indices, Int64, Rows, new_rows

FIRST_SIZE, MAX_SIZE = 8, 200
MAX_ENTRIES = 2_000_000  # members times activities
_LAST_START = 2**13 - 1  # starts are scaled down to this, so that many are compared at once


class Census(Fields):
    members: Int64
    size: Int64  # how many members there may be at present
    shift: Int64  # the bits that are dropped from a start


class Population(NamedTuple):
    lists: Any  # by member and direction
    starts: Any  # by member; the last row is for the newcomer
    scores: Indices  # by member; lower is better
    makespans: Indices
    census: Rows[Census]  # one row


def new_population(activities: int) -> Population:
    most = max(min(MAX_SIZE, 2 * activities, MAX_ENTRIES // max(activities, 1)), FIRST_SIZE)
    census = new_rows(Census, 1)
    census[Census.size] = FIRST_SIZE
    return Population(
        np.zeros((most, 2, activities), np.uint32),
        np.zeros((most + 1, activities), np.int16),
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        census,
    )


@jit_inline
def scale_to(population: Population, makespan: int) -> None:
    """Scale the starts so that schedules of up to twice this makespan can be told apart."""
    while makespan >> population.census[0].shift > _LAST_START // 2:
        population.census[0].shift += 1


@jit_no_refcount
def offer(
    network: Network, schedule: Schedule, population: Population, radius: float, scratch: Scratch
) -> None:
    """Let the result of a forward pass join the population, if it earns a place.

    `radius` is a mean difference between starts, as a fraction of the makespan. A schedule that
    passes limits is worse than all that keep them.
    """
    census, current, count = population.census[0], schedule.passes[0], len(schedule.order)
    score = current.makespan + (ENDLESS + current.excess if current.excess else 0)
    is_full = census.members == census.size
    place = _worst(population, scratch) if is_full else census.members
    if is_full and score > population.scores[place]:
        return
    starts = population.starts[len(population.scores)]
    for index in range(count):
        starts[index] = min(schedule.moments[2 * index] >> census.shift, _LAST_START)
    least = int(radius * count * (current.makespan >> census.shift))
    within = least
    for member in range(census.members):
        distance = _distance(starts, population.starts[member])
        if distance <= within and population.scores[member] < score:
            return
        if distance <= least:
            place, least = member, distance
    census.members = max(census.members, place + 1)
    population.scores[place], population.makespans[place] = score, current.makespan
    copy_list(starts, population.starts[place])
    for direction in range(2):
        list_by_time(network, schedule, direction, population.lists[place, direction], scratch)


@jit_inline
def _worst(population: Population, scratch: Scratch) -> int:
    """Return a member with the highest score. The search for it begins at a random member."""
    members = population.census[0].members
    worst = random_below(scratch, members)
    first, highest = worst, population.scores[worst]
    for turn in range(first, first + members):
        member = turn if turn < members else turn - members
        if population.scores[member] > highest:
            worst, highest = member, population.scores[member]
    return worst


@jit_inline
def _distance(first: Any, second: Any) -> int:
    total = np.int32(0)  # the narrow types let the compiler use vector instructions
    for index in range(len(first)):
        total = np.int32(total + np.uint16(abs(np.int16(first[index] - second[index]))))
    return int(total)
