"""The shortest makespan of a tiny plan, by trying every order and every option."""

from functools import cache


def shortest_makespan(tasks):
    """Return the optimum. `tasks` maps each name to its work by role and its predecessors."""
    roles = sorted({role for works, _ in tasks.values() for role in works})

    @cache
    def finish(ended, free):
        ends = dict(ended)
        if len(ends) == len(tasks):
            return max(ends.values())
        return min(
            finish(
                ended | {(name, end := max([free[n], *map(ends.get, after)]) + works[role])},
                (*free[:n], end, *free[n + 1 :]),
            )
            for name, (works, after) in tasks.items()
            if name not in ends and ends.keys() >= set(after)
            for n, role in enumerate(roles)
            if role in works
        )

    return finish(frozenset(), (0,) * len(roles))
