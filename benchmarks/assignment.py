"""The averages of Tables 2, 4 and 5 of Benoit, Langguth and Uçar, and what `auto` makes of them."""

import math
import sys

import numpy as np

from benchmarks.generators import fewg_manyg, hilo, with_teams
from benchmarks.measuring import heading, row
from stream import assign

SIZES = [(1280, 256), (5120, 256), (5120, 1024), (20_480, 256), (20_480, 1024), (20_480, 4096)]
GENERATORS = {"FewgManyg": fewg_manyg, "HiLo": hilo}
SINGLE = ["basic", "sorted", "double_sorted", "expected"]
TEAMS = ["sorted", "vector", "expected", "expected_vector"]
PUBLISHED = {
    ("single", "FewgManyg"): [1.28, 1.14, 1.14, 1.12],
    ("single", "HiLo"): [1.94, 1.49, 1.49, 1.24],
    ("unit", "FewgManyg"): [1.39, 1.28, 1.36, 1.35],
    ("unit", "HiLo"): [2.29, 2.29, 2.29, 2.29],
    ("weighted", "FewgManyg"): [1.37, 1.36, 1.28, 1.21],
    ("weighted", "HiLo"): [2.41, 2.41, 2.2, 2.17],
}


def ratios(kind, generator, size, dice):
    """Over the optimum for single roles, and else over the paper's lower bound."""
    if kind == "single":
        task, role = generator(*size, dice)
        loads = [assign(task, role, method=method).max_load for method in (*SINGLE, "auto")]
        return np.array(loads) / assign(task, role, method="exact").max_load
    task, role, option, work = with_teams(generator, *size, dice)
    work = work if kind == "weighted" else np.ones_like(work)
    least = np.full(size[0], np.inf)
    np.minimum.at(least, task, np.bincount(option, work)[option])
    loads = [assign(task, role, work, option=option, method=m).max_load for m in (*TEAMS, "auto")]
    return np.array(loads) / math.ceil(least.sum() / size[1])


if __name__ == "__main__":
    draws, dice = int(sys.argv[1]) if len(sys.argv) > 1 else 1, np.random.default_rng(1)
    for kind in ("single", "unit", "weighted"):
        methods = SINGLE if kind == "single" else TEAMS
        heading(kind.capitalize(), *(f"`{method}`" for method in (*methods, "auto")))
        for name, generator in GENERATORS.items():
            sizes = [(*size, groups) for size in SIZES for groups in (32, 128)]
            found = [[ratios(kind, generator, size, dice) for _ in range(draws)] for size in sizes]
            *means, auto = np.median(found, axis=1).mean(axis=0)
            cells = zip(means, PUBLISHED[kind, name], strict=True)
            row(name, *(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in cells), f"{auto:.2f}")
