"""The search on resource-constrained projects, against an oracle that goes unit by unit."""

import random

import numpy as np
import pytest

from stream.jit.decorators import jit_entry
from stream.solvers.rcpsp.bounds import heads_and_tails, lower_bound
from stream.solvers.rcpsp.project import ENDLESS, Demands, Links, Project, network_of
from stream.solvers.rcpsp.search import Search
from stream.solvers.rcpsp.serial_sgs import begin_again, continue_pass, new_schedule
from stream.solvers.rcpsp.tick_profile import NO_TICK_PROFILE
from tests.edits import SEEDS
from tests.oracles import activity_lists as oracle


def columns(rows, count):
    return np.array(rows, np.int64).reshape(-1, count).T


def project_of(durations, demands, capacities, links=(), **fields):
    count, (sources, targets, lags, from_start) = len(durations), columns(links, 4)
    zeros, unset = np.zeros(count, np.int64), np.zeros(count, bool)
    plain = Project(
        *(np.array(durations, np.int64), zeros, zeros + ENDLESS, zeros, unset, unset),
        Links(sources, targets, lags, from_start > 0),
        Demands(*columns(demands, 3)),
        np.array(capacities, np.int64),
    )
    return plain._replace(**{name: np.array(values) for name, values in fields.items()})


def random_project(seed, count, longest=9, links_each=0.7):
    """Even seeds give a plain project. Odd ones have all that the model knows."""
    rng, odd, numbers = random.Random(seed), seed % 2, range(count)
    capacities = [rng.choice([100, 100, 250, 400]) for _ in range(rng.randint(1, 3))]
    durations = [rng.randint(1, longest) * (rng.random() > 0.1) for _ in numbers]
    demands = [
        (activity, resource, rng.choice([50, 100, 100, capacity]))
        for activity in numbers
        for resource, capacity in enumerate(capacities)
        if rng.random() < 0.7
    ]
    links = [
        (*sorted(rng.sample(numbers, 2)), odd * rng.randint(-12, 4), odd * (rng.random() < 0.3))
        for _ in range(int(count * links_each))
    ]
    if not odd:
        return project_of(durations, demands, capacities, links)
    urgencies = [int(seed % 4 == 1 and rng.random() < 0.6) for _ in numbers]
    for source, target, _, _ in sorted(links):
        urgencies[target] = max(urgencies[target], urgencies[source])
    return project_of(
        *(durations, demands, capacities, links),
        releases=[rng.randint(0, 3 * count) * (rng.random() < 0.3) for _ in numbers],
        limits=[rng.randint(0, 5 * count) if rng.random() < 0.2 else ENDLESS for _ in numbers],
        urgencies=urgencies,
        interruptible=[rng.random() < 0.5 for _ in numbers],
        pinned=[rng.random() < 0.1 for _ in numbers],
    )


@jit_entry
def advance_pass(network, schedule, budget):
    return continue_pass(network, schedule, budget)


def times_of(project, *, in_ticks):
    """Schedule the project's own order, with many pauses."""
    network = network_of(project)
    schedule = new_schedule(network)
    if not in_ticks:
        schedule = schedule._replace(ticks=NO_TICK_PROFILE)
    while schedule.passes[0].position < len(schedule.order):
        advance_pass(network, schedule, 20)
        if schedule.steps.usage[0].exhausted:
            schedule = begin_again(schedule)
    return [tuple(pair) for pair in (schedule.moments.reshape(-1, 2) * network.tick).tolist()]


def finished(project):
    search = Search(project)
    while not search.finished:
        search.advance()
    return search


@pytest.mark.parametrize("seed", SEEDS)
def test_both_profiles_give_the_schedule_of_the_oracle(seed):
    count, longest = [(20, 63), (160, 6), (30, 9)][seed % 3]
    project = random_project(seed, count, longest)
    expected = oracle.schedule(project, range(count))
    assert times_of(project, in_ticks=True) == expected
    assert times_of(project, in_ticks=False) == expected


def test_work_that_another_resource_interrupts_often_gets_the_steps_that_it_needs():
    demands = [(n, 0, 1) for n in range(40)] + [(40, 0, 1), (40, 1, 1), (41, 1, 1)]
    project = project_of(
        *([1] * 40 + [45, 50], demands, [1, 1]),
        releases=[*range(0, 80, 2), 0, 0],
        interruptible=[True] * 42,
    )
    assert times_of(project, in_ticks=False) == oracle.schedule(project, range(42))
    search = Search(project._replace(durations=project.durations + 99 * (project.durations > 1)))
    for _ in range(9):
        search.advance(2000)
    assert search.makespan == 45 + 50 + 2 * 99


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_best_list_of_a_tiny_project(seed):
    project = random_project(seed, 6, longest=[9, 9, 70][seed % 3])
    shortest, network = oracle.shortest_makespan(project), network_of(project)
    assert lower_bound(network, *heads_and_tails(network)) * network.tick <= shortest
    assert finished(project).makespan == shortest


@pytest.mark.parametrize("seed", SEEDS)
def test_a_list_that_is_found_is_allowed_and_gives_the_makespan_that_is_claimed(seed):
    project = random_project(seed, 30, longest=[9, 9, 70][seed % 3])
    search, before = Search(project, seed), oracle.schedule(project, range(30))
    search.advance()
    order = search.activity_list.tolist()
    times = oracle.schedule(project, order)
    assert oracle.makespan(times) == search.makespan <= oracle.makespan(before)
    assert search.improved == (search.makespan < oracle.makespan(before))
    assert oracle.keeps_limits(project, times, before)
    assert oracle.is_allowed(project, order) or not search.improved


def test_neither_the_units_nor_the_length_of_slices_change_the_result():
    project = random_project(2, 12)
    scaled = project._replace(
        durations=project.durations * 3600,
        demands=project.demands._replace(amounts=project.demands.amounts * 10**7),
        capacities=project.capacities * 10**7,
    )
    whole, sliced = finished(project), Search(scaled)
    while not sliced.finished:
        sliced.advance(500)
    assert sliced.activity_list.tolist() == whole.activity_list.tolist()
    assert sliced.makespan == 3600 * whole.makespan


def test_the_search_ends_at_a_lower_bound():
    durations = [10**9 + 7] * 60 + [30 * (10**9 + 7) + 1]
    search = Search(project_of(durations, [(n, 0, 100) for n in range(61)], [300]))
    search.advance()
    assert search.improved
    search = Search(project_of([1] * 60 + [30], [(n, 0, 100) for n in range(61)], [300]))
    search.advance()
    assert (search.finished, search.makespan) == (True, 30)


@pytest.mark.parametrize("durations", [[], [0], [5, 3]])
def test_a_project_without_demands_needs_no_search(durations):
    search = finished(project_of(durations, [], []))
    assert (search.improved, search.makespan) == (False, max(durations, default=0))
