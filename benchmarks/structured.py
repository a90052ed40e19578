"""Random instances with each of the special structures: tasks as work by role, and their bags."""


def _graph(dice, tasks, roles, work):
    return [work(dice.sample(range(roles), 2)) for _ in range(tasks)], [-1] * tasks


def balancing(dice, tasks, roles):
    return _graph(dice, tasks, roles, lambda ends: dict.fromkeys(ends, dice.randint(1, 100)))


def balancing_two_sizes(dice, tasks, roles):
    sizes = dice.randint(3, 25), dice.randint(51, 100)
    return _graph(dice, tasks, roles, lambda ends: dict.fromkeys(ends, dice.choice(sizes)))


def balancing_two_speeds(dice, tasks, roles):
    sizes, paces = (dice.randint(1, 3), dice.randint(26, 40)), (1, dice.choice([2, 3, 12, 30]))

    def work(ends):
        size = dice.choice(sizes)
        return {role: size * paces[role % 2] for role in ends}

    return _graph(dice, tasks, roles, work)


def two_sizes(dice, tasks, roles):
    sizes, paces = (dice.randint(5, 30), 40), [dice.randint(1, 3) for _ in range(roles)]
    drawn = ((dice.choice(sizes), dice.sample(range(roles), 3)) for _ in range(tasks))
    return [{role: size * paces[role] for role in own} for size, own in drawn], [-1] * tasks


def few_tasks(dice, tasks, roles, most=4):
    """As many tasks as the roles have places for, with two options each."""
    places = dice.sample([*range(roles)] * most, min(2 * tasks, roles * most // 2 * 2))
    pairs = zip(places[::2], places[1::2], strict=True)
    made = [{role: dice.randint(1, 100) for role in pair} for pair in pairs]
    return made, [-1] * len(made)


def two_options(dice, tasks, roles, bags=3):
    """Each task has a role of its own within its bag, so all can be placed."""
    homes = dice.sample(range(bags * roles), min(tasks, bags * roles))
    made = [
        {role: dice.randint(1, 100) for role in (n % roles, dice.randrange(roles))} for n in homes
    ]
    return made, [n // roles for n in homes]


def two_bags(dice, tasks, roles):
    count = min(tasks, 2 * roles)
    made = [dict.fromkeys(range(roles), dice.randint(1, 100)) for _ in range(count)]
    return made, [n % 2 for n in range(count)]


def few_kinds(dice, tasks, roles):
    drawn = [(dice.randint(1, 100), dice.randint(1, 100)) for _ in range(min(tasks, 3 * roles))]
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
