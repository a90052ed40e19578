"""A genetic algorithm on activity lists, with forward-backward improvement.

A child is a two-point crossover of two members, with a few activities shifted. It is scheduled
forward, backward and forward again. Half of the children are bred from the members' backward lists,
and skip the first of those passes.

The search does not know how long it may run, so it works in *epochs* of growing length. Each begins
with the best list so far and with random ones. Over an epoch, the radius that keeps the members
apart shrinks to nothing, so the epoch explores at first and refines at its end.

Only a forward pass over a list that is sorted by urgency counts as a result, and only if it keeps
every limit. The first pass takes the activities by number, and relaxes each limit that it passes.
"""

from typing import Any, NamedTuple

from stream.jit.decorators import jit_entry, jit_inline, jit_no_refcount
from stream.solvers.rcpsp.lists import (
    Scratch,
    copy_list,
    cross,
    raise_keys_along_links,
    random_below,
    shift,
    sort_by,
)
from stream.solvers.rcpsp.population import Population, offer, scale_to
from stream.solvers.rcpsp.project import BACKWARD, FORWARD, Network
from stream.solvers.rcpsp.serial_sgs import Schedule, begin_pass, continue_pass, list_by_time
from stream.storage.table import Fields, Flag, Indices, Int64, Rows

FIRST_GENERATIONS = 60  # an epoch has so many children for each member
GROWTH = 1.6  # of the population and of the generations, from one epoch to the next
FIRST_RADIUS = 0.03
MAX_SHIFTS = 2
PRIORITY_RANGE = 4  # priorities run from 0 to this times the number of activities


class Progress(Fields):
    initial: Int64  # the makespan of the first pass
    best: Int64  # the least makespan so far
    bound: Int64  # the search ends when it reaches this makespan
    patience: Int64  # it also ends after so many passes without an improvement
    passes: Int64
    improved_at: Int64  # the last pass that found a new best
    passes_left: Int64  # for the present child, after the pass that is under way
    children: Int64  # in this epoch
    generations: Int64  # that this epoch is to have
    constrained: Flag  # limits or urgencies may make a schedule worse when it is justified
    finished: Flag


class Memory(NamedTuple):
    best: Any  # the list with the least makespan so far
    priorities: Indices  # by activity: its latest finish, scaled to PRIORITY_RANGE
    progress: Rows[Progress]  # one row


@jit_entry
def evolve(
    network: Network,
    schedule: Schedule,
    population: Population,
    memory: Memory,
    scratch: Scratch,
    budget: int,
) -> None:
    """Continue the search for a budget of effort, or until the step profile is exhausted."""
    progress, count = memory.progress[0], len(schedule.order)
    while budget > 0 and not progress.finished:
        budget = continue_pass(network, schedule, budget)
        if schedule.passes[0].position < count or schedule.steps.usage[0].exhausted:
            return
        _record(network, schedule, population, memory, scratch)
        _begin_next_pass(network, schedule, population, memory, scratch)
        budget -= 1 + count // 2


@jit_no_refcount
def _record(
    network: Network, schedule: Schedule, population: Population, memory: Memory, scratch: Scratch
) -> None:
    """Take in the result of a pass."""
    progress, current = memory.progress[0], schedule.passes[0]
    if not progress.passes:
        progress.initial = progress.best = current.makespan
        scale_to(population, current.makespan)
        for index in range(len(network.activities)):
            activity = network.activities[index]
            activity.limit = max(activity.limit, schedule.moments[2 * index + 1])
    elif current.direction == FORWARD:
        if current.makespan < progress.best and not current.excess:
            progress.best, progress.improved_at = current.makespan, progress.passes
            copy_list(schedule.order, memory.best)
        if progress.constrained or not progress.passes_left:
            share = progress.children / (progress.generations * population.census[0].size)
            offer(network, schedule, population, FIRST_RADIUS * (1 - share), scratch)
    progress.passes += 1
    is_exhausted = progress.passes - progress.improved_at > progress.patience
    progress.finished = is_exhausted or progress.best <= progress.bound


@jit_no_refcount
def _begin_next_pass(
    network: Network, schedule: Schedule, population: Population, memory: Memory, scratch: Scratch
) -> None:
    progress, current = memory.progress[0], schedule.passes[0]
    if progress.passes_left:
        direction, mirror = 1 - current.direction, current.makespan
        list_by_time(network, schedule, direction, schedule.order, scratch)
        progress.passes_left -= 1
    else:
        direction, mirror = _next_child(network, schedule, population, memory, scratch)
        progress.passes_left = 2 if direction == FORWARD else 1
    if direction == FORWARD:
        sort_by(schedule.order, network.urgencies, network.last_urgency, scratch)
    begin_pass(schedule, direction, mirror)


@jit_inline
def _next_child(
    network: Network, schedule: Schedule, population: Population, memory: Memory, scratch: Scratch
) -> tuple[int, int]:
    """Write a new list into the schedule. Return its direction, and the time to mirror it at."""
    progress, census, order = memory.progress[0], population.census[0], schedule.order
    if progress.children == progress.generations * census.size:
        census.size = min(int(census.size * GROWTH), len(population.scores))
        progress.generations = int(progress.generations * GROWTH)
        progress.children = census.members = 0
    progress.children += 1
    if progress.children == 1:
        copy_list(memory.best, order)
        return FORWARD, 0
    if census.members < census.size and progress.children <= 2 * census.size:
        _sample(network, memory.priorities, order, scratch)
        return FORWARD, 0
    direction = BACKWARD if random_below(scratch, 2) else FORWARD
    mother, father = (
        random_below(scratch, census.members),
        random_below(scratch, census.members),
    )
    one, other = (
        random_below(scratch, len(order) + 1),
        random_below(scratch, len(order) + 1),
    )
    lists, first, last = population.lists, min(one, other), max(one, other)
    cross(lists[mother, direction], lists[father, direction], first, last, order, scratch)
    for _ in range(1 + random_below(scratch, MAX_SHIFTS)):
        shift(network, order, random_below(scratch, len(order)), scratch)
    return direction, population.makespans[mother]


@jit_inline
def _sample(network: Network, priorities: Indices, order: Any, scratch: Scratch) -> None:
    """Write a list by the latest finish time rule, with a random amount of noise."""
    highest = PRIORITY_RANGE * len(order)
    noise = 2 + random_below(scratch, random_below(scratch, highest))
    for index in range(len(order)):
        order[index] = index
        scratch.keys[index] = priorities[index] + random_below(scratch, noise)
    raise_keys_along_links(network, FORWARD, order, scratch.keys)
    sort_by(order, scratch.keys, highest + noise, scratch)
