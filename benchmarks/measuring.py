"""Timing, and printing tables."""

import os
import subprocess
import sys
import time


def timed(work, *arguments):
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def process(*command):
    """Seconds and peak resident bytes."""
    began = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def figure(number, digits=3):
    return f"{number:,.0f}" if number >= 10 ** (digits - 1) else f"{number:.{digits}g}"


def compare(work, ours, beside, theirs, unit):
    row(
        work,
        f"{figure(ours)} {unit}",
        f"{beside}: {figure(theirs)} {unit}",
        figure(ours / theirs, 2),
    )
