"""The averages of Tables 2, 4 and 5 of Benoit, Langguth and Uçar, and what `auto` makes of them."""

import sys

import numpy as np

from benchmarks.generators import fewg_manyg, hilo, with_teams
from benchmarks.measuring import heading, row
from stream import assign

SIZES = [(1280, 256), (5120, 256), (5120, 1024), (20_480, 256), (20_480, 1024), (20_480, 4096)]
GROUPS = (32, 128)
INSTANCES = [(*size, groups) for size in SIZES for groups in GROUPS]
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
OPTIMA = {  # of their Table 2, in the order of INSTANCES
    "FewgManyg": [5, 5, 20, 20, 5, 5, 80, 80, 20, 20, 5, 5],
    "HiLo": [5, 5, 20, 20, 12, 5, 80, 80, 56, 20, 47, 12],
}
SHAPES = {  # of their Tables 3 to 5: the options, their rows, and the unit and weighted bounds
    ("FewgManyg", 5120, 256, 32): [25_504, 248_683, 135, 335],
    ("FewgManyg", 5120, 256, 128): [25_600, 110_817, 70, 103],
    ("FewgManyg", 20_480, 4096, 32): [102_176, 1_022_141, 34, 141],
    ("HiLo", 5120, 256, 32): [25_472, 400_428, 291, 320],
    ("HiLo", 20_480, 4096, 32): [102_592, 2_218_293, 101, 110],
}


def bound(task, option, work, size):
    """The paper's: every task's least work, spread evenly."""
    least = np.full(size[0], np.inf)
    np.minimum.at(least, task, np.bincount(option, work)[option])
    return least.sum() / size[1]


def shape(generator, size, rng):
    task, _, option, work = with_teams(generator, *size, rng)
    bounds = (bound(task, option, each, size) for each in (np.ones_like(work), work))
    return [option.max() + 1, len(option), *bounds]


def single(generator, size, rng):
    task, role = generator(*size, rng)
    return [assign(task, role, method=method).max_load for method in (*SINGLE, "auto")]


def teams(generator, size, rng, kind):
    """Over the bound. As `last`, each option costs what its task's last option does."""
    task, role, option, work = with_teams(generator, *size, rng)
    work = np.ones_like(work) if kind == "unit" else work
    least, methods = bound(task, option, work, size), [*TEAMS, "auto"]
    if kind == "last":
        last = np.zeros(size[0], np.int64)
        np.maximum.at(last, task, np.arange(len(task)))
        work, methods = work[last[task]], TEAMS[:2]
    return [assign(task, role, work, option=option, method=m).max_load / least for m in methods]


def median(draws, measure, generator, size, *more):
    """Every table sees the same draws of an instance."""
    rng = np.random.default_rng(size)
    return np.median([measure(generator, size, rng, *more) for _ in range(draws)], axis=0)


def beside(ours, theirs, style=".2f"):
    cells = [f"{each:{style}}" for each in ours]
    return [f"{a} ({b:{style}})" for a, b in zip(cells, theirs, strict=False)] + cells[
        len(theirs) :
    ]


if __name__ == "__main__":
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    heading("Tasks, roles, groups", "Options", "Rows", "Unit bound", "Weighted bound")
    for (name, *size), theirs in SHAPES.items():
        ours = median(10, shape, GENERATORS[name], size)
        row(f"{name} {', '.join(map(str, size))}", *beside(ours, theirs, ",.0f"))

    heading("Single", *(f"`{method}`" for method in (*SINGLE, "auto")), "`auto` has their optimum")
    for name, generator in GENERATORS.items():
        loads = np.array([median(draws, single, generator, size) for size in INSTANCES])
        means = (loads / np.array(OPTIMA[name])[:, None]).mean(axis=0)
        optimal = np.count_nonzero(loads[:, -1] == OPTIMA[name])
        row(name, *beside(means, PUBLISHED["single", name]), f"{optimal} of {len(loads)}")

    for kind, title in (("unit", "Unit"), ("weighted", "Weighted"), ("last", "Last option's work")):
        methods = TEAMS[:2] if kind == "last" else (*TEAMS, "auto")
        heading(title, *(f"`{method}`" for method in methods))
        for name, generator in GENERATORS.items():
            means = np.mean([median(draws, teams, generator, s, kind) for s in INSTANCES], axis=0)
            row(name, *beside(means, PUBLISHED[kind.replace("last", "weighted"), name]))
