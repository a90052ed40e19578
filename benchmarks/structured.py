"""Random instances with each of the special structures: tasks as work by role, and their bags."""


def _graph(rng, tasks, roles, work):
    return [work(rng.sample(range(roles), 2)) for _ in range(tasks)], [-1] * tasks


def balancing(rng, tasks, roles):
    return _graph(rng, tasks, roles, lambda ends: dict.fromkeys(ends, rng.randint(1, 100)))


def balancing_two_sizes(rng, tasks, roles):
    sizes = rng.randint(3, 25), rng.randint(51, 100)
    return _graph(rng, tasks, roles, lambda ends: dict.fromkeys(ends, rng.choice(sizes)))


def balancing_two_speeds(rng, tasks, roles):
    sizes, paces = (rng.randint(1, 3), rng.randint(26, 40)), (1, rng.choice([2, 3, 12, 30]))

    def work(ends):
        size = rng.choice(sizes)
        return {role: size * paces[role % 2] for role in ends}

    return _graph(rng, tasks, roles, work)


def two_sizes(rng, tasks, roles):
    sizes, paces = (rng.randint(5, 30), 40), [rng.randint(1, 3) for _ in range(roles)]
    drawn = ((rng.choice(sizes), rng.sample(range(roles), 3)) for _ in range(tasks))
    return [{role: size * paces[role] for role in own} for size, own in drawn], [-1] * tasks


def few_tasks(rng, tasks, roles, most=4):
    """As many tasks as the roles have places for, with two options each."""
    places = rng.sample([*range(roles)] * most, min(2 * tasks, roles * most // 2 * 2))
    pairs = zip(places[::2], places[1::2], strict=True)
    made = [{role: rng.randint(1, 100) for role in pair} for pair in pairs]
    return made, [-1] * len(made)


def two_options(rng, tasks, roles, bags=3):
    """Each task has a role of its own within its bag, so all can be placed."""
    homes = rng.sample(range(bags * roles), min(tasks, bags * roles))
    made = [
        {role: rng.randint(1, 100) for role in (n % roles, rng.randrange(roles))} for n in homes
    ]
    return made, [n // roles for n in homes]


def two_bags(rng, tasks, roles):
    count = min(tasks, 2 * roles)
    made = [dict.fromkeys(range(roles), rng.randint(1, 100)) for _ in range(count)]
    return made, [n % 2 for n in range(count)]


def few_kinds(rng, tasks, roles):
    drawn = [(rng.randint(1, 100), rng.randint(1, 100)) for _ in range(min(tasks, 3 * roles))]
    made = [{role: works[role % 2] for role in range(roles)} for works in drawn]
    return made, [n % 3 for n in range(len(made))]


def as_rows(tasks):
    """The first three arguments of `assign`."""
    rows = [(task, *option) for task, works in enumerate(tasks) for option in works.items()]
    return tuple(zip(*rows, strict=True))


FAMILIES = {
    each.__name__: each
    for each in (
        *(few_tasks, two_sizes, balancing_two_sizes, balancing, balancing_two_speeds),
        *(two_bags, two_options, few_kinds),
    )
}
